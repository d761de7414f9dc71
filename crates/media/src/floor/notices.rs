//! The messages that the server sends. One for the whole call is a single relay command.

use std::sync::Arc;

use bytes::Bytes;
use mcptt_base::Time;

use super::grant::{Grant, Role};
use super::party::{Party, To};
use super::{Body, Indicator, Message, Mode, MultiTalker, Output, Server, Taken, Urgency};
use crate::relay::{Audience, Command};

// Location types (TS 24.380 §8.2.3.21).
const NO_LOCATION: u8 = 0;
const COORDINATES: u8 = 6;

impl Server {
    /// Tells the floor's whole state: Floor Idle, or a Floor Taken for each floor that is held.
    pub(super) fn announce(&mut self, to: To, out: &mut Vec<Output>) {
        if self.grants.is_empty() {
            return self.announce_idle(to, Role::Ordinary, out);
        }
        if self.config.mode == Mode::Dual && self.grants.len() > 1 {
            self.announce_taken(to.clone(), 0, out);
        }
        self.announce_newest(to, out);
    }

    pub(super) fn announce_newest(&mut self, to: To, out: &mut Vec<Output>) {
        if let Some(newest) = self.grants.len().checked_sub(1) {
            self.announce_taken(to, newest, out);
        }
    }

    /// Floor Idle, for the floor that is held in this role.
    pub(super) fn announce_idle(&mut self, to: To, role: Role, out: &mut Vec<Output>) {
        let idle = Body::Idle { sequence: Some(self.next_sequence()) };
        self.send_as(to, role, idle, out);
    }

    /// Floor Release Multi Talker (TS 24.380 §8.2.14).
    pub(super) fn announce_release(&self, ended: &Grant, out: &mut Vec<Output>) {
        let release =
            Body::ReleaseMultiTalker { user: Some(ended.user.clone()), ssrc: Some(ended.ssrc) };
        self.send_as(To::all_but(ended.party()), ended.role, release, out);
    }

    pub(super) fn send_granted(&self, now: Time, party: Party, out: &mut Vec<Output>) {
        let Some(grant) = self.grant_of(party) else { return };
        let granted = Body::Granted {
            seconds: Some(grant.seconds_left(now)),
            ssrc: Some(grant.ssrc),
            priority: Some(grant.request.priority),
        };
        self.tell(party, granted, out);
    }

    pub(super) fn tell(&self, party: Party, body: Body, out: &mut Vec<Output>) {
        let role = self.grant_of(party).map_or(Role::Ordinary, |grant| grant.role);
        self.send_as(To::One(party), role, body, out);
    }

    /// A function's leg is never left out, since it has other listeners than those excepted.
    pub(super) fn send(&self, to: To, mut message: Message, out: &mut Vec<Output>) {
        let to = match to {
            To::One(party) if party.is_carried() => {
                let Some(track) = self.track_of(party) else { return };
                message.track_info = Some(track.clone().into());
                Audience::One(party.leg)
            }
            To::One(party) => Audience::One(party.leg),
            To::AllBut(excepted) => {
                let clients = excepted.iter().filter(|party| !party.is_carried());
                Audience::AllBut(clients.map(|party| party.leg).chain(self.superior()).collect())
            }
        };
        out.push(Output::Relay(Command::Floor { to, ssrc: self.ssrc, message }));
    }

    fn announce_taken(&mut self, to: To, index: usize, out: &mut Vec<Output>) {
        let sequence = Some(self.next_sequence());
        let lists = || MultiTalker {
            users: self.grants.iter().map(|grant| grant.user.clone()).collect(),
            ssrcs: self.grants.iter().map(|grant| grant.ssrc).collect(),
            functional_aliases: self.aliases(),
            locations: self.locations(),
        };
        let grant = &self.grants[index];
        let taken = Taken {
            party: Some(grant.user.clone()),
            may_request: Some(!self.config.broadcast && !self.config.ambient),
            sequence,
            ssrc: Some(grant.ssrc),
            functional_alias: self.alias_of(grant),
            location: grant.location.clone(),
            multi_talker: self.config.is_multi_talker().then(|| lists().into()),
        };
        self.send_as(to, grant.role, Body::Taken(taken), out);
    }

    fn alias_of(&self, grant: &Grant) -> Option<Arc<str>> {
        self.participant(grant.party())?.alias.clone()
    }

    /// An entry for each talker, so that the list lines up with that of users; or none at all.
    fn aliases(&self) -> Vec<Arc<str>> {
        let aliases = self.grants.iter().map(|grant| self.alias_of(grant));
        if aliases.clone().all(|alias| alias.is_none()) {
            return Vec::new();
        }
        aliases.map(Option::unwrap_or_default).collect()
    }

    /// Likewise. Entries have no length octet, so one of an unchecked size could pass for the next
    /// talker's: only coordinates are listed.
    fn locations(&self) -> Option<Bytes> {
        let entries = self.grants.iter().map(|grant| match grant.location.as_deref() {
            Some(coordinates @ [COORDINATES, _, _, _, _, _, _]) => coordinates,
            _ => &[NO_LOCATION],
        });
        let count = u8::try_from(self.grants.len()).ok()?;
        let any = entries.clone().any(|entry| entry != [NO_LOCATION]);
        any.then(|| [count].into_iter().chain(entries.flatten().copied()).collect())
    }

    fn send_as(&self, to: To, role: Role, body: Body, out: &mut Vec<Output>) {
        self.send(to, Message::from(body).with_indicator(self.indicator(role)), out);
    }

    /// §8.2.3.15. A call is "normal" only if it is of no other kind.
    fn indicator(&self, role: Role) -> Indicator {
        let Self { config, urgency, .. } = self;
        [
            (Indicator::NORMAL, *urgency == Urgency::Normal && !config.broadcast),
            (Indicator::BROADCAST, config.broadcast),
            (Indicator::EMERGENCY, *urgency == Urgency::Emergency),
            (Indicator::IMMINENT_PERIL, *urgency == Urgency::ImminentPeril),
            (Indicator::QUEUEING, config.queueing()),
            (Indicator::DUAL_FLOOR, role == Role::Overriding),
            (Indicator::TEMPORARY_GROUP, self.temporary || self.superior().is_some()),
            (Indicator::MULTI_TALKER, config.is_multi_talker()),
        ]
        .into_iter()
        .filter(|(_, set)| *set)
        .fold(Indicator(0), |bits, (bit, _)| bits | bit)
    }

    pub(super) fn next_sequence(&mut self) -> u16 {
        self.sequence = self.sequence.wrapping_add(1);
        self.sequence
    }
}
