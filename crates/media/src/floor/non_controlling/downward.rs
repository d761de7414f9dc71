//! The superior's answers, on their way to the participant whom Track Info names (TS 24.380 §6.5.4).

use mcptt_base::Time;

use super::errand::{Errand, Stage};
use crate::floor::grant::{Delivery, Grant, Repeat, Role};
use crate::floor::party::{Party, To};
use crate::floor::{Body, Message, Output, Position, RevokeCause, Server, Source};

impl Server {
    pub(in crate::floor) fn pass_down(
        &mut self,
        now: Time,
        mut message: Message,
        out: &mut Vec<Output>,
    ) {
        let track_info = message.track_info.take();
        if std::mem::take(&mut message.ack_required) {
            let ack = Message::ack(Source::NonControllingFunction, message.kind());
            self.tell_superior(Message { track_info: track_info.clone(), ..ack }, out);
        }
        let Some(reference) = track_info.as_ref().and_then(|track| track.references.last()) else {
            return self.receive_for_all(now, message, out);
        };
        let party = self.uplink.references.get(reference).copied();
        let presumes_request = match message.body {
            Body::Granted { .. } | Body::Revoke { .. } => true,
            Body::QueuePositionInfo { position, .. } => position != Position::NotQueued,
            _ => false,
        };
        if presumes_request && !party.is_some_and(|party| self.uplink.has_errand(party)) {
            // It has left or let go, and the others would wait for T1.
            self.tell_superior(Message { track_info, ..Body::Release.into() }, out);
        } else if let Some(party) = party {
            self.receive_for(now, party, message, out);
        }
    }

    fn receive_for_all(&mut self, now: Time, message: Message, out: &mut Vec<Output>) {
        match message.body {
            // The superior hears speech from this function, and has granted nobody here.
            Body::Revoke { cause, .. } => {
                self.holders().into_iter().for_each(|party| self.silence(now, party, cause, out));
            }
            _ if message.is_announcement() => self.receive_announcement(now, message, out),
            _ => {}
        }
    }

    fn receive_for(&mut self, now: Time, party: Party, message: Message, out: &mut Vec<Output>) {
        let inherited = self.is_inherited(party);
        let is_open = self.uplink.errand(party).is_some_and(|errand| errand.stage.is_open());
        match message.body {
            Body::Granted { ssrc, .. } if is_open => {
                return self.receive_grant(now, party, ssrc, message, out);
            }
            // A client that is talking heeds only Floor Revoke.
            Body::Revoke { cause, .. } if inherited => return self.silence(now, party, cause, out),
            Body::Deny { .. } | Body::QueuePositionInfo { .. } if inherited => {
                return self.silence(now, party, RevokeCause::PreEmpted, out);
            }
            Body::Revoke { cause, .. } if !is_open => {
                self.uplink.set_stage(party, Stage::Revoked(cause));
            }
            Body::Deny { .. } | Body::QueuePositionInfo { position: Position::NotQueued, .. }
                if is_open =>
            {
                self.end_errand(now, party, out);
            }
            Body::QueuePositionInfo { .. } if is_open => {
                if let Some(errand) = self.uplink.errand_mut(party) {
                    // The superior repeats a grant from its queue by itself.
                    (errand.stage, errand.delivery) = (Stage::Waiting, Delivery::Once);
                }
            }
            Body::Granted { .. }
            | Body::Revoke { .. }
            | Body::QueuePositionInfo { .. }
            | Body::Ack { .. } => {}
            _ if message.is_announcement() => return self.announce_to(now, party, message, out),
            _ => return,
        }
        self.send(To::One(party), message, out);
    }

    /// The relay is opened first, so that no packet sent on Floor Granted is lost.
    fn receive_grant(
        &mut self,
        now: Time,
        party: Party,
        ssrc: Option<u32>,
        granted: Message,
        out: &mut Vec<Output>,
    ) {
        let known = self.uplink.errand(party).zip(self.members.get(party));
        let Some((&Errand { request, delivery, .. }, member)) = known else { return };
        let role = Role::of(&granted);
        let mut grant = Grant::new(now, request, member, role, Delivery::Once, &self.config);
        grant.stop_timers();
        grant.ssrc = ssrc.unwrap_or(grant.ssrc);
        match self.grant_mut(party) {
            Some(inherited) => *inherited = grant,
            None => self.open_grant(now, grant, out),
        }
        let t20 = match delivery {
            Delivery::Once => None,
            Delivery::UntilMedia => Repeat::start(now + self.config.t20, self.config.c20),
        };
        self.uplink.set_stage(party, Stage::Granted(t20.map(|t20| (t20, granted.clone().into()))));
        self.send(To::One(party), granted.clone(), out);
        self.announce_grant(now, party, &granted, out);
        self.pass_held(now, out);
    }

    fn silence(&mut self, now: Time, party: Party, cause: RevokeCause, out: &mut Vec<Output>) {
        self.tell(party, Body::Revoke { cause, phrase: None }, out);
        self.end_errand(now, party, out);
    }

    pub(super) fn is_inherited(&self, party: Party) -> bool {
        self.grant_of(party).is_some()
            && self.uplink.errand(party).is_some_and(|errand| errand.stage.is_open())
    }

    /// Forgets the participant's request, and stops forwarding its speech.
    pub(super) fn end_errand(&mut self, now: Time, party: Party, out: &mut Vec<Output>) {
        let inherited = self.is_inherited(party);
        self.drop_errand(now, party, out);
        if inherited && self.grants.is_empty() {
            self.after_inherited(now, out);
        }
    }

    pub(super) fn drop_errand(&mut self, now: Time, party: Party, out: &mut Vec<Output>) {
        self.uplink.errands.retain(|errand| errand.request.party != party);
        self.close_grant(now, party, out);
    }
}
