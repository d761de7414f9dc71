//! Which groups are made of which (TS 24.481 §6.3.14).

use std::collections::BTreeSet;

use super::Directory;
use crate::GroupId;

/// Everything that can be reached from `start` in one step or more, nearest first.
fn reachable<'a>(start: &'a GroupId, next: impl Fn(&GroupId) -> &'a [GroupId]) -> Vec<&'a GroupId> {
    let (mut found, mut seen, mut at) = (vec![start], BTreeSet::new(), 0);
    while let Some(group) = found.get(at) {
        found.extend(next(group).iter().filter(|group| seen.insert(*group)));
        at += 1;
    }
    found.split_off(1)
}

impl Directory {
    fn parts_of(&self, group: &GroupId) -> &[GroupId] {
        self.group(group).map_or(&[], |document| &document.constituents)
    }

    /// The groups that have a temporary group's members. One that is temporary itself stands for
    /// its own constituents.
    pub fn constituents_of<'a>(&'a self, group: &'a GroupId) -> impl Iterator<Item = &'a GroupId> {
        reachable(group, |id| self.parts_of(id))
            .into_iter()
            .filter(|id| self.parts_of(id).is_empty())
    }

    pub(crate) fn temporaries_of<'a>(&'a self, group: &'a GroupId) -> Vec<&'a GroupId> {
        match self.regrouped.contains_key(group) {
            true => reachable(group, |id| self.regrouped.get(id).map_or(&[], Vec::as_slice)),
            false => Vec::new(),
        }
    }

    /// Whether this constituent of a temporary group leads back to it, however far down.
    pub fn is_in_loop(&self, group: &GroupId, constituent: &GroupId) -> bool {
        reachable(constituent, |id| self.parts_of(id)).contains(&group)
    }
}
