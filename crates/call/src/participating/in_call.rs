//! Requests within an established leg: re-INVITE, UPDATE and INFO, from and to the client.

use std::sync::Arc;

use mcptt_media::PortPair;
use mcptt_media::floor::Urgency;
use mcptt_media::sdp::Description;
use mcptt_sip::{Change, Content, Envelope, Handle, Inbound, Method, Part, Request, Status};

use super::User;
use super::call::{Call, read_sdp, usable_sdp};
use super::dispatch::{Bodies, method_not_allowed};
use crate::link::{Notice, Upward};
use crate::{Context, Indications, Reason, Refusal};

impl User {
    /// A re-INVITE or UPDATE with a body.
    pub(super) fn on_offer(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        request: &Request,
    ) -> Result<(), Refusal> {
        let bodies = Bodies::of(request)?;
        let offer = read_sdp(&bodies.parts)?;
        let asked = self.asked_in_call(cx, handle, request, &bodies)?;
        self.rename_alias(cx, handle, &bodies.info);
        let call = self.calls.get_mut(&handle).ok_or(Status::DOES_NOT_EXIST)?;
        let is_invite = request.method == Method::Invite;
        if asked.is_some() || offer.is_some() && offer != call.media.remote {
            self.offer_up(cx, handle, offer, asked.unwrap_or_default())?;
        } else {
            // A session refresh (RFC 4028 §7.4) leaves the call as it is.
            let sdp = call.media.write_again(handle).filter(|_| is_invite || offer.is_some());
            self.agent.accept(cx.now, handle, Content::new().parts(sdp));
        }
        Ok(())
    }

    /// Leaves the answer to the controlling function.
    pub(super) fn offer_up(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        offer: Option<Description>,
        asked: Indications,
    ) -> Result<(), Refusal> {
        offer.iter().try_for_each(|offer| self.try_offer(handle, offer))?;
        let offer = offer.and_then(|offer| self.note_remote(cx, handle, offer));
        self.tell_own_session(cx, handle, Upward::Offer(offer, asked.into()));
        Ok(())
    }

    /// What a re-INVITE asks of the controlling function, besides media.
    pub(super) fn asked_in_call(
        &self,
        cx: &Context,
        handle: Handle,
        request: &Request,
        bodies: &Bodies,
    ) -> Result<Option<Indications>, Refusal> {
        if request.method != Method::Invite {
            return Ok(None);
        }
        let asked = Indications {
            modification: self.modification(handle, bodies)?,
            ..bodies.indications(cx, request)
        };
        Ok(Some(asked)
            .filter(|asked| !asked.is_silent() || asked.resource_priority > Some(Urgency::Normal)))
    }

    pub(super) fn on_ack(&mut self, cx: &mut Context, handle: Handle, ack: &Request) {
        self.on_later_answer(cx, handle, ack);
        self.send_pending_info(cx, handle);
        self.on_function_ack(cx, handle);
    }

    /// §6.3.3.1.18.
    pub(super) fn send_pending_info(&mut self, cx: &Context, handle: Handle) {
        if let Some(info) = self.calls.get_mut(&handle).and_then(|call| call.pending_info.take()) {
            let part = Part { disposition: Some("Info-Package".into()), ..info.to_part() };
            let content = Content::new().header("Info-Package", "g.3gpp.mcptt-info").part(part);
            self.agent.inform(cx.now, self.dialog_of(handle), Method::Info, &content);
        }
    }

    /// The agent offers the media as they are when its turn comes.
    pub(super) fn send_re_invite(&mut self, cx: &Context, handle: Handle, notice: Arc<Notice>) {
        if let Some(owed) = self.after_connect(handle) {
            *owed = Some(notice);
            return;
        }
        let content = self.with_notice(cx, Content::new().supporting("tdialog"), &notice);
        self.agent.change(cx.now, self.dialog_of(handle), Change::ReInvite(content));
    }

    pub(super) fn restate(&mut self, cx: &Context, handle: Handle, notice: Arc<Notice>) {
        let is_owed = self.after_connect(handle).is_some_and(|owed| owed.is_some());
        if is_owed || self.agent.has_waiting_change(self.dialog_of(handle)) {
            self.send_re_invite(cx, handle, notice);
        }
    }

    pub(super) fn on_move(&mut self, cx: &Context, handle: Handle, ports: PortPair) {
        let Some(Call { media, .. }) = self.calls.get_mut(&handle).map(|call| &mut **call) else {
            return;
        };
        let Some(local) = media.local.clone() else { return };
        // The session waits for the answer, even if that is the same as the last.
        media.remote = None;
        let content =
            Content::new().part(media.write(handle, local.without_grant().moved_to(ports)));
        self.agent.change(cx.now, handle, Change::ReInvite(content));
    }

    /// An ACK or a 200 may answer an offer of ours with a new address.
    pub(super) fn on_later_answer(&mut self, cx: &mut Context, handle: Handle, message: &Envelope) {
        let known = self.calls.get(&handle).and_then(|call| call.media.remote.as_ref());
        let is_news = |sdp: &Description| known != Some(sdp) && self.suits_carrier(handle, sdp);
        if let Some(answer) = usable_sdp(message).filter(is_news) {
            self.pass_up(cx, handle, answer, Upward::Answer);
        }
    }

    pub(super) fn on_request_in_call(&mut self, cx: &Context, inbound: &Inbound) {
        let request = &inbound.request;
        let refusal = match request.method {
            // RFC 6086 §4.2.2: an INFO with nothing in it is a keep-alive.
            Method::Info if request.header("Info-Package").is_some() => {
                Refusal::with(Status::BAD_INFO_PACKAGE, Content::new().header("Recv-Info", ""))
            }
            Method::Info if request.body.is_empty() => {
                return self.agent.respond(cx.now, inbound.ticket, Status::OK, &Content::new());
            }
            Method::Info => {
                Refusal::with(Status::UNSUPPORTED_MEDIA_TYPE, Content::new().header("Accept", ""))
            }
            Method::Message => Reason::LocalPolicy.into(),
            _ => method_not_allowed(),
        };
        self.refuse(cx, inbound, refusal);
    }
}
