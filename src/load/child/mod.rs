//! The server under load: this binary's `serve`, in a process of its own.

mod census;
mod cores;
mod gauge;
mod home;

use std::io::{self, BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

pub use self::census::Census;
pub use self::cores::Cores;
pub use self::gauge::{Gauge, Usage};
use self::home::Home;
use super::roster::Roster;
use super::{Args, Error, cannot};
use crate::radio::{Interrupt, ServerUrl, Target};

const TIME_TO_START: Duration = Duration::from_secs(120);
const GLANCE: Duration = Duration::from_millis(50);

pub struct ChildServer {
    /// It stops when its standard input closes, so it does not outlive us even if we are killed.
    process: Arc<Mutex<Option<Child>>>,
    pub home: Home,
    cores: Option<Cores>,
    interrupt: Interrupt,
    pub gauge: Gauge,
    pub census: Census,
    /// As announced. A restart keeps their ports.
    listeners: Vec<String>,
    /// The URL of its HTTP interface, if it has one.
    pub admin: Option<String>,
}

impl ChildServer {
    pub fn start(
        args: &Args,
        roster: &Roster,
        cores: Option<Cores>,
        interrupt: &Interrupt,
    ) -> Result<(Self, Target), Error> {
        let mut server = Self {
            process: Arc::default(),
            home: Home::new(args, roster)?,
            cores,
            interrupt: interrupt.clone(),
            gauge: Gauge::default(),
            census: Census::default(),
            listeners: Vec::new(),
            admin: None,
        };
        let (process, folder) = (server.process.clone(), server.home.path());
        interrupt.before_exit(move || {
            let mut process = lock(&process);
            end(&mut process);
            _ = std::fs::remove_dir_all(folder);
            // Held until the exit, so that no other server is started meanwhile.
            std::mem::forget(process);
        });
        server.launch()?;
        let url = server.listeners.first().and_then(|url| url.parse::<ServerUrl>().ok());
        let url = url.ok_or_else(|| Error::Input("the server has named no listener".into()))?;
        let target = url.resolve(Some(&server.home.certificate())).map_err(Error::Input)?;
        Ok((server, target))
    }

    /// With SIGKILL.
    pub fn kill(&mut self) {
        self.gauge.follow(None);
        end(&mut lock(&self.process));
    }

    /// Returns when the new process is ready.
    pub fn launch(&mut self) -> Result<(), Error> {
        let (id, output) = {
            let mut slot = lock(&self.process);
            let process = slot.insert(self.spawn().map_err(cannot("start the server"))?);
            (process.id(), BufReader::new(process.stdout.take().expect("it was piped")))
        };
        let (sender, lines) = mpsc::sync_channel(16);
        std::thread::spawn(move || {
            output.lines().map_while(Result::ok).for_each(|l| _ = sender.send(l))
        });
        let (started, mut listeners) = (Instant::now(), Vec::new());
        loop {
            match lines.recv_timeout(GLANCE) {
                Ok(line) if line == "ready" => break,
                Ok(line) => {
                    listeners.extend(line.strip_prefix("listening on ").map(String::from));
                    self.admin =
                        line.strip_prefix("admin on ").map(String::from).or(self.admin.take());
                }
                Err(RecvTimeoutError::Disconnected) => return Err(self.last_words()),
                // A restart goes on, since the radios need a server to hang up on.
                Err(_) if self.interrupt.has_come() && self.listeners.is_empty() => {
                    return Err(Error::Interrupted);
                }
                Err(_) if started.elapsed() > TIME_TO_START => {
                    return Err(Error::NotReady(TIME_TO_START));
                }
                Err(_) => {}
            }
        }
        self.listeners = listeners;
        self.gauge.follow(Some(id));
        self.census.follow(self.admin.as_deref());
        Ok(())
    }

    /// For a server that has ended by itself.
    pub fn last_words(&mut self) -> Error {
        let process = lock(&self.process).take();
        let status = process.and_then(|mut process| process.wait().ok());
        let status = status.map_or("no status".into(), |status| status.to_string());
        Error::ServerStopped { status, log: self.home.end_of_log() }
    }

    fn spawn(&self) -> io::Result<Child> {
        let mut command = Command::new(std::env::current_exe()?);
        command.args(["serve", "--exit-on-stdin-close", "--config"]).arg(self.home.config());
        // Overrides that are meant for a real server could move this one off loopback.
        for (name, _) in std::env::vars_os() {
            if name.to_string_lossy().to_ascii_uppercase().starts_with("MCPTT_") {
                command.env_remove(name);
            }
        }
        // Resolving a backtrace would lengthen the voice gap of every injected panic.
        command.env_remove("RUST_BACKTRACE");
        if !self.listeners.is_empty() {
            command.env("MCPTT_SIP__LISTEN", self.listeners.join(","));
        }
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(self.home.log.try_clone()?);
        // Out of the reach of a terminal's Ctrl-C, after which the radios still hang up.
        command.process_group(0);
        match &self.cores {
            Some(cores) => cores.as_server(|| command.spawn()),
            None => command.spawn(),
        }
    }
}

fn lock(process: &Mutex<Option<Child>>) -> MutexGuard<'_, Option<Child>> {
    process.lock().unwrap_or_else(PoisonError::into_inner)
}

fn end(process: &mut Option<Child>) {
    if let Some(mut process) = process.take() {
        _ = process.kill();
        _ = process.wait();
    }
}

impl Drop for ChildServer {
    /// Its store is about to be deleted, so there is nothing for it to finish.
    fn drop(&mut self) {
        self.kill();
    }
}
