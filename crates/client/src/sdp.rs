//! The radio's own side of a session's SDP (TS 24.379 §6.2.1, §6.2.2).

use mcptt_media::PortPair;
use mcptt_media::sdp::{Description, FloorParameters};
use mcptt_sip::{Envelope, Part, SDP};

use crate::signalling::Signalling;

const PAYLOAD_TYPE: u8 = 97;

#[derive(Debug, Clone)]
pub(crate) struct LocalSdp {
    ports: PortPair,
    /// Later offers keep its streams (RFC 3264 §8).
    pub description: Description,
    /// The session id and version of the `o=` line.
    pub origin: (u64, u64),
}

impl LocalSdp {
    /// Speech and floor control, as the profile has them.
    pub fn new(sip: &mut Signalling) -> Self {
        let (ports, priority) = (sip.ports, sip.profile.floor_priority);
        let floor = FloorParameters { queueing: true, priority, ..FloorParameters::default() };
        let description = Description::offer(ports, PAYLOAD_TYPE, sip.profile.packing, floor);
        Self { ports, description, origin: (sip.rng.next_u64(), 0) }
    }

    pub fn offer(&mut self, implicit_request: bool) -> Part {
        let asks = implicit_request && self.description.has_floor_control();
        if let Some(floor) = &mut self.description.floor {
            (floor.parameters.implicit_request, floor.parameters.granted) = (asks, asks);
        }
        self.write()
    }

    /// TS 24.380 §14.3: a client echoes the queueing, priority and lack of floor control that it is
    /// offered.
    pub fn answer(&mut self, offer: &Description) -> Part {
        let FloorParameters { queueing, priority, no_floor_ctrl, .. } = offer.floor_parameters();
        let floor = match no_floor_ctrl {
            true => without_floor_control(),
            false => FloorParameters { queueing, priority, ..FloorParameters::default() },
        };
        self.description = offer.answer(self.ports, floor);
        self.write()
    }

    fn write(&mut self) -> Part {
        self.origin.1 += 1;
        Part::new(SDP, self.description.write(self.origin.0, self.origin.1))
    }
}

/// For a floor channel that is kept only for a pre-established session's call control.
pub(crate) fn without_floor_control() -> FloorParameters {
    FloorParameters { no_floor_ctrl: true, ..FloorParameters::default() }
}

pub(crate) fn description(message: &Envelope) -> Option<Description> {
    Description::parse(&Part::find(&message.parts().ok()?, SDP)?.bytes).ok()
}
