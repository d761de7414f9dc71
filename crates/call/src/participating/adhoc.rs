//! Ad hoc group calls and alerts at the participating function (TS 24.379 §17.3).

use mcptt_media::sdp::Description;
use mcptt_sip::{Envelope, Handle, Part};

use super::User;
use super::call::Call;
use super::dispatch::Bodies;
use super::plan::{Origination, Plan};
use crate::body::{Body, Element, McpttInfo, ResourceList, SessionType};
use crate::directory::{GroupKind, Permission};
use crate::identity::Convened;
use crate::link::{AdhocAlert, Callees, Convening, Modification, Upward};
use crate::warning::require;
use crate::{
    ClientId, Context, Effect, GroupId, GroupInput, Indications, McpttId, Reason, Refusal, Target,
};

impl User {
    /// §17.3.2.1.1, whose steps the comments count, and §17.3.2.2.1.
    pub(super) fn plan_adhoc_call(
        &mut self,
        cx: &Context,
        call: &Origination,
    ) -> Result<Plan, Refusal> {
        let (profile, info) = (self.profile(cx), &call.info);
        // Steps 4 and 5.
        require(!cx.config.service.adhoc.barred.contains(&self.id), Reason::BarredFromAdhocCalls)?;
        let offer = call.offer.clone()?;
        // Step 7.
        let follows_alert = info.of_alert_group == Some(true);
        let group = match follows_alert {
            true => (info.request_uri.iter().chain(call.only_listed()).cloned().map(GroupId::from))
                .chain(GroupId::from_uri(call.uri))
                .find(GroupId::is_adhoc),
            false => Some(Convened::Adhoc.new_id(&mut self.rng, cx.config.domain())),
        };
        // Steps 6, 8 and 9.
        self.check_n6(
            cx,
            group.as_ref(),
            group.as_ref().is_some_and(|id| self.has_priority(cx, call, id)),
        )?;
        let group = group.ok_or(Reason::NoControllingFunction)?;
        require(profile.may(Permission::AdhocGroupCall), Reason::MayNotInitiateAdhoc)?;
        let location = self.talker_location(cx, &call.client, &call.asked, &offer);
        let listed = call.listed.iter().filter(|target| target.as_str() != group.as_str());
        let convening = Convening { location, ..convening(info, callees(info, listed)) };
        Ok(Plan::new(group, offer, Some(convening)))
    }

    /// Step 17.
    pub(super) fn talker_location(
        &self,
        cx: &Context,
        client: &ClientId,
        asked: &Indications,
        offer: &Description,
    ) -> Option<Part> {
        let known = || self.bindings.get(client)?.location.as_deref().cloned();
        let shares = offer.floor_parameters().implicit_request
            && self.profile(cx).may(Permission::LocationWhenTalking);
        asked.location.clone().filter(is_report).or_else(known).filter(|_| shares)
    }

    /// The ad hoc group that a MESSAGE is for, unless it simply names a group. As in §17.4.2.2
    /// step 10, an identity of the client's own making is not accepted.
    pub(super) fn adhoc_alert(
        &mut self,
        cx: &Context,
        bodies: &Bodies,
        asked: &Indications,
    ) -> Result<Option<(GroupId, Option<Convening>)>, Refusal> {
        let info = &bodies.info;
        let asks =
            info.adhoc || info.criteria.is_some() || info.session_type == Some(SessionType::Adhoc);
        let named = info.request_uri.clone().map(GroupId::from);
        let names_own = named.is_some() && named == self.alert_group;
        let is_group = |id: &GroupId| id.is_adhoc() || cx.config.directory.group(id).is_some();
        if !names_own && (!asks || named.as_ref().is_some_and(is_group)) {
            return Ok(None);
        }
        let listed = ResourceList::find(&bodies.parts)?.unwrap_or_default().targets();
        let new_id = || Convened::Adhoc.new_id(&mut self.rng, cx.config.domain());
        let own = self.alert_group.get_or_insert_with(new_id).clone();
        if asked.raises_alert() && (!listed.is_empty() || info.criteria.is_some()) {
            return Ok(Some((own, Some(convening(info, callees(info, listed.iter()))))));
        }
        // It repeats or cancels the last alert, which may still be on its way.
        let means_own = names_own || self.messages.values().any(|pending| pending.group == own);
        let last = self.adhoc_alert.as_ref().filter(|_| !means_own);
        let convenes = asked.raises_alert().then(|| convening(info, Callees::Members));
        Ok(Some((last.map_or(own, |alert| alert.group.clone()), convenes)))
    }

    pub(super) fn on_alerted(&mut self, cx: &mut Context, alert: AdhocAlert) {
        let is_superseded = |last: &AdhocAlert| {
            last.group != alert.group && cx.config.controller_of(&last.group).is_none()
        };
        if let Some(last) = self.adhoc_alert.take().filter(is_superseded) {
            let group = last.group.clone();
            cx.emit(Effect::Group(group, GroupInput::Superseded(self.id.clone(), last)));
        }
        self.adhoc_alert = Some(alert);
    }

    /// What a re-INVITE asks of an ad hoc call's participants (§17.2.6).
    pub(super) fn modification(
        &self,
        handle: Handle,
        bodies: &Bodies,
    ) -> Result<Option<Modification>, Refusal> {
        // A partner's identity need not show what kind of group it is.
        let is_adhoc =
            |call: &Call| call.group.is_adhoc() || call.convened == Some(GroupKind::Adhoc);
        if !self.calls.get(&handle).is_some_and(|call| is_adhoc(call)) {
            return Ok(None);
        }
        let (list, criteria) = (ResourceList::find(&bodies.parts)?, bodies.info.criteria.clone());
        let asks = list.is_some() || criteria.is_some();
        let mut change = Modification { criteria, ..Modification::default() };
        for uri in list.iter().flat_map(ResourceList::uris) {
            // Some clients write it among the URI's headers.
            let in_headers = uri.headers.split('&').find_map(|pair| pair.strip_prefix("method="));
            let users = match uri.params.get("method").or(in_headers) {
                None => &mut change.listed,
                Some(method) if method.eq_ignore_ascii_case("INVITE") => &mut change.added,
                Some(method) if method.eq_ignore_ascii_case("BYE") => &mut change.removed,
                Some(_) => return Err(Reason::NoAdhocParticipants.into()),
            };
            users.extend(McpttId::from_uri(uri));
        }
        Ok(asks.then_some(change))
    }

    /// §17.2.3.1.1: this Reason asks to end the call for everybody.
    pub(super) fn on_leaving(&self, cx: &mut Context, handle: Handle, request: &Envelope) {
        if request
            .lines("Reason")
            .any(|line| line.to_ascii_lowercase().contains("user requested release"))
        {
            self.tell_own_session(cx, handle, Upward::Dissolve);
        }
    }

    /// Whether the request had a location report.
    pub(super) fn note_location(
        &mut self,
        cx: &Context,
        client: &ClientId,
        asked: &Indications,
    ) -> bool {
        let Some(report) = asked.location.as_ref().filter(|part| is_report(part)) else {
            return false;
        };
        let shares = self.profile(cx).may(Permission::LocationWhenTalking);
        if let Some(binding) = self.bindings.get_mut(client).filter(|_| shares) {
            binding.location = Some(report.clone().into());
        }
        true
    }
}

fn is_report(location: &Part) -> bool {
    Element::parse(&location.bytes).is_ok_and(|root| root.child("Report").is_some())
}

pub(super) fn callees<'a>(info: &McpttInfo, listed: impl Iterator<Item = &'a Target>) -> Callees {
    let users: Vec<_> = listed.cloned().map(McpttId::from).collect();
    match (users.is_empty(), &info.criteria) {
        (true, _) | (_, None) if info.of_alert_group == Some(true) => Callees::Members,
        (false, None) => Callees::Listed(users),
        (true, Some(criteria)) => Callees::Matching(criteria.clone()),
        _ => Callees::Undetermined(users),
    }
}

pub(super) fn convening(info: &McpttInfo, callees: Callees) -> Convening {
    let particulars = McpttInfo {
        criteria: info.criteria.clone(),
        end_to_end_security: info.end_to_end_security,
        preconfigured_group: info.preconfigured_group.clone(),
        ..McpttInfo::default()
    };
    // Step 12: the caller has no say in how others answer.
    Convening { kind: GroupKind::Adhoc, callees, commencement: None, particulars, location: None }
}
