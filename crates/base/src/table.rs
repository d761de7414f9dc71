use serde::ser::SerializeSeq;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Shared, SmallMap, Time};

/// State that may have to act at some time without being spoken to.
pub trait Timed {
    fn deadline(&self) -> Option<Time>;
}

/// A map that finds its earliest deadline without a scan.
///
/// An entry is changed by taking it out and putting it back. That keeps the index true, and leaves
/// the owner of the table free to borrow the rest of itself meanwhile. A clone shares the entries that neither has changed.
#[derive(Debug, Clone)]
pub struct Table<K, V> {
    /// Most tables are empty, and then hold no memory.
    contents: Option<Shared<Contents<K, V>>>,
    earliest: Option<Time>,
}

#[derive(Debug, Clone)]
struct Contents<K, V> {
    entries: SmallMap<K, Shared<V>>,
    deadlines: SmallMap<(Time, K), ()>,
}

impl<K, V> Default for Table<K, V> {
    fn default() -> Self {
        Self { contents: None, earliest: None }
    }
}

impl<K: Ord + Copy, V: Timed + Clone> Table<K, V> {
    pub fn put(&mut self, key: K, value: V) {
        self.put_shared(key, value.into());
    }

    fn put_shared(&mut self, key: K, value: Shared<V>) {
        let empty =
            || Contents { entries: SmallMap::default(), deadlines: SmallMap::default() }.into();
        let deadline = value.deadline();
        let replaced = self.contents.get_or_insert_with(empty).entries.insert(key, value);
        self.reschedule(key, replaced.and_then(|old| old.deadline()), deadline);
    }

    pub fn take(&mut self, key: K) -> Option<V> {
        self.remove(key).map(Shared::into_inner)
    }

    /// Unlike [`Self::take`], it copies nothing that a clone still has.
    pub fn remove(&mut self, key: K) -> Option<Shared<V>> {
        let found = self.contents.as_ref()?.entries.get(&key)?.clone();
        if self.len() == 1 {
            *self = Self::default();
        } else {
            self.contents.as_mut()?.entries.remove(&key);
            self.reschedule(key, found.deadline(), None);
        }
        Some(found)
    }

    /// The entry with the earliest deadline, if that has come.
    pub fn due(&self, now: Time) -> Option<K> {
        self.earliest.filter(|at| *at <= now)?;
        self.contents.as_ref()?.deadlines.keys().next().map(|(_, key)| *key)
    }

    pub fn take_due(&mut self, now: Time) -> Option<(K, V)> {
        let key = self.due(now)?;
        Some((key, self.take(key)?))
    }

    pub fn update<R>(&mut self, key: K, change: impl FnOnce(&mut V) -> R) -> Option<R> {
        let before = self.get(key)?.deadline();
        let value: &mut V = self.contents.as_mut()?.entries.get_mut(&key)?;
        let (result, after) = (change(value), value.deadline());
        self.reschedule(key, before, after);
        Some(result)
    }

    fn reschedule(&mut self, key: K, from: Option<Time>, to: Option<Time>) {
        let Some(contents) = self.contents.as_mut().filter(|_| from != to) else { return };
        let deadlines = &mut contents.deadlines;
        from.inspect(|at| _ = deadlines.remove(&(*at, key)));
        to.inspect(|at| _ = deadlines.insert((*at, key), ()));
        self.earliest = deadlines.keys().next().map(|(at, _)| *at);
    }

    pub fn get(&self, key: K) -> Option<&V> {
        self.contents.as_ref()?.entries.get(&key).map(|value| &**value)
    }

    pub fn iter(&self) -> impl Iterator<Item = (K, &V)> {
        self.entries().map(|(key, value)| (*key, &**value))
    }

    /// A copy with only the entries that pass.
    pub fn filtered(&self, test: impl Fn(&V) -> bool) -> Self {
        if self.entries().all(|(_, value)| test(value)) {
            return self.clone();
        }
        let (mut copy, passed) = (Self::default(), self.entries().filter(|(_, value)| test(value)));
        passed.for_each(|(key, value)| copy.put_shared(*key, value.clone()));
        copy
    }

    /// The keys of the entries that pass `test`, detached so that the entries can be changed.
    pub fn keys_where(&self, test: impl Fn(&V) -> bool) -> Vec<K> {
        self.iter().filter(|(_, value)| test(value)).map(|(key, _)| key).collect()
    }
}

impl<K, V> Table<K, V> {
    fn entries(&self) -> impl Iterator<Item = (&K, &Shared<V>)> {
        self.contents.iter().flat_map(|contents| contents.entries.iter())
    }

    pub fn len(&self) -> usize {
        self.contents.as_ref().map_or(0, |contents| contents.entries.len())
    }

    pub fn is_empty(&self) -> bool {
        self.contents.is_none()
    }
}

impl<K, V> Timed for Table<K, V> {
    fn deadline(&self) -> Option<Time> {
        self.earliest
    }
}

impl<K: Serialize, V: Serialize> Serialize for Table<K, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut list = serializer.serialize_seq(Some(self.len()))?;
        self.entries().try_for_each(|entry| list.serialize_element(&entry))?;
        list.end()
    }
}

impl<'de, K, V> Deserialize<'de> for Table<K, V>
where
    K: Ord + Copy + Deserialize<'de>,
    V: Timed + Clone + Deserialize<'de>,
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

    #[derive(Clone, Serialize, Deserialize)]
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

    #[test]
    fn a_clone_is_left_as_it_was() {
        let mut table = Table::<u8, Alarm>::default();
        table.put(1, Alarm(Some(at(1))));
        table.put(2, Alarm(Some(at(2))));
        let clone = table.clone();
        table.update(2, |alarm| alarm.0 = Some(at(5)));
        table.take(1);
        assert_eq!((table.deadline(), table.len()), (Some(at(5)), 1));
        assert_eq!((clone.deadline(), clone.get(2).unwrap().0), (Some(at(1)), Some(at(2))));
        table.take(2);
        assert!(table.is_empty() && table.deadline().is_none());
    }
}
