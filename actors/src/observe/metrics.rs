//! The figures for Prometheus. No label has a value that a user or a partner could choose freely.

use std::sync::atomic::AtomicU64;

use mcptt_call::view::CallRecord;
use memchr::memmem;
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::Registry;

use crate::Node;

/// In seconds, around the targets of TS 22.179.
const BUCKETS: [f64; 15] = [
    0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.3, 0.5, 1.0, 5.0, 30.0,
];

pub struct Metrics {
    calls: Family<[(&'static str, &'static str); 2], Counter>,
    refusals: Family<[(&'static str, u16); 2], Counter>,
    retransmissions: Counter,
    pub set_up: Histogram,
    pub floor_grant: Histogram,
    pub store_lag: Histogram,
    pub forwarded: Counter<u64, AtomicU64>,
    pub hep_dropped: Counter,
}

impl Default for Metrics {
    fn default() -> Self {
        Self {
            calls: Family::default(),
            refusals: Family::default(),
            retransmissions: Counter::default(),
            set_up: Histogram::new(BUCKETS),
            floor_grant: Histogram::new(BUCKETS),
            store_lag: Histogram::new(BUCKETS),
            forwarded: Counter::default(),
            hep_dropped: Counter::default(),
        }
    }
}

fn code(text: &[u8]) -> Option<u16> {
    str::from_utf8(text.get(..3)?).ok()?.parse().ok()
}

/// The status and the first warning code of a refusal that we have written. A challenge is none.
fn refusal(message: &[u8]) -> Option<[u16; 2]> {
    let status =
        code(message.strip_prefix(b"SIP/2.0 ")?).filter(|&code| code >= 400 && code != 401)?;
    let header = memmem::find(message, b"\r\nWarning: 399 ").map(|at| &message[at..]);
    let warning = header.and_then(|rest| code(&rest[memchr::memchr(b'"', rest)? + 1..]));
    // A partner's warnings are copied, and may have any code.
    Some([status, warning.filter(|code| (100..=300).contains(code)).unwrap_or(0)])
}

impl Metrics {
    pub fn note_sent(&self, message: &[u8], is_retransmission: bool) {
        if is_retransmission {
            self.retransmissions.inc();
        } else if let Some([status, warning]) = refusal(message) {
            self.refusals.get_or_create(&[("status", status), ("warning", warning)]).inc();
        }
    }

    pub fn note_end(&self, record: &CallRecord) {
        self.calls.get_or_create(&[("kind", record.head.kind), ("outcome", record.cause)]).inc();
    }

    /// In the OpenMetrics text format.
    pub fn encode(&self, node: &Node) -> String {
        let mut all = Registry::with_prefix("mcptt");
        all.register("calls", "Calls that have ended, by release cause", self.calls.clone());
        all.register("refusals", "Requests refused; warning 0 is none", self.refusals.clone());
        all.register("retransmissions", "SIP messages sent again", self.retransmissions.clone());
        all.register("call_setup_seconds", "From a call's start to its 200", self.set_up.clone());
        let grant = "From Floor Request to Floor Granted, unless queued";
        all.register("floor_grant_seconds", grant, self.floor_grant.clone());
        let lag = "From the oldest change in a write until it is written";
        all.register("store_lag_seconds", lag, self.store_lag.clone());
        all.register("rtp_forwarded", "Speech packets sent on", self.forwarded.clone());
        all.register("hep_dropped", "Copies not sent to the collector", self.hep_dropped.clone());
        for (name, help, value) in [
            ("calls_active", "Calls running or being set up", node.calls),
            ("users_active", "Users who are logged in", node.users),
            ("emergencies_active", "Groups with a state or an alert", node.emergencies),
            ("mailbox_depth", "Messages waiting in all mailboxes and listeners", node.backlog),
            ("store_failing", "1 if the last write has failed", node.store_failing.into()),
            ("draining", "1 while no call may begin", node.draining.into()),
            ("cluster_slots", "The shares of users and calls that are served here", node.slots),
            ("cluster_in_touch", "0 while this node is cut off", node.in_touch.into()),
            ("actors", "Supervised actors", node.actors()),
        ] {
            all.register(name, help, ConstGauge::new(value as u64));
        }
        let dropped = Family::<[(&str, String); 1], Counter>::default();
        for (name, total) in &node.counters {
            match name.strip_prefix("media_") {
                Some(reason) => {
                    _ = dropped.get_or_create(&[("reason", reason.into())]).inc_by(*total)
                }
                None => all.register(name, name.replace('_', " "), ConstCounter::new(*total)),
            }
        }
        all.register("rtp_dropped", "Media packets not sent on", dropped);
        let mut text = String::new();
        encode(&mut text, &all).expect("a string takes anything");
        text
    }
}
