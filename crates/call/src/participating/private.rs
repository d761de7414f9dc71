//! Private, first-to-answer and ambient listening calls at the participating function
//! (TS 24.379 §11.1.1.3, §11.1.6.3).

use std::collections::BTreeSet;

use mcptt_sip::{Content, Envelope, Handle};

use super::User;
use super::plan::{Origination, Plan};
use crate::body::{AmbientType, McpttInfo, SessionType};
use crate::directory::{GroupKind, Permission, UserProfile};
use crate::identity::Convened;
use crate::link::{Callees, Cause, Commencement, Convening};
use crate::warning::require;
use crate::{AliasId, Context, McpttId, Reason, Refusal};

/// The Alert-Info of ambient listening (RFC 7462).
pub(crate) const SILENCE: &str = "<file:///dev/null>";
const NOT_SELECTED: &str = "not selected for call";
const EXPIRY: &str = "private-call-expiry";

impl User {
    pub(super) fn plan_private_call(
        &mut self,
        cx: &Context,
        call: &Origination,
    ) -> Result<Plan, Refusal> {
        let profile = self.profile(cx);
        let callee = McpttId::from(call.only_listed().ok_or(Reason::NoCalledParty)?.clone());
        require(profile.may(Permission::PrivateCall), Reason::NoPrivateCalls)?;
        let commencement = check_commencement(profile, call.headers)?;
        let callees = if call.info.call_to_alias == Some(true) {
            // Whom the user may call is checked when it calls the holder.
            holders_of(cx, &callee)?
        } else {
            require(may_call(profile, &callee), Reason::MayNotCallThisUser)?;
            Callees::Listed(vec![callee])
        };
        self.plan_for_two(cx, call, GroupKind::Private, callees, commencement)
    }

    pub(super) fn plan_first_to_answer(
        &mut self,
        cx: &Context,
        call: &Origination,
    ) -> Result<Plan, Refusal> {
        let profile = self.profile(cx);
        require(!call.listed.is_empty(), Reason::NoCalledParty)?;
        require(profile.may(Permission::FirstToAnswerCall), Reason::NoFirstToAnswer)?;
        let callees = if call.info.call_to_alias == Some(true) {
            let alias = McpttId::from(call.only_listed().ok_or(Reason::NoCalledParty)?.clone());
            require(profile.may(Permission::PrivateCallToAnyUser), Reason::MayCallNoneOfThem)?;
            holders_of(cx, &alias)?
        } else {
            let listed = call.listed.iter().cloned().map(McpttId::from);
            let users: Vec<_> = listed.filter(|user| may_call(profile, user)).collect();
            require(!users.is_empty(), Reason::MayCallNoneOfThem)?;
            Callees::Listed(users)
        };
        self.plan_for_two(
            cx,
            call,
            GroupKind::FirstToAnswer,
            callees,
            Some(Commencement::ForcedManual),
        )
    }

    pub(super) fn plan_ambient_listening(
        &mut self,
        cx: &Context,
        call: &Origination,
    ) -> Result<Plan, Refusal> {
        let profile = self.profile(cx);
        let callee = McpttId::from(call.only_listed().ok_or(Reason::NoCalledParty)?.clone());
        let kind = check_listening(profile, &call.info)?;
        require(may_call(profile, &callee), Reason::MayNotCallThisUser)?;
        let (kind, callees) = (GroupKind::AmbientListening(kind), Callees::Listed(vec![callee]));
        self.plan_for_two(cx, call, kind, callees, Some(Commencement::ForcedAutomatic))
    }

    fn plan_for_two(
        &mut self,
        cx: &Context,
        call: &Origination,
        kind: GroupKind,
        callees: Callees,
        commencement: Option<Commencement>,
    ) -> Result<Plan, Refusal> {
        let offer = call.offer.clone()?;
        let called_alias: Option<AliasId> = match &callees {
            Callees::Matching(alias) => alias.parse().ok(),
            _ => call.info.called_alias.clone(),
        };
        // Only a partner knows who holds its aliases, so it controls a call to one.
        let is_matched = matches!(callees, Callees::Matching(_));
        let alias = called_alias
            .as_ref()
            .filter(|id| is_matched && cx.config.directory.alias(id).is_none());
        let domain = alias.map_or(cx.config.domain(), AliasId::domain);
        let group = Convened::Private.new_id(&mut self.rng, domain);
        // A refusal would give away that somebody is listening.
        let counted = self.calls.values().filter(|call| call.is_private() && !call.listened_to);
        let running: BTreeSet<_> = counted.map(|call| &call.group).collect();
        let fits = running.len() < self.profile(cx).max_private_calls
            || Self::exceeds_limits(cx, self.has_priority(cx, call, &group));
        require(fits, Reason::TooManyPrivateCalls)?;
        let ambient = call.info.ambient.filter(|_| matches!(kind, GroupKind::AmbientListening(_)));
        let particulars = McpttInfo { ambient, called_alias, ..McpttInfo::default() };
        Ok(Plan::new(
            group,
            offer,
            Some(Convening { kind, callees, commencement, particulars, location: None }),
        ))
    }

    /// For the BYE, if the leg is to end with one (annex F.1).
    pub(super) fn give_release_reason(&mut self, handle: Handle, cause: Cause) {
        let reason = match cause {
            // §11.1.1.4.2: said only to a client whose answer has crossed the CANCEL.
            Cause::NotSelected => NOT_SELECTED,
            Cause::MaximumDuration
                if self.calls.get(&handle).is_some_and(|call| call.is_private()) =>
            {
                EXPIRY
            }
            _ => return,
        };
        let info = McpttInfo { release_reason: Some(reason.into()), ..McpttInfo::default() };
        self.agent.set_farewell(handle, Content::new().part(info.to_part()));
    }

    /// §11.1.1.3.2.
    pub(super) fn check_being_called(
        &self,
        cx: &Context,
        caller: Option<&McpttId>,
    ) -> Result<(), Refusal> {
        let profile = self.profile(cx);
        require(profile.may(Permission::PrivateCallParticipation), Reason::MayNotBeCalled)?;
        let is_listed =
            caller.is_some_and(|user| profile.incoming_private_call_list.contains(user));
        require(
            is_listed || profile.may(Permission::ReceivePrivateCallFromAnyUser),
            Reason::MayNotBeCalledByThisUser,
        )
    }
}

fn check_listening(profile: &UserProfile, info: &McpttInfo) -> Result<AmbientType, Refusal> {
    let kind = info.ambient.ok_or(Reason::NoAmbientListening)?;
    let permission = match kind {
        AmbientType::RemoteInit => Permission::RemoteAmbientListening,
        AmbientType::LocalInit => Permission::LocalAmbientListening,
    };
    require(profile.may(permission), Reason::NoAmbientListening).map(|()| kind)
}

/// For a partner's INVITE. Whatever the partner allows its users, only a profile here lets one of
/// them open a microphone unasked.
pub(crate) fn check_powers(
    cx: &Context,
    headers: &Envelope,
    info: &McpttInfo,
) -> Result<(), Refusal> {
    let is_private = info.session_type.is_some_and(|kind| kind.is_private());
    let caller = info.calling_user_id.as_ref().filter(|_| is_private);
    let profile = caller.map(|caller| cx.config.directory.profile_of(caller));
    if info.session_type == Some(SessionType::AmbientListening) {
        return check_listening(profile.ok_or(Reason::NoAmbientListening)?, info).map(drop);
    }
    // It would make any kind of call ring silently.
    require(info.ambient.is_none(), Reason::NoAmbientListening)?;
    let forces = asked_commencement(headers) == Some(Commencement::ForcedAutomatic);
    let may = profile.is_none_or(|profile| profile.may(Permission::ForceAutoAnswer));
    require(!forces || may, Reason::MayNotForceAnswer)
}

/// The reverse of [`User::give_release_reason`].
pub(crate) fn released_for(info: &McpttInfo) -> Option<Cause> {
    match info.release_reason.as_deref()? {
        NOT_SELECTED => Some(Cause::NotSelected),
        EXPIRY => Some(Cause::MaximumDuration),
        _ => None,
    }
}

fn holders_of(cx: &Context, listed: &McpttId) -> Result<Callees, Refusal> {
    let at_partner = cx.config.foreign(listed.domain()).map(|_| listed.to_string());
    holders_here(cx, listed).or_else(|refusal| at_partner.map(Callees::Matching).ok_or(refusal))
}

/// Any other text would be taken for the criteria of an ad hoc call.
pub(super) fn holders_here(cx: &Context, listed: &McpttId) -> Result<Callees, Refusal> {
    let alias = listed.as_str().parse().ok().and_then(|id| cx.config.directory.alias(&id));
    Ok(Callees::Matching(alias.ok_or(Reason::NoCalledParty)?.id.to_string()))
}

fn may_call(profile: &UserProfile, callee: &McpttId) -> bool {
    profile.may(Permission::PrivateCallToAnyUser) || profile.private_call_list.contains(callee)
}

/// Answer-Mode, and Priv-Answer-Mode which overrides it (RFC 5373 §4.1).
fn answer_modes(headers: &Envelope) -> (Option<Commencement>, Option<Commencement>) {
    let read = |name, automatic, manual| match headers.header_with_params(name)?.0 {
        mode if mode.eq_ignore_ascii_case("Auto") => Some(automatic),
        mode => mode.eq_ignore_ascii_case("Manual").then_some(manual),
    };
    (
        read("Answer-Mode", Commencement::Automatic, Commencement::Manual),
        read("Priv-Answer-Mode", Commencement::ForcedAutomatic, Commencement::ForcedManual),
    )
}

pub(crate) fn asked_commencement(headers: &Envelope) -> Option<Commencement> {
    let (asked, forced) = answer_modes(headers);
    forced.or(asked)
}

/// Each of the two headers needs its permission.
fn check_commencement(
    profile: &UserProfile,
    headers: &Envelope,
) -> Result<Option<Commencement>, Refusal> {
    let (asked, forced) = answer_modes(headers);
    for mode in asked.into_iter().chain(forced) {
        let (permission, otherwise) = match mode {
            Commencement::Automatic => {
                (Permission::AutomaticCommencement, Reason::NoAutomaticCommencement)
            }
            Commencement::Manual | Commencement::ForcedManual => {
                (Permission::ManualCommencement, Reason::NoManualCommencement)
            }
            Commencement::ForcedAutomatic => {
                (Permission::ForceAutoAnswer, Reason::MayNotForceAnswer)
            }
        };
        require(profile.may(permission), otherwise)?;
    }
    Ok(forced.or(asked))
}
