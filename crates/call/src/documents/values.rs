//! The kinds of value that elements hold, and the limits that they share with other formats.

use std::num::IntErrorKind;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::Duration;

use jiff::{SignedDuration, Span, SpanRelativeTo};
use mcptt_sip::Uri;

use crate::NotAnIdentity;

pub const DAY: Duration = Duration::from_secs(24 * 60 * 60);
/// What a timer may be set to, unless it has a range of its own.
pub const TIMER: RangeInclusive<Duration> = Duration::from_millis(10)..=DAY;
/// Floor Granted carries T2 in 16 bits of seconds (TS 24.380 §8.2.3.3).
pub const BURST: RangeInclusive<Duration> = *TIMER.start()..=Duration::from_secs(u16::MAX as u64);
pub const TIMER_OR_ZERO: RangeInclusive<Duration> = Duration::ZERO..=DAY;
/// For the length of a call or an emergency. Zero is no limit.
pub const TIME_LIMIT: RangeInclusive<Duration> = Duration::ZERO..=Duration::from_hours(365 * 24);
/// The talkers of a multi-talker group that does not say how many.
pub const DEFAULT_TALKERS: u8 = 2;

/// An identity that has a user part.
pub fn parse_identity<T: FromStr<Err = NotAnIdentity>>(text: &str) -> Option<T> {
    let uri = Uri::parse(text.trim_start_matches('<').trim_end_matches('>'))?;
    uri.user.filter(|user| !user.is_empty()).and_then(|_| text.parse().ok())
}

/// ISO 8601, or a number and a unit. Months and years have no one length, and are refused.
pub fn parse_duration(text: &str) -> Option<SignedDuration> {
    text.parse::<Span>().ok()?.to_duration(SpanRelativeTo::days_are_24_hours()).ok()
}

/// A Resource-Priority value (RFC 4412 §3.1), in lower case.
pub fn parse_resource_priority(text: &str) -> Option<String> {
    let is_token = |part: &str| {
        let allowed = |c: char| c.is_ascii_alphanumeric() || "-!%*_+`'~".contains(c);
        !part.is_empty() && part.chars().all(allowed)
    };
    let (namespace, priority) = text.split_once('.')?;
    (is_token(namespace) && is_token(priority)).then(|| text.to_ascii_lowercase())
}

/// Makes one space of each run of white space, as from wrapping a line or pasting.
pub fn plain_spaces(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

pub(super) struct Expected {
    pub what: String,
    pub fix: String,
}

fn expected(what: impl Into<String>, fix: impl Into<String>) -> Expected {
    Expected { what: what.into(), fix: fix.into() }
}

/// Turns trimmed text into a `T`.
pub(super) trait Kind<T>: Fn(&str) -> Result<T, Expected> {}
impl<T, F: Fn(&str) -> Result<T, Expected>> Kind<T> for F {}

pub(super) fn text(text: &str) -> Result<String, Expected> {
    Ok(plain_spaces(text))
}

pub(super) fn boolean(text: &str) -> Result<bool, Expected> {
    // `allow` and `block` are the first OMA release's values of `join-handling`.
    match text.to_ascii_lowercase().as_str() {
        "true" | "1" | "allow" => Ok(true),
        "false" | "0" | "block" => Ok(false),
        _ => Err(expected("true or false", "write true or false")),
    }
}

pub(super) fn priority(text: &str) -> Result<u8, Expected> {
    text.parse().map_err(|_| expected("a priority", "write a whole number from 0 to 255"))
}

/// The schemas set no upper bound, so a count above the range stands for the end of the range.
pub(super) fn count<T>(range: RangeInclusive<T>) -> impl Kind<T>
where
    T: FromStr<Err = std::num::ParseIntError> + Ord + Copy + std::fmt::Display,
{
    move |text: &str| match text.parse::<T>() {
        Ok(count) if count >= *range.start() => Ok(count.min(*range.end())),
        Err(error) if *error.kind() == IntErrorKind::PosOverflow => Ok(*range.end()),
        _ => Err(expected(
            format!("a whole number of {} or more", range.start()),
            "write one in digits only",
        )),
    }
}

pub(super) fn duration(range: RangeInclusive<Duration>) -> impl Kind<Duration> {
    move |text: &str| {
        let signed = parse_duration(text).ok_or_else(|| {
            expected("a duration in days or less", "write it like PT30S, PT5M or PT1H")
        })?;
        Duration::try_from(signed).ok().filter(|time| range.contains(time)).ok_or_else(|| {
            let [least, most] = [range.start(), range.end()]
                .map(|&bound| SignedDuration::try_from(bound).unwrap_or(SignedDuration::MAX));
            expected("in range", format!("write a duration from {least} to {most}"))
        })
    }
}

pub(super) fn time_limit(text: &str) -> Result<Option<Duration>, Expected> {
    duration(TIME_LIMIT)(text).map(|limit| (!limit.is_zero()).then_some(limit))
}

pub(super) fn identity<T: FromStr<Err = NotAnIdentity>>(text: &str) -> Result<T, Expected> {
    parse_identity(text).ok_or_else(|| {
        expected("a SIP URI with a user part", "write it like sip:name@mcptt.example.org")
    })
}

/// One of some names, in either case.
pub(super) fn choice<T: Copy>(options: &'static [(&'static str, T)]) -> impl Kind<T> {
    move |text: &str| {
        let chosen = options.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
        chosen.map(|&(_, option)| option).ok_or_else(|| {
            let names: Vec<_> = options.iter().map(|&(name, _)| name).collect();
            expected("one of the choices", format!("write {}", names.join(" or ")))
        })
    }
}
