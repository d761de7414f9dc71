//! What temporary groups are made of.

use std::collections::HashSet;

use mcptt_call::directory::GroupDocument;
use mcptt_call::{GroupId, McpttId, Target};

use super::Builder;
use crate::settings::problem::Placed;

impl Builder<'_> {
    /// The groups must have been added.
    pub(super) fn check_constituents(&self, group: &GroupId, constituents: &[Placed<GroupId>]) {
        let mut seen = HashSet::new();
        for named @ Placed { place, value: id } in constituents {
            if !seen.insert(id) {
                self.report.error(place, format!("{id} is listed twice"), "remove one of the two");
            } else if self.user_ids.contains(&Target::from(id.clone()).into()) {
                self.report.error(place, format!("{id} is a user"), "list it among the members");
            } else if self.directory.is_in_loop(group, id) {
                let fault = format!("{id} makes a loop: {group} would be a part of itself");
                self.report.error(place, fault, "remove one constituent of the loop");
            } else if self.named_group(named).is_some_and(|found| found.preconfigured_only) {
                let fault = format!("{id} is only for use as a preconfigured group");
                self.report.error(place, fault, "name a group that takes calls");
            }
        }
    }

    /// The list of a constituent that is not here may have anybody.
    pub(super) fn may_be_member(&self, user: &McpttId, group: &GroupDocument) -> bool {
        let lists = |group: &GroupDocument| group.members.get(user).is_some();
        let mut constituents = self.directory.constituents_of(&group.id);
        lists(group) || constituents.any(|id| self.directory.group(id).is_none_or(|g| lists(g)))
    }
}
