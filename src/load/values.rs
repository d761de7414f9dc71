//! The kinds of value that flags hold.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::Duration;

use clap::ValueEnum;
use mcptt_base::Rng;
use mcptt_call::documents::values::{DAY, parse_duration};
use mcptt_client::FRAME_TIME;
use serde::Serialize;

const LARGEST_GROUP: usize = 100_000;

/// From zero.
pub fn time(text: &str) -> Result<Duration, &'static str> {
    let signed = parse_duration(text.trim());
    let signed = signed.ok_or("write a number with a unit, such as 500ms, 30s or 5m")?;
    Duration::try_from(signed).ok().filter(|time| *time <= DAY).ok_or("write a time from 0s to 24h")
}

pub fn duration(text: &str) -> Result<Duration, &'static str> {
    Some(time(text)?).filter(|time| *time >= FRAME_TIME).ok_or("write a duration from 20ms to 24h")
}

pub fn rate(text: &str) -> Result<f64, &'static str> {
    let rate = text.trim().trim_end_matches("/s").parse().ok();
    rate.filter(|rate| (0.001..=1e6).contains(rate))
        .ok_or("write calls a second, such as 20 or 0.5")
}

pub fn share(text: &str) -> Result<f64, &'static str> {
    let share = match text.trim().strip_suffix('%') {
        Some(percent) => percent.trim().parse().map(|percent: f64| percent / 100.0),
        None => text.trim().parse(),
    };
    share.ok().filter(|share| (0.0..=1.0).contains(share)).ok_or("write a share such as 10% or 0.1")
}

/// A dotted key of the server's configuration, and its value as TOML.
pub fn setting(text: &str) -> Result<(String, String), &'static str> {
    let is_name = |part: &str| {
        !part.is_empty() && part.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    };
    let pair = text.split_once('=').map(|(key, value)| (key.trim(), value.trim()));
    let pair = pair.filter(|(key, _)| key.split('.').all(is_name));
    let (key, value) = pair.ok_or("write KEY=VALUE, such as limits.calls=100")?;
    let is_toml = toml::de::DeValue::parse(value).is_ok();
    Ok((key.into(), if is_toml { value.into() } else { crate::radio::quoted(value) }))
}

/// The draws of a workload.
pub trait Dice {
    /// From 0 up to, and without, 1.
    fn unit(&mut self) -> f64;

    fn chance(&mut self, share: f64) -> bool {
        self.unit() < share
    }

    /// With a mean of 1.
    fn exponential(&mut self) -> f64 {
        -(1.0 - self.unit()).ln()
    }
}

impl Dice for Rng {
    fn unit(&mut self) -> f64 {
        f64::from(self.next_u32()) / 2_f64.powi(32)
    }
}

/// A distribution of times.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Spread {
    Uniform(Duration, Duration),
    Exponential(Duration),
}

impl Spread {
    pub const fn fixed(time: Duration) -> Self {
        Self::Uniform(time, time)
    }

    pub fn mean(self) -> Duration {
        match self {
            Self::Uniform(low, high) => (low + high) / 2,
            Self::Exponential(mean) => mean,
        }
    }

    /// No draw is longer.
    pub fn longest(self) -> Duration {
        match self {
            Self::Uniform(_, high) => high,
            // A draw has 32 bits, and ln 2³² is 22.2.
            Self::Exponential(mean) => mean * 23,
        }
    }

    pub fn draw(self, rng: &mut Rng) -> Duration {
        match self {
            Self::Uniform(low, high) => rng.between(low, high),
            Self::Exponential(mean) => mean.mul_f64(rng.exponential()),
        }
    }
}

impl FromStr for Spread {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let spread = match (text.trim().strip_prefix("exp:"), text.split_once("..")) {
            (Some(mean), _) => time(mean).ok().map(Self::Exponential),
            (_, Some((low, high))) => (time(low).ok().zip(time(high).ok()))
                .filter(|(low, high)| low <= high)
                .map(|(low, high)| Self::Uniform(low, high)),
            _ => time(text).ok().map(Self::fixed),
        };
        spread.ok_or("write a time (2s), a rising range (1s..5s) or an exponential's mean (exp:3s)")
    }
}

impl fmt::Display for Spread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Uniform(low, high) if low == high => write!(f, "{low:?}"),
            Self::Uniform(low, high) => write!(f, "{low:?} to {high:?}"),
            Self::Exponential(mean) => write!(f, "{mean:?} on average"),
        }
    }
}

/// The sizes of groups, which take the entries in turn.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Sizes(Vec<RangeInclusive<usize>>);

impl Sizes {
    pub fn fixed(size: usize) -> Self {
        Self(vec![size..=size])
    }

    pub fn draw(&self, group: usize, rng: &mut Rng) -> usize {
        let range = &self.0[group % self.0.len()];
        range.start() + rng.next_u32() as usize % (range.end() - range.start() + 1)
    }
}

impl FromStr for Sizes {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let usage = "write a size (10), a rising range (2..20) or a list of them (5,5,50)";
        let size = |text: &str| match text.trim().parse().map_err(|_| usage)? {
            size @ 2..=LARGEST_GROUP => Ok(size),
            size => Err(format!("{size} is not in 2..={LARGEST_GROUP}")),
        };
        let entry = |entry: &str| {
            let (low, high) = entry.split_once("..").unwrap_or((entry, entry));
            Some(size(low)?..=size(high)?).filter(|all| !all.is_empty()).ok_or_else(|| usage.into())
        };
        text.split(',').map(entry).collect::<Result<_, _>>().map(Self)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Prearranged,
    Chat,
    Broadcast,
    Private,
    Adhoc,
}

/// The weight of each kind of call.
#[derive(Debug, Clone, PartialEq)]
pub struct Mix(BTreeMap<Kind, f64>);

impl Mix {
    pub fn only(kind: Kind) -> Self {
        Self([(kind, 1.0)].into())
    }

    pub fn share(&self, kind: Kind) -> f64 {
        self.0.get(&kind).map_or(0.0, |weight| weight / self.0.values().sum::<f64>())
    }

    /// For a group that is not a chat group.
    pub fn draw(&self, rng: &mut Rng) -> Kind {
        let mut left = rng.unit() * (1.0 - self.share(Kind::Chat));
        let mut kinds = self.0.keys().copied().filter(|kind| *kind != Kind::Chat);
        let found = kinds.find(|kind| {
            left -= self.share(*kind);
            left < 0.0
        });
        found.unwrap_or(Kind::Prearranged)
    }
}

impl FromStr for Mix {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let entry = |entry: &str| {
            let (kind, weight) = entry.split_once('=').unwrap_or((entry, "1"));
            let weight = weight.trim().trim_end_matches('%').parse().ok();
            Kind::from_str(kind.trim(), true).ok().zip(weight.filter(|w| (0.0..=1e9).contains(w)))
        };
        let weights: Option<BTreeMap<_, f64>> = text.split(',').map(entry).collect();
        weights.filter(|all| all.values().any(|weight| *weight > 0.0)).map(Self).ok_or(
            "write weights such as prearranged=80,private=20; the other kinds are chat, broadcast and adhoc",
        )
    }
}
