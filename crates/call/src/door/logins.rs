//! Keeps passwords from being guessed at speed.
//!
//! Only an answer to our own challenge is checked or counted. A forged source address can then
//! lock nobody out, and a nonce of the guesser's own making tells them nothing.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv6Addr};
use std::time::Duration;

use mcptt_base::Time;
use mcptt_sip::{Content, Method, Owner, Request, Status, reply_statelessly};
use serde::{Deserialize, Serialize};
use tracing::warn;

use super::{Admission, Door, Entry};

const PERIOD: Duration = Duration::from_secs(60);
const MOST_SOURCES: usize = 65_536;

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub(super) struct Failures {
    /// When all counts go back to zero.
    ends: Time,
    counts: BTreeMap<IpAddr, u32>,
}

/// One IPv6 host commonly has a whole /64.
fn holder(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V4(_) => address,
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
    }
}

impl Failures {
    pub fn count(&mut self, now: Time, source: IpAddr) {
        if self.ends <= now {
            *self = Self { ends: now + PERIOD, counts: BTreeMap::new() };
        }
        if self.counts.len() < MOST_SOURCES || self.counts.contains_key(&holder(source)) {
            *self.counts.entry(holder(source)).or_default() += 1;
        }
    }

    /// How long `source` must wait, if it has failed `most` times.
    fn wait(&self, now: Time, source: IpAddr, most: u32) -> Option<Duration> {
        let count = *self.counts.get(&holder(source))?;
        (count >= most && now < self.ends).then(|| self.ends - now)
    }
}

impl Door<'_> {
    /// `None` if the request may go on to its user, who checks for a replay.
    pub(super) fn screen_login(&self, request: &Request, of: Option<Owner>) -> Option<Admission> {
        let (realm, source) = (&self.config.realm, self.flow.remote.ip());
        // A proxy's address stands for many, and ACK and CANCEL cannot be challenged.
        if self.is_trusted() || matches!(request.method, Method::Ack | Method::Cancel) {
            return None;
        }
        let credentials = realm.credentials(request)?;
        let name = credentials.username().unwrap_or_default();
        let user = self.config.directory.user_by_name(&name);
        let owner = user.map(|user| user.id.owner());
        // Whoever has logged in stays so, whatever others behind the same NAT get wrong.
        if owner.is_some_and(|own| self.registered.contains(&own) && of.is_none_or(|of| of == own))
        {
            return None;
        }
        let secret = user.and_then(|user| user.secret.as_ref());
        if !realm.has_challenged(source, credentials) {
            let challenge = realm.challenge(self.now, request, source, secret, true);
            return Some(self.reply(request, Status::UNAUTHORIZED, &challenge));
        }
        let most = self.config.limits.failed_logins;
        if let Some(wait) = self.ledger.failures.wait(self.now, source, most) {
            let content = Content::new().reason("Too Many Failed Logins");
            let content = content.header("Retry-After", wait.as_secs() + 1);
            return Some(self.reply(request, Status::SERVICE_UNAVAILABLE, &content));
        }
        if secret.is_some_and(|secret| realm.knows(request, secret)) {
            return None;
        }
        warn!(user = ?name, from = %self.flow, "wrong credentials");
        let refusal = reply_statelessly(request, self.flow, Status::FORBIDDEN, &Content::new());
        Some(Admission::Refused(Entry::FailedLogin(self.now, source), refusal))
    }
}
