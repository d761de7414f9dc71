//! Members who are invited (TS 24.379 §10.1.1.4.1.1), and the verdicts of the fan-out.

use mcptt_media::LegId;
use mcptt_media::relay::{Command, Ports};
use serde::{Deserialize, Serialize};
use tracing::debug;

use super::legs::{Leg, State};
use super::{Cause, Phase, Session};
use crate::body::SessionType;
use crate::controlling::fan_out::Verdict;
use crate::directory::Member;
use crate::link::{AnswerState, Downward, Invitation, Remote};
use crate::{ClientId, Context, Effect, FanOut, FanOutId, FanOutInput};

/// A member, and those of their clients that are affiliated.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Invitee {
    pub(in crate::controlling) member: Member,
    pub(in crate::controlling) clients: Vec<ClientId>,
}

impl Session {
    pub(super) fn invite(&mut self, cx: &mut Context, invitees: Vec<Invitee>) {
        let mut invited = Vec::new();
        for Invitee { member, clients } in invitees {
            for client in clients {
                let (id, ssrc) = (LegId(self.rng.next_u64()), self.rng.next_u32());
                let member = member.clone();
                invited.push((id, member.id.clone()));
                self.legs.insert(id, Leg { member, client, ssrc, state: State::Invited });
                self.send_invitation(cx, id, true);
            }
        }
        if self.fan_out.is_none() {
            self.fan_outs += 1;
            let id = *self.fan_out.insert(FanOutId { session: self.id, serial: self.fan_outs });
            let starting = matches!(self.phase, Phase::Inviting(_));
            let fan_out = FanOut::new(id, starting.then_some(self.document.min_to_start));
            cx.emit(Effect::StartFanOut(fan_out.into()));
        }
        self.tell_fan_out(cx, FanOutInput::Invited(invited));
    }

    /// `shared_ports` is false on the second try, after the client has asked for its own.
    pub(super) fn send_invitation(&self, cx: &mut Context, id: LegId, shared_ports: bool) {
        let (Some(leg), Some(origin)) = (self.legs.get(id), &self.origin) else { return };
        let ports = self.ports[&self.ports_of(id)];
        let invitation = Invitation {
            group: self.document.id.clone(),
            caller: origin.user.clone(),
            client: leg.client.clone(),
            session_type: SessionType::Prearranged,
            offer: origin.offer.onward_offer(ports, self.terms(leg).offer()),
            shared_ports,
        };
        self.tell(cx, id, Downward::Invite(invitation.into()));
    }

    /// Without a pair of its own, a client behind NAT can often still be told apart by its host.
    pub(super) fn on_ports_for_invitee(&mut self, cx: &mut Context, ports: Ports) {
        let Ports::Own(id) = ports else { return };
        match (self.legs.get(id).map(|leg| &leg.state), self.ports.get(&ports)) {
            (Some(State::Invited), _) => self.send_invitation(cx, id, false),
            (Some(_), Some(own)) => self.tell(cx, id, Downward::Move(*own)),
            (Some(_), None) => {}
            (None, _) => self.close_own_ports(cx, id),
        }
    }

    /// Whether `answer` shows a NAT that hides another leg on the shared ports too. The relay
    /// could not tell the two apart.
    fn is_ambiguous(&self, id: LegId, answer: &Remote) -> bool {
        let hidden = |id, remote: &Remote| {
            remote.is_behind_nat()
                && remote.source == answer.source
                && self.ports_of(id) == Ports::Shared
        };
        let is_hidden =
            |(id, leg): (_, &Leg)| matches!(&leg.state, State::Joined(r) if hidden(id, r));
        hidden(id, answer) && self.legs.iter().any(is_hidden)
    }

    pub(super) fn on_progress(&self, cx: &mut Context, state: Option<AnswerState>) {
        if let Phase::Inviting(_) = self.phase {
            self.tell_fan_out(cx, FanOutInput::Progress(state));
        }
    }

    pub(super) fn on_answer(&mut self, cx: &mut Context, id: LegId, answer: Remote) {
        let Some(user) = self.legs.get(id).map(|leg| leg.member.id.clone()) else { return };
        debug!(call = %self.id, %user, "answered");
        if self.is_ambiguous(id, &answer) {
            self.open(cx, Ports::Own(id), answer.family());
        }
        self.connect(cx, id, answer, true);
        if let Phase::Running = self.phase {
            self.enter_floor(cx, id, false);
        }
        self.tell_fan_out(cx, FanOutInput::Answered { leg: Some(id), user });
    }

    pub(super) fn on_verdict(&mut self, cx: &mut Context, verdict: Verdict) {
        match (verdict, &self.phase) {
            (Verdict::Progress, Phase::Inviting(caller)) => {
                self.tell(cx, *caller, Downward::Progress);
            }
            (Verdict::Progress, _) => {}
            (Verdict::Start(answer_state), _) => self.start(cx, answer_state),
            (Verdict::Abandon(refusal), _) => self.release_with(cx, Cause::TooFewAnswers, refusal),
            (Verdict::NoAnswer(id), _) => {
                if let Some(Leg { state: State::Invited, .. }) = self.legs.get(id) {
                    self.expel(cx, id);
                }
            }
        }
    }

    /// The fan-out's last verdict may still be on its way; it arrives all the same.
    pub(super) fn close_fan_out(&mut self, cx: &mut Context) {
        if let Some(id) = self.fan_out.take() {
            cx.emit(Effect::FanOut(id, FanOutInput::Close));
            self.command(cx, Command::StopRecording);
        }
    }

    pub(super) fn tell_fan_out(&self, cx: &mut Context, input: FanOutInput) {
        if let Some(id) = self.fan_out {
            cx.emit(Effect::FanOut(id, input));
        }
    }
}
