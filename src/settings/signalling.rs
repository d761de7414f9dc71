//! `[identities]`, and the keys of `[sip]` that are not addresses.

use std::time::Duration;

use config::ValueKind;
use mcptt_call::PublicId;
use mcptt_sip::digest::Algorithm;
use mcptt_sip::{Refresher, Timers};

use super::problem::Placed;
use super::table::Table;
use super::values::{DAY, Invalid, choice, duration, identity, invalid};

/// RFC 4028 §4.
const LEAST_MIN_SE: u32 = 90;

pub struct Identities {
    pub participating: PublicId,
    pub controlling: PublicId,
    pub non_controlling: PublicId,
}

pub fn identities(table: &mut Table<'_>, domain: &str) -> Identities {
    let keys = ["participating", "controlling", "non_controlling"];
    let all = keys.map(|key| {
        let default = format!("sip:{}@{domain}", key.replace('_', "-"));
        let default = || default.parse().expect("the domain is a URI's host");
        table.get(key, identity::<PublicId>).unwrap_or_else(default)
    });
    for (index, key) in keys.into_iter().enumerate() {
        if let Some(same) = all[..index].iter().position(|earlier| *earlier == all[index]) {
            let fault = format!("is the same as identities.{}", keys[same]);
            table.error(key, fault, "give each function its own URI");
        }
    }
    let [participating, controlling, non_controlling] = all;
    Identities { participating, controlling, non_controlling }
}

pub fn digest_algorithms(table: &mut Table<'_>) -> Vec<Algorithm> {
    let names = &[("MD5", Algorithm::Md5), ("SHA-256", Algorithm::Sha256)];
    let Some(written) = table.filled_list("digest_algorithms", choice(names)) else {
        // Old clients read only the first challenge, and know only MD5.
        return vec![Algorithm::Md5, Algorithm::Sha256];
    };
    let mut algorithms = Vec::new();
    for Placed { place, value } in written {
        if algorithms.contains(&value) {
            table.report.error(&place, "is listed twice", "remove one");
        }
        algorithms.push(value);
    }
    algorithms
}

pub fn timers(table: &mut Table<'_>) -> Timers {
    let mut timers = Timers::default();
    let range = || Duration::from_millis(10)..=Duration::from_secs(60);
    table.set("t1", &mut timers.t1, duration(range()));
    timers.t2 = timers.t2.max(timers.t1);
    table.set("t2", &mut timers.t2, duration(range()));
    table.set("t4", &mut timers.t4, duration(range()));
    table.set("min_session_expires", &mut timers.min_se, seconds);
    timers.session_expires = timers.session_expires.max(timers.min_se);
    table.set("session_expires", &mut timers.session_expires, seconds);
    let refreshers = &[("uac", Refresher::Uac), ("uas", Refresher::Uas)];
    table.set("refresher", &mut timers.refresher, choice(refreshers));

    if timers.t2 < timers.t1 {
        table.error("t2", "is shorter than sip.t1", "raise it, or lower sip.t1");
    }
    if timers.session_expires < timers.min_se {
        let fault = format!("is shorter than sip.min_session_expires ({}s)", timers.min_se);
        table.error("session_expires", fault, "raise it, or lower sip.min_session_expires");
    }
    if timers.min_se < LEAST_MIN_SE {
        let fault = format!("is below the {LEAST_MIN_SE}s of RFC 4028, which clients may refuse");
        table.warn("min_session_expires", fault, "keep it so short only for tests");
    }
    timers
}

/// The session timer's headers count whole seconds.
fn seconds(value: &ValueKind) -> Result<u32, Invalid> {
    let time = duration(Duration::from_secs(1)..=DAY)(value)?;
    let whole = u32::try_from(time.as_secs()).ok().filter(|_| time.subsec_nanos() == 0);
    whole.ok_or_else(|| invalid("has a fraction of a second", "round it to whole seconds"))
}
