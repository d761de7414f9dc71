//! `mcptt serve`: run the server until it is told to stop.

mod orders;
mod reloading;
mod stopping;
mod systemd;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use mcptt_actors::{Endpoint, Server};
use tokio::sync::mpsc::{self, Receiver};
use tokio::time::Instant;
use tracing::{error, info, warn};

pub use self::orders::{Order, Orders};
pub use self::reloading::{ReloadError, Reloader};
use crate::admin::{Http, Opened};
use crate::logging::{self, Format};
use crate::settings::{Errors, Settings, provisioned};

#[derive(clap::Args)]
pub struct Args {
    /// The TOML file to run on [default: a built-in example, on loopback only]
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// How to write the log on standard error [default: log.format, or text]
    #[arg(long, value_name = "FORMAT")]
    log_format: Option<Format>,
    /// Stop when standard input closes, as a pipe from a parent that has died does
    #[arg(long, hide = true)]
    exit_on_stdin_close: bool,
}

pub fn run(args: Args) -> ExitCode {
    load_and_serve(&args).unwrap_or_else(|errors| {
        eprintln!("{errors}");
        ExitCode::FAILURE
    })
}

fn load_and_serve(args: &Args) -> Result<ExitCode, Errors> {
    // A large file leaves many holes in its reader's heap, which others can use once that has ended.
    let read =
        std::thread::scope(|scope| scope.spawn(|| reloading::load(args.config.as_ref())).join());
    let mut settings = read.unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
    settings.log.format = args.log_format.unwrap_or(settings.log.format);
    let _log = logging::init(settings.log);
    for warning in &settings.warnings {
        warn!("{warning}");
    }
    if args.config.is_none() {
        info!("no --config given: serving the example users of config/example.toml");
    }
    if settings.network.data_dir.is_none() && settings.network.cluster.is_none() {
        info!("no data_dir is set, so logins and calls will not outlive this process");
    }
    until_stopped(settings, args.config.clone(), args.exit_on_stdin_close, |listeners, admin| {
        if let Err(error) = announce(listeners, admin) {
            warn!(%error, "cannot write to standard output");
        }
        true
    })
}

/// `source` is what a reload reads. `on_ready` says whether to go on.
pub fn until_stopped(
    settings: Settings,
    source: Option<PathBuf>,
    watch_stdin: bool,
    on_ready: impl FnOnce(&[Endpoint], Option<&Opened>) -> bool,
) -> Result<ExitCode, Errors> {
    // Each call holds sockets, and the usual soft limit is 1,024 files.
    if let Err(error) = rlimit::increase_nofile_limit(u64::MAX) {
        warn!(%error, "cannot raise the limit on open files");
    }
    let reloader = Arc::new(Reloader::new(source, &settings));
    actix::System::new().block_on(serve(settings, reloader, watch_stdin, on_ready))
}

async fn serve(
    settings: Settings,
    reloader: Arc<Reloader>,
    watch_stdin: bool,
    on_ready: impl FnOnce(&[Endpoint], Option<&Opened>) -> bool,
) -> Result<ExitCode, Errors> {
    let Settings { config, network, addresses, admin, drain_timeout, .. } = settings;
    // Before `ready`, so that a signal sent in answer to it is never fatal.
    let (sender, orders) = mpsc::channel(8);
    if let Err(error) = orders::watch(sender.clone(), watch_stdin) {
        error!(%error, "cannot watch for signals");
        return Ok(ExitCode::FAILURE);
    }
    // First, so that a long restore is seen as a start and not as a hang.
    let http =
        admin.as_ref().map(|admin| Http::start(admin).map_err(|error| admin.explain(&error)));
    let (http, data_dir) = (http.transpose()?, network.data_dir.clone());
    let mut server = Server::start_provisioned(network, config, provisioned::read)
        .map_err(|error| addresses.explain(&error))?;
    let opened = http.map(|http| http.open(server.control(), data_dir, sender, reloader.clone()));
    let opened = opened.transpose().map_err(|error| {
        let fault = format!("cannot keep the admin token there: {error}");
        addresses.data_dir.problem(fault, "make the folder writable, or set admin.token")
    })?;
    let mut code = ExitCode::FAILURE;
    if on_ready(server.listeners(), opened.as_ref()) {
        systemd::ready(server.control());
        code = obey(&mut server, orders, reloader, drain_timeout).await;
    }
    server.stop().await;
    Ok(code)
}

async fn obey(
    server: &mut Server,
    mut orders: Receiver<(Order, &'static str)>,
    reloader: Arc<Reloader>,
    drain_timeout: Duration,
) -> ExitCode {
    let control = server.control();
    let mut deadline: Option<Instant> = None;
    loop {
        let (order, cause) = tokio::select! {
            Some(order) = orders.recv() => order,
            () = stopping::wind_down(&control, deadline.unwrap_or_else(Instant::now)),
                if deadline.is_some() => return ExitCode::SUCCESS,
            failure = server.failed() => {
                error!(%failure, "stopping, because the root supervisor gave up");
                return ExitCode::FAILURE;
            }
        };
        match order {
            Order::Reload => {
                let (control, reloader) = (control.clone(), reloader.clone());
                std::thread::spawn(move || _ = reloader.reload(&control));
            }
            Order::Fail => {
                error!(cause, "stopping, because a part has died");
                return ExitCode::FAILURE;
            }
            Order::Suspend => {
                info!(cause, "stopping at once");
                return ExitCode::SUCCESS;
            }
            Order::Drain | Order::Release => {
                // Whoever asks twice has no time to wait.
                let is_patient = order == Order::Drain && deadline.is_none();
                let wait = if is_patient { drain_timeout } else { Duration::ZERO };
                control.drain();
                systemd::stopping();
                info!(cause, calls = control.calls().len(), ?wait, "stopping");
                deadline = Some(Instant::now() + wait);
            }
        }
    }
}

/// Scripts wait for these lines.
fn announce(listeners: &[Endpoint], admin: Option<&Opened>) -> io::Result<()> {
    let mut out = io::stdout().lock();
    for listener in listeners {
        writeln!(out, "listening on {listener}")?;
    }
    if let Some(Opened { url, unkept_token }) = admin {
        writeln!(out, "admin on {url}")?;
        unkept_token.iter().try_for_each(|token| writeln!(out, "admin token {}", token.0))?;
    }
    writeln!(out, "ready")?;
    out.flush()
}
