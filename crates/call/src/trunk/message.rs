//! Alerts and their like, to and from a partner's controlling function (TS 24.379 §12.1.2).

use mcptt_sip::{Content, Handle, Inbound, Method, Response, Status};

use super::{Trunk, wire};
use crate::link::{RequestId, Sender, ToUser};
use crate::participating::Bodies;
use crate::{ClientId, Context, GroupId, Partner};

impl Trunk {
    pub(super) fn send_message(
        &mut self,
        cx: &Context,
        partner: &Partner,
        group: &GroupId,
        id: RequestId,
        sender: &Sender,
    ) {
        let content =
            wire::asking(cx, Content::new(), self.sent_by(group, sender), &sender.indications);
        let outbound =
            self.outbound(cx, partner.flow, partner.controlling.as_str(), group.as_str(), content);
        let handle = self.agent.new_handle();
        self.agent.request(cx.now, handle, Method::Message, outbound);
        self.messages.insert(handle, id);
    }

    pub(super) fn on_message_response(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        response: &Response,
    ) {
        if let Some(id) = self.messages.remove(&handle) {
            let outcome =
                if response.status.is_success() { Ok(()) } else { Err(wire::refusal(response)) };
            cx.tell_user(&self.subject, ToUser::Replied(id, outcome));
        }
    }

    /// Only a receipt is for one client.
    pub(super) fn on_message(&mut self, cx: &mut Context, inbound: &Inbound, bodies: Bodies) {
        let info = &bodies.info;
        let client = info
            .client_id
            .clone()
            .filter(|_| info.alert_received.or(info.emergency_received).is_some());
        let notice = wire::notice(cx, &inbound.request, bodies);
        cx.tell_user(
            &self.subject,
            ToUser::Message(client.unwrap_or_else(ClientId::any), notice.into()),
        );
        self.agent.respond(cx.now, inbound.ticket, Status::OK, &Content::new());
    }
}
