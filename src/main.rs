//! The `mcptt` command line.

mod admin;
mod call;
mod check;
mod demo;
mod import;
mod init;
mod load;
mod logging;
mod radio;
mod serve;
mod settings;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

/// A call leg makes hundreds of small allocations, on which glibc's spent a fifth of the server's time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const EXAMPLES: &str = "\
Examples:
  mcptt demo                          Narrate one call between simulated radios
  mcptt demo --watch                  Watch simulated traffic in the console
  mcptt init                          Write mcptt.toml
  mcptt serve --config mcptt.toml     Run the server on it
  mcptt load --groups 100 --members 10 --duration 30s --html report.html";

/// A 3GPP Mission Critical Push-To-Talk server and load tester
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Write a starting configuration, with fresh secrets
    #[command(
        after_help = "Example:\n  mcptt init --domain mcptt.example.org --config /etc/mcptt/mcptt.toml"
    )]
    Init(init::Args),
    /// Run the server
    #[command(
        after_help = "Examples:\n  mcptt serve --config mcptt.toml\n  MCPTT_ADMIN__LISTEN=127.0.0.1:8080 mcptt serve"
    )]
    Serve(serve::Args),
    /// Validate a configuration and exit
    #[command(after_help = "Example:\n  mcptt check --config mcptt.toml")]
    Check(check::Args),
    /// Run a server and three simulated radios, and narrate their call
    #[command(after_help = "Examples:\n  mcptt demo\n  mcptt demo --watch")]
    Demo(demo::Args),
    /// Measure concurrent group calls on a server of its own, or on any other
    #[command(after_help = "\
Examples:
  mcptt load --groups 100 --members 10 --duration 30s --html report.html
  mcptt load --members 10 --duration 10s --find-capacity
  mcptt load --target udp://192.0.2.10:5060 --roster users.csv")]
    Load(Box<load::Args>),
    /// Be one radio: log in, call or listen, and play and record speech
    #[command(after_help = "\
Examples, with the password in MCPTT_PASSWORD:
  mcptt call --user sip:bob@mcptt.example.org --listen --record heard.awb
  mcptt call --user sip:alice@mcptt.example.org --to sip:bob@mcptt.example.org --play speech.awb")]
    Call(call::Args),
    /// Copy a stopped single node's data into a new cluster
    #[command(after_help = "Example:\n  mcptt import --config node-a.toml")]
    Import(import::Args),
    /// Print a script that completes these commands in a shell
    #[command(after_help = "Example:\n  mcptt completions bash > /etc/bash_completion.d/mcptt")]
    Completions { shell: clap_complete::Shell },
}

fn main() -> ExitCode {
    match Cli::parse().command {
        Command::Import(args) => import::run(&args),
        Command::Init(args) => init::run(&args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "mcptt", &mut script);
            io::stdout().write_all(&script).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
        }
        Command::Serve(args) => serve::run(args),
        Command::Check(args) => check::run(args),
        Command::Demo(args) => demo::run(&args),
        Command::Load(args) => load::run(*args),
        Command::Call(args) => call::run(&args),
    }
}
