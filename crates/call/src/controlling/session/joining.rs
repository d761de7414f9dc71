//! Members who call in: the originator, and those who join (TS 24.379 §10.1.1.4.2 steps 14, 15).

use mcptt_media::LegId;
use mcptt_media::floor::Implicit;
use mcptt_media::relay::{Command, Ports};
use mcptt_sip::Status;
use serde::{Deserialize, Serialize};
use tracing::{debug, info};

use super::legs::{Leg, State};
use super::{Cause, Origin, Phase, Session};
use crate::directory::Member;
use crate::link::{AnswerState, Downward, Family, Invite, ToUser};
use crate::{Context, FanOutInput, PortError, Reason, Refusal};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Join {
    pub(in crate::controlling) invite: Invite,
    pub(in crate::controlling) member: Member,
}

impl Session {
    pub(super) fn on_join(&mut self, cx: &mut Context, join: Join) {
        self.waiting.push_back(join);
        if self.waiting.len() == 1 {
            self.admit_waiting(cx);
        }
    }

    /// Takes the waiting INVITEs in turn, until one needs ports that are not open yet.
    pub(super) fn admit_waiting(&mut self, cx: &mut Context) {
        while let Some(join) = self.waiting.pop_front() {
            if let Some(ports) = self.missing_ports(&join.invite) {
                self.open(cx, ports, join.invite.offer.family());
                return self.waiting.push_front(join);
            }
            match &mut self.phase {
                Phase::Opening(invitees) => {
                    let invitees = std::mem::take(invitees);
                    self.originate(cx, join);
                    self.invite(cx, invitees);
                }
                _ => self.join(cx, join),
            }
        }
    }

    /// Legs share a pair of ports if they can be told apart by the addresses in their SDP.
    fn missing_ports(&self, invite: &Invite) -> Option<Ports> {
        let Some(shared) = self.ports.get(&Ports::Shared) else { return Some(Ports::Shared) };
        let fits =
            !invite.offer.is_behind_nat() && invite.offer.family() == Family::from(shared.audio);
        Some(Ports::Own(invite.leg)).filter(|own| !fits && !self.ports.contains_key(own))
    }

    pub(super) fn on_no_ports_for_waiting(&mut self, cx: &mut Context, error: PortError) {
        let Some(join) = self.waiting.pop_front() else { return };
        let refusal = match error {
            PortError::NoSuchFamily => Status::NOT_ACCEPTABLE_HERE.into(),
            PortError::Exhausted => Refusal::congested(),
        };
        self.turn_away(cx, &join, refusal);
        match self.phase {
            Phase::Opening(_) => self.release(cx, Cause::NoPorts),
            _ => self.admit_waiting(cx),
        }
    }

    pub(super) fn turn_away(&self, cx: &mut Context, join: &Join, refusal: Refusal) {
        cx.tell_user(&join.invite.user, ToUser::Refused { leg: join.invite.leg, refusal });
    }

    fn originate(&mut self, cx: &mut Context, Join { invite, member }: Join) {
        let Invite { leg, user, client, offer, .. } = invite;
        info!(call = %self.id, group = %self.document.id, %user, "call started");
        self.origin = Some(Origin { user, offer: offer.sdp.clone() });
        self.phase = Phase::Inviting(leg);
        let ssrc = self.rng.next_u32();
        self.legs.insert(leg, Leg { member, client, ssrc, state: State::Calling(offer) });
        self.tell(cx, leg, Downward::Admitted);
    }

    /// Answers the originator. It enters floor control first, so that its implicit request wins.
    pub(super) fn start(&mut self, cx: &mut Context, answer_state: Option<AnswerState>) {
        let Phase::Inviting(caller) = self.phase else { return };
        let Some(Leg { state: State::Calling(offer), .. }) = self.legs.get(caller) else { return };
        let offer = offer.clone();
        self.phase = Phase::Running;
        if answer_state == Some(AnswerState::Unconfirmed) {
            self.command(cx, Command::StartRecording(cx.config.service.speech_buffer));
        }
        let early: Vec<LegId> = (self.legs.iter())
            .filter_map(|(id, leg)| matches!(leg.state, State::Joined(_)).then_some(id))
            .collect();
        self.floor.set_expecting_others(true);
        self.connect(cx, caller, offer, false);
        let implicit = self.enter_floor(cx, caller, true);
        self.accept(cx, caller, implicit, answer_state, Vec::new());
        for leg in early {
            self.enter_floor(cx, leg, false);
        }
    }

    fn join(&mut self, cx: &mut Context, join: Join) {
        let (user, client) = (&join.invite.user, &join.invite.client);
        // The client's invitation, or a leg that it has lost track of.
        let earlier = self.legs.of_client(user, client);
        if matches!(self.phase, Phase::Inviting(caller) if Some(caller) == earlier) {
            self.close_own_ports(cx, join.invite.leg);
            return self.turn_away(cx, &join, Status::REQUEST_PENDING.into());
        }
        debug!(call = %self.id, %user, "joined");
        if self.origin.as_ref().is_some_and(|origin| origin.user != *user) {
            self.tell_fan_out(cx, FanOutInput::Answered { leg: earlier, user: user.clone() });
        }
        if let Some(earlier) = earlier {
            self.tell(cx, earlier, Downward::Release);
            self.disconnect(cx, earlier);
        }
        let Join { invite: Invite { leg, client, offer, .. }, member } = join;
        let ssrc = self.rng.next_u32();
        self.legs.insert(leg, Leg { member, client, ssrc, state: State::Calling(offer.clone()) });
        self.connect(cx, leg, offer, false);
        let implicit = match self.phase {
            Phase::Running => self.enter_floor(cx, leg, true),
            _ => Implicit::NotAccepted,
        };
        self.accept(cx, leg, implicit, None, vec![Reason::SessionExists.into()]);
    }
}
