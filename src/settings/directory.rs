//! Checks users and groups against each other, whatever format they were read from.

use std::collections::HashSet;

use mcptt_call::directory::{Conflict, Directory, GroupDocument, GroupKind, Member, UserProfile};
use mcptt_call::{Config, GroupId, McpttId};

use super::problem::{Place, Placed, Report};

/// A profile whose references to groups are still to be checked.
pub struct UserEntry {
    pub place: Place,
    pub profile: UserProfile,
    pub implicit_affiliations: Vec<Placed<GroupId>>,
    /// Where the user has a password of the example's.
    pub published_secret: Option<Place>,
}

/// A document whose members are still to be checked.
pub struct GroupEntry {
    pub place: Place,
    pub document: GroupDocument,
    pub members: Vec<Placed<Member>>,
    /// Where it was set, unless it is the default.
    pub min_to_start: Option<Place>,
}

/// `config` gives the domain, the service identities and the trusted peers.
pub fn build(
    users: Vec<UserEntry>,
    groups: Vec<GroupEntry>,
    config: &Config,
    report: &Report,
) -> Directory {
    let user_ids = users.iter().map(|user| user.profile.id.clone()).collect();
    let mut builder = Builder { directory: Directory::default(), user_ids, config, report };
    groups.into_iter().for_each(|group| builder.add_group(group));
    users.into_iter().for_each(|user| builder.add_user(user));
    builder.directory
}

struct Builder<'a> {
    directory: Directory,
    user_ids: HashSet<McpttId>,
    config: &'a Config,
    report: &'a Report,
}

impl Builder<'_> {
    fn add_group(&mut self, entry: GroupEntry) {
        let GroupEntry { place, mut document, members, min_to_start } = entry;
        let id = document.id.clone();
        self.check_not_the_server(id.as_str(), &place);
        if self.user_ids.contains(&mcptt_call::Target::from(id.clone()).into()) {
            self.report.error(
                &place.child("id"),
                format!("{id} is also a user"),
                "rename one of them",
            );
        }
        for Placed { place, value: member } in members {
            let id = member.id.clone();
            self.check_is_user(&id, &place);
            if let Err(conflict) = document.members.add(member) {
                self.report.error(&place, format!("{id} {conflict}"), "remove one of the two");
            }
        }
        self.check_can_start(&document, &place, min_to_start);
        if let Err(conflict) = self.directory.add_group(document) {
            let fix = "remove or rename one of the two";
            self.report.error(&place.child("id"), format!("{id} {conflict}"), fix);
        }
    }

    fn add_user(&mut self, entry: UserEntry) {
        let UserEntry { place, mut profile, implicit_affiliations, .. } = entry;
        let id = profile.id.clone();
        self.check_not_the_server(id.as_str(), &place);
        if profile.public_id.as_str() != id.as_str() {
            self.check_not_the_server(profile.public_id.as_str(), &place);
        }
        if profile.secret.is_none() && self.config.trusted_peers.is_empty() {
            let fault = "has no password or digest and no peer is trusted, so cannot log in";
            self.report.warn(&place, fault, "give a password, or set sip.trusted_peers");
        }
        if implicit_affiliations.len() > profile.max_affiliations {
            let fault = format!("has more than max_affiliations ({})", profile.max_affiliations);
            let fix = "list fewer groups, or raise max_affiliations";
            self.report.error(&place.child("implicit_affiliations"), fault, fix);
        }
        profile.implicit_affiliations = self.affiliations(&id, implicit_affiliations);
        if let Err(conflict) = self.directory.add_user(profile) {
            let (key, fix) = match conflict {
                Conflict::Duplicate => ("id", "remove or rename one of the two"),
                Conflict::PublicId(_) => ("public_id", "give each user their own public_id"),
                Conflict::UserName(_) => ("id", "change the part before the @ in one of the two"),
            };
            self.report.error(&place.child(key), format!("{id} {conflict}"), fix);
        }
    }

    fn affiliations(&self, user: &McpttId, groups: Vec<Placed<GroupId>>) -> Vec<GroupId> {
        let mut seen = HashSet::new();
        for Placed { place, value: id } in &groups {
            let (fault, fix) = match self.directory.group(id) {
                _ if !seen.insert(id) => ("is listed twice", "remove one of the two"),
                None => ("is not a group", "correct the ID, or add the group to [[groups]]"),
                Some(group) if group.members.get(user).is_none() => {
                    ("does not have this user as a member", "add the user to its members")
                }
                Some(_) => continue,
            };
            self.report.error(place, format!("{id} {fault}"), fix);
        }
        groups.into_iter().map(|group| group.value).collect()
    }

    fn check_is_user(&self, id: &McpttId, place: &Place) {
        if self.user_ids.contains(id) {
            return;
        }
        let fix = "correct the ID, or add the user to [[users]]";
        if id.as_str().rsplit_once('@').is_some_and(|(_, host)| host == self.config.realm.name) {
            self.report.error(place, format!("{id} is not a user"), fix);
        } else {
            self.report.warn(
                place,
                "is in another domain and not a user here, so is never called",
                fix,
            );
        }
    }

    fn check_can_start(&self, group: &GroupDocument, place: &Place, min_to_start: Option<Place>) {
        let invited = group.members.iter().count().saturating_sub(1);
        if group.kind == GroupKind::Chat || group.min_to_start <= invited {
            return;
        }
        match min_to_start {
            Some(place) => self.report.error(
                &place,
                format!("can never be met: besides the caller, the group has {invited} to invite"),
                format!("lower it to {invited}, or add members"),
            ),
            None => self.report.warn(
                place,
                "has fewer than two members, so no call can start",
                "add members",
            ),
        }
    }

    fn check_not_the_server(&self, id: &str, place: &Place) {
        if [&self.config.participating, &self.config.controlling]
            .iter()
            .any(|own| own.as_str() == id)
        {
            let fault = format!("{id} is one of the server's own identities");
            self.report.error(place, fault, "rename it, or change [identities]");
        }
    }
}
