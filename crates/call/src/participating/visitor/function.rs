//! A visitor that is no user but the other server of a temporary group call, under the identity of
//! its group (TS 24.379 §6.3.4, §10.1.1.4.1.2).

use mcptt_sip::{Content, Handle, Inbound, Method, Request, Response, Status};

use crate::body::{Body, FloorRequest, McpttInfo};
use crate::link::Upward;
use crate::participating::User;
use crate::participating::dispatch::Bodies;
use crate::{ClientId, Context, GroupId, PublicId, Reason, Refusal, Warning};

/// What a visitor is to one of our groups. A partner's temporary group may be one thing to one of
/// them and another to the next.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    User,
    /// Of a constituent of this temporary group.
    NonControlling,
    /// Of a temporary group that has this one for a constituent.
    Controlling,
}

pub(super) fn is_from_superior(cx: &Context, request: &Request) -> bool {
    PublicId::from_uri(request.uri()).as_ref() == Some(&cx.config.non_controlling)
}

impl User {
    pub(super) fn role(&self, cx: &Context, group: Option<&GroupId>) -> Role {
        let Some(visit) = &self.visit else { return Role::User };
        let id = self.id.clone().into();
        if group.is_some_and(|group| cx.config.directory.temporaries_of(&id).contains(&group)) {
            Role::NonControlling
        } else if visit.is_superior {
            Role::Controlling
        } else {
            Role::User
        }
    }

    fn role_on(&self, cx: &Context, handle: Handle) -> Role {
        self.role(cx, self.calls.get(&handle).map(|call| &call.group))
    }

    /// The function that we are to this user, in this group.
    pub(in crate::participating) fn focus<'a>(
        &self,
        cx: &Context<'a>,
        group: Option<&GroupId>,
    ) -> &'a PublicId {
        match self.role(cx, group) {
            Role::Controlling => &cx.config.non_controlling,
            Role::NonControlling | Role::User => &cx.config.controlling,
        }
    }

    /// §6.3.4.2.2.1.
    pub(in crate::participating) fn declare(
        &mut self,
        cx: &Context,
        handle: Handle,
        required: bool,
    ) {
        let info = McpttInfo { required: Some(true), ..McpttInfo::default() };
        let content = Content::new()
            .header("P-Asserted-Identity", format_args!("<{}>", cx.config.non_controlling))
            .supporting("tdialog")
            .parts(required.then(|| info.to_part()));
        self.agent.progress(cx.now, handle, Status::SESSION_PROGRESS, content);
    }

    /// What a constituent's response says about its required members.
    pub(in crate::participating) fn note_declaration(
        &self,
        cx: &mut Context,
        handle: Handle,
        response: &Response,
    ) {
        if self.role_on(cx, handle) != Role::NonControlling {
            return;
        }
        let without = Warning::from(Reason::WithoutRequiredMembers).code;
        if !response.status.is_success() {
            let required = Bodies::of(response).is_ok_and(|b| b.info.required == Some(true));
            self.tell_own_session(cx, handle, Upward::Declared(required));
        } else if Warning::all_in(response).iter().any(|warning| warning.code == without) {
            self.tell_own_session(cx, handle, Upward::Proceeded);
        }
    }

    /// §10.1.1.5.2.3: what follows the 200 to a function must not overtake it.
    pub(in crate::participating) fn on_function_ack(&mut self, cx: &mut Context, handle: Handle) {
        if let Some(talker) = self.calls.get_mut(&handle).and_then(|call| call.talker.take()) {
            let content = Content::new()
                .header("Info-Package", FloorRequest::PACKAGE)
                .part(FloorRequest(*talker).to_part());
            self.agent.inform(cx.now, handle, Method::Info, &content);
        }
        if self.role_on(cx, handle) != Role::User {
            self.tell_own_session(cx, handle, Upward::Acknowledged);
        }
    }

    pub(in crate::participating) fn is_floor_request(
        &self,
        cx: &Context,
        handle: Handle,
        request: &Request,
    ) -> bool {
        request.method == Method::Info
            && request.lists("Info-Package", FloorRequest::PACKAGE)
            && self.role_on(cx, handle) == Role::NonControlling
    }

    pub(in crate::participating) fn on_floor_request(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        inbound: &Inbound,
    ) {
        let missing = || Refusal::because(Status::BAD_REQUEST, "Missing mcptt-floor-request Body");
        let found = Bodies::of(&inbound.request).and_then(|b| FloorRequest::find(&b.parts));
        match found.and_then(|found| found.ok_or_else(missing)) {
            Ok(FloorRequest(talker)) => {
                self.agent.respond(cx.now, inbound.ticket, Status::OK, &Content::new());
                self.tell_own_session(cx, handle, Upward::Talking(talker.into()));
            }
            Err(refusal) => self.refuse(cx, inbound, refusal),
        }
    }

    /// The constituent that a caller of a temporary group has named, if we can vouch for it. The
    /// controlling function gives such a caller every right, and knows nothing of the group's list.
    pub(in crate::participating) fn vouched_constituent(
        &self,
        cx: &Context,
        client: &ClientId,
        info: &McpttInfo,
    ) -> Option<GroupId> {
        let id = info.associated_group_id.as_ref().filter(|id| self.is_affiliated(client, id))?;
        let is_free = cx.config.directory.group(id).is_none_or(|group| {
            group.members.get(&self.id).is_some_and(|member| {
                member.may_initiate
                    && member.may_join
                    && !member.receive_only
                    && (member.may_call_emergency || info.emergency != Some(true))
                    && (member.may_call_imminent_peril || info.imminent_peril != Some(true))
                    && (member.may_alert || info.alert != Some(true))
            })
        });
        is_free.then(|| id.clone())
    }
}
