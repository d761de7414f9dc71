//! A call of any kind, on a dialog of its own or a pre-established session's
//! (TS 24.379 §6.2.1 to §6.2.6).

mod attempt;
mod interface;
mod leaving;
mod media;
mod originating;
mod request;
mod terminating;
mod urgency;

use mcptt_base::Time;
use mcptt_call::body::McpttInfo;
use mcptt_media::floor::Urgency;
use mcptt_media::sdp::Description;
use mcptt_sip::{
    Content, Ending, Handle, Inbound, Method, Part, Request, SDP, SessionEvent, Status,
};

pub(crate) use self::attempt::Attempt;
pub use self::interface::{AnswerState, CallEnd, CallEvent, Details};
use self::media::Media;
pub use self::request::{
    CallKind, CallRequest, Callee, Floor, Modification, Participants, Security,
};
use crate::refer::TargetDialog;
use crate::sdp::{LocalSdp, description};
use crate::signalling::Signalling;
use crate::{Event, Sink};

#[derive(Debug)]
pub(crate) enum Phase {
    Calling(Box<Attempt>),
    /// With the offer that is yet to be answered.
    Ringing(Box<Description>),
    Connected,
    /// Over, and this call is to be made in its place.
    Redirected(Box<Attempt>),
    Over,
}

/// Whose dialog the call uses.
#[derive(Debug)]
pub(crate) enum Carrier {
    OnDemand,
    /// Its own, which takes the place of the pre-established session's once it is answered.
    Replacing,
    PreEstablished(Box<TargetDialog>),
}

/// What an unanswered INVITE or re-INVITE of ours asks for.
#[derive(Debug, Clone, Copy)]
enum Asked {
    Urgency(Urgency),
    Participants,
}

#[derive(Debug)]
pub(crate) struct Call {
    /// Of the dialog that carries it.
    pub handle: Handle,
    pub carrier: Carrier,
    pub phase: Phase,
    pub media: Media,
    pub local: LocalSdp,
    /// The MCPTT session identity, once the server has given it.
    pub identity: Option<String>,
    /// The last REFER about the call, until it is answered.
    pub refer: Option<Handle>,
    /// The SDP of a provisional response, which the 200 need not repeat (RFC 3262 §5).
    early_answer: Option<Box<Description>>,
    details: Details,
    urgency: Urgency,
    asked: Option<Asked>,
    /// What the REFER asked for. A re-INVITE says whether that was granted, and names nobody.
    referred_urgency: Option<Urgency>,
}

impl Call {
    fn new(handle: Handle, phase: Phase, media: Media, local: LocalSdp, details: Details) -> Self {
        Self {
            handle,
            carrier: Carrier::OnDemand,
            phase,
            media,
            local,
            identity: None,
            refer: None,
            early_answer: None,
            details,
            urgency: Urgency::Normal,
            asked: None,
            referred_urgency: None,
        }
    }

    pub fn is_over(&self) -> bool {
        matches!(self.phase, Phase::Over | Phase::Redirected(_))
    }

    /// The way back in, if it was a group call.
    pub fn rejoin(&self) -> Option<Attempt> {
        Attempt::rejoining(self.identity.clone()?, &self.details)
    }

    pub fn on_session(
        &mut self,
        now: Time,
        sip: &mut Signalling,
        event: SessionEvent,
        sink: &mut impl Sink,
    ) {
        match event {
            SessionEvent::Progress(response) => {
                self.early_answer =
                    description(&response).map(Box::new).or(self.early_answer.take());
                if response.status == Status::RINGING {
                    sink.report(Event::Call(CallEvent::RingingBack));
                }
            }
            SessionEvent::Leaving(_) | SessionEvent::Reprioritised(_) => {}
            SessionEvent::Answered(response) => self.on_answer(now, sip, &response, sink),
            SessionEvent::Refused(response) => self.on_refusal(&response, sink),
            SessionEvent::Withdrawn => self.end(CallEnd::Remote(Ending::Cancelled), sink),
            SessionEvent::Ended(ending) => self.end(CallEnd::Remote(ending), sink),
            SessionEvent::Offered(request) => self.on_offer(now, sip, &request, sink),
            // On a pre-established session, these may be late ones of the call before.
            SessionEvent::Changed(_) | SessionEvent::Acknowledged(_)
                if !matches!(self.phase, Phase::Connected) => {}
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
        }
    }

    pub fn end(&mut self, end: CallEnd, sink: &mut impl Sink) {
        self.phase = Phase::Over;
        sink.report(Event::Call(CallEvent::Ended(end)));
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
            sip.agent.accept(now, self.handle, Content::new().part(self.local.answer(&offer)));
            self.media.connect(now, &offer, sink);
        } else if lacks_sdp {
            // RFC 3261 §14.2: the 200 to a re-INVITE without an offer makes one.
            let offer = (request.method == Method::Invite).then(|| self.local.offer(false));
            sip.agent.accept(now, self.handle, Content::new().parts(offer));
        } else {
            let status = Status::NOT_ACCEPTABLE_HERE;
            return sip.agent.refuse(now, self.handle, status, &Content::new());
        }
        self.note_all_in(request, sink);
    }

    /// Fills in what was not known yet, and reports it.
    fn learn(&mut self, info: &McpttInfo, mikey: Option<Vec<u8>>, sink: &mut impl Sink) {
        fn fill<T: Clone>(known: &mut Option<T>, told: &Option<T>) -> bool {
            known.is_none() && told.as_ref().map(|value| known.insert(value.clone())).is_some()
        }
        let details = &mut self.details;
        let is_news = fill(&mut details.group, &info.calling_group_id)
            | fill(&mut details.answered_by, &info.called_party_id)
            | fill(&mut details.preconfigured_group, &info.preconfigured_group)
            | fill(&mut details.mikey, &mikey);
        if is_news {
            sink.report(Event::Call(CallEvent::Described(details.clone().into())));
        }
    }
}
