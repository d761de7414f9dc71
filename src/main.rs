//! The `mcptt` command line.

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
enum Command {}

fn main() -> ExitCode {
    match Cli::try_parse() {
        Ok(cli) => match cli.command {},
        Err(error) => error.exit(),
    }
}
