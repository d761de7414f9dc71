//! A visitor that is no user but the other server of a temporary group call, under the identity of
//! its group (TS 24.379 §6.3.4, §10.1.1.4.1.2, §10.1.3.4.3, §10.1.3.5.3).

use mcptt_sip::{
    Content, Handle, Inbound, Method, Part, Request, Response, Status, SubscriptionEvent,
};
use serde::{Deserialize, Serialize};

use crate::body::{Body, ConferenceInfo, FloorRequest, McpttInfo, Roster};
use crate::feature_tags::{self, ICSI};
use crate::link::Upward;
use crate::participating::User;
use crate::participating::dispatch::Bodies;
use crate::{Config, Context, GroupId, McpttId, PublicId, Refusal};

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Role {
    #[default]
    User,
    /// Of a constituent of one of our temporary groups.
    NonControlling,
    /// Of a temporary group that has one of ours for a constituent.
    Controlling,
}

impl Role {
    pub fn of(id: &McpttId, config: &Config) -> Self {
        match config.directory.temporaries_of(&id.clone().into()).is_empty() {
            true => Self::User,
            false => Self::NonControlling,
        }
    }
}

impl User {
    pub(super) fn role(&self) -> Role {
        self.visit.as_ref().map(|visit| visit.role).unwrap_or_default()
    }

    pub(super) fn note_role(&mut self, cx: &Context, request: &Request) {
        let is_superior =
            PublicId::from_uri(request.uri()).as_ref() == Some(&cx.config.non_controlling);
        // A SUBSCRIBE goes to a session identity, and says nothing new.
        if let Some(visit) = self.visit.as_mut().filter(|_| request.method != Method::Subscribe) {
            visit.role =
                if is_superior { Role::Controlling } else { Role::of(&self.id, cx.config) };
        }
    }

    /// The function that we are to this user.
    pub(in crate::participating) fn focus<'a>(&self, cx: &Context<'a>) -> &'a PublicId {
        if self.role() == Role::Controlling {
            &cx.config.non_controlling
        } else {
            &cx.config.controlling
        }
    }

    /// §6.3.4.2.2.1.
    pub(in crate::participating) fn declare(
        &mut self,
        cx: &Context,
        handle: Handle,
        required: bool,
    ) {
        let info =
            required.then(|| McpttInfo { required: Some(true), ..McpttInfo::default() }.to_part());
        let content =
            Content::new().header("P-Asserted-Identity", format_args!("<{}>", self.focus(cx)));
        self.agent.progress(
            cx.now,
            handle,
            Status::SESSION_PROGRESS,
            content.supporting("tdialog").parts(info),
        );
    }

    pub(in crate::participating) fn note_declaration(
        &self,
        cx: &mut Context,
        handle: Handle,
        response: &Response,
    ) {
        if self.role() == Role::NonControlling {
            let required =
                Bodies::of(response).is_ok_and(|bodies| bodies.info.required == Some(true));
            self.tell_own_session(cx, handle, Upward::Declared(required));
        }
    }

    /// §10.1.1.5.2.3: after the ACK of the 200 that has merged a call.
    pub(in crate::participating) fn report_talker(&mut self, cx: &Context, handle: Handle) {
        if let Some(talker) = self.calls.get_mut(&handle).and_then(|call| call.talker.take()) {
            let content = Content::new()
                .header("Info-Package", FloorRequest::PACKAGE)
                .part(FloorRequest(*talker).to_part());
            self.agent.inform(cx.now, handle, Method::Info, &content);
        }
    }

    pub(in crate::participating) fn is_floor_request(&self, request: &Request) -> bool {
        self.role() == Role::NonControlling
            && request.method == Method::Info
            && request.lists("Info-Package", FloorRequest::PACKAGE)
    }

    pub(in crate::participating) fn on_floor_request(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        inbound: &Inbound,
    ) {
        let found =
            Bodies::of(&inbound.request).and_then(|bodies| FloorRequest::find(&bodies.parts));
        match found.and_then(|found| {
            found.ok_or_else(|| {
                Refusal::because(Status::BAD_REQUEST, "Missing mcptt-floor-request Body")
            })
        }) {
            Ok(FloorRequest(talker)) => {
                self.agent.respond(cx.now, inbound.ticket, Status::OK, &Content::new());
                self.tell_own_session(cx, handle, Upward::Talking(talker.into()));
            }
            Err(refusal) => self.refuse(cx, inbound, refusal),
        }
    }

    pub(in crate::participating) fn watch_function(&mut self, cx: &Context, call: Handle) {
        let (Some(group), Some(hop), Some(uri)) = (
            self.calls.get(&call).map(|call| &call.group),
            self.agent.hop_of(call),
            self.agent.target_of(call),
        ) else {
            return;
        };
        let info = McpttInfo {
            request_uri: Some(GroupId::from(self.id.clone()).into()),
            calling_user_id: Some(group.clone().into()),
            calling_group_id: Some(group.clone()),
            ..McpttInfo::default()
        };
        let content = ConferenceInfo::subscription(feature_tags::contact(
            &hop.flow().local_uri("subscriber"),
        ))
        .header("P-Asserted-Identity", format_args!("<{}>", self.focus(cx)))
        .header("P-Asserted-Service", ICSI)
        .part(info.to_part());
        let mut outbound = self.towards_partner(
            cx,
            hop,
            group.as_str(),
            feature_tags::with_accept_contact(content),
        );
        outbound.uri = uri.into();
        let handle = self.agent.new_handle();
        self.agent.request(cx.now, handle, Method::Subscribe, outbound);
        self.visit.get_or_insert_default().watches.insert(handle, (call, Roster::default()));
    }

    pub(in crate::participating) fn is_watching(&self, handle: Handle) -> bool {
        self.visit.as_ref().is_some_and(|visit| visit.watches.contains_key(&handle))
    }

    pub(in crate::participating) fn stop_watching(&mut self, handle: Handle) {
        self.visit.iter_mut().for_each(|visit| _ = visit.watches.remove(&handle));
    }

    pub(in crate::participating) fn on_function_event(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        event: SubscriptionEvent,
    ) {
        let SubscriptionEvent::Notified(notify) = event else { return self.stop_watching(handle) };
        let Some((call, roster)) =
            self.visit.as_mut().and_then(|visit| visit.watches.get_mut(&handle))
        else {
            return;
        };
        let (call, parts) = (*call, notify.parts().unwrap_or_default());
        let users = Part::find(&parts, ConferenceInfo::MEDIA_TYPE)
            .and_then(|part| roster.apply(&part.bytes).ok());
        users
            .into_iter()
            .for_each(|users| self.tell_own_session(cx, call, Upward::Participants(users)));
        if !self.calls.contains_key(&call) {
            self.stop_watching(handle);
            self.agent.unsubscribe(cx.now, handle, "conference");
        }
    }
}
