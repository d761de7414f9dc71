//! Floor Taken, Floor Idle and Floor Release Multi Talker at a non-controlling function: who is
//! told, and whose permission they end (TS 24.380 §6.5.4).

use std::sync::Arc;

use mcptt_base::Time;

use super::errand::Stage;
use crate::floor::grant::{Grant, Role};
use crate::floor::party::{Party, To};
use crate::floor::{Body, Indicator, Kind, Message, Output, RevokeCause, Server, Taken};

impl Server {
    /// Tells a joiner the floor's state, if that is known yet.
    pub(in crate::floor) fn brief(&mut self, party: Party, out: &mut Vec<Output>) {
        if self.has_inherited() {
            return self.announce(To::One(party), out);
        }
        for message in self.uplink.picture.messages() {
            self.send_numbered(To::One(party), message, out);
        }
    }

    pub(super) fn receive_announcement(
        &mut self,
        now: Time,
        message: Message,
        out: &mut Vec<Output>,
    ) {
        if self.uplink.picture.was_anticipated(&message) {
            return;
        }
        self.uplink.picture.note(&message);
        let had_inherited = self.has_inherited();
        for party in self.holders() {
            self.apply(now, party, &message, out);
        }
        if message.kind() == Kind::Idle && !self.uplink.is_taken() {
            // The superior has yet to learn of the talker, whose listeners must not stop.
            if had_inherited {
                return;
            }
            self.uplink.errands.retain(|errand| !matches!(errand.stage, Stage::Waiting));
        }
        self.distribute(message, out);
        if had_inherited && !self.has_inherited() {
            self.pass_held(now, out);
        }
    }

    /// An announcement with Track Info answers one participant.
    pub(super) fn announce_to(
        &mut self,
        now: Time,
        party: Party,
        message: Message,
        out: &mut Vec<Output>,
    ) {
        if !self.is_inherited(party) {
            self.apply(now, party, &message, out);
            self.send_numbered(To::One(party), message, out);
        }
    }

    /// A superior need not follow Floor Granted with a Floor Taken for the talker's own function.
    /// Only it can list several talkers, though.
    pub(super) fn announce_grant(
        &mut self,
        now: Time,
        party: Party,
        granted: &Message,
        out: &mut Vec<Output>,
    ) {
        let Some((grant, talker)) = self.grant_of(party).zip(self.participant(party)) else {
            return;
        };
        if granted.indicates(Indicator::MULTI_TALKER) {
            return;
        }
        let taken = Body::Taken(Taken {
            party: Some(grant.user.clone()),
            may_request: Some(!granted.indicates(Indicator::BROADCAST)),
            ssrc: Some(grant.ssrc),
            functional_alias: talker.alias.clone(),
            location: grant.location.clone(),
            ..Taken::default()
        });
        self.receive_announcement(
            now,
            Message { indicator: granted.indicator, ..taken.into() },
            out,
        );
        self.uplink.picture.anticipate();
    }

    /// The last inherited talker has stopped, which the superior will not announce.
    pub(super) fn after_inherited(&mut self, now: Time, out: &mut Vec<Output>) {
        let messages = self.uplink.picture.messages();
        if messages.is_empty() {
            let asking = self.uplink.parties_where(Stage::is_open);
            self.announce_idle(To::AllBut(asking), Role::Ordinary, out);
        }
        messages.into_iter().for_each(|message| self.distribute(message, out));
        self.pass_held(now, out);
    }

    /// What the announcement means for the participant's permission to talk, if it has one.
    fn apply(&mut self, now: Time, party: Party, message: &Message, out: &mut Vec<Output>) {
        let (inherited, floor) = (self.is_inherited(party), Role::of(message));
        let Some(grant) = self.grant_mut(party) else { return };
        let ends = match &message.body {
            Body::Taken(taken) if names(grant, &taken.party, taken.ssrc) => {
                grant.role = floor;
                false
            }
            Body::Taken(taken) if message.indicates(Indicator::MULTI_TALKER) => {
                let listed = taken.multi_talker.as_ref().map_or(&[][..], |lists| &lists.ssrcs);
                (inherited || !listed.is_empty()) && !listed.contains(&grant.ssrc)
            }
            Body::Taken(_) => inherited || grant.role == floor,
            Body::Idle { .. } => {
                std::mem::replace(&mut grant.role, Role::Ordinary) == floor && !inherited
            }
            Body::ReleaseMultiTalker { user, ssrc } => names(grant, user, *ssrc) && !inherited,
            _ => false,
        };
        if ends && inherited {
            self.tell(party, Body::Revoke { cause: RevokeCause::PreEmpted, phrase: None }, out);
        }
        if ends {
            self.drop_errand(now, party, out);
        }
    }

    fn distribute(&mut self, message: Message, out: &mut Vec<Output>) {
        let spared = match &message.body {
            Body::Taken(taken) => {
                let named = self.grants.iter().filter(|it| names(it, &taken.party, taken.ssrc));
                named.map(Grant::party).collect()
            }
            Body::ReleaseMultiTalker { ssrc, .. } => ssrc
                .and_then(|ssrc| self.uplink.references.get(&ssrc))
                .into_iter()
                .copied()
                .collect(),
            // Floor Idle would make a queued client forget its request (§6.2.4.9).
            _ => self.uplink.parties_where(Stage::is_open),
        };
        self.send_numbered(To::AllBut(spared), message, out);
    }

    /// Clients follow this function's sequence numbers across a merge and a split (§6.5.2.2).
    fn send_numbered(&mut self, to: To, mut message: Message, out: &mut Vec<Output>) {
        if let Body::Taken(Taken { sequence, .. }) | Body::Idle { sequence } = &mut message.body {
            *sequence = Some(self.next_sequence());
        }
        self.send(to, message, out);
    }

    fn has_inherited(&self) -> bool {
        self.grants.iter().any(|grant| self.is_inherited(grant.party()))
    }
}

/// The SSRC tells two devices of one user apart, but Release 13 does not send it.
fn names(grant: &Grant, user: &Option<Arc<str>>, ssrc: Option<u32>) -> bool {
    ssrc.map_or(user.as_ref() == Some(&grant.user), |ssrc| ssrc == grant.ssrc)
}
