//! What arrives from one of a peer's hosts.

use std::net::SocketAddr;

use bytes::Bytes;
use mcptt_base::Time;

use super::attempts::attempt_of;
use super::failover::Fate;
use super::memory::DialogKey;
use super::{Claim, Locator, may_be_in_dialog};
use crate::ids::Branch;
use crate::{Flow, Message, Method, Response};

impl Locator {
    pub fn claim(&self, source: SocketAddr, message: &Message) -> Option<Claim> {
        let with = match message {
            Message::Response(response) => self.answered_by(response).map(|(.., address)| address),
            Message::Request(request) => DialogKey::of(request, request.from())
                .filter(|_| request.is_in_dialog() || request.method == Method::Cancel)
                .and_then(|key| self.dialogs.get(key)),
        };
        if with.is_some_and(|address| address.ip() == source.ip()) {
            return Some(Claim::Conversation);
        }
        let on_host = self.addresses.current().filter(|address| address.ip() == source.ip());
        on_host
            .map(|address| if address == source { Claim::HostAndPort } else { Claim::Host })
            .max()
    }

    /// Takes a message that is this peer's, and gives its bytes back unless it ends here.
    pub fn receive(
        &mut self,
        now: Time,
        source: SocketAddr,
        message: &Message,
        bytes: &Bytes,
    ) -> Option<Bytes> {
        let mut passed = Some(bytes.clone());
        match message {
            Message::Request(request) => {
                let key = DialogKey::of(request, request.from());
                if let Some(key) = key.filter(|_| may_be_in_dialog(request)) {
                    self.dialogs.put(key, self.dialogs.get(key).unwrap_or(source));
                }
            }
            Message::Response(response) => {
                let Some((branch, attempt, _)) = self.answered_by(response) else { return passed };
                self.with(branch, |this, attempts| {
                    let is_heard = this.on_response(now, attempts, attempt, response);
                    passed = is_heard.then(|| attempts.restore(bytes, attempt));
                    Fate::Kept
                });
            }
        }
        passed
    }

    /// What agents are to call a real flow. What they send on it goes to that flow's source.
    pub fn stand_in_for(&mut self, flow: Flow) -> Flow {
        Flow { remote: SocketAddr::new(self.stand_in, self.sources.port_for(flow.remote)), ..flow }
    }

    /// Likewise, if they have been told of it.
    pub fn known_as(&self, flow: Flow) -> Option<Flow> {
        let port = self.sources.port_of(flow.remote)?;
        Some(Flow { remote: SocketAddr::new(self.stand_in, port), ..flow })
    }

    fn answered_by(&self, response: &Response) -> Option<(Branch, usize, SocketAddr)> {
        let (branch, attempt) = attempt_of(response)?;
        Some((branch, attempt, self.requests.get(branch)?.plan.get(attempt)?.address))
    }
}
