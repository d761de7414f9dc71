//! Checks users, groups and aliases against each other, whatever format they were read from.

mod names;
mod temporary;
mod visitors;

use std::collections::{HashMap, HashSet};

use mcptt_call::directory::{Conflict, Directory, GroupDocument, GroupKind, Member, UserProfile};
use mcptt_call::{Config, GroupId, McpttId, Target};

pub use self::names::{AdhocNames, AliasEntry, Contacts};
use super::problem::{Place, Placed, Report};

/// A profile whose references are still to be checked.
pub struct UserEntry {
    pub place: Place,
    /// Where the credentials and the public identity are, or would be.
    pub login: Place,
    pub enabled: bool,
    pub profile: UserProfile,
    pub implicit_affiliations: Vec<Placed<GroupId>>,
    pub dedicated: Vec<Placed<GroupId>>,
    pub contacts: Contacts,
    pub tags: Vec<Placed<String>>,
    /// Where the user has a password of the example's.
    pub published_secret: Option<Place>,
}

impl UserEntry {
    pub fn new(place: Place, profile: UserProfile) -> Self {
        Self {
            login: place.clone(),
            place,
            enabled: true,
            profile,
            implicit_affiliations: Vec::new(),
            dedicated: Vec::new(),
            contacts: Contacts::default(),
            tags: Vec::new(),
            published_secret: None,
        }
    }
}

/// A document whose members are still to be checked.
pub struct GroupEntry {
    pub place: Place,
    pub document: GroupDocument,
    pub members: Vec<Placed<Member>>,
    pub constituents: Vec<Placed<GroupId>>,
    /// Where it was set, unless it is the default.
    pub min_to_start: Option<Place>,
}

pub struct Entries {
    pub users: Vec<UserEntry>,
    pub groups: Vec<GroupEntry>,
    pub aliases: Vec<AliasEntry>,
    pub adhoc: AdhocNames,
}

/// `config` gives the domain, the service identities and the trusted peers.
pub fn build(entries: Entries, config: &Config, report: &Report) -> Directory {
    let Entries { users, groups, aliases, adhoc } = entries;
    let user_ids = users.iter().map(|user| user.profile.id.clone()).collect();
    let (directory, places) = Default::default();
    let mut builder = Builder { directory, user_ids, places, config, report };
    let parts: Vec<_> =
        groups.iter().map(|g| (g.document.id.clone(), g.constituents.clone())).collect();
    groups.into_iter().for_each(|group| builder.add_group(group));
    parts.iter().for_each(|(group, constituents)| builder.check_constituents(group, constituents));
    aliases.into_iter().for_each(|alias| builder.add_alias(alias));
    users.into_iter().for_each(|user| builder.add_user(user));
    builder.check_adhoc(&adhoc);
    builder.directory
}

/// Checks a user who is to be added to a running directory, or to replace one in it.
pub fn check_user(user: UserEntry, config: &Config, report: &Report) {
    let (mut builder, id) = (Builder::on(config, report), user.profile.id.clone());
    if config.directory.group(&id.clone().into()).is_some() {
        report.error(&user.place.child("id"), format!("{id} is also a group"), "rename it");
    }
    builder.check_not_an_alias(id.as_str(), &user.place);
    builder.directory.remove_user(&id);
    builder.user_ids.insert(id);
    builder.add_user(user);
}

/// Likewise. It may go on listing a member who has since been deleted.
pub fn check_group(group: GroupEntry, config: &Config, report: &Report) {
    let mut builder = Builder::on(config, report);
    let (id, constituents) = (group.document.id.clone(), group.constituents.clone());
    let listed = config.directory.group(&id).into_iter().flat_map(|old| old.members.iter());
    builder.user_ids.extend(listed.map(|member| member.id.clone()));
    builder.check_not_an_alias(id.as_str(), &group.place);
    builder.directory.remove_group(&id);
    builder.add_group(group);
    builder.check_constituents(&id, &constituents);
}

struct Builder<'a> {
    directory: Directory,
    user_ids: HashSet<McpttId>,
    /// Where each user, group and alias was first defined.
    places: HashMap<Target, Place>,
    config: &'a Config,
    report: &'a Report,
}

impl<'a> Builder<'a> {
    fn on(config: &'a Config, report: &'a Report) -> Self {
        let user_ids = config.directory.users().map(|user| user.id.clone()).collect();
        Self {
            directory: config.directory.clone(),
            user_ids,
            places: HashMap::new(),
            config,
            report,
        }
    }

    fn check_not_an_alias(&self, id: &str, place: &Place) {
        if id.parse().is_ok_and(|alias| self.directory.alias(&alias).is_some()) {
            self.report.error(
                &place.child("id"),
                format!("{id} is a functional alias"),
                "rename it",
            );
        }
    }

    fn add_group(&mut self, entry: GroupEntry) {
        let GroupEntry { place, mut document, members, min_to_start, .. } = entry;
        let id = document.id.clone();
        self.check_not_the_server(id.as_str(), &place);
        let is_user = self.user_ids.contains(&Target::from(id.clone()).into());
        if is_user {
            let fault = format!("{id} is also a user");
            self.report.error(&place.child("id"), fault, "rename one of them");
        }
        for Placed { place, value: member } in members {
            let id = member.id.clone();
            self.check_is_user(&id, &place);
            if let Err(conflict) = document.members.add(member) {
                self.report.error(&place, format!("{id} {conflict}"), "remove one of the two");
            }
        }
        self.check_can_start(&document, &place, min_to_start);
        self.check_sizes(&document, &place);
        // Its only conflict is a duplicate, which this reports with both places.
        if is_user || self.is_first(id.into(), &place) {
            _ = self.directory.add_group(document);
        }
    }

    fn add_user(&mut self, entry: UserEntry) {
        if self.is_partners(entry.profile.id.as_str()) {
            return self.add_visitor(entry);
        }
        let UserEntry { place, login, mut profile, implicit_affiliations, dedicated, .. } = entry;
        let id = profile.id.clone();
        if !self.is_first(id.clone().into(), &place) {
            return;
        } else if !entry.enabled {
            let fault = "the profile's <Status> is false, so its user is refused";
            return self.report.warn(&place, fault, "make it true to let them in");
        }
        self.check_not_the_server(id.as_str(), &place);
        if profile.public_id.as_str() != id.as_str() {
            self.check_not_the_server(profile.public_id.as_str(), &login);
        }
        if profile.secret.is_none() && self.config.trusted_peers.is_empty() {
            let fault = "has no password or digest and no peer is trusted, so cannot log in";
            let fix = "give a password in [[users]], or set sip.trusted_peers";
            self.report.warn(&login, fault, fix);
        }
        if implicit_affiliations.len() > profile.max_affiliations {
            let most = profile.max_affiliations;
            let fault = format!("has more implicit affiliations than N2 allows ({most})");
            let fix = "list fewer groups, or raise max_affiliations or <MaxAffiliationsN2>";
            self.report.error(&place.child("implicit_affiliations"), fault, fix);
        }
        self.check_contacts(&entry.contacts);
        self.check_tags(&entry.tags);
        dedicated.iter().for_each(|group| self.check_is_member(&id, group));
        profile.implicit_affiliations = self.affiliations(&id, implicit_affiliations);
        if let Err(conflict) = self.directory.add_user(profile) {
            let (key, fix) = match conflict {
                Conflict::Duplicate => ("id", "remove or rename one of the two"),
                Conflict::PublicId(_) => ("public_id", "give each user their own public_id"),
                Conflict::UserName(_) => ("id", "change the part before the @ in one of the two"),
            };
            self.report.error(&login.child(key), format!("{id} {conflict}"), fix);
        }
    }

    fn is_first(&mut self, id: Target, place: &Place) -> bool {
        if self.is_partners(id.as_str()) {
            let fault = format!("{id} is in a partner's domain, and so is served there");
            self.report.error(&place.child("id"), fault, "remove it, or rename it");
        }
        self.is_new(id, place)
    }

    fn is_new(&mut self, id: Target, place: &Place) -> bool {
        let Some(first) = self.places.get(&id) else {
            self.places.insert(id, place.clone());
            return true;
        };
        let fault = format!("{id} is listed twice, first at {first}");
        self.report.error(&place.child("id"), fault, "remove or rename one of the two");
        false
    }

    fn affiliations(&self, user: &McpttId, groups: Vec<Placed<GroupId>>) -> Vec<GroupId> {
        let mut seen = HashSet::new();
        for group in &groups {
            if seen.insert(&group.value) {
                self.check_is_member(user, group);
            } else {
                let fault = format!("{} is listed twice", group.value);
                self.report.error(&group.place, fault, "remove one of the two");
            }
        }
        groups.into_iter().map(|group| group.value).collect()
    }

    fn check_is_member(&self, user: &McpttId, named: &Placed<GroupId>) {
        if self.named_group(named).is_some_and(|group| !self.may_be_member(user, group)) {
            let fault = format!("{} does not have this user as a member", named.value);
            self.report.error(&named.place, fault, "add the user to its members");
        }
    }

    /// Reports a group that is not here, unless a partner or the group management server may have it.
    fn named_group(&self, Placed { place, value: id }: &Placed<GroupId>) -> Option<&GroupDocument> {
        let group = self.directory.group(id);
        if group.is_none() && self.config.group_refresh.is_none() && !self.is_partners(id.as_str())
        {
            let fix = "correct the ID, or add the group";
            self.report.error(place, format!("{id} is not a group"), fix);
        }
        group.map(AsRef::as_ref)
    }

    fn check_is_user(&self, id: &McpttId, place: &Place) {
        if self.may_be_user(id) {
            return;
        }
        let fix = "correct the ID, or add the user to [[users]] or the documents";
        if id.as_str().rsplit_once('@').is_some_and(|(_, host)| host == self.config.realm.name) {
            self.report.error(place, format!("{id} is not a user"), fix);
        } else {
            self.report.warn(
                place,
                "is in another domain and not a user here, so is never called",
                "correct the ID, add the user, or add the domain to [[partners]]",
            );
        }
    }

    fn may_be_user(&self, id: &McpttId) -> bool {
        self.user_ids.contains(id) || self.is_partners(id.as_str())
    }

    fn is_partners(&self, id: &str) -> bool {
        let host = id.rsplit_once('@').map(|(_, host)| host);
        self.config.partners.iter().any(|partner| Some(partner.domain.as_str()) == host)
    }

    fn check_can_start(&self, group: &GroupDocument, place: &Place, min_to_start: Option<Place>) {
        let invited = group.members.iter().count().saturating_sub(1);
        if group.kind == GroupKind::Chat || group.is_temporary() || group.min_to_start <= invited {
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

    fn check_sizes(&self, group: &GroupDocument, place: &Place) {
        let members = group.members.iter().count();
        if group.min_affiliated > members && !group.is_temporary() {
            let fault = format!("needs {} affiliated members of {members}", group.min_affiliated);
            let fix = "lower the minimum, or add members";
            self.report.error(&place.child("min_affiliated"), fault, fix);
        }
        let needed = group.min_to_start + 1;
        let is_too_small = group.max_participants.is_some_and(|most| most < needed);
        if group.kind == GroupKind::Prearranged && is_too_small {
            let fault = "has no room for the caller and the minimum to start";
            let fix = format!("raise the participant limit to {needed}, or lower the minimum");
            self.report.error(&place.child("max_participants"), fault, fix);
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
