//! A call to the radio, by INVITE, re-INVITE or Connect (TS 24.379 §6.2.3, §10.1.1.2.1.2,
//! §11.1.1.2.1.2; TS 24.380 §9.2.2).

use mcptt_base::Time;
use mcptt_call::body::{AmbientType, AnswerMode, McpttInfo, SessionType};
use mcptt_media::call_control::{Connect, SessionKind};
use mcptt_sip::{Content, Handle, Request, Status};

use super::media::Media;
use super::{Call, CallEvent, Carrier, Details, Phase};
use crate::notice::info_in;
use crate::pre_established::PreEstablished;
use crate::sdp::{LocalSdp, description};
use crate::signalling::Signalling;
use crate::{Event, Sink};

const SILENCE: &str = "<file:///dev/null>";

impl Call {
    /// `session` is the one that `request` is a re-INVITE in. `None` if it had to be refused.
    pub fn invited(
        now: Time,
        sip: &mut Signalling,
        handle: Handle,
        session: Option<&PreEstablished>,
        request: &Request,
        sink: &mut impl Sink,
    ) -> Option<Self> {
        let Some(offer) = description(request) else {
            sip.agent.refuse(now, handle, Status::NOT_ACCEPTABLE_HERE, &Content::new());
            return None;
        };
        let details = Details {
            mikey: offer.mikey_message(),
            silent: request.list("Alert-Info").any(|value| value.starts_with(SILENCE)),
            ..Details::of(info_in(request))
        };
        sink.report(Event::Call(CallEvent::Invited(details.clone().into())));

        sip.agent.set_contact(handle, sip.contact());
        let media = Media::new(sip, &offer, details.called_alias.clone().or(sip.alias.clone()));
        let local = session.map_or_else(|| LocalSdp::new(sip), |session| session.local.clone());
        let mut call = Self::new(handle, Phase::Ringing(offer.into()), media, local, details);
        let mut setting = sip.profile.answer_mode;
        if let Some(session) = session {
            call.carrier = Carrier::PreEstablished(session.dialog.clone().into());
            // §6.3.2.2.6.3: a call to be answered automatically would have come by Connect.
            setting = AnswerMode::Manual;
        } else {
            call.identity = request.contact().map(|contact| contact.uri.text.into());
            if request.header("Replaces").is_some() {
                call.carrier = Carrier::Replacing;
            }
        }
        match commencement(request, setting) {
            AnswerMode::Automatic => call.answer(now, sip, sink),
            AnswerMode::Manual => call.ring(now, sip, sink),
        }
        call.note_all_in(request, sink);
        Some(call)
    }

    /// Automatic commencement on a pre-established session. The Acknowledge is the answer.
    pub fn connected(
        now: Time,
        sip: &mut Signalling,
        session: &PreEstablished,
        connect: &Connect,
        sink: &mut impl Sink,
    ) -> Self {
        let details = Details {
            session_type: match connect.session.kind {
                SessionKind::Private => Some(SessionType::Private),
                SessionKind::Prearranged => Some(SessionType::Prearranged),
                SessionKind::Chat => Some(SessionType::Chat),
                // An ad hoc call has no code of its own.
                SessionKind::None => connect.group.as_ref().map(|_| SessionType::Adhoc),
            },
            caller: connect.inviting_user.as_deref().and_then(|user| user.parse().ok()),
            group: connect.group.as_deref().and_then(|group| group.parse().ok()),
            mikey: connect.pck_message.clone(),
            ..Details::default()
        };
        sink.report(Event::Call(CallEvent::Invited(details.clone().into())));
        sink.report(Event::Call(CallEvent::Joined));
        let mut media = Media::new(sip, &session.remote, sip.alias.clone());
        media.duplex = matches!(connect.media_streams, Some((_, 0)));
        media.connect(now, &session.remote, sink);
        Self {
            carrier: Carrier::PreEstablished(session.dialog.clone().into()),
            identity: Some(connect.session.uri.clone()),
            ..Self::new(session.handle, Phase::Connected, media, session.local.clone(), details)
        }
    }

    pub fn answer(&mut self, now: Time, sip: &mut Signalling, sink: &mut impl Sink) {
        let Phase::Ringing(offer) = &self.phase else { return };
        let alias = self.details.called_alias.clone().or(sip.alias.clone());
        let info = alias.is_some().then(|| McpttInfo { alias, ..McpttInfo::default() }.to_part());
        let content = Content::new().part(self.local.answer(offer)).parts(info);
        sip.agent.accept(now, self.handle, content);
        self.media.connect(now, offer, sink);
        self.phase = Phase::Connected;
        sink.report(Event::Call(CallEvent::Joined));
        if self.details.ambient == Some(AmbientType::RemoteInit) {
            self.media.await_grant(now, sink);
        }
    }

    /// §6.2.3.2.1, §6.2.3.2.2: only a call for this one user rings back.
    fn ring(&self, now: Time, sip: &mut Signalling, sink: &mut impl Sink) {
        let status = match self.details.session_type {
            Some(SessionType::Private | SessionType::FirstToAnswer) => Status::RINGING,
            _ => Status::SESSION_PROGRESS,
        };
        sip.agent.progress(now, self.handle, status, Content::new());
        sink.report(Event::Call(CallEvent::Ringing));
    }
}

/// §10.1.1.2.1.2 steps 7 and 8. Only a privileged request overrides a user who answers by hand.
fn commencement(invite: &Request, setting: AnswerMode) -> AnswerMode {
    if invite.lists("Priv-Answer-Mode", "Auto") {
        AnswerMode::Automatic
    } else if invite.lists("Priv-Answer-Mode", "Manual") || invite.lists("Answer-Mode", "Manual") {
        AnswerMode::Manual
    } else {
        setting
    }
}
