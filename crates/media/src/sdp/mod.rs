//! SDP offer and answer (RFC 3264) for AMR-WB speech and the `udp MCPTT` floor channel.

use std::borrow::Cow;
use std::net::SocketAddr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::PortPair;

mod audio;
mod floor;
mod parse;
mod protection;
mod write;

pub use crate::amr::Packing;
pub use audio::{Audio, Direction, Format};
pub use floor::{FloorChannel, FloorParameters, Implicit, Terms};
pub use parse::SdpError;

use protection::Protection;

/// One side's session description, reduced to what MCPTT uses.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Description {
    pub audio: Audio,
    /// Absent in a call without floor control.
    pub floor: Option<FloorChannel>,
    /// The `m=` lines in order, which an answer must mirror (RFC 3264 §6).
    streams: Arc<[Stream]>,
    protection: Protection,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
enum Stream {
    Audio,
    Floor,
    /// The value of the `m=` line that refuses the stream.
    Refused(Arc<str>),
}

impl Description {
    /// A client's own offer (TS 24.379 §6.2.1).
    pub fn offer(
        ports: PortPair,
        payload_type: u8,
        packing: Packing,
        floor: FloorParameters,
    ) -> Self {
        Self {
            audio: Audio::new(ports.audio, payload_type, packing),
            floor: Some(FloorChannel { address: ports.floor, parameters: floor }),
            streams: [Stream::Audio, Stream::Floor].into(),
            protection: Protection::default(),
        }
    }

    /// The answer to this offer. It has a floor channel only if the offer has one, and the offer's
    /// profile without its keys.
    pub fn answer(&self, ports: PortPair, floor: FloorParameters) -> Self {
        let direction = self.audio.direction.mirrored();
        Self {
            audio: Audio { address: ports.audio, direction, ..self.audio },
            floor: self.floor_at(ports.floor, floor),
            streams: self.streams.clone(),
            protection: self.protection.without_keys(),
        }
    }

    /// The controlling function's offer to an invitee, made from the originator's offer
    /// (TS 24.379 §6.3.3.1.1). The profile and the keys are passed on.
    pub fn onward_offer(&self, ports: PortPair, floor: FloorParameters) -> Self {
        let floor = self.floor_at(ports.floor, floor).filter(|_| self.has_floor_control());
        Self {
            audio: Audio { address: ports.audio, direction: Direction::SendRecv, ..self.audio },
            streams: [Stream::Audio].into_iter().chain(floor.map(|_| Stream::Floor)).collect(),
            floor,
            protection: self.protection.clone(),
        }
    }

    /// A client's own offer for a call without floor control, which has no `m=application` line.
    pub fn without_floor(mut self) -> Self {
        self.floor = None;
        self.streams =
            self.streams.iter().filter(|kept| **kept != Stream::Floor).cloned().collect();
        self
    }

    /// This answer without what it says of an implicit floor request, which holds only once.
    pub fn without_grant(mut self) -> Self {
        if let Some(FloorChannel { parameters, .. }) = &mut self.floor {
            (parameters.implicit_request, parameters.granted, parameters.ssrc) =
                (false, false, None);
        }
        self
    }

    /// This offer or answer of ours, on other ports.
    pub fn moved_to(self, ports: PortPair) -> Self {
        let floor = self.floor_at(ports.floor, self.floor_parameters());
        Self { audio: Audio { address: ports.audio, ..self.audio }, floor, ..self }
    }

    /// The floor channel's parameters; none are set if there is no channel.
    pub fn floor_parameters(&self) -> FloorParameters {
        self.floor.map(|floor| floor.parameters).unwrap_or_default()
    }

    /// With `mc_no_floor_ctrl`, the channel serves only a pre-established session's call control.
    pub fn has_floor_control(&self) -> bool {
        self.floor.is_some_and(|floor| !floor.parameters.no_floor_ctrl)
    }

    /// The numbers, from 1, of the `m=` lines of speech and of the floor channel; 0 for none.
    pub fn stream_numbers(&self) -> (u8, u8) {
        // A floor channel that was added to the description is written last.
        let number = |wanted| {
            let earlier = self.streams.iter().take_while(|stream| **stream != wanted);
            earlier.fold(1, |number: u8, _| number.saturating_add(1))
        };
        (number(Stream::Audio), self.floor.map_or(0, |_| number(Stream::Floor)))
    }

    fn floor_at(&self, address: SocketAddr, parameters: FloorParameters) -> Option<FloorChannel> {
        self.floor.map(|_| FloorChannel { address, parameters })
    }
}

/// The `name` or `name=value` items of an `a=fmtp` line, names in lower case.
///
/// The grammar of TS 24.380 §12.1.2.3 separates them with `:`, its examples and clients with `;`.
fn fmtp_items(text: &str) -> impl Iterator<Item = (Cow<'_, str>, &str)> {
    text.split([';', ':']).map(|item| {
        let (name, value) = item.split_once('=').unwrap_or((item, ""));
        match name.trim() {
            name if name.bytes().any(|letter| letter.is_ascii_uppercase()) => {
                (name.to_ascii_lowercase().into(), value.trim())
            }
            name => (name.into(), value.trim()),
        }
    })
}
