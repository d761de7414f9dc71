//! Members who call in: the originator, and those who join (TS 24.379 §10.1.1.4.2 steps 14, 15).

use mcptt_media::LegId;
use mcptt_media::floor::Implicit;
use mcptt_media::relay::{Command, Ports};
use mcptt_sip::Status;
use serde::{Deserialize, Serialize};
use tracing::{debug, info};

use super::aliases::LegAliases;
use super::functions::Function;
use super::legs::{Leg, State};
use super::{Cause, Origin, Phase, Session};
use crate::body::{AmbientType, McpttInfo};
use crate::controlling::standing::{News, Occasion};
use crate::directory::{GroupKind, Member};
use crate::link::{AnswerState, Downward, Family, Invite, Remarks, Sender, ToUser};
use crate::warning::{Congested, require};
use crate::{ClientId, Context, McpttId, PortError, Reason, Refusal};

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

    /// Takes the waiting INVITEs in turn, until one needs ports or a ruling.
    pub(super) fn admit_waiting(&mut self, cx: &mut Context) {
        while let Some(join) = self.waiting.pop_front() {
            let Join { invite: Invite { leg, sender, .. }, .. } = &join;
            if let Err(refusal) = self.check(cx, &join) {
                self.refuse_join(cx, &join, refusal);
            } else if let Some(ports) = self.missing_ports(&join.invite) {
                self.open(cx, ports, join.invite.offer.family());
                return self.waiting.push_front(join);
            } else if sender.indications.calls_for_help() {
                let invites = matches!(self.phase, Phase::Opening) && !self.is_chat();
                let occasion = if invites { Occasion::SetUp } else { Occasion::Join };
                self.petition(
                    cx,
                    *leg,
                    (&join.member, &sender.client),
                    sender.indications.clone(),
                    occasion,
                );
                return self.waiting.push_front(join);
            } else {
                self.admit(cx, join, None, None);
            }
        }
        // An INVITE is large, and few calls have another.
        self.waiting.shrink_to_fit();
    }

    /// §17.4.2.2: only the 200 tells a caller which ad hoc group it is in.
    fn adhoc_info(&self) -> Option<McpttInfo> {
        (self.document.kind == GroupKind::Adhoc).then(|| McpttInfo {
            calling_group_id: Some(self.document.id.clone()),
            ..self.particulars.info.clone()
        })
    }

    /// What may have changed since the group admitted the INVITE. Gives whoever must make room.
    fn check(&self, cx: &Context, join: &Join) -> Result<Option<McpttId>, Refusal> {
        let Sender { user, client, .. } = &join.invite.sender;
        let is_excess = self.congested && matches!(self.phase, Phase::Opening);
        require(!is_excess || join.invite.sender.indications.raises().is_some(), Congested)?;
        if join.invite.sender.is_superior {
            return self.check_superior(join).map(|()| None);
        }
        let affiliate = self.affiliates.get(user);
        require(affiliate.is_some_and(|found| found.covers(client)), Reason::NotAffiliated)?;
        let earlier = self.legs.of_client(user, client);
        let calls_twice = matches!(self.phase, Phase::Inviting(caller) if Some(caller) == earlier);
        require(!calls_twice, Status::REQUEST_PENDING)?;
        let is_savp = join.invite.offer.sdp.is_savp();
        require(
            self.origin.as_ref().is_none_or(|origin| origin.offer.is_savp() == is_savp),
            Status::NOT_ACCEPTABLE_HERE,
        )?;
        self.find_seat(cx, join)
    }

    /// `denied` and `news` are from the group's ruling, if the INVITE needed one.
    pub(super) fn admit(
        &mut self,
        cx: &mut Context,
        join: Join,
        denied: Option<McpttInfo>,
        news: Option<&News>,
    ) {
        let remarks = Remarks {
            info: self.adhoc_info(),
            ..self.remarks(cx, &join.invite.sender.indications, denied, false)
        };
        let checked = self.check(cx, &join);
        if checked.is_ok() && join.invite.sender.is_superior {
            self.submit(cx, &join.invite);
        }
        match (checked, &self.phase) {
            (Err(refusal), _) => self.refuse_join(cx, &join, refusal),
            (Ok(_), Phase::Opening) => self.originate(cx, join, remarks, news),
            (Ok(displaced), _) => {
                self.join(cx, join, remarks);
                displaced.iter().for_each(|user| self.displace(cx, user));
            }
        }
    }

    /// Legs share a pair of ports if they can be told apart by the addresses in their SDP.
    fn missing_ports(&self, invite: &Invite) -> Option<Ports> {
        let Some(shared) = self.ports.get(&Ports::Shared) else { return Some(Ports::Shared) };
        let fits =
            !invite.offer.is_behind_nat() && invite.offer.family() == Family::from(shared.audio);
        let fits = fits || invite.offer.anchor.is_some();
        Some(Ports::Own(invite.leg)).filter(|own| !fits && !self.ports.contains_key(own))
    }

    pub(super) fn on_no_ports_for_waiting(&mut self, cx: &mut Context, error: PortError) {
        let Some(join) = self.waiting.pop_front() else { return };
        let refusal = match error {
            PortError::NoSuchFamily => Status::NOT_ACCEPTABLE_HERE.into(),
            PortError::Exhausted => Refusal::congested(),
        };
        self.refuse_join(cx, &join, refusal);
        self.admit_waiting(cx);
    }

    /// If this was to be the originator, whoever else is waiting starts a call of their own.
    pub(super) fn refuse_join(&mut self, cx: &mut Context, join: &Join, refusal: Refusal) {
        self.close_own_ports(cx, join.invite.leg);
        self.turn_away(cx, join, refusal);
        if let Phase::Opening = self.phase {
            self.release(cx, Cause::NotStarted);
        }
    }

    pub(super) fn turn_away(&self, cx: &mut Context, join: &Join, refusal: Refusal) {
        cx.tell_user(&join.member.id, ToUser::Refused { leg: join.invite.leg, refusal });
    }

    pub(super) fn add_leg(
        &mut self,
        id: LegId,
        mut member: Member,
        client: ClientId,
        state: State,
    ) {
        member.receive_only |= self.is_broadcast() && !self.is_initiator(&member.id);
        self.functions.extend(member.is_function.then(|| (id, Function::new(&state))));
        let (ssrc, told) = (self.rng.next_u32(), self.standing.urgency);
        self.departed.remove(&member.id);
        let aliases = LegAliases::default();
        self.legs.insert(id, Leg { member, client, ssrc, state, told, aliases, sighted: None });
    }

    fn originate(&mut self, cx: &mut Context, join: Join, remarks: Remarks, news: Option<&News>) {
        let Join {
            invite:
                Invite { leg, sender: Sender { user, client, alias, indications, .. }, offer, .. },
            member,
        } = join;
        info!(call = %self.id, group = %self.document.id, %user, "call started");
        let on_behalf_of = indications.on_behalf_of.filter(|_| member.is_function);
        self.origin =
            Some(Origin { user, on_behalf_of, offer: offer.sdp.clone(), remarks, answer: None });
        self.phase = Phase::Inviting(leg);
        self.restart_tng3(cx);
        self.add_leg(leg, member, client, State::Calling(offer));
        self.change_aliases(leg, |aliases| aliases.in_call = alias);
        self.tell(cx, leg, Downward::Admitted);
        // A chat calls its members only to a new emergency or peril, and waits for none of them.
        if !self.is_chat() || news.is_some() {
            self.call_members(cx, news);
        }
        self.declare(cx, leg);
        if self.is_chat() {
            self.start(cx, None, None);
        } else if let Some(origin) = self.origin.as_mut().filter(|_| !self.reserve.is_empty()) {
            origin.remarks.warnings.push(Reason::TooManyParticipants.into());
        }
    }

    /// Answers the originator. It enters floor control first, so that its implicit request wins.
    pub(super) fn start(
        &mut self,
        cx: &mut Context,
        answer_state: Option<AnswerState>,
        warning: Option<Reason>,
    ) {
        let (Phase::Inviting(caller), Some(origin)) = (&self.phase, &mut self.origin) else {
            return;
        };
        let (caller, mut remarks) =
            (*caller, Remarks { answer_state, ..std::mem::take(&mut origin.remarks) });
        remarks.warnings.retain(|other| Some(other) != warning.map(Into::into).as_ref());
        remarks.warnings.splice(..0, warning.map(Into::into));
        let Some(Leg { state: State::Calling(offer), .. }) = self.legs.get(caller) else { return };
        let offer = offer.clone();
        self.phase = Phase::Running;
        self.note_answer(cx);
        let unheard = answer_state == Some(AnswerState::Unconfirmed) || self.is_chat();
        if unheard && self.fan_out.is_some() && !cx.config.service.speech_buffer.is_zero() {
            self.command(cx, Command::StartRecording(cx.config.service.speech_buffer));
        }
        let mut early: Vec<LegId> = (self.legs.iter())
            .filter_map(|(id, leg)| matches!(leg.state, State::Joined(_)).then_some(id))
            .collect();
        self.floor.set_expecting_others(self.legs.len() > 1);
        if self.document.kind == GroupKind::AmbientListening(AmbientType::RemoteInit) {
            // The request is the called user's (§6.4), whose radio is to get no Floor Idle first.
            early.drain(..).for_each(|leg| _ = self.enter_floor(cx, leg, false));
        }
        self.connect(cx, caller, offer, false);
        let implicit = self.enter_floor(cx, caller, true);
        let remarks = self.for_superior(caller, remarks);
        self.accept(cx, caller, implicit, remarks);
        self.bring_up_to_date(cx, caller);
        for leg in early {
            self.enter_floor(cx, leg, false);
        }
    }

    fn join(&mut self, cx: &mut Context, join: Join, mut remarks: Remarks) {
        let Join { invite: Invite { leg, sender, offer, rejoins, .. }, member } = join;
        let Sender { user, client, alias, .. } = sender;
        debug!(call = %self.id, %user, "joined");
        // The client's invitation, or a leg that it has lost track of.
        let earlier = self.legs.of_client(&user, &client);
        self.leave_reserve(&user);
        self.provisional.remove(&user);
        self.add_leg(leg, member, client, State::Calling(offer.clone()));
        self.change_aliases(leg, |aliases| aliases.in_call = alias);
        self.count_answer(cx, earlier, user);
        if let Some(earlier) = earlier {
            self.tell(cx, earlier, Downward::Release(Cause::Removed));
            self.disconnect(cx, earlier);
        }
        self.connect(cx, leg, offer, false);
        let implicit = match self.phase {
            Phase::Running => self.enter_floor(cx, leg, true),
            _ => Implicit::NotAccepted,
        };
        // Step 15 j is for one who meant to start a call.
        if !self.is_chat() && rejoins.is_none() && !self.is_superior(leg) {
            remarks.warnings.insert(0, Reason::SessionExists.into());
        }
        let remarks = self.for_superior(leg, remarks);
        self.accept(cx, leg, implicit, remarks);
        self.bring_up_to_date(cx, leg);
    }
}
