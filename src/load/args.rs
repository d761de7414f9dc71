//! The flags of `mcptt load`.

use std::path::PathBuf;
use std::time::Duration;

use clap::value_parser;
use jiff::{Span, SpanRelativeTo};
use mcptt_client::FRAME_TIME;

const LONGEST: Duration = Duration::from_secs(24 * 60 * 60);

#[derive(clap::Args)]
pub struct Args {
    /// How many groups, each with one call
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = value_parser!(u32).range(1..=100_000))]
    pub(super) groups: u32,
    /// How many radios in each group, the caller included
    #[arg(long, value_name = "M", default_value_t = 5, value_parser = value_parser!(u32).range(2..=100_000))]
    pub(super) members: u32,
    /// How long all the calls run together, such as 500ms, 30s or 5m
    #[arg(long, value_name = "TIME", default_value = "30s", value_parser = duration)]
    pub(super) duration: Duration,
    /// Also write the report to this file, as JSON
    #[arg(long, value_name = "FILE")]
    pub(super) json: Option<PathBuf>,
}

fn duration(text: &str) -> Result<Duration, &'static str> {
    let span =
        text.parse::<Span>().and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()));
    let signed = span.map_err(|_| "write a number with a unit, such as 500ms, 30s or 5m")?;
    let within =
        Duration::try_from(signed).ok().filter(|time| (FRAME_TIME..=LONGEST).contains(time));
    within.ok_or("write a duration from 20ms to 24h")
}
