//! `mcptt demo`: a server and three radios in one process, and the story of their call.

mod cast;
mod script;
mod stage;
mod traffic;
mod watch;

use std::io;
use std::process::ExitCode;

use mcptt_actors::{Server, StartError};

use self::cast::Cast;
use self::stage::Stage;
use crate::settings::{Errors, Settings};

#[derive(clap::Args)]
pub struct Args {
    /// Keep simulated traffic running until Ctrl-C, and print the console's address
    #[arg(long)]
    watch: bool,
}

#[derive(Debug, thiserror::Error)]
enum Error {
    #[error("{0}")]
    Settings(Errors),
    #[error(transparent)]
    Start(#[from] StartError),
    #[error("the server stopped: {0}")]
    Server(String),
    #[error("cannot open a radio's sockets: {0}")]
    Sockets(#[from] io::Error),
    #[error("cannot write to a temporary folder: {0}")]
    Folder(io::Error),
    #[error("waited in vain for {0}")]
    Missed(String),
    #[error("the script did not allow for this: {0}")]
    Mishap(String),
}

pub fn run(args: &Args) -> ExitCode {
    let outcome = match args.watch {
        true => watch::run(),
        false => actix::System::new().block_on(perform()).map(|()| ExitCode::SUCCESS),
    };
    outcome.unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::FAILURE
    })
}

async fn perform() -> Result<(), Error> {
    let cast = Cast::new("fire-north", &script::CAST);
    let settings =
        Settings::from_toml("the demo", &cast.server_config()).map_err(Error::Settings)?;
    let mut server = Server::start(settings.network, settings.config)?;
    let listener = server.listeners()[0];
    let play = tokio::task::spawn_blocking(move || script::play(&mut Stage::new(listener, cast)?));
    let outcome = tokio::select! {
        outcome = play => outcome.expect("the script does not panic"),
        failure = server.failed() => Err(Error::Server(failure.to_string())),
    };
    server.stop().await;
    outcome
}
