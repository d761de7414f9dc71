//! `mcptt init`: write a starting configuration.

use std::fs::{self, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use rand::distr::{Alphanumeric, SampleString};

use crate::settings::Settings;

const TEMPLATE: &str = include_str!("../config/init.toml");
const DOMAIN: &str = "mcptt.example.org";

#[derive(clap::Args)]
pub struct Args {
    /// The file to write, which must not exist
    #[arg(short, long, value_name = "FILE", default_value = "mcptt.toml")]
    config: PathBuf,
    /// The domain of the users and groups
    #[arg(long, default_value = DOMAIN)]
    domain: String,
}

pub fn run(Args { config, domain }: &Args) -> ExitCode {
    let fresh = |piece: &str| Alphanumeric.sample_string(&mut rand::rng(), 32) + piece;
    let mut pieces = TEMPLATE.split("<secret>");
    let text =
        pieces.next().into_iter().map(String::from).chain(pieces.map(fresh)).collect::<String>();
    let (text, file) = (text.replace(DOMAIN, domain), config.display());
    let written = match Settings::from_toml("", &text) {
        Ok(_) => write(config, &text).map_err(|error| match error.kind() {
            ErrorKind::AlreadyExists => {
                format!("{file} exists; move it, or give --config another name")
            }
            _ => format!("cannot write {file}: {error}"),
        }),
        Err(_) => Err(format!("--domain is not a domain name; write it like {DOMAIN}")),
    };
    if let Err(error) = written {
        eprintln!("error: {error}");
        return ExitCode::FAILURE;
    }
    _ = writeln!(
        io::stdout(),
        "Wrote {file}, with fresh passwords and a fresh admin token.\nNext: mcptt serve --config {file}"
    );
    ExitCode::SUCCESS
}

/// For its owner's eyes only.
fn write(path: &Path, text: &str) -> io::Result<()> {
    path.parent().map(fs::create_dir_all).transpose()?;
    OpenOptions::new()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(path)?
        .write_all(text.as_bytes())
}
