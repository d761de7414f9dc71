//! Who may use the service: user profiles (TS 24.484) and group documents (TS 24.481).

mod group;
mod temporary;
mod user;

use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock};

use foldhash::HashMap;
use mcptt_sip::Owner;

pub use self::group::{GroupDocument, GroupKind, Member, Members, RequiredAction};
pub use self::user::{DedicatedGroups, Permission, Permissions, UserProfile};
use crate::{AliasId, GroupId, McpttId, PublicId};

/// An entry of the service configuration's `functional-alias-list` (TS 24.484 §8.4).
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct FunctionalAlias {
    pub id: AliasId,
    /// Who may activate it.
    pub users: BTreeSet<McpttId>,
    pub max_activations: Option<usize>,
    /// At the limit, a user with the permission may take another's place.
    pub allow_take_over: bool,
}

/// An entry could not be added, because an earlier one would be taken for it.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Conflict {
    #[error("is listed twice")]
    Duplicate,
    #[error("has the same public identity as {0}")]
    PublicId(McpttId),
    #[error("has the same digest user name as {0}")]
    UserName(McpttId),
}

#[derive(Debug, Default, Clone)]
pub struct Directory {
    users: HashMap<Owner, Arc<UserProfile>>,
    by_public_id: HashMap<PublicId, Arc<UserProfile>>,
    by_user_name: HashMap<Box<str>, Arc<UserProfile>>,
    /// Profiles that the controlling function applies to partners' users.
    visitors: HashMap<McpttId, UserProfile>,
    by_tag: HashMap<String, Vec<McpttId>>,
    groups: HashMap<GroupId, Arc<GroupDocument>>,
    /// The groups that are only for use as preconfigured ones.
    preconfigured: BTreeSet<GroupId>,
    /// The temporary groups that name each constituent.
    regrouped: HashMap<GroupId, Vec<GroupId>>,
    aliases: HashMap<AliasId, FunctionalAlias>,
}

impl Directory {
    pub fn add_user(&mut self, user: UserProfile) -> Result<(), Conflict> {
        let logs_in_here = user.secret.is_some();
        if self.user(user.id.owner()).is_some() {
            return Err(Conflict::Duplicate);
        } else if let Some(other) = self.user_by_public_id(&user.public_id) {
            return Err(Conflict::PublicId(other.id.clone()));
        } else if let Some(other) = self.user_by_name(user.id.user_name()).filter(|_| logs_in_here)
        {
            return Err(Conflict::UserName(other.id.clone()));
        }
        let user = Arc::new(user);
        if logs_in_here {
            self.by_user_name.insert(user.id.user_name().into(), user.clone());
        }
        for tag in &user.tags {
            self.by_tag.entry(tag.clone()).or_default().push(user.id.clone());
        }
        self.by_public_id.insert(user.public_id.clone(), user.clone());
        self.users.insert(user.id.owner(), user);
        Ok(())
    }

    /// A partner's user, who without this has the ordinary permissions.
    pub fn add_visitor(&mut self, user: UserProfile) -> Result<(), Conflict> {
        self.visitors.insert(user.id.clone(), user).map_or(Ok(()), |_| Err(Conflict::Duplicate))
    }

    pub(crate) fn has_visitor(&self, user: &McpttId) -> bool {
        self.visitors.contains_key(user)
    }

    /// Of a user here or at a partner.
    pub fn profile_of(&self, user: &McpttId) -> &UserProfile {
        static ORDINARY: LazyLock<UserProfile> = LazyLock::new(UserProfile::anybody);
        self.user(user.owner()).or_else(|| self.visitors.get(user)).unwrap_or(&ORDINARY)
    }

    pub fn add_group(&mut self, group: GroupDocument) -> Result<(), Conflict> {
        if self.groups.contains_key(&group.id) {
            return Err(Conflict::Duplicate);
        }
        for constituent in &group.constituents {
            self.regrouped.entry(constituent.clone()).or_default().push(group.id.clone());
        }
        self.preconfigured.extend(group.preconfigured_only.then(|| group.id.clone()));
        self.groups.insert(group.id.clone(), group.into());
        Ok(())
    }

    /// One of ours or a partner's. The groups that list the user go on doing so.
    pub fn remove_user(&mut self, id: &McpttId) {
        self.visitors.remove(id);
        let Some(user) = self.users.remove(&id.owner()) else { return };
        self.by_public_id.remove(&user.public_id);
        if user.secret.is_some() {
            self.by_user_name.remove(id.user_name());
        }
        for tag in &user.tags {
            self.by_tag.entry(tag.clone()).or_default().retain(|tagged| tagged != id);
        }
    }

    pub fn remove_group(&mut self, id: &GroupId) {
        let Some(group) = self.groups.remove(id) else { return };
        self.preconfigured.remove(id);
        for constituent in &group.constituents {
            self.regrouped.entry(constituent.clone()).or_default().retain(|whole| whole != id);
        }
    }

    /// A profile that has been added, of a user here or at a partner.
    pub fn listed_user(&self, id: &McpttId) -> Option<&UserProfile> {
        self.user(id.owner()).filter(|user| user.id == *id).or_else(|| self.visitors.get(id))
    }

    pub fn users(&self) -> impl Iterator<Item = &UserProfile> {
        self.users.values().map(Arc::as_ref).chain(self.visitors.values())
    }

    pub fn groups(&self) -> impl Iterator<Item = &GroupDocument> {
        self.groups.values().map(Arc::as_ref)
    }

    pub fn add_alias(&mut self, alias: FunctionalAlias) -> Result<(), Conflict> {
        if self.aliases.contains_key(&alias.id) {
            return Err(Conflict::Duplicate);
        }
        self.aliases.insert(alias.id.clone(), alias);
        Ok(())
    }

    pub fn alias(&self, id: &AliasId) -> Option<&FunctionalAlias> {
        self.aliases.get(id)
    }

    pub(crate) fn users_tagged(&self, tag: &str) -> &[McpttId] {
        self.by_tag.get(tag).map_or(&[], Vec::as_slice)
    }

    /// A preconfigured-only group, and if possible one whose keys `user` has.
    pub(crate) fn preconfigured_group(&self, user: &McpttId) -> Option<&GroupId> {
        let is_member = |id: &&GroupId| self.groups[*id].members.get(user).is_some();
        self.preconfigured.iter().find(is_member).or(self.preconfigured.first())
    }

    pub fn user(&self, owner: Owner) -> Option<&UserProfile> {
        self.users.get(&owner).map(Arc::as_ref)
    }

    pub(crate) fn user_by_public_id(&self, id: &PublicId) -> Option<&UserProfile> {
        self.by_public_id.get(id).map(Arc::as_ref)
    }

    pub(crate) fn user_by_name(&self, name: &str) -> Option<&UserProfile> {
        self.by_user_name.get(name).map(Arc::as_ref)
    }

    pub fn group(&self, id: &GroupId) -> Option<&Arc<GroupDocument>> {
        self.groups.get(id)
    }

    pub fn user_count(&self) -> usize {
        self.users.len()
    }

    pub fn alias_count(&self) -> usize {
        self.aliases.len()
    }

    pub fn group_count(&self) -> usize {
        self.groups.len()
    }
}
