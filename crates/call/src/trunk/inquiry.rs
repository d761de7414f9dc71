//! Who at another server meets the criteria of an ad hoc call: both ends of the get-userlist
//! exchange (TS 24.379 §17.4.6, §17.3.6, §17.4.5.2.1). The trunk's subject is the ad hoc group.

use std::collections::BTreeMap;
use std::time::Duration;

use mcptt_base::{Time, Timed, earliest};
use mcptt_sip::{Content, Flow, Handle, Inbound, Method, Response, Status, Ticket};
use serde::{Deserialize, Serialize};

use super::Trunk;
use crate::body::{Body, Inquiry, McpttInfo, ResourceList};
use crate::feature_tags::{self, ICSI};
use crate::link::UserList;
use crate::participating::Bodies;
use crate::warning::{Congested, require};
use crate::{AliasInput, Context, Effect, GroupId, McpttId, PublicId, Reason, Refusal};

/// In case the partner never says that its call has ended.
const LONGEST_SEARCH: Duration = Duration::from_secs(24 * 3600);

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub(super) struct Inquiries {
    /// For our group: the partners that have been asked, by domain.
    asked: BTreeMap<String, Asked>,
    /// For a partner's group.
    answering: Option<Answering>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Asked {
    request: Handle,
    /// `None` once its list has come.
    awaited_until: Option<Time>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Answering {
    /// Until it is known whether anybody meets the criteria.
    request: Option<Ticket>,
    criteria: String,
    until: Time,
}

impl Inquiries {
    pub fn is_idle(&self) -> bool {
        self.asked.is_empty() && self.answering.is_none()
    }
}

impl Timed for Inquiries {
    fn deadline(&self) -> Option<Time> {
        earliest(
            self.asked
                .values()
                .map(|asked| asked.awaited_until)
                .chain([self.answering.as_ref().map(|search| search.until)]),
        )
    }
}

impl Trunk {
    fn group(&self) -> GroupId {
        self.subject.clone().into()
    }

    fn send_inquiry(
        &mut self,
        cx: &Context,
        (from, to, flow): (&PublicId, &PublicId, Flow),
        inquiry: Inquiry,
        criteria: Option<String>,
        users: &[McpttId],
    ) -> Handle {
        let info = McpttInfo {
            request_uri: Some(self.group().into()),
            inquiry: Some(inquiry),
            criteria,
            ..McpttInfo::default()
        };
        let list = (!users.is_empty())
            .then(|| users.iter().map(ToString::to_string).collect::<ResourceList>().to_part());
        let content = feature_tags::with_accept_contact(Content::new())
            .header("P-Asserted-Identity", format_args!("<{from}>"))
            .header("P-Asserted-Service", ICSI)
            .part(info.to_part())
            .parts(list);
        let (handle, outbound) =
            (self.agent.new_handle(), self.addressed(flow, to.as_str(), to.as_str(), content));
        self.agent.request(cx.now, handle, Method::Message, outbound);
        handle
    }

    /// §17.4.6.1; or without criteria, §17.4.6.2.
    pub(super) fn ask_partners(&mut self, cx: &Context, criteria: Option<String>) {
        let earlier = std::mem::take(&mut self.inquiries.asked);
        for partner in &cx.config.partners {
            let route = (&cx.config.controlling, &partner.participating, partner.flow);
            if criteria.is_some() {
                let request =
                    self.send_inquiry(cx, route, Inquiry::GetUserList, criteria.clone(), &[]);
                let awaited_until = Some(cx.now + cx.config.service.partner_timeout);
                self.inquiries
                    .asked
                    .insert(partner.domain.clone(), Asked { request, awaited_until });
            } else if earlier.contains_key(&partner.domain) {
                self.send_inquiry(cx, route, Inquiry::Released, None, &[]);
            }
        }
    }

    pub(super) fn on_inquiry_response(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        response: &Response,
    ) {
        if !response.status.is_success() {
            self.do_without(cx, |asked| asked.request == handle);
        }
    }

    fn do_without(&mut self, cx: &mut Context, which: impl Fn(&Asked) -> bool) {
        for (domain, _) in
            self.inquiries.asked.extract_if(.., |_, asked| which(asked)).collect::<Vec<_>>()
        {
            self.pass_on(cx, domain, UserList::Found(Vec::new()));
        }
    }

    pub(super) fn give_up_asking(&mut self, cx: &mut Context) {
        cx.config.partners.iter().for_each(|partner| {
            self.pass_on(cx, partner.domain.clone(), UserList::Found(Vec::new()))
        });
    }

    fn pass_on(&self, cx: &mut Context, domain: String, list: UserList) {
        cx.emit(Effect::Aliases(AliasInput::PartnerList(self.group(), domain, list)));
    }

    pub(super) fn on_inquiry(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
        inquiry: Inquiry,
        bodies: &Bodies,
    ) -> Result<(), Refusal> {
        let list: fn(_) -> _ = match inquiry {
            Inquiry::GetUserList => return self.search(cx, inbound, bodies),
            Inquiry::Released => {
                self.stop_searching(cx);
                self.agent.respond(cx.now, inbound.ticket, Status::OK, &Content::new());
                return Ok(());
            }
            Inquiry::UserList => UserList::Found,
            Inquiry::AddParticipants => UserList::Added,
            Inquiry::RemoveParticipants => UserList::Removed,
        };
        let users =
            ResourceList::find(&bodies.parts)?.ok_or(Reason::NoAdhocParticipants)?.targets();
        let there = cx
            .config
            .partners
            .iter()
            .filter(|partner| partner.flow.remote.ip() == inbound.hop.flow().remote.ip());
        let domain = there.map(|partner| &partner.domain).find(|domain| {
            self.inquiries.asked.contains_key(*domain)
                && users.iter().all(|user| user.domain().eq_ignore_ascii_case(domain))
        });
        require(!self.inquiries.asked.is_empty(), Reason::NoAdhocGroup)?;
        let domain = domain.ok_or(Reason::LocalPolicy)?.clone();
        self.inquiries.asked.entry(domain.clone()).and_modify(|asked| asked.awaited_until = None);
        self.agent.respond(cx.now, inbound.ticket, Status::OK, &Content::new());
        self.pass_on(cx, domain, list(users.into_iter().map(McpttId::from).collect()));
        Ok(())
    }

    /// §17.3.6.1.
    fn search(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
        bodies: &Bodies,
    ) -> Result<(), Refusal> {
        require(cx.config.service.adhoc.enabled, Reason::NoAdhocCalls)?;
        require(cx.config.controller_of(&self.group()).is_some(), Reason::NoAdhocGroup)?;
        require(
            self.inquiries.answering.as_ref().is_none_or(|search| search.request.is_none()),
            Congested,
        )?;
        let criteria = bodies.info.criteria.clone().ok_or(Reason::NoAdhocParticipants)?;
        cx.emit(Effect::Aliases(AliasInput::Find {
            group: self.group(),
            criteria: criteria.clone(),
            asker: None,
        }));
        self.inquiries.answering = Some(Answering {
            request: Some(inbound.ticket),
            criteria,
            until: cx.now + LONGEST_SEARCH,
        });
        Ok(())
    }

    pub(super) fn on_found(&mut self, cx: &mut Context, list: UserList) {
        let (Some(search), Some(partner)) =
            (&mut self.inquiries.answering, cx.config.partner(self.subject.domain()))
        else {
            return;
        };
        let (inquiry, users) = match (list, search.request) {
            (UserList::Found(users), Some(ticket)) if users.is_empty() => {
                let refusal = Refusal::from(Reason::NoAdhocParticipants);
                self.agent.respond(
                    cx.now,
                    ticket,
                    refusal.status,
                    &refusal.into_content(cx.config.domain()),
                );
                return self.stop_searching(cx);
            }
            (UserList::Found(users), Some(ticket)) => {
                search.request = None;
                self.agent.respond(cx.now, ticket, Status::OK, &Content::new());
                (Inquiry::UserList, users)
            }
            (UserList::Added(users), None) => (Inquiry::AddParticipants, users),
            (UserList::Removed(users), None) => (Inquiry::RemoveParticipants, users),
            // About criteria that have been replaced.
            _ => return,
        };
        let criteria = Some(search.criteria.clone());
        self.send_inquiry(
            cx,
            (&cx.config.participating, &partner.controlling, partner.flow),
            inquiry,
            criteria,
            &users,
        );
    }

    fn stop_searching(&mut self, cx: &mut Context) {
        if self.inquiries.answering.take().is_some() {
            cx.emit(Effect::Aliases(AliasInput::Forget(self.group())));
        }
    }

    pub(super) fn expire_inquiries(&mut self, cx: &mut Context) {
        let now = cx.now;
        self.do_without(cx, |asked| asked.awaited_until.is_some_and(|until| until <= now));
        if self.inquiries.answering.as_ref().is_some_and(|search| search.until <= now) {
            self.stop_searching(cx);
        }
    }

    /// The owner of the aliases has forgotten the search. Its first answer is taken for a stale one.
    pub(super) fn restore_inquiries(&mut self, cx: &mut Context) {
        if let Some(Answering { criteria, .. }) = self.inquiries.answering.clone() {
            cx.emit(Effect::Aliases(AliasInput::Find {
                group: self.group(),
                criteria,
                asker: None,
            }));
        }
    }

    pub(super) fn abandon_inquiries(&mut self, cx: &mut Context) {
        self.do_without(cx, |asked| asked.awaited_until.is_some());
        self.stop_searching(cx);
    }
}
