//! What the server tells of itself: metrics, the latest messages, and copies for Homer.

mod hep;
mod ladder;
mod masking;
mod metrics;
mod ring;

use std::io;

use bytes::Bytes;
use mcptt_base::Time;
use mcptt_call::SessionId;
use mcptt_sip::{Flow, Packet};
use serde::{Deserialize, Serialize};

use self::hep::Collector;
pub use self::hep::Hep;
pub use self::ladder::Rung;
pub use self::metrics::Metrics;
use self::ring::{Ring, Traced};
use crate::Operations;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    In,
    Out,
}

pub struct Observer {
    pub metrics: Metrics,
    sip: Ring<Flow>,
    floor: Ring<(SessionId, std::net::SocketAddr)>,
    collector: Option<Collector>,
}

impl Observer {
    pub fn new(operations: &Operations) -> io::Result<Self> {
        Ok(Self {
            metrics: Metrics::default(),
            sip: Ring::new(operations.traced),
            floor: Ring::new(operations.traced),
            collector: operations.hep.clone().map(Collector::open).transpose()?,
        })
    }

    pub fn received(&self, at: Time, flow: Flow, bytes: &Bytes) {
        self.note(Traced { at, direction: Direction::In, place: flow, bytes: bytes.clone() });
    }

    pub fn sent(&self, at: Time, Packet { flow, bytes, retransmission, .. }: &Packet) {
        self.metrics.note_sent(bytes, *retransmission);
        self.note(Traced { at, direction: Direction::Out, place: *flow, bytes: bytes.clone() });
    }

    fn note(&self, message: Traced<Flow>) {
        if self.collector.as_ref().is_some_and(|collector| !collector.send(&message)) {
            self.metrics.hep_dropped.inc();
        }
        self.sip.keep(|| message);
    }

    /// `place` is the call, and the participant's address.
    pub fn floor(
        &self,
        at: Time,
        direction: Direction,
        place: (SessionId, std::net::SocketAddr),
        packet: &[u8],
    ) {
        self.floor.keep(|| Traced { at, direction, place, bytes: Bytes::copy_from_slice(packet) });
    }

    /// Reads every message that is kept, and so is not for an arbiter.
    pub fn ladder(&self, call: SessionId) -> Vec<Rung> {
        ladder::of(call, &self.sip.copy(), &self.floor.copy())
    }
}
