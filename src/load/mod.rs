//! `mcptt load`: concurrent calls on a server of its own, or on any other.

mod args;
mod arrivals;
mod capacity;
mod chaos;
mod child;
mod conversation;
mod login;
mod monitor;
mod progress;
mod report;
mod roster;
mod run;
mod scenario;
mod switchboard;
mod tally;
#[cfg(test)]
mod tests;
mod thresholds;
pub mod values;

use std::fs::OpenOptions;
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

pub use self::args::Args;
use self::child::Cores;
use self::progress::say;
use self::roster::Roster;
use crate::radio::{Destination, Interrupt, quoted};
use crate::settings::Settings;

/// As clap has it for a bad flag.
const BAD_INPUT: u8 = 2;

#[derive(Debug, thiserror::Error)]
enum Error {
    #[error("{0}")]
    Input(String),
    #[error(
        "the radios need {needed} open files and the limit is {limit}: lower --sockets or --members, or raise `ulimit -Hn`"
    )]
    TooFewFiles { needed: u64, limit: u64 },
    #[error("cannot {0}: {1}")]
    Io(String, io::Error),
    #[error("the server stopped ({status})\n{log}")]
    ServerStopped { status: String, log: String },
    #[error("the server was not ready within {0:?}")]
    NotReady(Duration),
    #[error("cannot crash a session: {0}")]
    NotCrashed(String),
    /// One of the others, as the report has it.
    #[error("{0}")]
    BrokeOff(String),
    #[error("cannot reach {target}: {cause}")]
    Unreachable { target: String, cause: String },
    #[error("{user} could not log in: {cause}")]
    Login { user: String, cause: String },
    #[error("interrupted")]
    Interrupted,
    #[error("missed {0}")]
    Missed(String),
}

fn cannot(what: impl Into<String>) -> impl FnOnce(io::Error) -> Error {
    |error| Error::Io(what.into(), error)
}

fn unwritable(path: &Path) -> impl FnOnce(io::Error) -> Error + use<> {
    cannot(format!("write {}", path.display()))
}

pub fn run(args: Args) -> ExitCode {
    let Err(error) = complete(args).and_then(|args| perform(&args)) else {
        return ExitCode::SUCCESS;
    };
    say(&format!("error: {error}"));
    if let Error::Input(_) = error { BAD_INPUT.into() } else { ExitCode::FAILURE }
}

fn complete(args: Args) -> Result<Args, Error> {
    let args = match &args.scenario {
        Some(path) => scenario::read(path, std::env::args_os().skip(2)).map_err(Error::Input)?,
        None => args,
    };
    args.check().map_err(|fix| Error::Input(fix.into()))?;
    Ok(args)
}

fn perform(args: &Args) -> Result<(), Error> {
    let roster = Roster::new(args).map_err(Error::Input)?;
    roster.notes.iter().for_each(|note| say(note));
    if let Some(path) = &args.server.write_config {
        return write_config(args, &roster, path);
    }
    // Before the run, so that a wrong path does not waste it.
    let reserve = |path: &Option<PathBuf>| {
        let reserve = |path: &PathBuf| {
            Destination::reserve(path)
                .map(|file| (file, unwritable(path)))
                .map_err(unwritable(path))
        };
        path.as_ref().map(reserve).transpose()
    };
    let (json, html) = (reserve(&args.results.json)?, reserve(&args.results.html)?);
    let interrupt = Interrupt::watch().map_err(cannot("watch for Ctrl-C"))?;
    let cores = args.server.pin.then(Cores::pin).transpose().map_err(cannot("pin"))?;

    let report = match args.results.find_capacity {
        None => run::measure(args, &roster, cores, &interrupt)?,
        Some(most) => capacity::search(args, (most, roster.groups.len()), |step| {
            run::measure(step, &Roster::new(step).map_err(Error::Input)?, cores, &interrupt)
        })?,
    };
    // The files come first, since the reader of the summary may have gone.
    if let Some((file, failed)) = json {
        let text = format!("{:#}\n", report.to_value());
        file.open().and_then(|mut file| file.write_all(text.as_bytes())).map_err(failed)?;
    }
    if let Some((file, failed)) = html {
        let text = report.to_html();
        file.open().and_then(|mut file| file.write_all(text.as_bytes())).map_err(failed)?;
    }
    write!(io::stdout(), "{report}").map_err(cannot("print the report"))?;
    if let Some(error) = report.error {
        return Err(Error::BrokeOff(error));
    }
    match (report.interrupted, report.passed) {
        (true, _) => Err(Error::Interrupted),
        (_, false) => Err(Error::Missed(report.missed().join("; "))),
        (_, true) => Ok(()),
    }
}

fn write_config(args: &Args, roster: &Roster, path: &Path) -> Result<(), Error> {
    let mut config = roster.provision(args);
    config.set("data_dir", quoted("data"));
    args.server.server_set.iter().for_each(|(key, value)| config.set(key, value));
    let text = config.to_string();
    Settings::from_toml(&path.display().to_string(), &text)
        .map_err(|errors| Error::Input(errors.to_string().trim_start_matches("error: ").into()))?;
    // It holds passwords, and must not take the place of a real server's file.
    let file = OpenOptions::new().write(true).create_new(true).mode(0o600).open(path);
    file.and_then(|mut file| file.write_all(text.as_bytes())).map_err(unwritable(path))
}
