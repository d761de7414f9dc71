//! One Contact at the built-in registrar.

use std::time::Duration;

use mcptt_base::{Time, Timed};
use mcptt_sip::{Address, Flow, Hop, Request};
use serde::{Deserialize, Serialize};

use super::route::{Origin, Place};

pub(super) const DEFAULT_EXPIRES: u32 = 3600;
/// What an IMS client asks for (TS 24.229 §5.1.1.2.1).
const LONGEST_EXPIRES: u32 = 600_000;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Registration {
    pub uri: String,
    /// The Contact's parameters, other than `expires`.
    params: String,
    /// `+sip.instance`, which names a device even when its address changes (RFC 5626 §4.1).
    instance: Option<String>,
    pub hop: Hop,
    /// The proxies that requests to it must pass, nearest first (RFC 3327).
    pub path: Vec<String>,
    /// Only with a Path: its flow is then a proxy's, and carries other people's requests too.
    pub origin: Option<Origin>,
    pub call_id: String,
    cseq: u32,
    pub expires: Time,
}

impl Registration {
    pub fn new(now: Time, request: &Request, contact: Address, hop: Hop) -> Self {
        let path: Vec<String> = request.list("Path").map(str::to_owned).collect();
        let asked = contact.params.get("expires").and_then(|seconds| seconds.parse().ok());
        let seconds = asked.or(request.seconds("Expires")).unwrap_or(DEFAULT_EXPIRES);
        let params =
            contact.params.iter().filter(|(name, _)| !name.eq_ignore_ascii_case("expires"));
        Self {
            uri: contact.uri.text.into(),
            params: params
                .flat_map(|(name, value)| {
                    [";", name, if value.is_empty() { "" } else { "=" }, value]
                })
                .collect(),
            instance: contact.params.get("+sip.instance").map(Into::into),
            hop,
            origin: Origin::of(request).filter(|_| !path.is_empty()),
            path,
            call_id: request.call_id().into(),
            cseq: request.cseq,
            expires: now + Duration::from_secs(seconds.min(LONGEST_EXPIRES).into()),
        }
    }

    pub fn is_same_device(&self, other: &Self) -> bool {
        match (&self.instance, &other.instance) {
            (Some(ours), Some(theirs)) => ours == theirs,
            _ => self.uri == other.uri,
        }
    }

    /// The flow whose requests are the user's without credentials.
    pub fn own_flow(&self) -> Option<Flow> {
        match (self.hop, &self.origin) {
            (Hop::Client(flow), None) => Some(flow),
            _ => None,
        }
    }

    pub fn is_at(&self, place: &Place) -> bool {
        place.is_beyond(self.hop) && (self.origin.is_none() || self.origin == place.origin)
    }

    pub fn place(&self) -> Place {
        Place { hop: self.hop, origin: self.origin.clone(), asserted: None }
    }

    pub fn is_newer_than(&self, request: &Request) -> bool {
        self.call_id == request.call_id() && self.cseq > request.cseq
    }

    pub fn listed(&self, now: Time) -> String {
        format!("<{}>{};expires={}", self.uri, self.params, (self.expires - now).as_secs())
    }
}

impl Timed for Registration {
    fn deadline(&self) -> Option<Time> {
        Some(self.expires)
    }
}
