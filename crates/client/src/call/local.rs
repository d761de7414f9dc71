//! The radio's own side of a call's SDP (TS 24.379 §6.2.1, §6.2.2).

use mcptt_base::Rng;
use mcptt_media::PortPair;
use mcptt_media::sdp::{Description, FloorParameters};
use mcptt_sip::{Part, SDP};

#[derive(Debug)]
pub(super) struct LocalSdp {
    ports: PortPair,
    /// Later offers keep its streams (RFC 3264 §8).
    description: Description,
    /// The session id and version of the `o=` line.
    origin: (u64, u64),
}

impl LocalSdp {
    pub fn new(ports: PortPair, description: Description, rng: &mut Rng) -> Self {
        Self { ports, description, origin: (rng.next_u64(), 0) }
    }

    pub fn offer(&mut self, implicit_request: bool) -> Part {
        if let Some(floor) = &mut self.description.floor {
            floor.parameters.implicit_request = implicit_request;
            floor.parameters.granted = implicit_request;
        }
        self.write()
    }

    /// TS 24.380 §14.3: a client echoes the queueing and priority that it is offered.
    pub fn answer(&mut self, offer: &Description) -> Part {
        let FloorParameters { queueing, priority, .. } = offer.floor_parameters();
        let floor = FloorParameters { queueing, priority, ..FloorParameters::default() };
        self.description = offer.answer(self.ports, floor);
        self.write()
    }

    fn write(&mut self) -> Part {
        self.origin.1 += 1;
        Part::new(SDP, self.description.write(self.origin.0, self.origin.1))
    }
}
