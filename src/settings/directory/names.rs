//! Functional aliases, and the lists of users that private and ad hoc calls go by.

use std::collections::HashSet;

use mcptt_call::directory::FunctionalAlias;
use mcptt_call::{GroupId, McpttId, Target};

use super::Builder;
use crate::settings::problem::{Place, Placed};

/// An alias whose users are still to be checked.
pub struct AliasEntry {
    pub place: Place,
    pub alias: FunctionalAlias,
    pub users: Vec<Placed<McpttId>>,
}

/// What `[service.adhoc]` refers to.
pub struct AdhocNames {
    pub group: Option<Placed<GroupId>>,
    pub barred: Vec<Placed<McpttId>>,
    pub key_users: Vec<Placed<McpttId>>,
}

/// The users whom a profile names.
#[derive(Default)]
pub struct Contacts {
    pub callees: Vec<Placed<McpttId>>,
    pub callers: Vec<Placed<McpttId>>,
    pub emergency_recipient: Option<Placed<McpttId>>,
}

impl Builder<'_> {
    /// The groups must have been added.
    pub(super) fn add_alias(&mut self, AliasEntry { place, alias, users }: AliasEntry) {
        let id = Target::from(alias.id.clone());
        self.check_not_the_server(id.as_str(), &place);
        self.check_users(&users);
        if users.is_empty() {
            self.report.warn(&place, "has no users, so nobody can activate it", "list its users");
        }
        let is_user = self.user_ids.contains(&id.clone().into());
        if is_user || self.directory.group(&id.clone().into()).is_some() {
            let fault = format!("{id} is also a {}", if is_user { "user" } else { "group" });
            self.report.error(&place.child("id"), fault, "rename one of them");
        } else if self.is_first(id, &place) {
            _ = self.directory.add_alias(alias);
        }
    }

    pub(super) fn check_adhoc(&self, AdhocNames { group, barred, key_users }: &AdhocNames) {
        self.check_users(barred);
        self.check_users(key_users);
        group.iter().for_each(|group| _ = self.named_group(group));
    }

    /// A call list only permits, and is often a phone book from elsewhere: a slip is no error.
    pub(super) fn check_contacts(&self, contacts: &Contacts) {
        for list in [&contacts.callees, &contacts.callers] {
            let mut seen = HashSet::new();
            for Placed { place, value: id } in list {
                if !seen.insert(id) {
                    let fault = format!("{id} is listed twice");
                    self.report.warn(place, fault, "remove one of the two");
                } else if !self.may_be_user(id) {
                    let fault = format!("{id} is not a user");
                    self.report.warn(place, fault, "correct the ID, or remove it");
                }
            }
        }
        self.check_users(contacts.emergency_recipient.as_slice());
    }

    /// The aliases must have been added.
    pub(super) fn check_tags(&self, tags: &[Placed<String>]) {
        let mut seen = HashSet::new();
        for Placed { place, value: tag } in tags {
            if !seen.insert(tag) {
                self.report.error(place, "is listed twice", "remove one of the two");
            } else if tag.parse().is_ok_and(|id| self.directory.alias(&id).is_some()) {
                let fault = "is a functional alias, whose calls the user would always get";
                self.report.error(place, fault, "list the user in the alias's `users` instead");
            }
        }
    }

    fn check_users(&self, users: &[Placed<McpttId>]) {
        let mut seen = HashSet::new();
        for Placed { place, value: id } in users {
            if seen.insert(id) {
                self.check_is_user(id, place);
            } else {
                self.report.error(place, format!("{id} is listed twice"), "remove one of the two");
            }
        }
    }
}
