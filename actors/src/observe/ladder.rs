//! One call's messages, picked out of all that are kept.
//!
//! Each of its dialogs has the session identity in some Contact, and that gives its Call-ID.

use std::collections::{HashMap, HashSet};
use std::net::SocketAddr;

use mcptt_call::SessionId;
use mcptt_call::view::Timestamp;
use mcptt_media::floor;
use mcptt_media::sdp::Description;
use mcptt_sip::{Envelope, Flow, Message, Part, SDP, method_name, parse};
use memchr::memmem;
use serde::{Deserialize, Serialize};

use super::masking::masked;
use super::{Direction, Traced};

/// The first ones. More would not be read.
const MOST_RUNGS: usize = 2000;

#[derive(Debug, Serialize, Deserialize)]
pub struct Rung {
    pub at: String,
    pub direction: Direction,
    /// The identity at the other end, or its address if that is not known.
    pub party: String,
    pub protocol: Protocol,
    pub title: String,
    pub text: String,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Protocol {
    Sip,
    Floor,
}

fn envelope(message: &Message) -> &Envelope {
    match message {
        Message::Request(request) => request,
        Message::Response(response) => response,
    }
}

fn floor_address(message: &Envelope) -> Option<SocketAddr> {
    let sdp = Description::parse(&Part::find(&message.parts().ok()?, SDP)?.bytes).ok()?;
    Some(sdp.floor?.address)
}

pub fn of(
    call: SessionId,
    sip: &[Traced<Flow>],
    floor: &[Traced<(SessionId, SocketAddr)>],
) -> Vec<Rung> {
    let identity = call.to_string();
    let read = |traced: &Traced<Flow>| parse(&traced.bytes, traced.place).ok();
    let named =
        sip.iter().filter(|traced| memmem::find(&traced.bytes, identity.as_bytes()).is_some());
    let dialogs: HashSet<String> =
        named.filter_map(read).map(|message| envelope(&message).call_id().into()).collect();

    let (mut rungs, mut parties) = (Vec::new(), HashMap::new());
    for (traced, message) in sip.iter().filter_map(|traced| Some((traced, read(traced)?))) {
        let (head, direction) = (envelope(&message), traced.direction);
        if !dialogs.contains(head.call_id()) {
            continue;
        }
        let is_theirs = matches!(message, Message::Request(_)) == (direction == Direction::In);
        let party = if is_theirs { head.from() } else { head.to() }.uri.identity();
        if direction == Direction::In {
            parties.extend(floor_address(head).map(|address| (address, party.clone())));
        }
        let text = String::from_utf8_lossy(&masked(&traced.bytes)).into_owned();
        let title = match &message {
            Message::Request(request) => method_name(request.method).into(),
            Message::Response(_) => text.lines().next().unwrap_or_default().replace("SIP/2.0 ", ""),
        };
        let at = Timestamp(traced.at).to_string();
        rungs
            .push((traced.at, Rung { at, direction, party, protocol: Protocol::Sip, title, text }));
    }
    for Traced { at, direction, place: (_, address), bytes } in
        floor.iter().filter(|t| t.place.0 == call)
    {
        for floor::Packet { message, .. } in floor::Message::decode(bytes).flatten() {
            let rung = Rung {
                at: Timestamp(*at).to_string(),
                direction: *direction,
                party: parties.get(address).cloned().unwrap_or_else(|| address.to_string()),
                protocol: Protocol::Floor,
                title: format!("Floor {:?}", message.kind()),
                text: serde_json::to_string_pretty(&message).unwrap_or_default(),
            };
            rungs.push((*at, rung));
        }
    }
    rungs.sort_by_key(|(at, _)| *at);
    rungs.into_iter().take(MOST_RUNGS).map(|(_, rung)| rung).collect()
}
