//! `mcptt call`: one soft radio.

mod operator;
mod tape;

use std::io;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use mcptt_call::{GroupId, McpttId, PublicId};
use mcptt_client::{
    CallEnd, Command, Event, Procedure, Profile, Recording, RecordingError, Rejection, Speech,
};

use self::operator::Operator;
use self::tape::Tape;
use crate::load::values::duration;
use crate::radio::narration::{describe, narrate};
use crate::radio::{Fleet, Interrupt, Report, ServerUrl, Sharing};

const PASSWORD: &str = "MCPTT_PASSWORD";

#[derive(clap::Args)]
pub struct Args {
    /// The server: udp://, tcp:// or tls://, a host and a port
    #[arg(long, value_name = "URL", default_value = "udp://127.0.0.1:5060")]
    target: ServerUrl,
    /// The authorities that a tls:// server is verified by [default: Mozilla's roots]
    #[arg(long, value_name = "FILE")]
    ca_file: Option<PathBuf>,
    /// The MCPTT ID to log in as, such as sip:alice@mcptt.example.org
    #[arg(long, value_name = "URI")]
    user: McpttId,
    /// The user's password [default: the variable MCPTT_PASSWORD]
    #[arg(long, value_name = "TEXT")]
    password: Option<String>,
    /// The participating function [default: sip:participating@ the user's domain]
    #[arg(long, value_name = "URI")]
    participating: Option<PublicId>,
    /// The group to affiliate to, and to call
    #[arg(long, value_name = "URI", required_unless_present_any = ["to", "listen"])]
    group: Option<GroupId>,
    /// The group is a chat group: join it
    #[arg(long, requires = "group", conflicts_with = "listen")]
    chat: bool,
    /// Make a private call to this user
    #[arg(long, value_name = "URI", conflicts_with_all = ["group", "listen"])]
    to: Option<McpttId>,
    /// Make no call, and answer the first that comes
    #[arg(long)]
    listen: bool,
    /// An .awb file to speak, as soon as the floor can be had
    #[arg(long, value_name = "FILE")]
    play: Option<PathBuf>,
    /// Write what is heard to this .awb file
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    /// Hang up this long after logging in [default: a caller after --play, else when the call ends]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    duration: Option<Duration>,
}

#[derive(Debug, PartialEq, thiserror::Error)]
enum Error {
    #[error("{0}")]
    Input(String),
    #[error("cannot {0}: {1}")]
    Io(String, String),
    #[error("cannot play {0}: {1}")]
    Recording(PathBuf, RecordingError),
    #[error("cannot reach the server: {0}")]
    Unreachable(String),
    #[error("the server does not know this user and password: it answers {0}")]
    Password(Rejection),
    #[error("{0} was refused with {1}")]
    Refused(Procedure, Rejection),
    #[error("the server has not affiliated the user to {0}: is the user a member?")]
    NotAffiliated(GroupId),
    #[error("the call was {0}")]
    Call(CallEnd),
    #[error("the call ended before the recording had been played")]
    Unplayed,
}

fn cannot(what: impl Into<String>) -> impl FnOnce(io::Error) -> Error {
    |error| Error::Io(what.into(), error.to_string())
}

pub fn run(args: &Args) -> ExitCode {
    match operate(args) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn operate(args: &Args) -> Result<(), Error> {
    let profile = profile(args)?;
    let target = args.target.resolve(args.ca_file.as_deref()).map_err(Error::Input)?;
    let mut tape = Tape::new(args.record.as_deref())?;
    let interrupt = Interrupt::watch().map_err(cannot("watch for Ctrl-C"))?;
    let fleet = Fleet::new(&target, &[profile], Sharing::none(1));
    let mut fleet = fleet.map_err(cannot(format!("open sockets towards {target}")))?;

    let (started, name) = (fleet.now(), args.user.user_name());
    let mut operator = Operator::new(args, started);
    fleet.command(0, Command::LogIn);
    while !operator.is_done() {
        fleet.turn(None);
        while let Some(Report { at, event, .. }) = fleet.next_report() {
            match event {
                Event::Spoke => {}
                Event::Received(frames) => tape.add(*frames),
                event => {
                    narrate(at - started, name, &describe(&event));
                    tape.on_event(&event);
                    operator.on_event(at, event);
                }
            }
        }
        operator.on_time(fleet.now(), interrupt.has_come() || tape.has_failed());
        operator.commands.drain(..).for_each(|command| fleet.command(0, command));
    }
    let packets = tape.finish()?;
    if packets > 0 {
        narrate(fleet.now() - started, name, &format!("has heard {packets} packets of speech"));
    }
    operator.error.map_or(Ok(()), Err)
}

fn profile(args: &Args) -> Result<Profile, Error> {
    let password = args.password.clone().or_else(|| std::env::var(PASSWORD).ok());
    let password =
        password.ok_or_else(|| Error::Input(format!("give --password, or set {PASSWORD}")))?;
    let profile = Profile::new(args.user.user_name(), args.user.domain(), password);
    let profile = profile.ok_or_else(|| Error::Input("write --user as sip:NAME@DOMAIN".into()))?;
    let read = |path: &PathBuf| {
        let bytes = std::fs::read(path).map_err(cannot(format!("read {}", path.display())))?;
        Recording::parse(&bytes).map_err(|error| Error::Recording(path.clone(), error))
    };
    Ok(Profile {
        speech: Speech::Recorded(args.play.as_ref().map(read).transpose()?.unwrap_or_default()),
        participating: args.participating.clone().unwrap_or(profile.participating.clone()),
        ..profile
    })
}
