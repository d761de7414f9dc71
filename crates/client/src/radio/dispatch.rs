//! Finds the procedure that each of the SIP agent's events is for.

use mcptt_base::Time;
use mcptt_sip::{
    self as sip, Content, Handle, Inbound, Method, Response, Status, SubscriptionEvent,
};

use super::Radio;
use crate::call::Call;
use crate::{Event, Procedure, Sink, alert};

impl Radio {
    pub(super) fn dispatch(
        &mut self,
        now: Time,
        event: sip::Event,
        sink: &mut impl Sink,
    ) -> Option<Event> {
        match event {
            sip::Event::Response(handle, response) => {
                return self.on_response(now, handle, &response, sink);
            }
            sip::Event::Subscription(handle, SubscriptionEvent::Notified(notify)) => {
                let news = self.affiliations.on_notify(&self.sip, handle, &notify);
                return news.or_else(|| self.aliases.on_notify(handle, &notify));
            }
            sip::Event::Subscription(handle, _) => {
                self.affiliations.publisher.on_subscription_end(handle);
                self.aliases.publisher.on_subscription_end(handle);
            }
            sip::Event::Session(handle, event) => {
                if self.establishing.as_ref().is_some_and(|own| own.handle == handle) {
                    return self.on_establishing(now, event);
                } else if self.session.as_ref().is_some_and(|own| own.handle == handle) {
                    return self.on_pre_established(now, event, sink);
                }
                let call = self.call.as_mut().filter(|call| call.handle == handle)?;
                call.on_session(now, &mut self.sip, event, sink);
            }
            sip::Event::Request(inbound) => self.on_request(now, &inbound, sink),
        }
        None
    }

    fn on_response(
        &mut self,
        now: Time,
        handle: Handle,
        response: &Response,
        sink: &mut impl Sink,
    ) -> Option<Event> {
        if let Some(index) = self.alerts.iter().position(|ours| *ours == handle) {
            self.alerts.remove(index);
            let refusal = || Event::Refused(Procedure::Alert, response.into());
            return (!response.status.is_success()).then(refusal);
        }
        if let Some(call) = &mut self.call {
            call.on_refer_response(handle, response, sink);
        }
        if let Some(session) = &mut self.session {
            session.leaving.take_if(|ours| *ours == handle);
        }
        let sip = &mut self.sip;
        let news = self.login.on_response(now, sip, handle, response);
        if news == Some(Event::LoggedOff) {
            // TS 24.379 §7.3.5: the server has forgotten them too.
            (self.affiliations, self.aliases, sip.alias) = Default::default();
        }
        news.or_else(|| self.affiliations.publisher.on_response(now, sip, handle, response))
            .or_else(|| self.aliases.publisher.on_response(now, sip, handle, response))
    }

    fn on_request(&mut self, now: Time, inbound: &Inbound, sink: &mut impl Sink) {
        let status = match inbound.request.method {
            Method::Invite => return self.on_invite(now, inbound, sink),
            Method::Message => {
                let notices = alert::notices_in(&self.sip, &inbound.request);
                notices.for_each(|notice| sink.report(Event::Notice(notice)));
                Status::OK
            }
            Method::Options => Status::OK,
            _ => Status::NOT_IMPLEMENTED,
        };
        self.sip.agent.respond(now, inbound.ticket, status, &Content::new());
    }

    fn on_invite(&mut self, now: Time, inbound: &Inbound, sink: &mut impl Sink) {
        let Inbound { ref request, handle, .. } = *inbound;
        let is_ours =
            |named| self.session.as_ref().is_some_and(|own| own.dialog.is_replaced_by(named));
        // RFC 3891 §3.
        if !request.header_with_params("Replaces").is_none_or(is_ours) {
            self.sip.agent.refuse(now, handle, Status::DOES_NOT_EXIST, &Content::new());
        } else if self.call.is_some() {
            self.sip.agent.refuse(now, handle, Status::BUSY_HERE, &Content::new());
        } else {
            self.call = Call::invited(now, &mut self.sip, handle, None, request, sink);
        }
    }
}
