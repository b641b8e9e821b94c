//! How often each key is used, in bounded memory.

use std::hash::BuildHasher;

use hashbrown::HashTable;

/// With more keys than this, the counts of the hottest are lower bounds.
const MOST_KEYS: usize = 100_000;

/// A namespace and a key.
pub(crate) type KeyName = (Vec<u8>, Vec<u8>);

struct Counted {
    uses: u64,
    hash: u64,
    /// The namespace and then the key stand here in `names`.
    start: u32,
    namespace_length: u16,
    key_length: u16,
}

#[derive(Default)]
pub(super) struct HotKeys {
    /// Places in `keys`.
    table: HashTable<u32>,
    keys: Vec<Counted>,
    names: Vec<u8>,
    hasher: foldhash::fast::RandomState,
    pub has_forgotten: bool,
}

impl Counted {
    fn name<'n>(&self, names: &'n [u8]) -> (&'n [u8], &'n [u8]) {
        let length = usize::from(self.namespace_length + self.key_length);
        names[self.start as usize..][..length].split_at(self.namespace_length.into())
    }
}

impl HotKeys {
    /// Both names must be short: all of them together are addressed with 32 bits.
    #[inline]
    pub fn add(&mut self, namespace: &[u8], key: &[u8]) {
        let (hash, keys) = (self.hasher.hash_one((namespace, key)), &mut self.keys);
        let is_it = |&place: &u32| {
            keys[place as usize].hash == hash
                && keys[place as usize].name(&self.names) == (namespace, key)
        };
        if let Some(&place) = self.table.find(hash, is_it) {
            keys[place as usize].uses += 1;
            return;
        }
        let (namespace_length, key_length) = (namespace.len() as u16, key.len() as u16);
        keys.push(Counted {
            uses: 1,
            hash,
            start: self.names.len() as u32,
            namespace_length,
            key_length,
        });
        self.names.extend_from_slice(namespace);
        self.names.extend_from_slice(key);
        self.table.insert_unique(hash, keys.len() as u32 - 1, |&place| keys[place as usize].hash);
        if keys.len() > MOST_KEYS {
            self.forget_colder_half();
        }
    }

    /// A key that is really hot stays.
    #[cold]
    fn forget_colder_half(&mut self) {
        let mut counts: Vec<_> = self.keys.iter().map(|key| key.uses).collect();
        let median = *counts.select_nth_unstable(MOST_KEYS / 2).1;
        self.keys.retain(|key| key.uses > median);
        self.table.clear();
        let mut end = 0;
        for place in 0..self.keys.len() {
            let key = &mut self.keys[place];
            let (start, length) =
                (key.start as usize, usize::from(key.namespace_length + key.key_length));
            self.names.copy_within(start..start + length, end);
            (key.start, end) = (end as u32, end + length);
            self.table
                .insert_unique(key.hash, place as u32, |&place| self.keys[place as usize].hash);
        }
        self.names.truncate(end);
        self.has_forgotten = true;
    }

    /// The keys that are used more than once, the most used first.
    pub fn hottest(&self, most: usize) -> Vec<(u64, KeyName)> {
        let reused = self.keys.iter().filter(|key| key.uses > 1);
        let mut keys: Vec<_> = reused.map(|key| (key.uses, key.name(&self.names))).collect();
        keys.sort_unstable_by_key(|&(uses, (namespace, key))| {
            (std::cmp::Reverse(uses), namespace.len(), namespace, key)
        });
        keys.iter()
            .take(most)
            .map(|&(uses, (namespace, key))| (uses, (namespace.into(), key.into())))
            .collect()
    }
}
