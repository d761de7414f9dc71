use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::Time;

/// State that may have to act at some time without being spoken to.
pub trait Timed {
    fn deadline(&self) -> Option<Time>;
}

/// A map that finds its earliest deadline without a scan.
///
/// An entry is changed by taking it out and putting it back. That keeps the index true, and leaves
/// the owner of the table free to borrow the rest of itself meanwhile.
#[derive(Debug, Clone)]
pub struct Table<K, V> {
    // Boxed because a B-tree node has room for eleven values and most tables hold one.
    entries: BTreeMap<K, Box<V>>,
    deadlines: BTreeSet<(Time, K)>,
}

impl<K, V> Default for Table<K, V> {
    fn default() -> Self {
        Self { entries: BTreeMap::new(), deadlines: BTreeSet::new() }
    }
}

impl<K: Ord + Copy, V: Timed> Table<K, V> {
    pub fn put(&mut self, key: K, value: impl Into<Box<V>>) {
        let value = value.into();
        let deadline = value.deadline();
        if let Some(replaced) = self.entries.insert(key, value).and_then(|old| old.deadline()) {
            self.deadlines.remove(&(replaced, key));
        }
        self.deadlines.extend(deadline.map(|at| (at, key)));
    }

    pub fn take(&mut self, key: K) -> Option<Box<V>> {
        let value = self.entries.remove(&key)?;
        if let Some(at) = value.deadline() {
            self.deadlines.remove(&(at, key));
        }
        Some(value)
    }

    /// Takes out the entry with the earliest deadline, if that has come.
    pub fn take_due(&mut self, now: Time) -> Option<(K, Box<V>)> {
        let &(_, key) = self.deadlines.first().filter(|(at, _)| *at <= now)?;
        Some((key, self.take(key)?))
    }

    pub fn update<R>(&mut self, key: K, change: impl FnOnce(&mut V) -> R) -> Option<R> {
        let mut value = self.take(key)?;
        let result = change(&mut value);
        self.put(key, value);
        Some(result)
    }

    pub fn get(&self, key: K) -> Option<&V> {
        self.entries.get(&key).map(Box::as_ref)
    }

    pub fn iter(&self) -> impl Iterator<Item = (K, &V)> {
        self.entries.iter().map(|(key, value)| (*key, value.as_ref()))
    }

    /// The keys of the entries that pass `test`, detached so that the entries can be changed.
    /// A copy with only the entries that pass.
    pub fn filtered(&self, test: impl Fn(&V) -> bool) -> Self
    where
        V: Clone,
    {
        let mut copy = Self::default();
        self.iter()
            .filter(|(_, value)| test(value))
            .for_each(|(key, value)| copy.put(key, value.clone()));
        copy
    }

    pub fn keys_where(&self, test: impl Fn(&V) -> bool) -> Vec<K> {
        self.iter().filter(|(_, value)| test(value)).map(|(key, _)| key).collect()
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }
}

impl<K: Ord, V> Timed for Table<K, V> {
    fn deadline(&self) -> Option<Time> {
        self.deadlines.first().map(|(at, _)| *at)
    }
}

impl<K: Serialize, V: Serialize> Serialize for Table<K, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(&self.entries)
    }
}

impl<'de, K, V> Deserialize<'de> for Table<K, V>
where
    K: Ord + Copy + Deserialize<'de>,
    V: Timed + Deserialize<'de>,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut table = Self::default();
        for (key, value) in Vec::<(K, V)>::deserialize(deserializer)? {
            table.put(key, value);
        }
        Ok(table)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[derive(Serialize, Deserialize)]
    struct Alarm(Option<Time>);

    impl Timed for Alarm {
        fn deadline(&self) -> Option<Time> {
            self.0
        }
    }

    fn at(seconds: u64) -> Time {
        Time::EPOCH + Duration::from_secs(seconds)
    }

    #[test]
    fn the_index_follows_replacement_update_and_serialisation() {
        let mut table = Table::<u8, Alarm>::default();
        table.put(1, Alarm(Some(at(1))));
        table.put(2, Alarm(Some(at(2))));
        table.put(3, Alarm(Some(at(3))));
        table.put(1, Alarm(Some(at(9))));
        table.update(2, |alarm| alarm.0 = None);

        let json = serde_json::to_string(&table).unwrap();
        for mut table in [table, serde_json::from_str(&json).unwrap()] {
            assert!(table.take_due(at(2)).is_none());
            assert_eq!(table.take_due(at(3)).unwrap().0, 3);
            assert_eq!(table.deadline(), Some(at(9)));
            assert_eq!(table.len(), 2);
        }
    }
}
