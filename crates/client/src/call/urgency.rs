//! Making a call an emergency or imminent-peril call, and a normal one again
//! (TS 24.379 §6.2.8.1, §10.1.1.2.1.3 to §10.1.1.2.1.6).

use mcptt_base::Time;
use mcptt_call::body::{McpttInfo, SessionType};
use mcptt_media::floor::Urgency;
use mcptt_sip::{Change, Content, Envelope, Method, Response};

use super::{Asked, Call, CallEvent, Phase};
use crate::notice::info_in;
use crate::sdp::description;
use crate::signalling::Signalling;
use crate::{Condition, Event, Notice, Rejection, Sink, Transition};

/// The warning on a 200 that did not grant all that was asked: an INFO will say what stands.
const INFO_PENDING: u16 = 149;

/// The indications that ask for a call of this kind (§6.2.8.1.1, §6.2.8.1.9).
pub(super) fn asking_for(urgency: Urgency, info: McpttInfo) -> McpttInfo {
    match urgency {
        Urgency::Normal => info,
        Urgency::ImminentPeril => McpttInfo { imminent_peril: Some(true), ..info },
        Urgency::Emergency => McpttInfo { emergency: Some(true), alert: Some(false), ..info },
    }
}

fn stated_in(info: &McpttInfo) -> Urgency {
    match (info.emergency, info.imminent_peril) {
        (Some(true), _) => Urgency::Emergency,
        (_, Some(true)) => Urgency::ImminentPeril,
        _ => Urgency::Normal,
    }
}

/// §6.2.8.1.2, §6.2.8.1.12.
pub(super) fn resource_priority(sip: &Signalling, urgency: Urgency) -> Content {
    let values = &sip.profile.resource_priority;
    let value = match urgency {
        Urgency::Normal => &values.normal,
        Urgency::ImminentPeril => &values.imminent_peril,
        Urgency::Emergency => &values.emergency,
    };
    Content::new().header("Resource-Priority", value)
}

impl Call {
    /// §10.1.1.2.1.3.
    pub fn upgrade(&mut self, now: Time, sip: &mut Signalling, to: Urgency, sink: &mut impl Sink) {
        if to != Urgency::Normal && self.may_ask() {
            self.ask(now, sip, to, asking_for(to, McpttInfo::default()));
            self.media.imply_request(now, sink);
        }
    }

    /// §10.1.1.2.1.4, §10.1.1.2.1.5.
    pub fn downgrade(&mut self, now: Time, sip: &mut Signalling) {
        let info = match self.urgency {
            Urgency::Normal => return,
            Urgency::ImminentPeril => {
                McpttInfo { imminent_peril: Some(false), ..McpttInfo::default() }
            }
            Urgency::Emergency => McpttInfo { emergency: Some(false), ..McpttInfo::default() },
        };
        if self.may_ask() {
            self.ask(now, sip, Urgency::Normal, info);
        }
    }

    /// The final response to a re-INVITE of ours, or to a session refresh.
    pub(super) fn on_changed(
        &mut self,
        now: Time,
        sip: &Signalling,
        response: &Response,
        sink: &mut impl Sink,
    ) {
        let asked = self.asked.take_if(|_| response.method == Method::Invite);
        if !response.status.is_success() {
            if asked.is_some() {
                sink.report(Event::Call(CallEvent::ChangeRefused(response.into())));
                self.media.forget_implied_request(now, sink);
            }
            return;
        }
        match asked {
            Some(Asked::Urgency(urgency)) => self.on_granted(sip, urgency, response, sink),
            Some(Asked::Participants) => sink.report(Event::Call(CallEvent::Modified)),
            None => {}
        }
        let answer = description(response);
        answer.iter().for_each(|answer| self.media.connect(now, answer, sink));
        if asked.is_some() {
            let parameters = answer.map(|answer| answer.floor_parameters()).unwrap_or_default();
            self.media.settle_implied_request(now, parameters, sink);
        }
    }

    /// §6.2.8.1.4: the server has accepted an INVITE or re-INVITE that asked for `urgency`.
    pub(super) fn on_granted(
        &mut self,
        sip: &Signalling,
        urgency: Urgency,
        ok: &Response,
        sink: &mut impl Sink,
    ) {
        if Rejection::from(ok).warnings.iter().any(|warning| warning.code == INFO_PENDING) {
            return;
        }
        let (condition, transition) = match (Condition::of(urgency), Condition::of(self.urgency)) {
            (Some(new), _) => (new, Transition::Begun),
            (None, Some(old)) => (old, Transition::Ended),
            (None, None) => return,
        };
        let user = Some(sip.profile.id.clone());
        self.note(Notice { condition, transition, user, group: None }, sink);
    }

    /// Takes what a request from the server says of emergencies.
    pub(super) fn note_all_in(&mut self, request: &Envelope, sink: &mut impl Sink) {
        let mut info = info_in(request);
        self.learn(&info, None, sink);
        if self.referred_urgency.take().is_some_and(|urgency| urgency == stated_in(&info)) {
            info.calling_user_id = info.calling_user_id.or_else(|| self.details.caller.clone());
        }
        Notice::all_in(info, self.urgency).for_each(|notice| self.note(notice, sink));
    }

    fn note(&mut self, notice: Notice, sink: &mut impl Sink) {
        if let Some(urgency) = notice.condition.urgency() {
            let is_current = urgency == self.urgency;
            self.urgency = match notice.transition {
                // A further user in the same condition is news, and a bare repeat is not.
                Transition::Begun if is_current && notice.user.is_none() => return,
                Transition::Begun => urgency,
                Transition::Ended if is_current => Urgency::Normal,
                Transition::Ended => return,
            };
            self.media.set_urgency(self.urgency);
        }
        let group = notice.group.or_else(|| self.details.group.clone());
        sink.report(Event::Notice(Notice { group, ..notice }));
    }

    pub(super) fn may_ask(&self) -> bool {
        matches!(self.phase, Phase::Connected) && self.asked.is_none()
    }

    /// `info`, with what names this call in a re-INVITE.
    pub(super) fn naming(&self, sip: &Signalling, info: McpttInfo) -> McpttInfo {
        McpttInfo {
            session_type: self.details.session_type,
            request_uri: self.details.group.clone().map(Into::into),
            client_id: Some(sip.client_id.clone()),
            adhoc: self.details.session_type == Some(SessionType::Adhoc),
            ..info
        }
    }

    fn ask(&mut self, now: Time, sip: &mut Signalling, urgency: Urgency, info: McpttInfo) {
        let info = self.naming(sip, info);
        // §6.4: an upgrade asks for the floor too.
        let sdp = self.local.offer(urgency != Urgency::Normal);
        let content = resource_priority(sip, urgency).part(sdp).part(info.to_part());
        sip.agent.change(now, self.handle, Change::ReInvite(content));
        self.asked = Some(Asked::Urgency(urgency));
    }
}
