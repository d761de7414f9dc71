//! Users and groups that an operator has set at run time. Each takes the place of what the files
//! say of its identity, until it is withdrawn.

use std::collections::BTreeMap;
use std::sync::Arc;

use mcptt_call::directory::{Conflict, GroupDocument, UserProfile};
use mcptt_call::{Config, McpttId, Target};
use serde::{Deserialize, Serialize};
use tracing::warn;

/// In the store.
pub const KIND: &str = "provision";

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Provision {
    pub id: Target,
    pub definition: Definition,
}

/// The JSON is the API's, which every release reads.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Definition {
    User(String),
    Group(String),
    /// The files have it, but it is to be absent.
    Deleted,
}

pub enum Defined {
    User(Box<UserProfile>),
    Group(GroupDocument),
}

/// The settings' reader, which has accepted the definition before.
pub type Reader = fn(&Config, &Definition) -> Option<Defined>;

pub struct Provisions {
    /// What the files say.
    pub base: Arc<Config>,
    pub entries: BTreeMap<Target, Definition>,
    read: Reader,
}

impl Provisions {
    pub fn new(base: Config, stored: Vec<Provision>, read: Reader) -> Self {
        let entries = stored.into_iter().map(|found| (found.id, found.definition)).collect();
        Self { base: base.into(), entries, read }
    }

    /// The files' configuration under all the entries.
    pub fn combined(&self) -> Arc<Config> {
        let mut config = self.base.clone();
        // First, so that no entry conflicts with one that another has replaced.
        self.entries.keys().for_each(|id| remove(Arc::make_mut(&mut config), id));
        self.entries.keys().for_each(|id| self.apply(Arc::make_mut(&mut config), id));
        config
    }

    pub fn in_files(&self, id: &Target) -> Option<Defined> {
        let directory = &self.base.directory;
        let user = directory.listed_user(&id.clone().into()).cloned().map(Box::new);
        let group = || directory.group(&id.clone().into()).map(|group| GroupDocument::clone(group));
        user.map(Defined::User).or_else(|| group().map(Defined::Group))
    }

    /// Brings one identity in `config` up to date.
    pub fn apply(&self, config: &mut Config, id: &Target) {
        let defined = match self.entries.get(id) {
            Some(definition) => (self.read)(config, definition),
            None => self.in_files(id),
        };
        remove(config, id);
        if let Err(conflict) = add(config, defined) {
            warn!(%id, "left out of the directory, since it {conflict}");
        }
    }
}

fn remove(config: &mut Config, id: &Target) {
    config.directory.remove_user(&McpttId::from(id.clone()));
    config.directory.remove_group(&id.clone().into());
}

fn add(config: &mut Config, defined: Option<Defined>) -> Result<(), Conflict> {
    match defined {
        Some(Defined::User(user)) if config.partner(user.id.domain()).is_some() => {
            config.directory.add_visitor(*user)
        }
        Some(Defined::User(user)) => config.directory.add_user(*user),
        Some(Defined::Group(group)) => config.directory.add_group(group),
        None => Ok(()),
    }
}
