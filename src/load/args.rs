//! The flags of `mcptt load`, which are also the keys of a scenario file.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::RangedU64ValueParser;
use mcptt_sip::Transport;

use super::chaos::Chaos;
use super::thresholds::Threshold;
use super::values::{Mix, Sizes, Spread, duration, rate, setting, share, time};
use crate::radio::{ServerUrl, transport};

pub const MOST_RADIOS: usize = 1_000_000;

fn count(least: u64) -> RangedU64ValueParser<usize> {
    (least..=MOST_RADIOS as u64).into()
}

#[derive(Clone, clap::Args)]
pub struct Args {
    /// A TOML file of any of these flags, which the command line overrides
    #[arg(long, value_name = "FILE")]
    pub(super) scenario: Option<PathBuf>,
    #[command(flatten, next_help_heading = "Radios")]
    pub(super) radios: Radios,
    #[command(flatten, next_help_heading = "Calls")]
    pub(super) workload: Workload,
    #[command(flatten, next_help_heading = "Server")]
    pub(super) server: Server,
    #[command(flatten, next_help_heading = "Results")]
    pub(super) results: Results,
}

#[derive(Clone, clap::Args)]
pub struct Radios {
    /// How many groups [default: enough for the calls, or 10; all those of a roster]
    #[arg(long, value_name = "N", value_parser = count(1))]
    pub groups: Option<usize>,
    /// Radios in each group, the caller included: 10, 2..20 or 5,5,50 [default: 5]
    #[arg(long, value_name = "M")]
    pub members: Option<Sizes>,
    /// Further radios, which only log in
    #[arg(long, value_name = "N", value_parser = count(0))]
    pub idle_users: Option<usize>,
    /// Take users and groups from this CSV or TOML file
    #[arg(long, value_name = "FILE")]
    pub roster: Option<PathBuf>,
    /// The server's domain [default: the roster's, or load.example.org]
    #[arg(long, value_name = "NAME")]
    pub domain: Option<String>,
    /// The share of radios that keep a pre-established session
    #[arg(long, value_name = "SHARE", default_value = "0%", value_parser = share)]
    pub pre_established: f64,
    /// Radios beyond this many share SIP sockets and media ports
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = count(1))]
    pub sockets: usize,
}

#[derive(Clone, clap::Args)]
pub struct Workload {
    /// Keep this many calls running [default: one in each group]
    #[arg(long, value_name = "N", value_parser = count(0))]
    pub calls: Option<usize>,
    /// Start this many calls a second, at random moments, however the server copes
    #[arg(long, value_name = "R", value_parser = rate)]
    pub rate: Option<f64>,
    /// The time in which the calls, or the rate, rise from 0 [default: 7ms a call up to 10s; 0s]
    #[arg(long, value_name = "TIME", value_parser = time)]
    pub ramp: Option<Duration>,
    /// How long the full load lasts, such as 500ms, 30s or 5m
    #[arg(long, value_name = "TIME", default_value = "30s", value_parser = duration)]
    pub duration: Duration,
    /// How long a call lasts: 10s, 5s..1m or exp:20s [default: to the end; 10s with --rate]
    #[arg(long, value_name = "TIMES")]
    pub call_length: Option<Spread>,
    /// How long a member talks; 0s leaves the floor idle
    #[arg(long, value_name = "TIMES", default_value = "2s")]
    pub talk: Spread,
    /// The silence between talkers
    #[arg(long, value_name = "TIMES", default_value = "0s")]
    pub pause: Spread,
    /// The share of bursts during which another member asks for the floor
    #[arg(long, value_name = "SHARE", default_value = "0%", value_parser = share)]
    pub contention: f64,
    /// The share of calls that a member leaves and enters again
    #[arg(long, value_name = "SHARE", default_value = "0%", value_parser = share)]
    pub late_entry: f64,
    /// Weights of prearranged, chat, broadcast, private and adhoc calls: chat=20,private=80
    #[arg(long, value_name = "KINDS", default_value = "prearranged")]
    pub mix: Mix,
    /// The share of calls that are emergency calls
    #[arg(long, value_name = "SHARE", default_value = "0%", value_parser = share)]
    pub emergency: f64,
    /// Decides every random choice of the workload
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub seed: u64,
    /// The wait after logging in and after hanging up, for the server's deferred work
    #[arg(long, value_name = "TIME", default_value = "200ms", value_parser = time)]
    pub settle: Duration,
}

#[derive(Clone, clap::Args)]
pub struct Server {
    /// A running server, such as udp://192.0.2.10:5060 [default: a child process on loopback]
    #[arg(long, value_name = "URL")]
    pub target: Option<ServerUrl>,
    /// The authorities that a tls:// target is verified by [default: Mozilla's roots]
    #[arg(long, value_name = "FILE")]
    pub ca_file: Option<PathBuf>,
    /// The participating function [default: sip:participating@DOMAIN]
    #[arg(long, value_name = "URI")]
    pub participating: Option<mcptt_call::PublicId>,
    /// How radios reach the child server: udp, tcp or tls [default: udp]
    #[arg(long, value_name = "NAME", value_parser = transport)]
    pub transport: Option<Transport>,
    /// A key of the child server's configuration, such as limits.calls=100. May be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = setting)]
    pub server_set: Vec<(String, String)>,
    /// Keep the child server's log in this file
    #[arg(long, value_name = "FILE")]
    pub server_log: Option<PathBuf>,
    /// Give the generator the last core, and the child server the others
    #[arg(long)]
    pub pin: bool,
    /// Crash the child server's sessions, or kill and restart it, while the calls run
    #[arg(long, value_name = "FAULT")]
    pub chaos: Option<Chaos>,
    /// How many faults, spread over the duration [default: 1]
    #[arg(long, value_name = "N", value_parser = count(1))]
    pub faults: Option<usize>,
    /// The time between faults, in place of their number
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub fault_interval: Option<Duration>,
    /// Write a server configuration for these radios, which is also a roster, and exit
    #[arg(long, value_name = "FILE")]
    pub write_config: Option<PathBuf>,
}

#[derive(Clone, clap::Args)]
pub struct Results {
    /// Fail unless a field of the JSON report meets this: 'access_ms.p99<300'. May be repeated
    #[arg(long, value_name = "CONDITION")]
    pub threshold: Vec<Threshold>,
    /// Search for the most calls, or the highest rate, that meets the thresholds, up to MAX
    #[arg(long, value_name = "MAX", num_args = 0..=1, default_missing_value = "100000", value_parser = count(1))]
    pub find_capacity: Option<usize>,
    /// Also write the report to this file, as JSON
    #[arg(long, value_name = "FILE")]
    pub json: Option<PathBuf>,
    /// Also write the report to this file, as one page with plots
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
}

impl Args {
    /// The keys of a scenario that [`Self::check`] would refuse beside these flags.
    pub(super) fn excluded_keys(&self) -> Vec<&'static str> {
        let Self { radios, workload, server, .. } = self;
        let for_child =
            ["transport", "server_set", "server_log", "chaos", "faults", "fault_interval"];
        let exclusions: [(bool, &[&str]); 11] = [
            (workload.calls.is_some(), &["rate"]),
            (workload.rate.is_some(), &["calls"]),
            (!workload.has_talk(), &["late_entry"]),
            (radios.roster.is_some(), &["members", "idle_users"]),
            (radios.members.is_some() || radios.idle_users.is_some(), &["roster"]),
            (server.target.is_some(), &for_child),
            (server.is_for_child(), &["target", "ca_file"]),
            (server.faults.is_some(), &["fault_interval"]),
            (server.fault_interval.is_some(), &["faults"]),
            (server.write_config.is_some(), &["transport"]),
            (server.transport.is_some(), &["write_config"]),
        ];
        exclusions.iter().filter(|(is_given, _)| *is_given).flat_map(|it| it.1).copied().collect()
    }

    /// Not left to clap, since one flag of a pair may come from a scenario.
    pub(super) fn check(&self) -> Result<(), &'static str> {
        let Self { radios, workload, server, results, .. } = self;
        let (has_target, has_roster) = (server.target.is_some(), radios.roster.is_some());
        let counts_faults = server.faults.is_some() || server.fault_interval.is_some();
        let mistakes = [
            (
                workload.calls.is_some() && workload.rate.is_some(),
                "give --calls or --rate, not both",
            ),
            (
                has_target && !has_roster,
                "--target needs a --roster of users that the server knows; --write-config makes one",
            ),
            (
                has_target && server.is_for_child(),
                "--transport, --server-set, --server-log and --chaos are for the child server, not for a --target",
            ),
            (server.ca_file.is_some() && !has_target, "--ca-file is for a --target"),
            (
                has_roster && (radios.members.is_some() || radios.idle_users.is_some()),
                "the roster gives the members and idle users, so leave out --members and --idle-users",
            ),
            (counts_faults && server.chaos.is_none(), "add --chaos crash or --chaos kill"),
            (
                server.faults.is_some() && server.fault_interval.is_some(),
                "give --faults or --fault-interval, not both",
            ),
            (
                server.write_config.is_some() && server.transport.is_some(),
                "choose the listeners of --write-config with --server-set sip.listen=...",
            ),
            (
                workload.late_entry > 0.0 && !workload.has_talk(),
                "--late-entry is timed by the speech heard, so it needs --talk",
            ),
            (
                results.find_capacity.is_some() && workload.calls == Some(0),
                "--find-capacity starts from --calls, which must be 1 or more",
            ),
        ];
        mistakes.into_iter().find(|(is_made, _)| *is_made).map_or(Ok(()), |(_, fix)| Err(fix))
    }
}

impl Server {
    fn is_for_child(&self) -> bool {
        self.transport.is_some()
            || !self.server_set.is_empty()
            || self.server_log.is_some()
            || self.chaos.is_some()
    }
}

impl Workload {
    pub fn has_talk(&self) -> bool {
        !self.talk.mean().is_zero()
    }

    /// `None` if calls last to the end of the run.
    pub fn length(&self) -> Option<Spread> {
        self.call_length.or(self.rate.map(|_| Spread::fixed(Duration::from_secs(10))))
    }

    /// With room for the chance that many calls overlap.
    pub fn groups_needed(&self) -> Option<usize> {
        let running = |rate| rate * (self.length().map_or(0.0, |l| l.mean().as_secs_f64()) + 0.5);
        let by_rate = self.rate.map(|rate| (1.5 * running(rate)) as usize + 20);
        self.calls.filter(|calls| *calls > 0).or(by_rate)
    }
}
