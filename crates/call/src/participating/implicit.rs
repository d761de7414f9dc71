//! Implicit affiliation by a chat join, a priority call or an alert (TS 24.379 §9.2.2.2.12 to .14).

use super::User;
use super::call::{Call, State};
use crate::body::AffiliationStatus::{Affiliated, Affiliating};
use crate::warning::require;
use crate::{ClientId, Context, Effect, GroupId, Reason, Refusal};

impl User {
    /// Whether local policy lifts N2 and N6 for a request with an authorised call for help.
    pub(super) fn exceeds_limits(cx: &Context, has_priority: bool) -> bool {
        has_priority && cx.config.service.priority_exceeds_limits
    }

    pub(super) fn check_n2(
        &self,
        cx: &Context,
        group: &GroupId,
        has_priority: bool,
    ) -> Result<(), Refusal> {
        let fits = self.has_room_for(cx, group) || Self::exceeds_limits(cx, has_priority);
        require(fits, Reason::TooManyAffiliations)
    }

    /// The controlling function affiliates the client when it admits the request.
    pub(super) fn begin_implicit_affiliation(&mut self, client: &ClientId, group: &GroupId) {
        if !self.wants(client, group) {
            self.set_status(client, group, Affiliating);
            self.bindings.get_mut(client).map(|binding| binding.implicit.insert(group.clone()));
        }
    }

    pub(super) fn confirm_implicit_affiliation(
        &mut self,
        cx: &mut Context,
        client: &ClientId,
        group: &GroupId,
    ) {
        let Some(binding) = self.bindings.get_mut(client) else { return };
        // Asked first, since `remove` would copy a shared binding even for nothing.
        if binding.implicit.contains(group) {
            binding.implicit.remove(group);
            binding.groups.modify(group, |status| *status = Affiliated);
            cx.emit(Effect::Commit);
            self.notify_affiliations(cx);
        }
    }

    /// A request has failed. The affiliation falls with the last one that could have confirmed it.
    pub(super) fn undo_implicit_affiliation(
        &mut self,
        cx: &mut Context,
        client: &ClientId,
        group: &GroupId,
    ) {
        let confirms = |call: &Call| {
            matches!(call.state, State::Calling { .. })
                && (&call.client, &call.group) == (client, group)
        };
        let undecided = self.calls.values().any(|call| confirms(call))
            || self.messages.values().any(|other| (&other.client, &other.group) == (client, group));
        let Some(binding) = self.bindings.get_mut(client).filter(|_| !undecided) else { return };
        if binding.implicit.remove(group) {
            binding.groups.remove(group);
            self.publish_to_group(cx, group);
            self.notify_affiliations(cx);
        }
    }
}
