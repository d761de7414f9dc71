//! `mcptt load`: concurrent group calls against a server of its own.

mod args;
mod child;
mod conversation;
mod generator;
mod report;
mod roster;
mod tally;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::{ExitCode, ExitStatus};

use tokio::signal::unix::{SignalKind, signal};

pub use self::args::Args;
use self::child::ChildServer;
use self::generator::Generator;
use self::report::Report;
use self::roster::Roster;
use crate::radio::{SOCKETS_PER_RADIO, Unresponsive};

/// For the standard streams, the runtime and the pipes to the server.
const OTHER_FILES: u64 = 32;

#[derive(Debug, thiserror::Error)]
enum Error {
    #[error(
        "{radios} radios need {needed} open files and the limit is {limit}: lower --groups or --members, or raise `ulimit -Hn`"
    )]
    TooFewFiles { radios: u64, needed: u64, limit: u64 },
    #[error("cannot {0}: {1}")]
    Io(&'static str, io::Error),
    #[error("cannot write {}: {source}", path.display())]
    Json { path: PathBuf, source: io::Error },
    #[error("the server stopped ({0})")]
    ServerStopped(ExitStatus),
    #[error("{user} could not log in and affiliate: {cause}")]
    Login { user: String, cause: String },
    #[error(transparent)]
    Radio(#[from] Unresponsive),
    #[error("interrupted")]
    Interrupted,
    #[error("{failed} of {attempted} calls failed")]
    CallsFailed { failed: u64, attempted: u64 },
    #[error("no speech reached any listener, so nothing was measured")]
    NothingMeasured,
}

pub fn run(args: &Args) -> ExitCode {
    match measure_and_report(args) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn measure_and_report(args: &Args) -> Result<(), Error> {
    allow_sockets(u64::from(args.groups) * u64::from(args.members))?;
    let unwritable = |path: &PathBuf, source| Error::Json { path: path.clone(), source };
    // Before the run, so that a wrong path does not waste it.
    let create =
        |path| File::create(path).map(|file| (path, file)).map_err(|e| unwritable(path, e));
    let json = args.json.as_ref().map(create).transpose()?;

    // One thread, which leaves the other cores to the server.
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let runtime = runtime.map_err(|error| Error::Io("start the runtime", error))?;
    let report = runtime.block_on(measure(args))?;

    if let Some((path, mut file)) = json {
        writeln!(file, "{}", report.to_json()).map_err(|error| unwritable(path, error))?;
    }
    write!(io::stdout(), "{report}").map_err(|error| Error::Io("print the report", error))?;
    report.verdict()
}

async fn measure(args: &Args) -> Result<Report, Error> {
    let roster = Roster::new(args.groups, args.members);
    let config = roster.server_config();
    let mut interrupt =
        signal(SignalKind::interrupt()).map_err(|error| Error::Io("watch for Ctrl-C", error))?;
    // An interrupt is looked for first, since a terminal sends it to the server too.
    let (mut server, address) = tokio::select! {
        biased;
        _ = interrupt.recv() => Err(Error::Interrupted),
        started = ChildServer::start(&config) => started,
    }?;
    let work = async {
        let mut generator = Generator::new(address, &roster)?;
        eprintln!("Logging in {} radios at udp://{address}", roster.seats().count());
        generator.log_in().await?;
        eprintln!("Calling every group, and talking for {:?}", args.duration);
        Ok(generator.converse(args.duration).await)
    };
    let tally = tokio::select! {
        biased;
        _ = interrupt.recv() => Err(Error::Interrupted),
        error = server.stopped() => Err(error),
        tally = work => tally,
    };
    server.stop().await;
    Ok(Report::new(args, &tally?))
}

fn allow_sockets(radios: u64) -> Result<(), Error> {
    let limit = rlimit::increase_nofile_limit(u64::MAX)
        .map_err(|error| Error::Io("raise the limit on open files", error))?;
    let needed = radios * SOCKETS_PER_RADIO + OTHER_FILES;
    if needed > limit {
        return Err(Error::TooFewFiles { radios, needed, limit });
    }
    Ok(())
}
