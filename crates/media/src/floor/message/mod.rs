//! Floor control messages (TS 24.380 §8.2).
//!
//! A field that a peer may leave out, or send malformed, is an `Option`.

use std::sync::Arc;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

mod decode;
mod encode;
mod field;
mod values;

pub use decode::{DecodeError, Packet};
pub use values::{DenyCause, Indicator, Kind, Position, RevokeCause, Source};

/// The name of the RTCP APP packets that carry floor control.
const NAME: &str = "MCPT";

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Message {
    pub body: Body,
    /// Ignored for the kinds that cannot ask for an acknowledgement.
    pub ack_required: bool,
    pub indicator: Option<Indicator>,
    pub track_info: Option<Box<TrackInfo>>,
    /// The User ID with which a non-controlling function names whose request, release or queue
    /// query this is.
    pub user: Option<Arc<str>>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Body {
    Request { priority: Option<u8>, functional_alias: Option<Arc<str>>, location: Option<Bytes> },
    Granted { seconds: Option<u16>, ssrc: Option<u32>, priority: Option<u8> },
    Taken(Taken),
    Deny { cause: DenyCause, phrase: Option<Arc<str>> },
    Release,
    Idle { sequence: Option<u16> },
    Revoke { cause: RevokeCause, phrase: Option<Arc<str>> },
    RevokeRequest { user: Option<Arc<str>> },
    QueuePositionRequest,
    QueuePositionInfo { position: Position, priority: u8 },
    Ack { source: Option<Source>, kind: Option<Kind>, location: Option<Bytes> },
    UnicastMediaFlowControl { indicator: Option<u8> },
    QueuedFloorRequests { purpose: Option<u16>, users: Vec<Arc<str>>, response: Option<u16> },
    ReleaseMultiTalker { user: Option<Arc<str>>, ssrc: Option<u32> },
}

#[derive(Debug, Default, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Taken {
    /// The talker's MCPTT ID, unless privacy withholds it.
    pub party: Option<Arc<str>>,
    pub may_request: Option<bool>,
    pub sequence: Option<u16>,
    /// The talker's audio SSRC.
    pub ssrc: Option<u32>,
    pub functional_alias: Option<Arc<str>>,
    /// The Location field's value: a type octet, then data that floor control only passes on.
    pub location: Option<Bytes>,
    pub multi_talker: Option<Box<MultiTalker>>,
}

/// The lists with which a Floor Taken names several talkers.
#[derive(Debug, Default, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct MultiTalker {
    pub users: Vec<Arc<str>>,
    pub ssrcs: Vec<u32>,
    /// In the order of `users`, with an empty entry for a talker who has none.
    pub functional_aliases: Vec<Arc<str>>,
    /// The List of Locations field's value.
    pub locations: Option<Bytes>,
}

/// The path of a message through non-controlling functions (§8.2.3.13).
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct TrackInfo {
    pub queueing: bool,
    pub participant_type: Arc<str>,
    pub references: Vec<u32>,
}

impl TrackInfo {
    /// For a participant whose type is not known (§6.5.4.2).
    pub(crate) fn new(queueing: bool, reference: u32) -> Self {
        Self { queueing, participant_type: "unknown".into(), references: vec![reference] }
    }
}

impl Message {
    pub fn request(priority: Option<u8>) -> Self {
        Body::Request { priority, functional_alias: None, location: None }.into()
    }

    /// The Floor Ack with which `source` answers a message of this kind.
    pub fn ack(source: Source, kind: Kind) -> Self {
        Body::Ack { source: Some(source), kind: Some(kind), location: None }.into()
    }

    pub fn with_ack_required(self) -> Self {
        Self { ack_required: true, ..self }
    }

    pub fn with_indicator(self, indicator: Indicator) -> Self {
        Self { indicator: Some(indicator), ..self }
    }

    pub fn kind(&self) -> Kind {
        match self.body {
            Body::Request { .. } => Kind::Request,
            Body::Granted { .. } => Kind::Granted,
            Body::Taken(_) => Kind::Taken,
            Body::Deny { .. } => Kind::Deny,
            Body::Release => Kind::Release,
            Body::Idle { .. } => Kind::Idle,
            Body::Revoke { .. } => Kind::Revoke,
            Body::RevokeRequest { .. } => Kind::RevokeRequest,
            Body::QueuePositionRequest => Kind::QueuePositionRequest,
            Body::QueuePositionInfo { .. } => Kind::QueuePositionInfo,
            Body::Ack { .. } => Kind::Ack,
            Body::UnicastMediaFlowControl { .. } => Kind::UnicastMediaFlowControl,
            Body::QueuedFloorRequests { .. } => Kind::QueuedFloorRequests,
            Body::ReleaseMultiTalker { .. } => Kind::ReleaseMultiTalker,
        }
    }

    pub(crate) fn indicates(&self, bits: Indicator) -> bool {
        self.indicator.is_some_and(|indicator| indicator.contains(bits))
    }

    /// Whether this tells a listener the floor's state, rather than answering one participant.
    pub(crate) fn is_announcement(&self) -> bool {
        matches!(self.kind(), Kind::Taken | Kind::Idle | Kind::ReleaseMultiTalker)
    }

    /// Whether both announce the same state of the floor, whatever their sequence numbers.
    pub(crate) fn announces_same(&self, other: &Self) -> bool {
        let unnumbered = |taken: &Taken| Taken { sequence: None, ..taken.clone() };
        (self.indicator, &self.track_info) == (other.indicator, &other.track_info)
            && match (&self.body, &other.body) {
                (Body::Idle { .. }, Body::Idle { .. }) => true,
                (Body::Taken(one), Body::Taken(other)) => unnumbered(one) == unnumbered(other),
                _ => false,
            }
    }
}

impl From<Body> for Message {
    fn from(body: Body) -> Self {
        Self { body, ack_required: false, indicator: None, track_info: None, user: None }
    }
}
