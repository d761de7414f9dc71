//! The `mcptt` command line.

mod admin;
mod call;
mod check;
mod demo;
mod load;
mod logging;
mod radio;
mod serve;
mod settings;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// A 3GPP Mission Critical Push-To-Talk server and load tester
#[derive(Parser)]
#[command(version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the server
    Serve(serve::Args),
    /// Validate a configuration and exit
    Check(check::Args),
    /// Run a server and three simulated radios, and narrate their call
    Demo,
    /// Measure concurrent group calls on a server of its own, or on any other
    Load(Box<load::Args>),
    /// Be one radio: log in, call or listen, and play and record speech
    Call(call::Args),
}

fn main() -> ExitCode {
    match Cli::parse().command {
        Command::Serve(args) => serve::run(args),
        Command::Check(args) => check::run(args),
        Command::Demo => demo::run(),
        Command::Load(args) => load::run(*args),
        Command::Call(args) => call::run(&args),
    }
}
