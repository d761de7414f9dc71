//! A call's SIP session, on either side (TS 24.379 §6.2.1 to §6.2.6, §10.1.1.2.1).

mod interface;
mod media;

use mcptt_base::Time;
use mcptt_call::body::{AnswerMode, Body, McpttInfo};
use mcptt_call::{Reason, Refusal};
use mcptt_media::PortPair;
use mcptt_media::sdp::{Description, FloorParameters};
use mcptt_sip::{
    Content, Envelope, Handle, Inbound, Part, Request, Response, SDP, SessionEvent, Status,
};

pub use self::interface::{AnswerState, CallEnd, CallEvent, CallKind, CallRequest};
use self::media::Media;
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
    ports: PortPair,
    /// The session id and version of our SDP's `o=` line.
    origin: (u64, u64),
}

impl Call {
    /// §10.1.1.2.1.1.
    pub fn originate(now: Time, sip: &mut Signalling, ports: PortPair, call: &CallRequest) -> Self {
        let floor = FloorParameters {
            queueing: true,
            priority: sip.profile.floor_priority,
            implicit_request: call.implicit_floor_request,
            granted: call.implicit_floor_request,
            ..FloorParameters::default()
        };
        let offer = Description::offer(ports, PAYLOAD_TYPE, sip.profile.packing, floor);
        let origin = (sip.rng.next_u64(), 1);
        let info = McpttInfo { client_id: Some(sip.client_id.clone()), ..call.kind.info() };
        let sdp = Part::new(SDP, offer.write(origin.0, origin.1));
        Self {
            handle: sip.invite(now, Content::new().part(sdp).part(info.to_part())),
            media: Media::new(&sip.profile.id, &offer, &mut sip.rng).early(floor.implicit_request),
            phase: Phase::Calling,
            ports,
            origin,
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
        let info = request.parts().ok().and_then(|parts| McpttInfo::find(&parts).ok()?);
        let McpttInfo { calling_user_id, calling_group_id, .. } = info.unwrap_or_default();
        let invited = CallEvent::Invited { caller: calling_user_id, group: calling_group_id };
        sink.report(Event::Call(invited));

        sip.agent.set_contact(handle, sip.contact());
        let mut call = Self {
            handle,
            media: Media::new(&sip.profile.id, &offer, &mut sip.rng),
            phase: Phase::Ringing { offer: offer.into() },
            ports,
            origin: (sip.rng.next_u64(), 0),
        };
        match commencement(request, sip.profile.answer_mode) {
            AnswerMode::Automatic => call.answer(now, sip, sink),
            // §6.2.3.2.2.
            AnswerMode::Manual => {
                sip.agent.progress(now, handle, Status::SESSION_PROGRESS, Content::new());
                sink.report(Event::Call(CallEvent::Ringing));
            }
        }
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
            SessionEvent::Ended(ending) => self.end(CallEnd::Remote(ending), sink),
            SessionEvent::Offered(request) => match description(&request) {
                Some(offer) => self.accept(now, sip, &offer, sink),
                None => {
                    sip.agent.refuse(now, self.handle, Status::NOT_ACCEPTABLE_HERE, &Content::new())
                }
            },
            SessionEvent::Changed(response) => {
                if let Some(answer) = description(&response) {
                    self.media.connect(now, &answer, sink);
                }
            }
            SessionEvent::Request(inbound) => {
                sip.agent.respond(now, inbound.ticket, Status::NOT_IMPLEMENTED, &Content::new());
            }
            SessionEvent::Progress(_) | SessionEvent::Acknowledged(_) => {}
        }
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
        self.media.connect(now, &answer, sink);
    }

    /// §6.2.2, and TS 24.380 §14.3: a client echoes the queueing and priority that it is offered.
    fn accept(
        &mut self,
        now: Time,
        sip: &mut Signalling,
        offer: &Description,
        sink: &mut impl Sink,
    ) {
        let FloorParameters { queueing, priority, .. } = offer.floor_parameters();
        let floor = FloorParameters { queueing, priority, ..FloorParameters::default() };
        self.origin.1 += 1;
        let sdp = offer.answer(self.ports, floor).write(self.origin.0, self.origin.1);
        sip.agent.accept(now, self.handle, Content::new().part(Part::new(SDP, sdp)));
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
