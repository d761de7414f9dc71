//! Where a client is, and the way to it: its own flow, its Path (RFC 3327), or the core.

use std::net::SocketAddr;

use mcptt_sip::{Address, Content, Flow, Hop, Outbound, Request, Via};
use serde::{Deserialize, Serialize};

use super::User;
use crate::{Context, PublicId};

/// The address in the client's own Via, which tells apart the clients behind one proxy.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Origin(String);

impl Origin {
    /// `None` for a request that has come through no proxy.
    pub fn of(request: &Request) -> Option<Self> {
        let via = Via::parse(request.list("Via").skip(1).last()?)?;
        let received = via.params.get("received").unwrap_or(via.host);
        Some(Self(format!("{received} {}:{}", via.host, via.port.unwrap_or(0))))
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Place {
    pub hop: Hop,
    pub origin: Option<Origin>,
    /// The public identity that a trusted peer knows it by. `None` if it has logged in here.
    pub asserted: Option<PublicId>,
}

impl Place {
    /// A proxy picks its transport and source port anew for each request.
    pub fn is_beyond(&self, hop: Hop) -> bool {
        match (self.hop, hop) {
            (Hop::Peer(ours), Hop::Peer(theirs)) => ours.remote.ip() == theirs.remote.ip(),
            (ours, theirs) => ours == theirs,
        }
    }
}

impl User {
    /// A request to a client is for its public user identity. For one registered here we are the
    /// core too, and put its Contact in that identity's place (RFC 3261 §16.5).
    pub(super) fn towards(
        &self,
        cx: &Context,
        place: &Place,
        from: &str,
        content: Content,
    ) -> Outbound {
        if self.visit.is_some() {
            return self.towards_partner(cx, place.hop, from, content);
        }
        let to = place.asserted.as_ref().unwrap_or(&self.profile(cx).public_id).to_string();
        let (uri, hop, routes) = match (self.registration_at(place), place.hop, cx.config.core) {
            (Some(found), ..) => {
                (found.uri.clone(), first_hop(found.hop, &found.path), found.path.clone())
            }
            // No Route names the core (RFC 3261 §8.1.2), since its flow may have a stand-in address.
            (None, Hop::Peer(_), Some(core)) => (to.clone(), Hop::Peer(core), Vec::new()),
            (None, hop, _) => (to.clone(), hop, Vec::new()),
        };
        Outbound { uri, from: from.into(), to, hop, routes, cseq: 1, content }
    }
}

/// Only a trusted proxy's Path can send a request anywhere but back on the flow.
fn first_hop(hop: Hop, path: &[String]) -> Hop {
    let named = path.first().and_then(|first| {
        let uri = Address::parse(first)?.uri;
        let port = uri.port.unwrap_or(hop.flow().transport.default_port());
        Some(SocketAddr::new(uri.socket_address()?.ip(), port))
    });
    match (hop, named) {
        (Hop::Peer(flow), Some(remote)) if remote.is_ipv4() == flow.local.is_ipv4() => {
            Hop::Peer(Flow { remote, ..flow })
        }
        _ => hop,
    }
}
