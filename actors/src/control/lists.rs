//! Paged lists of what the actors hold. Nothing is kept for them, so they cost only when asked for.

use std::time::Duration;

use mcptt_call::{Core, GroupId, SessionId};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tokio::task::spawn_blocking;
use tokio::time::{Instant, timeout_at};

use super::Control;
use crate::registry::Registry;
use crate::worker::Resident;

/// An actor that takes longer to say how it stands is left out.
const LONGEST_LOOK: Duration = Duration::from_secs(3);
/// How many actors are asked at once.
const BATCH: usize = 64;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Listing {
    Calls(Option<SessionId>),
    Messages(SessionId),
    Bindings,
    Affiliations(Option<GroupId>),
    Emergencies,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Page {
    /// The key of the last row of the page before.
    pub after: Option<String>,
    pub limit: usize,
    /// Only rows with this text in some value, in either case.
    pub search: String,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Row {
    /// Its subject's name, and if that has several rows, a space and more.
    pub key: String,
    pub value: Value,
}

fn mentions(value: &Value, needle: &str) -> bool {
    match value {
        Value::String(text) => text.to_lowercase().contains(needle),
        Value::Array(items) => items.iter().any(|item| mentions(item, needle)),
        Value::Object(fields) => fields.values().any(|field| mentions(field, needle)),
        _ => false,
    }
}

impl Row {
    pub fn new(key: impl ToString, value: impl Serialize) -> Self {
        Self { key: key.to_string(), value: serde_json::to_value(value).expect("it is plain data") }
    }
}

impl Page {
    pub(crate) fn needle(&self) -> String {
        self.search.to_lowercase()
    }

    fn has(&self, row: &Row) -> bool {
        self.after.as_ref().is_none_or(|after| row.key > *after)
            && (self.search.is_empty() || mentions(&row.value, &self.needle()))
    }

    /// For lists too long to be searched by anything but their subjects' names.
    pub fn of_names<'a, T>(&self, all: impl Iterator<Item = (&'a str, T)>) -> Vec<(&'a str, T)> {
        let (needle, from) = (self.needle(), self.first_subject());
        let is_found = |name: &str| needle.is_empty() || name.to_lowercase().contains(&needle);
        let mut found: Vec<_> = all.filter(|(name, _)| *name >= from && is_found(name)).collect();
        // The first may be the one on which the last page has ended.
        if found.len() > self.limit + 1 {
            found.select_nth_unstable_by_key(self.limit + 1, |(name, _)| *name);
            found.truncate(self.limit + 1);
        }
        found
    }

    fn first_subject(&self) -> &str {
        self.after.as_deref().and_then(|after| after.split(' ').next()).unwrap_or_default()
    }

    pub fn cut(&self, mut rows: Vec<Row>) -> Vec<Row> {
        rows.retain(|row| self.has(row));
        rows.sort_by(|one, other| one.key.cmp(&other.key));
        rows.truncate(self.limit);
        rows
    }

    /// Asks the actors in the order of their names, until the page is full.
    async fn ask<C: Resident, T: Serialize + Send + 'static>(
        &self,
        registry: &Registry<C>,
        mut subjects: Vec<(String, <C as Core>::Key)>,
        read: fn(&C) -> Vec<T>,
        key: fn(&T) -> String,
    ) -> Vec<Row> {
        subjects.retain(|(name, _)| name.as_str() >= self.first_subject());
        subjects.sort_by(|(one, _), (other, _)| one.cmp(other));
        let mut rows = Vec::new();
        for batch in subjects.chunks(BATCH) {
            let looks: Vec<_> = batch.iter().map(|(_, id)| registry.look(id, read)).collect();
            let deadline = Instant::now() + LONGEST_LOOK;
            for look in looks {
                let items = timeout_at(deadline, look).await.ok().and_then(Result::ok);
                let found = items.iter().flatten().map(|item| Row::new(key(item), item));
                rows.extend(found.filter(|row| self.has(row)));
            }
            if rows.len() >= self.limit {
                break;
            }
        }
        self.cut(rows)
    }
}

fn named<K: ToString>(keys: Vec<K>) -> Vec<(String, K)> {
    keys.into_iter().map(|key| (key.to_string(), key)).collect()
}

impl Control {
    pub async fn list(&self, listing: Listing, page: &Page) -> Vec<Row> {
        let Some(cluster) = &self.0.cluster else { return self.list_here(listing, page).await };
        let (mut rows, others) = tokio::join!(
            self.list_here(listing.clone(), page),
            cluster.list_elsewhere(&listing, page)
        );
        rows.extend(others);
        page.cut(rows)
    }

    pub(crate) async fn list_here(&self, listing: Listing, page: &Page) -> Vec<Row> {
        let (actors, config) = (&self.0.actors, self.config());
        match listing {
            Listing::Calls(one) => {
                let calls = named(one.map_or_else(|| self.calls(), |call| vec![call]));
                page.ask(
                    &actors.sessions,
                    calls,
                    |call| vec![call.view()],
                    |call| call.head.id.to_string(),
                )
                .await
            }
            Listing::Messages(call) => {
                let router = self.0.clone();
                let rungs = spawn_blocking(move || router.observer.ladder(call)).await;
                let rungs = rungs.iter().flatten().enumerate();
                page.cut(
                    rungs.map(|(n, rung)| Row::new(format!("{} {n:04}", rung.at), rung)).collect(),
                )
            }
            Listing::Bindings => {
                let users = actors.users.listed().into_iter();
                let users =
                    users.filter_map(|key| Some((config.directory.user(key)?.id.as_str(), key)));
                let users = page.of_names(users).into_iter().map(|(name, key)| (name.into(), key));
                let key = |one: &mcptt_call::view::Binding| format!("{} {}", one.user, one.client);
                page.ask(&actors.users, users.collect(), |user| user.bindings(), key).await
            }
            Listing::Affiliations(one) => {
                let groups = named(one.map_or_else(|| actors.groups.keys(), |group| vec![group]));
                let key =
                    |one: &mcptt_call::view::Affiliation| format!("{} {}", one.group, one.user);
                page.ask(&actors.groups, groups, |group| group.affiliations().collect(), key).await
            }
            Listing::Emergencies => {
                let groups = named(actors.groups.listed());
                let read = |group: &mcptt_call::Group| Vec::from_iter(group.emergency());
                page.ask(&actors.groups, groups, read, |one| one.group.to_string()).await
            }
        }
    }

    /// Newest first. There are none without a store.
    pub async fn call_records(&self, page: Page) -> Result<Vec<Row>, String> {
        let router = self.0.clone();
        let read = move || router.store.as_ref().map_or(Ok(Vec::new()), |store| store.calls(&page));
        spawn_blocking(read).await.map_err(|error| error.to_string())?
    }
}
