//! What arrives in a pre-established session's dialog (TS 24.379 §8.3.2), for the session itself
//! or for the call that it is serving.

use mcptt_media::sdp::Description;
use mcptt_sip::{Content, Envelope, Handle, Inbound, Method, Request, SessionEvent, Status};
use tracing::debug;

use crate::link::Upward;
use crate::participating::User;
use crate::participating::call::{State, read_sdp, usable_sdp};
use crate::participating::dispatch::Bodies;
use crate::warning::require;
use crate::{Context, Reason, Refusal};

impl User {
    pub(in crate::participating) fn on_pre_established_event(
        &mut self,
        cx: &mut Context,
        carrier: Handle,
        event: SessionEvent,
    ) {
        let call = self.carried_by(carrier);
        match (event, call) {
            (SessionEvent::Request(inbound), _) => {
                if let Err(refusal) = self.on_request_in_session(cx, carrier, &inbound) {
                    self.refuse(cx, &inbound, refusal);
                }
            }
            (SessionEvent::Offered(request), _) => {
                if let Err(refusal) = self.modify(cx, carrier, &request) {
                    let (status, host) = (refusal.status, cx.config.domain());
                    self.agent.refuse(cx.now, carrier, status, &refusal.into_content(host));
                }
            }
            (SessionEvent::Acknowledged(ack), _) => {
                self.on_answer_in_session(cx, carrier, &ack);
                call.into_iter().for_each(|call| self.send_pending_info(cx, call));
            }
            (SessionEvent::Changed(response), _) => {
                if response.status.is_success() {
                    self.on_answer_in_session(cx, carrier, &response);
                }
                self.on_withdrawal_over(cx, carrier, response.status);
            }
            (SessionEvent::Answered(response), Some(call)) => {
                self.on_picked_up(cx, carrier, call, &response)
            }
            (event @ (SessionEvent::Progress(_) | SessionEvent::Refused(_)), Some(call)) => {
                self.on_session_event(cx, call, event)
            }
            (SessionEvent::Ended(ending), _) => {
                debug!(user = %self.id, ?ending, "pre-established session ended by the client");
                match self.pre_established.get_mut(&carrier) {
                    // RFC 3891 §3: the BYE may overtake the 200 to the INVITE with Replaces.
                    Some(session) if session.call != call => session.replaced = true,
                    _ => self.release_pre_established(cx, carrier),
                }
            }
            _ => {}
        }
    }

    /// The leg that has this dialog for its own.
    pub(super) fn carried_by(&self, carrier: Handle) -> Option<Handle> {
        self.pre_established.get(&carrier)?.call.filter(|call| self.dialog_of(*call) == carrier)
    }

    fn established_on(&self, carrier: Handle) -> Option<Handle> {
        self.carried_by(carrier).filter(|call| self.calls[call].state == State::Established)
    }

    fn on_request_in_session(
        &mut self,
        cx: &mut Context,
        carrier: Handle,
        inbound: &Inbound,
    ) -> Result<(), Refusal> {
        match inbound.request.method {
            Method::Refer => self.on_refer(cx, inbound)?,
            Method::Subscribe => self.on_subscribe_in_dialog(cx, carrier, inbound)?,
            _ => self.on_request_in_call(cx, inbound),
        }
        Ok(())
    }

    /// §8.3.2.1, or a request about the call.
    fn modify(
        &mut self,
        cx: &mut Context,
        carrier: Handle,
        request: &Request,
    ) -> Result<(), Refusal> {
        let bodies = Bodies::of(request)?;
        let offer = read_sdp(&bodies.parts)?;
        let (session, call) = (&self.pre_established[&carrier], self.established_on(carrier));
        require(!session.replaced, Status::DOES_NOT_EXIST)?;
        // Call control needs the floor channel.
        let fits = |offer: &Description| offer.floor.is_some() && session.reaches(offer);
        require(offer.iter().all(fits), Status::NOT_ACCEPTABLE_HERE)?;
        let is_about_call = !bodies.indications(cx, request).is_silent();
        require(call.is_some() || !is_about_call, Reason::NoSuchCall)?;
        if let Some(call) = call {
            let asked = self.asked_in_call(cx, call, request, &bodies)?;
            self.name_alias(cx, call, bodies.info.alias);
            if let Some(asked) = asked {
                return self.offer_up(cx, call, offer, asked);
            }
        }

        let session = self.pre_established.get_mut(&carrier).ok_or(Status::DOES_NOT_EXIST)?;
        let sdp = match offer {
            Some(offer) => {
                let answer = session.answer_to(cx, &offer);
                let sdp = answer.map(|answer| session.media.write(carrier, answer));
                let before = session.offer.clone();
                session.adopt(offer.clone());
                self.follow(cx, carrier, &before, offer);
                sdp
            }
            None if request.method == Method::Invite => session.media.write_again(carrier),
            None => None,
        };
        self.agent.accept(cx.now, carrier, Content::new().parts(sdp));
        Ok(())
    }

    /// An ACK or a 200 may answer an offer of ours with a new address.
    fn on_answer_in_session(&mut self, cx: &mut Context, carrier: Handle, message: &Envelope) {
        let session = &self.pre_established[&carrier];
        if let Some(answer) =
            usable_sdp(message).filter(|answer| !session.replaced && session.reaches(answer))
        {
            self.follow(cx, carrier, &session.offer.clone(), answer);
        }
    }

    /// A call hears only of changes, so that a refresh leaves it the parameters of its REFER.
    fn follow(&mut self, cx: &mut Context, carrier: Handle, old: &Description, sdp: Description) {
        let remote = self.anchored(cx, carrier, sdp);
        let has_changed = self.pre_established[&carrier].offer != *old;
        if let Some((call, remote)) =
            self.established_on(carrier).filter(|_| has_changed).zip(remote)
        {
            self.tell_own_session(cx, call, Upward::Answer(remote));
        }
    }
}
