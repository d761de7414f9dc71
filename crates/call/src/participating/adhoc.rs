//! Ad hoc group calls and alerts at the participating function (TS 24.379 §17.3).

use mcptt_sip::{Envelope, Handle, Part};

use super::User;
use super::dispatch::Bodies;
use super::plan::{Origination, Plan};
use crate::body::{Body, Element, McpttInfo, ResourceList, SessionType};
use crate::directory::{GroupKind, Permission};
use crate::identity::Convened;
use crate::link::{Callees, Convening, Modification, Upward};
use crate::warning::require;
use crate::{ClientId, Context, GroupId, Indications, McpttId, Reason, Refusal, Target};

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
            true => info.request_uri.as_ref().or(call.only_listed()).cloned().map(GroupId::from),
            false => Some(Convened::Adhoc.new_id(&mut self.rng, cx.config.domain())),
        };
        let group = group.filter(|id| id.convened() == Some(Convened::Adhoc));
        // Steps 6, 8 and 9.
        self.check_n6(
            cx,
            group.as_ref(),
            group.as_ref().is_some_and(|id| self.has_priority(cx, call, id)),
        )?;
        let group = group.ok_or(Reason::NoControllingFunction)?;
        require(profile.may(Permission::AdhocGroupCall), Reason::MayNotInitiateAdhoc)?;
        // Step 17.
        let known = || self.bindings.get(&call.client)?.location.clone();
        let shares = offer.floor_parameters().implicit_request
            && profile.may(Permission::LocationWhenTalking);
        let location =
            call.asked.location.clone().filter(is_report).or_else(known).filter(|_| shares);
        let convenes =
            (!follows_alert).then(|| Convening { location, ..convening(info, &call.listed) });
        Ok(Plan::new(group, offer, convenes))
    }

    /// The ad hoc group that a MESSAGE is for, if it names no group but asks for one.
    pub(super) fn adhoc_alert(
        &mut self,
        cx: &Context,
        bodies: &Bodies,
        asked: &Indications,
    ) -> Result<Option<(GroupId, Option<Convening>)>, Refusal> {
        let info = &bodies.info;
        let is_adhoc =
            info.adhoc || info.criteria.is_some() || info.session_type == Some(SessionType::Adhoc);
        let names_group =
            info.request_uri.clone().is_some_and(|uri| !cx.config.is_function(&uri.into()));
        if !is_adhoc || names_group {
            return Ok(None);
        }
        let listed = ResourceList::find(&bodies.parts)?.unwrap_or_default().targets();
        let group = self
            .alert_group
            .get_or_insert_with(|| Convened::Adhoc.new_id(&mut self.rng, cx.config.domain()));
        Ok(Some((group.clone(), asked.raises_alert().then(|| convening(info, &listed)))))
    }

    /// What a re-INVITE asks of an ad hoc call's participants (§17.2.6).
    pub(super) fn modification(
        &self,
        handle: Handle,
        bodies: &Bodies,
    ) -> Result<Option<Modification>, Refusal> {
        if self.calls.get(&handle).is_none_or(|call| call.group.convened() != Some(Convened::Adhoc))
        {
            return Ok(None);
        }
        let (list, criteria) = (ResourceList::find(&bodies.parts)?, bodies.info.criteria.clone());
        let asks = list.is_some() || criteria.is_some();
        let mut change = Modification { criteria, ..Modification::default() };
        for uri in list.iter().flat_map(ResourceList::uris) {
            let removes =
                uri.params.get("method").is_some_and(|method| method.eq_ignore_ascii_case("BYE"));
            if removes { &mut change.removed } else { &mut change.added }
                .extend(McpttId::from_uri(uri));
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
            binding.location = Some(report.clone());
        }
        true
    }
}

fn is_report(location: &Part) -> bool {
    Element::parse(&location.bytes).is_ok_and(|root| root.child("Report").is_some())
}

fn convening(info: &McpttInfo, listed: &[Target]) -> Convening {
    let callees = match (listed, &info.criteria) {
        ([_, ..], None) => Callees::Listed(listed.iter().cloned().map(McpttId::from).collect()),
        ([], Some(criteria)) => Callees::Matching(criteria.clone()),
        _ => Callees::Undetermined,
    };
    let particulars = McpttInfo {
        criteria: info.criteria.clone(),
        end_to_end_security: info.end_to_end_security,
        preconfigured_group: info.preconfigured_group.clone(),
        ..McpttInfo::default()
    };
    // Step 12: the caller has no say in how others answer.
    Convening { kind: GroupKind::Adhoc, callees, commencement: None, particulars, location: None }
}
