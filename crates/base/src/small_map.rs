use std::collections::BTreeMap;
use std::ops::Index;

use either::Either;
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use smallvec::SmallVec;

/// Up to here, moving entries aside costs less than a tree's nodes.
const FEW: usize = 32;

/// An ordered map that holds its first entry in itself.
///
/// A user has one device, one call and one subscription, as a rule, and a B-tree would allocate room
/// for eleven of each, and again for each clone.
#[derive(Debug, Clone)]
pub struct SmallMap<K, V>(Entries<K, V>);

#[derive(Debug, Clone)]
enum Entries<K, V> {
    Few(SmallVec<[(K, V); 1]>),
    Many(BTreeMap<K, V>),
}

use Entries::{Few, Many};

impl<K, V> Default for SmallMap<K, V> {
    fn default() -> Self {
        Self(Few(SmallVec::new()))
    }
}

fn place<K: Ord, V>(few: &[(K, V)], key: &K) -> Result<usize, usize> {
    few.binary_search_by(|(found, _)| found.cmp(key))
}

impl<K: Ord, V> SmallMap<K, V> {
    pub fn get(&self, key: &K) -> Option<&V> {
        match &self.0 {
            Few(few) => place(few, key).ok().map(|at| &few[at].1),
            Many(many) => many.get(key),
        }
    }

    pub fn get_mut(&mut self, key: &K) -> Option<&mut V> {
        match &mut self.0 {
            Few(few) => place(few, key).ok().map(|at| &mut few[at].1),
            Many(many) => many.get_mut(key),
        }
    }

    /// Does nothing if there is no such entry.
    pub fn modify(&mut self, key: &K, change: impl FnOnce(&mut V)) {
        if let Some(value) = self.get_mut(key) {
            change(value);
        }
    }

    pub fn contains_key(&self, key: &K) -> bool {
        self.get(key).is_some()
    }

    pub fn insert(&mut self, key: K, value: V) -> Option<V> {
        match &mut self.0 {
            Few(few) => match place(few, &key) {
                Ok(at) => return Some(std::mem::replace(&mut few[at].1, value)),
                Err(at) if few.len() < FEW => few.insert(at, (key, value)),
                Err(_) => self.0 = Many(few.drain(..).chain([(key, value)]).collect()),
            },
            Many(many) => return many.insert(key, value),
        }
        None
    }

    pub fn remove(&mut self, key: &K) -> Option<V> {
        match &mut self.0 {
            Few(few) => place(few, key).ok().map(|at| few.remove(at).1),
            Many(many) => many.remove(key),
        }
    }
}

impl<K, V> SmallMap<K, V> {
    pub fn len(&self) -> usize {
        match &self.0 {
            Few(few) => few.len(),
            Many(many) => many.len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn iter(&self) -> impl Iterator<Item = (&K, &V)> + Clone {
        match &self.0 {
            Few(few) => Either::Left(few.iter().map(|(key, value)| (key, value))),
            Many(many) => Either::Right(many.iter()),
        }
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (&K, &mut V)> {
        match &mut self.0 {
            Few(few) => Either::Left(few.iter_mut().map(|(key, value)| (&*key, value))),
            Many(many) => Either::Right(many.iter_mut()),
        }
    }

    pub fn keys(&self) -> impl Iterator<Item = &K> + Clone {
        self.iter().map(|(key, _)| key)
    }

    pub fn values(&self) -> impl Iterator<Item = &V> + Clone {
        self.iter().map(|(_, value)| value)
    }

    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut V> {
        self.iter_mut().map(|(_, value)| value)
    }
}

impl<K: Ord, V> Index<&K> for SmallMap<K, V> {
    type Output = V;

    fn index(&self, key: &K) -> &V {
        self.get(key).expect("the key is in the map")
    }
}

impl<K: Serialize, V: Serialize> Serialize for SmallMap<K, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(self.len()))?;
        self.iter().try_for_each(|(key, value)| map.serialize_entry(key, value))?;
        map.end()
    }
}

impl<'de, K, V> Deserialize<'de> for SmallMap<K, V>
where
    K: Ord + Deserialize<'de>,
    V: Deserialize<'de>,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let all = BTreeMap::deserialize(deserializer)?;
        Ok(Self(if all.len() <= FEW { Few(all.into_iter().collect()) } else { Many(all) }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Rng;

    #[test]
    fn it_does_what_a_b_tree_does_at_every_size() {
        let mut rng = Rng::new([3, 4]);
        for keys in [1, 3, FEW as u32, 4 * FEW as u32] {
            let (mut map, mut tree) = (SmallMap::<u32, u32>::default(), BTreeMap::new());
            for step in 0..500 {
                let key = rng.next_u32() % keys;
                match rng.next_u32() % 3 {
                    0 => assert_eq!(map.remove(&key), tree.remove(&key)),
                    _ => assert_eq!(map.insert(key, step), tree.insert(key, step)),
                }
                assert_eq!(map.get_mut(&(key / 2)), tree.get_mut(&(key / 2)));
                assert!(map.iter().eq(&tree) && map.len() == tree.len());
            }
            assert_eq!(matches!(map.0, Many(_)), keys as usize > FEW);
            let json = serde_json::to_string(&map).unwrap();
            assert!(serde_json::from_str::<SmallMap<u32, u32>>(&json).unwrap().iter().eq(&tree));
        }
    }
}
