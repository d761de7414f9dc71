//! `mcptt import`: copy a single node's store into a new cluster.

use std::io::{Write, stdout};
use std::path::PathBuf;
use std::process::ExitCode;

use mcptt_actors::Imported;

use crate::settings::{Errors, Settings};

#[derive(clap::Args)]
pub struct Args {
    /// A node's TOML file, with the stopped server's data_dir and with [cluster]
    #[arg(short, long, value_name = "FILE")]
    config: PathBuf,
}

pub fn run(args: &Args) -> ExitCode {
    match import(args) {
        Ok(Imported { records, calls }) => {
            _ = writeln!(stdout(), "imported {records} records of state and {calls} call records");
            ExitCode::SUCCESS
        }
        Err(errors) => {
            eprintln!("{errors}");
            ExitCode::FAILURE
        }
    }
}

fn import(args: &Args) -> Result<Imported, Errors> {
    let Settings { config, network, addresses, .. } = Settings::load(&args.config)?;
    let membership =
        network.cluster.ok_or_else(|| addresses.cluster.problem("is missing", "add the table"))?;
    let folder = network.data_dir.filter(|folder| folder.join("mcptt.db").exists());
    let folder = folder.ok_or_else(|| {
        addresses.data_dir.problem("has no store", "name the single node's folder")
    })?;
    let (domain, retention) = (&config.realm.name, network.operations.retention);
    let imported = actix::System::new()
        .block_on(async { mcptt_actors::import(&folder, membership, domain, retention) });
    Ok(imported.map_err(|error| addresses.explain(&error))?)
}
