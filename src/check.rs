//! `mcptt check`: read a configuration as `serve` would, and open no socket.

use std::io::{Write, stdout};
use std::path::PathBuf;
use std::process::ExitCode;

use crate::settings::Settings;

#[derive(clap::Args)]
pub struct Args {
    /// The TOML file to validate, with its documents, under any MCPTT_* variables
    #[arg(short, long, value_name = "FILE")]
    config: PathBuf,
}

pub fn run(args: Args) -> ExitCode {
    let Settings { config, network, warnings, .. } = match Settings::load(&args.config) {
        Ok(settings) => settings,
        Err(errors) => {
            eprintln!("{errors}");
            return ExitCode::FAILURE;
        }
    };
    for warning in warnings {
        eprintln!("warning: {warning}");
    }
    let listeners: Vec<_> =
        network.listeners.iter().map(|each| each.endpoint.to_string()).collect();
    let group_server =
        network.group_server.map(|server| format!(", other groups from {}", server.root));
    let aliases = match config.directory.alias_count() {
        0 => String::new(),
        1 => ", 1 functional alias".into(),
        count => format!(", {count} functional aliases"),
    };
    let partners = match config.partners.len() {
        0 => String::new(),
        count => format!(", {}", counted(count, "partner")),
    };
    // The exit code is the verdict, even if nobody reads this.
    _ = writeln!(
        stdout(),
        "{}: ok: domain {}, {}, {}{aliases}{partners}, SIP on {}{}",
        args.config.display(),
        config.realm.name,
        counted(config.directory.user_count(), "user"),
        counted(config.directory.group_count(), "group"),
        listeners.join(" "),
        group_server.unwrap_or_default(),
    );
    ExitCode::SUCCESS
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
