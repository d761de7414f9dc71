//! The radio's own call, from its INVITE or REFER to the answer.

use mcptt_base::Time;
use mcptt_call::body::McpttInfo;
use mcptt_media::call_control::Connect;
use mcptt_media::floor::Urgency;
use mcptt_media::sdp::Description;
use mcptt_sip::{Handle, Response};

use super::media::Media;
use super::{
    AnswerState, Asked, Attempt, Call, CallEnd, CallEvent, Carrier, Details, Floor, Phase,
};
use crate::notice::info_in;
use crate::pre_established::PreEstablished;
use crate::sdp::{LocalSdp, description, without_floor_control};
use crate::signalling::Signalling;
use crate::{Event, Sink};

impl Call {
    pub fn originate(
        now: Time,
        sip: &mut Signalling,
        session: Option<&PreEstablished>,
        attempt: Attempt,
    ) -> Self {
        let mut local = session.map_or_else(|| LocalSdp::new(sip), |session| session.local.clone());
        local.description = offer_for(&attempt, local.description, session.is_some());
        let asks = attempt.floor == Floor::Requested;
        let pressed = attempt.is_for_talking();
        let media = Media::new(sip, &local.description, sip.alias.clone()).early(pressed);
        let details = Details {
            caller: Some(sip.profile.id.clone()),
            caller_alias: sip.alias.clone(),
            group: attempt.info.request_uri.clone().map(Into::into),
            ..Details::of(attempt.info.clone())
        };
        let (urgency, content) = (attempt.urgency, attempt.content(sip, local.offer(asks)));
        let Some(session) = session else {
            let handle = sip.invite(now, attempt.session.as_deref(), attempt.with_list(content));
            let call = Self::new(handle, Phase::Calling(attempt.into()), media, local, details);
            return Self { asked: Some(Asked::Urgency(urgency)), ..call };
        };
        let headers = attempt.priority(sip);
        let refer = session.dialog.start(now, sip, &attempt.targets(), headers, content);
        Self {
            carrier: Carrier::PreEstablished(session.dialog.clone().into()),
            refer: Some(refer),
            referred_urgency: Some(urgency).filter(|urgency| *urgency != Urgency::Normal),
            ..Self::new(session.handle, Phase::Calling(attempt.into()), media, local, details)
        }
    }

    /// A 2xx is no answer yet: Connect or Disconnect is.
    pub fn on_refer_response(&mut self, handle: Handle, response: &Response, sink: &mut impl Sink) {
        match self.refer.take_if(|ours| *ours == handle) {
            None => {}
            Some(_) if response.status.is_success() => self.learn(&info_in(response), None, sink),
            Some(_) => self.on_refusal(response, sink),
        }
    }

    pub(super) fn on_refusal(&mut self, response: &Response, sink: &mut impl Sink) {
        let Phase::Calling(attempt) = &self.phase else { return };
        match attempt.redirected(response) {
            Some((holder, next)) => {
                self.phase = Phase::Redirected(next.into());
                sink.report(Event::Call(CallEvent::Redirected(holder)));
            }
            None => self.end(CallEnd::Refused(response.into()), sink),
        }
    }

    pub(super) fn on_answer(
        &mut self,
        now: Time,
        sip: &mut Signalling,
        ok: &Response,
        sink: &mut impl Sink,
    ) {
        let early = self.early_answer.take().map(|answer| *answer);
        let Some(answer) = description(ok).or(early) else {
            sip.agent.hang_up(now, self.handle);
            return self.end(CallEnd::UnusableAnswer, sink);
        };
        self.identity = ok.contact().map(|contact| contact.uri.text.into());
        self.report_connected(!ok.lists("P-Answer-State", "Unconfirmed"), sink);
        self.learn(&info_in(ok), answer.mikey_message(), sink);
        if let Some(Asked::Urgency(urgency)) = self.asked.take() {
            self.on_granted(sip, urgency, ok, sink);
        }
        self.media.connect(now, &answer, sink);
    }

    /// TS 24.380 §9.2.2: the answer to a REFER, or the identity of a call that the user has answered.
    pub fn on_connect(
        &mut self,
        now: Time,
        session: &PreEstablished,
        connect: &Connect,
        sink: &mut impl Sink,
    ) {
        self.identity = Some(connect.session.uri.clone());
        let Phase::Calling(attempt) = &self.phase else { return };
        // There is no SDP answer, so floor messages must tell what became of an implicit request.
        let mut answer = session.remote.clone();
        if let Some(floor) = &mut answer.floor {
            floor.parameters.implicit_request = attempt.is_for_talking();
        }
        self.report_connected(connect.confirmed != Some(false), sink);
        let info = McpttInfo {
            called_party_id: connect.invited_user.as_deref().and_then(|user| user.parse().ok()),
            calling_group_id: connect.group.as_deref().and_then(|group| group.parse().ok()),
            ..McpttInfo::default()
        };
        self.learn(&info, connect.pck_message.clone(), sink);
        self.media.duplex |= matches!(connect.media_streams, Some((_, 0)));
        self.media.connect(now, &answer, sink);
    }

    fn report_connected(&mut self, confirmed: bool, sink: &mut impl Sink) {
        let state = if confirmed { AnswerState::Confirmed } else { AnswerState::Unconfirmed };
        self.phase = Phase::Connected;
        sink.report(Event::Call(CallEvent::Connected(state)));
    }
}

/// §6.2.1. A pre-established session keeps its floor channel, which carries its call control.
fn offer_for(attempt: &Attempt, mut offer: Description, is_pre_established: bool) -> Description {
    match (attempt.floor, &mut offer.floor) {
        (Floor::Uncontrolled, Some(channel)) if is_pre_established => {
            channel.parameters = without_floor_control();
        }
        (Floor::Uncontrolled, _) => offer = offer.without_floor(),
        (Floor::Requested | Floor::NotRequested, _) => {}
    }
    attempt.mikey.iter().fold(offer, |offer, message| offer.with_mikey_message(message))
}
