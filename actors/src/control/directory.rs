//! Changes to the users and groups of a running server.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use mcptt_call::{Config, McpttId, Target};
use tokio::time::timeout;

use super::Control;
use crate::cluster::Letter;
use crate::provisions::{self, Definition, Provision};
use crate::store::{encoded, jetstream};
use crate::worker::Errand;

const LONGEST_COMMIT: Duration = Duration::from_secs(5);

#[derive(Debug, thiserror::Error)]
pub enum Unsaved {
    #[error("the store cannot be written to, so nothing has changed")]
    Unwritable,
    #[error("this is too large for NATS, so nothing has changed; raise its max_payload")]
    TooLarge,
}

impl Control {
    pub fn config(&self) -> Arc<Config> {
        self.0.config.load_full()
    }

    /// Takes the users, groups, policy and limits of `config`. The rest needs a new start.
    pub fn reconfigure(&self, config: Config) {
        let (Config { directory, service, limits, .. }, mut provisions) =
            (config, self.0.provisions());
        provisions.base =
            Config { directory, service, limits, ..Config::clone(&provisions.base) }.into();
        self.0.reconfigure(provisions.combined());
    }

    pub fn provisions(&self) -> Vec<Provision> {
        let entries = self.0.provisions().entries.clone();
        entries.into_iter().map(|(id, definition)| Provision { id, definition }).collect()
    }

    /// `None` goes back to what the files say. The caller makes one change at a time.
    pub async fn provision(
        &self,
        id: Target,
        definition: Option<Definition>,
    ) -> Result<(), Unsaved> {
        let (before, is_in_files) = {
            let provisions = self.0.provisions();
            (provisions.entries.get(&id).cloned(), provisions.in_files(&id).is_some())
        };
        let definition = definition.filter(|new| *new != Definition::Deleted || is_in_files);
        if let Some(store) = &self.0.store {
            let key = || (provisions::KIND, id.to_string());
            let record = |definition| encoded(Provision { id: id.clone(), definition });
            if let Some((cluster, new)) = self.0.cluster.as_ref().zip(definition.clone())
                && !jetstream::has_room_for(&cluster.nats, &key().1, record(new)().len())
            {
                return Err(Unsaved::TooLarge);
            }
            let saved = store.commit(key(), definition.clone().map(record));
            if timeout(LONGEST_COMMIT, saved).await != Ok(Ok(true)) {
                // Or the store would write it when it can.
                store.save(key(), before.map(record));
                return Err(Unsaved::Unwritable);
            }
        }
        self.take_up(id, definition);
        // This one too, in case another node has written the same identity just after us.
        self.0
            .cluster
            .iter()
            .for_each(|cluster| cluster.post_to_all(&self.0, true, || Letter::Provisioned));
        Ok(())
    }

    /// What a cluster's store has, in place of what this node had.
    pub(crate) fn take_up_all(&self, stored: Vec<Provision>) {
        let stored: BTreeMap<_, _> =
            stored.into_iter().map(|found| (found.id, found.definition)).collect();
        let mut provisions = self.0.provisions();
        let known = &provisions.entries;
        let differing =
            known.keys().chain(stored.keys()).filter(|id| known.get(id) != stored.get(id));
        match Vec::from_iter(differing.cloned().collect::<BTreeSet<_>>()).as_slice() {
            [] => {}
            [id] => {
                drop(provisions);
                self.take_up(id.clone(), stored.get(id).cloned());
            }
            _ => {
                provisions.entries = stored;
                self.0.reconfigure(provisions.combined());
            }
        }
    }

    /// Only those whom it may concern hear at once.
    fn take_up(&self, id: Target, definition: Option<Definition>) {
        let (router, mut provisions) = (&self.0, self.0.provisions());
        match definition {
            Some(definition) => provisions.entries.insert(id.clone(), definition),
            None => provisions.entries.remove(&id),
        };
        let mut config = Config::clone(&router.config.load());
        let is_group = |config: &Config| config.directory.group(&id.clone().into()).is_some();
        let was_group = is_group(&config);
        provisions.apply(&mut config, &id);
        let concerns_groups = was_group || is_group(&config);
        router.config.store(config.into());
        router.actors.users.reconfigure_one(&McpttId::from(id).owner());
        if concerns_groups {
            router.actors.groups.reconfigure(&Errand::default());
        }
    }
}
