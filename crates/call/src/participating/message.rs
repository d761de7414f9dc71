//! MESSAGEs from and to a client: emergency alerts and their like (TS 24.379 §12.1.2).

use mcptt_sip::{Content, Handle, Inbound, Method, Status, Ticket};
use serde::{Deserialize, Serialize};
use tracing::{info, warn};

use super::User;
use super::dispatch::Bodies;
use super::route::Place;
use super::terminating::from_function;
use crate::link::{Notice, RequestId, Sender, ToGroup};
use crate::warning::require;
use crate::{ClientId, Context, GroupId, Reason, Refusal};

/// As many as the agent has transactions.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Pending {
    pub ticket: Ticket,
    pub client: ClientId,
    pub group: GroupId,
}

impl User {
    pub(super) fn on_message(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
    ) -> Result<(), Refusal> {
        let bodies = Bodies::of(&inbound.request)?;
        let client = self.sender(inbound, bodies.info.client_id.as_ref())?;
        let asked = bodies.indications(cx, &inbound.request);
        if self.note_location(cx, &client, &asked) && asked.is_silent() {
            self.agent.respond(cx.now, inbound.ticket, Status::OK, &Content::new());
            return Ok(());
        }
        // A MESSAGE can end an emergency, but only a call can begin one.
        require(
            asked.raises_alert() || !asked.is_silent() && asked.raises().is_none(),
            Reason::LocalPolicy,
        )?;
        let (group, convenes) = match self.adhoc_alert(cx, &bodies, &asked)? {
            Some(adhoc) => adhoc,
            None => (bodies.info.request_uri.ok_or(Reason::NoControllingFunction)?.into(), None),
        };
        if asked.raises_alert() && group.convened().is_none() && self.profile(cx).may_alert(&group)
        {
            self.check_n2(cx, &group, true)?;
            self.begin_implicit_affiliation(&client, &group);
        }
        let sender = Sender {
            alias: self.if_active(bodies.info.alias.as_ref()),
            convenes: convenes.map(Box::new),
            ..self.as_sender(cx, &inbound.request, client.clone(), &group, asked)
        };
        cx.tell_group(&group, ToGroup::Message(RequestId(inbound.handle.0), sender.into()));
        self.messages.insert(inbound.handle, Pending { ticket: inbound.ticket, client, group });
        Ok(())
    }

    pub(super) fn on_reply(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        outcome: Result<(), Refusal>,
    ) {
        let Some(Pending { ticket, client, group }) = self.messages.remove(&handle) else { return };
        match outcome {
            Ok(()) => {
                self.agent.respond(cx.now, ticket, Status::OK, &Content::new());
                self.confirm_implicit_affiliation(cx, &client, &group);
            }
            Err(refusal) => {
                let (status, warning) = (refusal.status, refusal.code());
                info!(user = %self.id, %group, status = status.code(), warning, "message refused");
                self.agent.respond(
                    cx.now,
                    ticket,
                    status,
                    &refusal.into_content(cx.config.domain()),
                );
                self.undo_implicit_affiliation(cx, &client, &group);
            }
        }
    }

    pub(super) fn send_message(&mut self, cx: &Context, client: &ClientId, notice: &Notice) {
        let covered = self.bindings.iter().filter(|(id, _)| {
            self.visit.is_some()
                || client == *id
                || client.is_any() && self.is_concerned(id, &notice.info)
        });
        for place in covered.map(|(_, binding)| binding.place.clone()).collect::<Vec<_>>() {
            self.send_message_to(cx, &place, notice);
        }
    }

    fn send_message_to(&mut self, cx: &Context, place: &Place, notice: &Notice) {
        if self.agent.is_full() {
            return warn!(user = %self.id, "no room to send a MESSAGE");
        }
        let focus = self.focus(cx, notice.info.calling_group_id.as_ref());
        let content = self.with_notice(cx, from_function(focus, Content::new()), notice);
        let from = notice
            .info
            .calling_group_id
            .as_ref()
            .map_or(cx.config.controlling.as_str(), GroupId::as_str);
        let (outbound, handle) = (self.towards(cx, place, from, content), self.agent.new_handle());
        self.agent.request(cx.now, handle, Method::Message, outbound);
    }
}
