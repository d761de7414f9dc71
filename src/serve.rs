//! `mcptt serve`: run the server until it is told to stop.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use mcptt_actors::{Endpoint, Server};
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::mpsc;
use tracing::{error, info, warn};

use crate::logging::{self, Format};
use crate::settings::{Errors, Settings};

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
    let mut settings = args.config.as_deref().map_or_else(Settings::example, Settings::load)?;
    settings.log.format = args.log_format.unwrap_or(settings.log.format);
    let _log = logging::init(settings.log);
    for warning in &settings.warnings {
        warn!("{warning}");
    }
    if args.config.is_none() {
        info!("no --config given: serving the example users of config/example.toml");
    }
    // Each call holds sockets, and the usual soft limit is 1,024 files.
    if let Err(error) = rlimit::increase_nofile_limit(u64::MAX) {
        warn!(%error, "cannot raise the limit on open files");
    }
    actix::System::new().block_on(serve(settings, args))
}

async fn serve(settings: Settings, args: &Args) -> Result<ExitCode, Errors> {
    let Settings { config, network, addresses, .. } = settings;
    // Before `ready`, so that a signal sent in answer to it is never fatal.
    let mut stop = match StopRequests::watch(args) {
        Ok(stop) => stop,
        Err(error) => {
            error!(%error, "cannot watch for signals");
            return Ok(ExitCode::FAILURE);
        }
    };
    let mut server = Server::start(network, config).map_err(|error| addresses.explain(&error))?;
    if let Err(error) = announce(server.listeners()) {
        warn!(%error, "cannot write to standard output");
    }
    let code = tokio::select! {
        cause = stop.next() => {
            info!(cause, "stopping");
            ExitCode::SUCCESS
        }
        failure = server.failed() => {
            error!(%failure, "stopping, because the root supervisor gave up");
            ExitCode::FAILURE
        }
    };
    server.stop().await;
    Ok(code)
}

/// Scripts wait for these lines.
fn announce(listeners: &[Endpoint]) -> io::Result<()> {
    let mut out = io::stdout().lock();
    for listener in listeners {
        writeln!(out, "listening on {listener}")?;
    }
    writeln!(out, "ready")?;
    out.flush()
}

struct StopRequests {
    interrupt: Signal,
    terminate: Signal,
    stdin_closed: mpsc::Receiver<()>,
}

impl StopRequests {
    fn watch(args: &Args) -> io::Result<Self> {
        let (closed, stdin_closed) = mpsc::channel(1);
        if args.exit_on_stdin_close {
            // Not tokio's stdin: a read pending there would hold up the runtime's shutdown.
            std::thread::Builder::new().name("stdin".into()).spawn(move || {
                _ = io::copy(&mut io::stdin(), &mut io::sink());
                _ = closed.try_send(());
            })?;
        }
        let (interrupt, terminate) =
            (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
        Ok(Self { interrupt, terminate, stdin_closed })
    }

    async fn next(&mut self) -> &'static str {
        tokio::select! {
            _ = self.interrupt.recv() => "SIGINT",
            _ = self.terminate.recv() => "SIGTERM",
            Some(()) = self.stdin_closed.recv() => "standard input closed",
        }
    }
}
