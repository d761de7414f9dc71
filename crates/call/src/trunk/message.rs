//! Alerts and their like, to and from a partner's controlling function (TS 24.379 §12.1.2).

use mcptt_media::LegId;
use mcptt_sip::{Content, Handle, Inbound, Method, Response, Status};

use super::{Trunk, convening, wire};
use crate::body::McpttInfo;
use crate::link::{AdhocAlert, RequestId, Sender, ToUser};
use crate::participating::Bodies;
use crate::{ClientId, Context, GroupId, Indications, Partner};

impl Trunk {
    pub(super) fn send_message(
        &mut self,
        cx: &Context,
        partner: &Partner,
        group: &GroupId,
        id: RequestId,
        sender: &Sender,
    ) {
        let content = convening::asking(cx, self.sent_by(group, sender), sender);
        let handle = self.write_message(cx, partner, group, content);
        self.messages.insert(handle, id);
        self.alerts.extend(sender.indications.raises_alert().then(|| (handle, group.clone())));
    }

    fn write_message(
        &mut self,
        cx: &Context,
        partner: &Partner,
        group: &GroupId,
        content: Content,
    ) -> Handle {
        let outbound =
            self.outbound(cx, partner.flow, partner.controlling.as_str(), group.as_str(), content);
        let handle = self.agent.new_handle();
        self.agent.request(cx.now, handle, Method::Message, outbound);
        handle
    }

    fn may_alert(&self, cx: &Context, group: &GroupId) -> bool {
        cx.config.directory.profile_of(&self.subject).may_alert(group)
    }

    /// An authorised alert goes out even if the upgrade that has carried it is refused here.
    pub(super) fn send_alert_alone(&mut self, cx: &Context, id: LegId, asked: &Indications) {
        let (client, group) =
            (&self.legs[&id].client, self.calls[&self.legs[&id].dialog].group.clone());
        let is_due = asked.raises_alert() && self.may_alert(cx, &group);
        if let Some(partner) = cx.config.controller_of(&group).filter(|_| is_due) {
            let info = McpttInfo { client_id: Some(client.clone()), ..self.about(&group) };
            let (alert, location) = (asked.alert, asked.location.clone());
            let asked = Indications { alert, location, ..Indications::default() };
            let content = wire::asking(cx, Content::new(), info, &asked);
            let handle = self.write_message(cx, partner, &group, content);
            self.alerts.insert(handle, group);
        }
    }

    /// An alert in an INVITE has no receipt, and its cancellation need not name the ad hoc group.
    pub(super) fn note_alert(&self, cx: &mut Context, dialog: Handle) {
        let call = &self.calls[&dialog];
        if call.asked.raises_alert() && self.may_alert(cx, &call.group) {
            self.tell_alerted(cx, &call.group);
        }
    }

    /// The number is only for a group of our own.
    fn tell_alerted(&self, cx: &mut Context, group: &GroupId) {
        if group.is_adhoc() {
            let alert = AdhocAlert { group: group.clone(), number: 0 };
            cx.tell_user(&self.subject, ToUser::Alerted(alert));
        }
    }

    pub(super) fn on_message_response(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        response: &Response,
    ) {
        // Not on the receipt, with which a partner could end an alert in a group of ours at will.
        if let Some(group) = self.alerts.remove(&handle).filter(|_| response.status.is_success()) {
            self.tell_alerted(cx, &group);
        }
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
