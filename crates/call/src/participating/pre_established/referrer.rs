//! Answering a REFER, and telling its sender the outcome (RFC 3515, RFC 4488).

use mcptt_sip::{Content, Handle, Inbound, Method, Part, Status, Termination, Ticket};
use serde::{Deserialize, Serialize};

use super::uri_of;
use crate::participating::User;
use crate::participating::dispatch::bad_event;
use crate::warning::require;
use crate::{Context, Refusal, Warning, feature_tags};

/// In seconds. The subscription ends with the call's set-up, long before.
const LIFETIME: u32 = 3600;

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(in crate::participating) struct Referrer {
    carrier: Handle,
    /// Set until the REFER is answered.
    ticket: Option<Ticket>,
    /// `None` if the client has refused one.
    subscription: Option<Implicit>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
enum Implicit {
    OwnDialog(Handle),
    /// In the pre-established session's dialog, where the REFER's CSeq tells it from others.
    Shared(u32),
}

/// RFC 3515 §2.4.5: a status line, and here the warnings that explain it.
fn fragment(cx: &Context, status: Status, warnings: &[Warning]) -> Content {
    let warnings = warnings
        .iter()
        .map(|warning| format!("Warning: {}\r\n", warning.header(cx.config.domain())));
    let text = format!("SIP/2.0 {status}\r\n{}", warnings.collect::<String>());
    Content::new().part(Part::new("message/sipfrag;version=2.0", text))
}

impl User {
    /// `None` if the REFER cannot make a dialog, and has been refused.
    pub(super) fn hold_refer(
        &mut self,
        cx: &Context,
        inbound: &Inbound,
        carrier: Handle,
    ) -> Option<Referrer> {
        let request = &inbound.request;
        let refuses = request
            .header_with_params("Refer-Sub")
            .is_some_and(|(value, _)| value.eq_ignore_ascii_case("false"));
        let subscription = if refuses {
            None
        } else if request.is_in_dialog() {
            Some(Implicit::Shared(request.cseq))
        } else {
            let contact = feature_tags::contact(&uri_of(inbound.hop.flow(), carrier));
            Some(
                self.agent
                    .hold_subscription(cx.now, inbound, contact)
                    .then_some(Implicit::OwnDialog(inbound.handle))?,
            )
        };
        Some(Referrer { carrier, ticket: Some(inbound.ticket), subscription })
    }

    pub(super) fn accept_refer(
        &mut self,
        cx: &Context,
        referrer: Referrer,
        content: Content,
    ) -> Referrer {
        let content = content.supporting("norefersub");
        match (referrer.ticket, referrer.subscription) {
            (None, _) => {}
            (Some(_), Some(Implicit::OwnDialog(handle))) => {
                self.agent.grant_subscription_with(cx.now, handle, content)
            }
            (Some(ticket), subscription) => {
                let content = content
                    .headers("Contact", self.contact_of(referrer.carrier))
                    .headers("Refer-Sub", subscription.is_none().then_some("false"));
                self.agent.respond(cx.now, ticket, Status::OK, &content);
            }
        }
        Referrer { ticket: None, ..referrer }
    }

    /// The first NOTIFY, or one that a refresh asks for.
    pub(in crate::participating) fn tell_referrer_to_wait(&mut self, cx: &Context, call: Handle) {
        self.agent.notify(cx.now, call, fragment(cx, Status::TRYING, &[]));
    }

    /// The agent knows nothing of a subscription that shares a dialog, so it asks for no NOTIFY.
    pub(super) fn tell_referrer_in_dialog_to_wait(&mut self, cx: &Context, referrer: Referrer) {
        if let (None, Some(Implicit::Shared(id))) = (referrer.ticket, referrer.subscription) {
            let (state, trying) =
                (format!("active;expires={LIFETIME}"), fragment(cx, Status::TRYING, &[]));
            self.notify_in_dialog(cx, referrer.carrier, id, &state, trying);
        }
    }

    /// RFC 3515 §2.4.4: a SUBSCRIBE can refresh or end such a subscription, but not start one.
    pub(super) fn on_subscribe_in_dialog(
        &mut self,
        cx: &Context,
        carrier: Handle,
        inbound: &Inbound,
    ) -> Result<(), Refusal> {
        let request = &inbound.request;
        let (package, params) = request.header_with_params("Event").ok_or_else(bad_event)?;
        require(package.eq_ignore_ascii_case("refer"), bad_event())?;
        let call = self.carried_by(carrier).and_then(|call| self.calls.get_mut(&call));
        let referrer = call.and_then(|call| call.referrer.as_mut()).ok_or(Status::FORBIDDEN)?;
        let (None, Some(Implicit::Shared(id))) = (referrer.ticket, referrer.subscription) else {
            return Err(Status::FORBIDDEN.into());
        };
        require(params.get("id").is_none_or(|named| named.parse() == Ok(id)), Status::FORBIDDEN)?;
        let seconds = request.seconds("Expires").unwrap_or(LIFETIME).min(LIFETIME);
        let state = if seconds == 0 {
            referrer.subscription = None;
            "terminated;reason=timeout".into()
        } else {
            format!("active;expires={seconds}")
        };
        let content =
            Content::new().headers("Contact", self.contact_of(carrier)).header("Expires", seconds);
        self.agent.respond(cx.now, inbound.ticket, Status::OK, &content);
        self.notify_in_dialog(cx, carrier, id, &state, fragment(cx, Status::TRYING, &[]));
        Ok(())
    }

    /// `Ok` has what a REFER that has waited is answered with.
    pub(in crate::participating) fn tell_referrer(
        &mut self,
        cx: &Context,
        call: Handle,
        outcome: Result<Content, Refusal>,
    ) {
        if let Some(referrer) = self.calls.get_mut(&call).and_then(|call| call.referrer.take()) {
            self.conclude_refer(cx, referrer, outcome);
        }
    }

    pub(super) fn conclude_refer(
        &mut self,
        cx: &Context,
        referrer: Referrer,
        outcome: Result<Content, Refusal>,
    ) {
        let last = match (outcome, referrer.ticket) {
            (Ok(content), _) => {
                self.accept_refer(cx, referrer, content);
                fragment(cx, Status::OK, &[])
            }
            (Err(refusal), None) => fragment(cx, refusal.status, &refusal.warnings),
            (Err(refusal), Some(ticket)) => {
                let (status, content) = (refusal.status, refusal.into_content(cx.config.domain()));
                return match referrer.subscription {
                    Some(Implicit::OwnDialog(handle)) => {
                        self.agent.refuse_subscription(cx.now, handle, status, &content)
                    }
                    _ => self.agent.respond(cx.now, ticket, status, &content),
                };
            }
        };
        match referrer.subscription {
            None => {}
            Some(Implicit::OwnDialog(handle)) => {
                self.agent.end_subscription(cx.now, handle, Termination::NoResource);
                self.agent.notify(cx.now, handle, last);
            }
            Some(Implicit::Shared(id)) => {
                let state = "terminated;reason=noresource";
                self.notify_in_dialog(cx, referrer.carrier, id, state, last)
            }
        }
    }

    fn notify_in_dialog(
        &mut self,
        cx: &Context,
        dialog: Handle,
        id: u32,
        state: &str,
        content: Content,
    ) {
        let content = content
            .headers("Contact", self.contact_of(dialog))
            .header("Event", format_args!("refer;id={id}"))
            .header("Subscription-State", state);
        self.agent.inform(cx.now, dialog, Method::Notify, &content);
    }

    fn contact_of(&self, carrier: Handle) -> Option<String> {
        let hop = self.agent.hop_of(carrier)?;
        Some(feature_tags::contact(&uri_of(hop.flow(), carrier)))
    }
}
