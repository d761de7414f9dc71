//! The floor channel's parameters and their negotiation (TS 24.380 §12.1.2, §14).

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use super::fmtp_items;

/// The grammar allows two digits, although the text allows 255.
const HIGHEST_WRITTEN_PRIORITY: u8 = 99;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct FloorChannel {
    #[serde(with = "mcptt_base::packed_address")]
    pub address: SocketAddr,
    pub parameters: FloorParameters,
}

/// The `mc_` parameters of `a=fmtp:MCPTT`.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct FloorParameters {
    pub queueing: bool,
    /// The highest priority that a request may carry. `mc_priority=0` reads as absent.
    pub priority: Option<u8>,
    pub implicit_request: bool,
    /// In an offer, leave to grant the floor in the answer; in an answer, the grant.
    pub granted: bool,
    /// The audio SSRC that the offerer is to use.
    pub ssrc: Option<u32>,
    /// The SSRC that the other side must put in the header of its floor messages.
    pub floor_ssrc: Option<u32>,
    pub no_floor_ctrl: bool,
}

/// What the controlling function can allow one member.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Terms {
    pub user_priority: u8,
    pub receive_only: bool,
    /// `num-levels-priority-hierarchy`.
    pub priority_levels: u8,
    pub queueing: bool,
}

/// What became of a joining participant's implicit floor request.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Implicit {
    /// There was none, or it was refused.
    NotAccepted,
    /// It stands, and floor messages tell the rest.
    Accepted,
    /// The SDP answer grants the floor.
    Granted,
}

impl Terms {
    /// The parameters of the controlling function's offer to an invitee (§14.2).
    pub fn offer(self) -> FloorParameters {
        FloorParameters {
            queueing: self.queueing,
            priority: self.cap(u8::MAX),
            ..FloorParameters::default()
        }
    }

    /// The parameters of the controlling function's answer (§14.3). `ssrc` is the one assigned to
    /// the member, for its audio and its floor messages.
    pub fn answer(self, offer: FloorParameters, implicit: Implicit, ssrc: u32) -> FloorParameters {
        if offer.no_floor_ctrl {
            return FloorParameters { no_floor_ctrl: true, ..FloorParameters::default() };
        }
        let accepted = offer.implicit_request && implicit != Implicit::NotAccepted;
        FloorParameters {
            queueing: offer.queueing && self.queueing,
            priority: offer.priority.and_then(|wanted| self.cap(wanted)),
            implicit_request: accepted,
            granted: accepted && offer.granted && implicit == Implicit::Granted,
            ssrc: accepted.then_some(ssrc),
            floor_ssrc: offer.floor_ssrc.map(|_| ssrc),
            no_floor_ctrl: false,
        }
    }

    /// The `mc_priority` of a member who asks for `wanted` (§14.3.3).
    pub(crate) fn cap(self, wanted: u8) -> Option<u8> {
        let allowed = self.user_priority.min(self.priority_levels).min(HIGHEST_WRITTEN_PRIORITY);
        Some(wanted.min(allowed)).filter(|priority| *priority > 0 && !self.receive_only)
    }
}

impl FloorParameters {
    /// Adds the parameters of one `a=fmtp` line, ignoring those it cannot read.
    pub(super) fn with_line(mut self, text: &str) -> Self {
        for (name, value) in fmtp_items(text) {
            match &*name {
                // The misspelling is a deployed client's.
                "mc_queueing" | "mc_queing" => self.queueing = true,
                "mc_priority" => self.priority = value.parse().ok().filter(|level| *level > 0),
                "mc_implicit_request" => self.implicit_request = true,
                "mc_granted" => self.granted = true,
                "mc_ssrc" => self.ssrc = value.parse().ok(),
                "mc_floor_ssrc" => self.floor_ssrc = value.parse().ok(),
                "mc_no_floor_ctrl" => self.no_floor_ctrl = true,
                _ => {}
            }
        }
        self
    }
}
