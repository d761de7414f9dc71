//! Answering a REFER, and telling its sender the outcome (RFC 3515, RFC 4488).

use mcptt_sip::{Content, Handle, Inbound, Method, Part, Status, Termination, Ticket};
use serde::{Deserialize, Serialize};

use super::uri_of;
use crate::participating::User;
use crate::{Context, Refusal, Warning, feature_tags};

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(in crate::participating) struct Referrer {
    /// Set until the REFER is answered.
    ticket: Option<Ticket>,
    /// `None` if the client has refused one.
    subscription: Option<Implicit>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
enum Implicit {
    OwnDialog(Handle),
    /// In the pre-established session's dialog, where the REFER's CSeq tells it from others.
    Shared(Handle, u32),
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
            Some(Implicit::Shared(carrier, request.cseq))
        } else {
            let contact = feature_tags::contact(&uri_of(inbound.hop.flow(), carrier));
            Some(
                self.agent
                    .hold_subscription(cx.now, inbound, contact)
                    .then_some(Implicit::OwnDialog(inbound.handle))?,
            )
        };
        Some(Referrer { ticket: Some(inbound.ticket), subscription })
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
                let content =
                    content.headers("Refer-Sub", subscription.is_none().then_some("false"));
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
    pub(super) fn tell_referrer_in_dialog_to_wait(&mut self, cx: &Context, call: Handle) {
        if let Some(Referrer { ticket: None, subscription: Some(Implicit::Shared(dialog, id)) }) =
            self.calls[&call].referrer
        {
            self.notify_in_dialog(
                cx,
                dialog,
                id,
                "active;expires=180",
                fragment(cx, Status::TRYING, &[]),
            );
        }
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
            Some(Implicit::Shared(dialog, id)) => {
                self.notify_in_dialog(cx, dialog, id, "terminated;reason=noresource", last)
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
        let contact =
            self.agent.hop_of(dialog).map(|hop| feature_tags::contact(&uri_of(hop.flow(), dialog)));
        let content = content
            .headers("Contact", contact)
            .header("Event", format_args!("refer;id={id}"))
            .header("Subscription-State", state);
        self.agent.inform(cx.now, dialog, Method::Notify, &content);
    }
}
