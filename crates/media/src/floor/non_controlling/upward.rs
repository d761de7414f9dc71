//! What the participants' messages become on their way to the superior (TS 24.380 §6.5.4).

use mcptt_base::{Time, Timed};

use super::errand::{Errand, REPEAT_EVERY, Stage};
use crate::floor::grant::Delivery;
use crate::floor::party::{Party, To};
use crate::floor::queue::Request;
use crate::floor::{
    Body, DenyCause, Implicit, Indicator, Message, Output, Server, TrackInfo, Urgency,
};

impl Server {
    pub(in crate::floor) fn pass_up(
        &mut self,
        now: Time,
        party: Party,
        message: Message,
        out: &mut Vec<Output>,
    ) {
        let stage = self.uplink.errand(party).map(|errand| &errand.stage);
        match message.body {
            Body::Request { .. } if self.is_receive_only(party) => {
                self.tell(party, Body::Deny { cause: DenyCause::ReceiveOnly, phrase: None }, out);
            }
            Body::Request { priority, location, .. } => {
                let Some(request) = self.request_of(party, priority) else { return };
                self.members.update(party, |member| member.locate(location));
                self.ask(now, request, Delivery::Once, out);
            }
            // The superior acknowledges, so that the client repeats a release that is lost above.
            Body::Release => {
                self.members.update(party, |member| member.release(now));
                self.send_up(party, message, out);
                self.end_errand(now, party, out);
            }
            // The superior would call a request that it has not had yet "not queued".
            Body::QueuePositionRequest if !matches!(stage, Some(Stage::Held { .. })) => {
                self.send_up(party, message, out);
            }
            _ => {}
        }
    }

    /// Only the superior can grant, so the SDP answer never does.
    pub(in crate::floor) fn ask_implicitly(
        &mut self,
        now: Time,
        request: Request,
        out: &mut Vec<Output>,
    ) -> Implicit {
        match self.uplink.errand(request.party) {
            _ if self.is_receive_only(request.party) => return Implicit::NotAccepted,
            Some(Errand { stage: Stage::Revoked(_), .. }) => return Implicit::NotAccepted,
            Some(_) => {}
            None => _ = self.members.update(request.party, |member| member.locate(None)),
        }
        self.ask(now, request, Delivery::UntilMedia, out);
        Implicit::Accepted
    }

    /// Tells the superior if the urgency of a request or of a talker has changed.
    pub(in crate::floor) fn ask_again(
        &mut self,
        now: Time,
        party: Party,
        urgency: Urgency,
        out: &mut Vec<Output>,
    ) {
        if let Some(&Errand { request, delivery, .. }) = self.uplink.errand(party)
            && request.urgency != urgency
        {
            self.ask(now, Request { urgency, ..request }, delivery, out);
        }
    }

    /// Releases in the name of a participant that has the floor or has asked for it.
    pub(in crate::floor) fn withdraw(&mut self, now: Time, party: Party, out: &mut Vec<Output>) {
        if self.uplink.has_errand(party) {
            self.send_up(party, Body::Release.into(), out);
            self.end_errand(now, party, out);
        }
    }

    pub(in crate::floor) fn tick_errands(&mut self, now: Time, out: &mut Vec<Output>) {
        let is_due = |stage: &Stage| stage.deadline().is_some_and(|at| at <= now);
        for party in self.uplink.parties_where(is_due) {
            let talks = self.grant_of(party).is_some();
            let Some(Errand { stage, .. }) = self.uplink.errand_mut(party) else { continue };
            match stage {
                Stage::Held { .. } => {
                    *stage = Stage::asked(now);
                    self.send_request(party, out);
                }
                Stage::Asked { sends_left: 0, .. } if talks => *stage = Stage::Waiting,
                Stage::Asked { sends_left: 0, .. } => {
                    self.tell(
                        party,
                        Body::Deny { cause: DenyCause::NoResources, phrase: None },
                        out,
                    );
                    self.withdraw(now, party, out);
                }
                Stage::Asked { again, sends_left } => {
                    (*again, *sends_left) = (now + REPEAT_EVERY, *sends_left - 1);
                    self.send_request(party, out);
                }
                Stage::Granted(t20) => {
                    let Some((due, granted)) = t20.take() else { continue };
                    let next = due.again(now + self.config.t20, self.config.c20);
                    *t20 = next.map(|next| (next, granted.clone()));
                    self.send(To::One(party), *granted, out);
                }
                Stage::Waiting | Stage::Revoked(_) => {}
            }
        }
    }

    pub(super) fn pass_held(&mut self, now: Time, out: &mut Vec<Output>) {
        for party in self.uplink.parties_where(|stage| matches!(stage, Stage::Held { .. })) {
            self.uplink.set_stage(party, Stage::asked(now));
            self.send_request(party, out);
        }
    }

    /// The participant's temporary identifier (§6.5.2.2). Its audio SSRC is random already, and a
    /// superior that assigns the reference as the SSRC then agrees with the SDP answer given here.
    pub(super) fn reference_of(&mut self, party: Party) -> Option<u32> {
        let references = &mut self.uplink.references;
        self.members.update(party, |member| {
            *member.reference.get_or_insert_with(|| {
                let mut reference = member.participant.audio_ssrc;
                while references.contains_key(&reference) {
                    reference = reference.wrapping_add(1);
                }
                references.insert(reference, party);
                reference
            })
        })
    }

    fn ask(&mut self, now: Time, request: Request, delivery: Delivery, out: &mut Vec<Output>) {
        let asked = Errand { request, delivery, stage: Stage::asked(now) };
        match self.uplink.errand_mut(request.party) {
            Some(Errand { stage: Stage::Revoked(_), .. }) => return,
            Some(granted @ Errand { stage: Stage::Granted(_), .. }) => granted.request = request,
            Some(open) => *open = asked,
            None => self.uplink.errands.push(asked),
        }
        self.send_request(request.party, out);
    }

    /// The superior knows nothing of the member, so it is told what the member is entitled to, and
    /// not what the client claimed.
    fn send_request(&mut self, party: Party, out: &mut Vec<Output>) {
        let known = self.uplink.errand(party).zip(self.members.get(party));
        let Some((&Errand { request, .. }, member)) = known else { return };
        let body = Body::Request {
            priority: Some(request.priority),
            functional_alias: member.participant.alias.clone(),
            location: member.location.clone(),
        };
        self.send_up(
            party,
            Message::from(body).with_indicator(Indicator::of(request.urgency)),
            out,
        );
    }

    fn send_up(&mut self, party: Party, message: Message, out: &mut Vec<Output>) {
        let Some(reference) = self.reference_of(party) else { return };
        let Some(sender) = self.participant(party) else { return };
        let mut track = TrackInfo::new(sender.parameters.queueing, reference);
        if let Some(below) = self.track_of(party) {
            track.participant_type = below.participant_type.clone();
        }
        let user = Some(sender.id.clone());
        self.tell_superior(Message { track_info: Some(track.into()), user, ..message }, out);
    }

    pub(super) fn tell_superior(&self, message: Message, out: &mut Vec<Output>) {
        if let Some(superior) = self.superior() {
            self.send(To::One(superior.into()), message, out);
        }
    }

    fn is_receive_only(&self, party: Party) -> bool {
        self.participant(party).is_some_and(|participant| participant.receive_only)
    }
}
