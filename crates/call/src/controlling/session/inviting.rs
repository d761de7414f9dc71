//! Members who are invited (TS 24.379 §10.1.1.4.1.1), and the verdicts of the fan-out.

use std::sync::Arc;

use mcptt_media::LegId;
use mcptt_media::relay::{Command, Ports};
use mcptt_sip::Status;
use tracing::debug;

use super::legs::{Leg, State};
use super::{Cause, Phase, Session};
use crate::controlling::fan_out::{SetUp, Verdict};
use crate::directory::Member;
use crate::link::{AnswerState, Downward, Invitation, Notice, Remote};
use crate::{ClientId, Context, Effect, FanOut, FanOutId, FanOutInput, McpttId, Reason};

/// New legs, of which the fan-out has yet to hear.
type Invited = Vec<(LegId, McpttId)>;

impl Session {
    /// Invites those of the user's affiliated clients that are `wanted`.
    pub(super) fn invite(
        &mut self,
        cx: &mut Context,
        user: &McpttId,
        wanted: impl Fn(&ClientId) -> bool,
        notice: &Arc<Notice>,
        invited: &mut Invited,
    ) {
        let Some(affiliate) = self.affiliates.get(user).cloned() else { return };
        for client in affiliate.clients.into_iter().filter(wanted) {
            let id = LegId(self.rng.next_u64());
            self.add_leg(id, affiliate.member.clone(), client, State::Invited(notice.clone()));
            self.send_invitation(cx, id, true);
            invited.push((id, user.clone()));
        }
    }

    /// Replaces the invitation of any of a user's clients by one for each.
    pub(super) fn fork(&mut self, cx: &mut Context, id: LegId, clients: Vec<ClientId>) {
        let Some(Leg { member, state, told, .. }) = self.legs.get(id).cloned() else { return };
        let mut invited = Vec::new();
        for client in clients {
            // It may have joined meanwhile.
            if self.legs.of_user(&member.id).all(|(_, leg)| leg.client != client) {
                let id = LegId(self.rng.next_u64());
                self.add_leg(id, member.clone(), client, state.clone());
                self.legs.set_told(id, told);
                self.send_invitation(cx, id, true);
                invited.push((id, member.id.clone()));
            }
        }
        self.await_answers(cx, invited);
        self.remove(cx, id, Status::REQUEST_TERMINATED.into());
    }

    pub(super) fn await_answers(&mut self, cx: &mut Context, invited: Invited) {
        let starting =
            matches!(self.phase, Phase::Inviting(_)) && self.fan_outs == 0 && !self.is_chat();
        if invited.is_empty() && !starting {
            return;
        }
        if self.fan_out.is_none() {
            self.fan_outs += 1;
            let id = *self.fan_out.insert(FanOutId { session: self.id, serial: self.fan_outs });
            let members = invited.iter().filter_map(|(id, _)| Some(&self.legs.get(*id)?.member));
            let those = |are: fn(&Member) -> bool| {
                members.clone().filter(|m| are(m)).map(|m| m.id.clone()).collect()
            };
            let set_up = starting.then(|| {
                SetUp::new(cx.now, &self.document, those(|m| m.required), those(|m| m.is_function))
            });
            cx.emit(Effect::StartFanOut(FanOut::new(id, set_up).into()));
        }
        self.tell_fan_out(cx, FanOutInput::Invited(invited));
    }

    /// `shared_ports` is false on the second try, after the client has asked for its own.
    fn send_invitation(&self, cx: &mut Context, id: LegId, shared_ports: bool) {
        let (Some(leg), Some(origin)) = (self.legs.get(id), &self.origin) else { return };
        let State::Invited(notice) = &leg.state else { return };
        let ports = self.ports[&self.ports_of(id)];
        let invitation = Invitation {
            group: self.document.id.clone(),
            client: leg.client.clone(),
            notice: notice.clone(),
            offer: origin.offer.onward_offer(ports, self.terms(leg).offer()),
            shared_ports,
        };
        self.tell(cx, id, Downward::Invite(invitation.into()));
    }

    /// Without a pair of its own, a client behind NAT can often still be told apart by its host.
    pub(super) fn on_ports_for_invitee(&mut self, cx: &mut Context, ports: Ports) {
        let Ports::Own(id) = ports else { return };
        match (self.legs.get(id).map(|leg| &leg.state), self.ports.get(&ports)) {
            (Some(State::Invited(_)), _) => self.send_invitation(cx, id, false),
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
            // The caller of a private call is to hear how it really ends, and gets keys from the answer.
            let state = state.filter(|_| !self.document.kind.is_private());
            self.tell_fan_out(cx, FanOutInput::Progress(state));
        }
    }

    pub(super) fn on_answer(&mut self, cx: &mut Context, id: LegId, answer: Remote) {
        let Some(user) = self.legs.get(id).map(|leg| leg.member.id.clone()) else { return };
        debug!(call = %self.id, %user, "answered");
        if self.is_ambiguous(id, &answer) {
            self.open(cx, Ports::Own(id), answer.family());
        }
        if self.document.kind.is_private() {
            self.select(cx, id, &user, &answer);
        }
        self.connect(cx, id, answer, true);
        if let Phase::Running = self.phase {
            self.enter_floor(cx, id, false);
        }
        self.bring_up_to_date(cx, id);
        self.count_answer(cx, Some(id), user);
    }

    /// A further device of the initiator's is no answer.
    pub(super) fn count_answer(&self, cx: &mut Context, leg: Option<LegId>, user: McpttId) {
        match (self.is_initiator(&user), leg) {
            (false, _) => self.tell_fan_out(cx, FanOutInput::Answered { leg, user }),
            (true, Some(leg)) => {
                self.tell_fan_out(cx, FanOutInput::Failed(leg, Status::REQUEST_TERMINATED.into()));
            }
            (true, None) => {}
        }
    }

    pub(super) fn on_verdict(&mut self, cx: &mut Context, verdict: Verdict) {
        match (verdict, &self.phase) {
            (Verdict::Progress, Phase::Inviting(caller)) => {
                self.tell(cx, *caller, Downward::Progress);
            }
            (Verdict::Progress, _) => {}
            (Verdict::Start(answer_state), _) => self.start(cx, answer_state, None),
            (Verdict::Proceed, _) => self.start(cx, None, Some(Reason::WithoutRequiredMembers)),
            // That is for a controlling function to know. To a caller, nobody has come.
            (Verdict::Abandon(refusal), _)
                if refusal.is(Reason::InAnotherConstituent) && self.superior.is_none() =>
            {
                self.release(cx, Cause::TooFewAnswers)
            }
            (Verdict::Abandon(refusal), _) => self.release_with(cx, Cause::TooFewAnswers, refusal),
            (Verdict::NoAnswer(id), _) => {
                if let Some(Leg { state: State::Invited(_), .. }) = self.legs.get(id) {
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
