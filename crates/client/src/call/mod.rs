//! A call's SIP session, on either side (TS 24.379 §6.2.1 to §6.2.6, §10.1.1.2.1).

mod interface;
mod local;
mod media;
mod urgency;

use mcptt_base::Time;
use mcptt_call::body::{AnswerMode, McpttInfo, SessionType};
use mcptt_call::{GroupId, Reason, Refusal};
use mcptt_media::PortPair;
use mcptt_media::floor::Urgency;
use mcptt_media::sdp::{Description, FloorParameters};
use mcptt_sip::{
    Content, Envelope, Handle, Inbound, Method, Part, Request, Response, SDP, SessionEvent, Status,
};

pub use self::interface::{AnswerState, CallEnd, CallEvent, CallKind, CallRequest};
use self::local::LocalSdp;
use self::media::Media;
use crate::notice::info_in;
use crate::signalling::Signalling;
use crate::{Event, Sink};

const PAYLOAD_TYPE: u8 = 97;

#[derive(Debug)]
enum Phase {
    Calling,
    Ringing { offer: Box<Description> },
    Connected,
    Over,
}

#[derive(Debug)]
pub(crate) struct Call {
    pub handle: Handle,
    pub media: Media,
    phase: Phase,
    local: LocalSdp,
    group: Option<GroupId>,
    session_type: Option<SessionType>,
    urgency: Urgency,
    /// The kind of call that our unanswered INVITE or re-INVITE asks for.
    asked: Option<Urgency>,
}

impl Call {
    /// §10.1.1.2.1.1, §10.1.2.2.1.1.
    pub fn originate(now: Time, sip: &mut Signalling, ports: PortPair, call: &CallRequest) -> Self {
        let floor = FloorParameters {
            queueing: true,
            priority: sip.profile.floor_priority,
            ..FloorParameters::default()
        };
        let offer = Description::offer(ports, PAYLOAD_TYPE, sip.profile.packing, floor);
        let media = Media::new(&sip.profile.id, &offer, &mut sip.rng);
        let mut local = LocalSdp::new(ports, offer, &mut sip.rng);
        let info = McpttInfo { client_id: Some(sip.client_id.clone()), ..call.kind.info() };
        let info = urgency::asking_for(call.urgency, info);
        let content = match call.urgency {
            Urgency::Normal => Content::new(),
            urgent => urgency::resource_priority(sip, urgent),
        };
        let content = content.part(local.offer(call.implicit_floor_request)).part(info.to_part());
        Self {
            handle: sip.invite(now, content),
            media: media.early(call.implicit_floor_request),
            phase: Phase::Calling,
            local,
            group: Some(call.kind.group().clone()),
            session_type: info.session_type,
            urgency: Urgency::Normal,
            asked: Some(call.urgency),
        }
    }

    /// §10.1.1.2.1.2. `None` if the INVITE had to be refused.
    pub fn invited(
        now: Time,
        sip: &mut Signalling,
        ports: PortPair,
        inbound: &Inbound,
        sink: &mut impl Sink,
    ) -> Option<Self> {
        let Inbound { ref request, handle, .. } = *inbound;
        let Some(offer) = description(request) else {
            sip.agent.refuse(now, handle, Status::NOT_ACCEPTABLE_HERE, &Content::new());
            return None;
        };
        let McpttInfo { calling_user_id: caller, calling_group_id: group, session_type, .. } =
            info_in(request);
        let invited = CallEvent::Invited { caller, group: group.clone() };
        sink.report(Event::Call(invited));

        sip.agent.set_contact(handle, sip.contact());
        let mut call = Self {
            handle,
            media: Media::new(&sip.profile.id, &offer, &mut sip.rng),
            local: LocalSdp::new(ports, offer.answer(ports, Default::default()), &mut sip.rng),
            phase: Phase::Ringing { offer: offer.into() },
            group,
            session_type,
            urgency: Urgency::Normal,
            asked: None,
        };
        match commencement(request, sip.profile.answer_mode) {
            AnswerMode::Automatic => call.answer(now, sip, sink),
            // §6.2.3.2.2.
            AnswerMode::Manual => {
                sip.agent.progress(now, handle, Status::SESSION_PROGRESS, Content::new());
                sink.report(Event::Call(CallEvent::Ringing));
            }
        }
        call.note_all_in(request, sink);
        Some(call)
    }

    pub fn is_over(&self) -> bool {
        matches!(self.phase, Phase::Over)
    }

    pub fn answer(&mut self, now: Time, sip: &mut Signalling, sink: &mut impl Sink) {
        let Phase::Ringing { offer } = &self.phase else { return };
        self.accept(now, sip, &offer.clone(), sink);
        self.phase = Phase::Connected;
        sink.report(Event::Call(CallEvent::Joined));
    }

    pub fn hang_up(&mut self, now: Time, sip: &mut Signalling, sink: &mut impl Sink) {
        if let Phase::Ringing { .. } = self.phase {
            // §6.2.3.2.2 step 2.
            let refusal = Refusal::from(Reason::Declined);
            let status = refusal.status;
            sip.agent.refuse(now, self.handle, status, &refusal.into_content(&sip.profile.domain));
        } else {
            sip.agent.hang_up(now, self.handle);
        }
        self.end(CallEnd::HungUp, sink);
    }

    pub fn on_session(
        &mut self,
        now: Time,
        sip: &mut Signalling,
        event: SessionEvent,
        sink: &mut impl Sink,
    ) {
        match event {
            SessionEvent::Answered(response) => self.on_answer(now, sip, &response, sink),
            SessionEvent::Refused(response) => {
                self.end(CallEnd::Refused(response.as_ref().into()), sink);
            }
            SessionEvent::Leaving(_) => {}
            SessionEvent::Ended(ending) => self.end(CallEnd::Remote(ending), sink),
            SessionEvent::Offered(request) => self.on_offer(now, sip, &request, sink),
            SessionEvent::Changed(response) => self.on_changed(now, sip, &response, sink),
            SessionEvent::Acknowledged(ack) => {
                if let Some(answer) = description(&ack) {
                    self.media.connect(now, &answer, sink);
                }
            }
            SessionEvent::Request(Inbound { request, ticket, .. }) => {
                let status = match request.method {
                    Method::Info | Method::Message => {
                        self.note_all_in(&request, sink);
                        Status::OK
                    }
                    _ => Status::NOT_IMPLEMENTED,
                };
                sip.agent.respond(now, ticket, status, &Content::new());
            }
            SessionEvent::Progress(_) => {}
        }
    }

    /// A re-INVITE or UPDATE with a body (§10.1.1.2.1.6).
    fn on_offer(
        &mut self,
        now: Time,
        sip: &mut Signalling,
        request: &Request,
        sink: &mut impl Sink,
    ) {
        let lacks_sdp = request.parts().is_ok_and(|parts| Part::find(&parts, SDP).is_none());
        if let Some(offer) = description(request) {
            self.accept(now, sip, &offer, sink);
        } else if lacks_sdp {
            // RFC 3261 §14.2: the 200 to a re-INVITE without an offer makes one.
            let offer = (request.method == Method::Invite).then(|| self.local.offer(false));
            sip.agent.accept(now, self.handle, Content::new().parts(offer));
        } else {
            return sip.agent.refuse(
                now,
                self.handle,
                Status::NOT_ACCEPTABLE_HERE,
                &Content::new(),
            );
        }
        self.note_all_in(request, sink);
    }

    fn on_answer(&mut self, now: Time, sip: &mut Signalling, ok: &Response, sink: &mut impl Sink) {
        let Some(answer) = description(ok) else {
            sip.agent.hang_up(now, self.handle);
            return self.end(CallEnd::UnusableAnswer, sink);
        };
        let state = match ok.lists("P-Answer-State", "Unconfirmed") {
            true => AnswerState::Unconfirmed,
            false => AnswerState::Confirmed,
        };
        self.phase = Phase::Connected;
        sink.report(Event::Call(CallEvent::Connected(state)));
        if let Some(urgency) = self.asked.take() {
            self.on_granted(sip, urgency, ok, sink);
        }
        self.media.connect(now, &answer, sink);
    }

    fn accept(
        &mut self,
        now: Time,
        sip: &mut Signalling,
        offer: &Description,
        sink: &mut impl Sink,
    ) {
        sip.agent.accept(now, self.handle, Content::new().part(self.local.answer(offer)));
        self.media.connect(now, offer, sink);
    }

    fn end(&mut self, end: CallEnd, sink: &mut impl Sink) {
        self.phase = Phase::Over;
        sink.report(Event::Call(CallEvent::Ended(end)));
    }
}

fn description(message: &Envelope) -> Option<Description> {
    Description::parse(&Part::find(&message.parts().ok()?, SDP)?.bytes).ok()
}

/// §10.1.1.2.1.2 steps 7 and 8. Only a privileged request overrides a user who answers by hand.
fn commencement(invite: &Request, setting: AnswerMode) -> AnswerMode {
    if invite.lists("Priv-Answer-Mode", "Auto") {
        AnswerMode::Automatic
    } else if invite.lists("Answer-Mode", "Manual") {
        AnswerMode::Manual
    } else {
        setting
    }
}
