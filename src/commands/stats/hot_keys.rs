//! How often each key is used, in bounded memory.

use std::hash::BuildHasher;

use hashbrown::HashTable;

/// With more keys than this, the counts of the hottest are lower bounds.
const MOST_KEYS: usize = 100_000;

/// A namespace and a key.
pub(crate) type KeyName = (Vec<u8>, Vec<u8>);

struct Counted {
    uses: u64,
    /// It stands for the name, which is then never read: at 64 bits and with a random seed, two of
    /// so few keys do not meet by chance.
    hash: u64,
    /// The namespace and then the key stand here in `names`.
    start: u32,
    namespace_length: u16,
    key_length: u16,
}

#[derive(Default)]
pub(super) struct HotKeys {
    keys: HashTable<Counted>,
    names: Vec<u8>,
    hasher: foldhash::quality::RandomState,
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
        let hash = self.hasher.hash_one((namespace, key));
        if let Some(known) = self.keys.find_mut(hash, |known| known.hash == hash) {
            known.uses += 1;
            return;
        }
        let (namespace_length, key_length) = (namespace.len() as u16, key.len() as u16);
        let start = self.names.len() as u32;
        self.names.extend_from_slice(namespace);
        self.names.extend_from_slice(key);
        let counted = Counted { uses: 1, hash, start, namespace_length, key_length };
        self.keys.insert_unique(hash, counted, |known| known.hash);
        if self.keys.len() > MOST_KEYS {
            self.forget_colder_half();
        }
    }

    /// A key that is really hot stays.
    #[cold]
    fn forget_colder_half(&mut self) {
        let mut counts: Vec<_> = self.keys.iter().map(|key| key.uses).collect();
        let median = *counts.select_nth_unstable(MOST_KEYS / 2).1;
        let mut kept: Vec<_> = self.keys.drain().filter(|key| key.uses > median).collect();
        kept.sort_unstable_by_key(|key| key.start);
        let mut end = 0;
        for key in kept {
            let (start, length) =
                (key.start as usize, usize::from(key.namespace_length + key.key_length));
            self.names.copy_within(start..start + length, end);
            let moved = Counted { start: end as u32, ..key };
            self.keys.insert_unique(moved.hash, moved, |known| known.hash);
            end += length;
        }
        self.names.truncate(end);
        self.has_forgotten = true;
    }

    /// The keys that are used more than once, the most used first.
    pub fn hottest(&self, most: usize) -> Vec<(u64, KeyName)> {
        let reused = self.keys.iter().filter(|key| key.uses > 1);
        let mut keys: Vec<_> = reused.map(|key| (key.uses, key.name(&self.names))).collect();
        if most < keys.len() {
            keys.select_nth_unstable_by_key(most, rank);
            keys.truncate(most);
        }
        keys.sort_unstable_by_key(rank);
        keys.iter()
            .map(|&(uses, (namespace, key))| (uses, (namespace.into(), key.into())))
            .collect()
    }
}

fn rank<'n>(&(uses, (namespace, key)): &(u64, (&'n [u8], &'n [u8]))) -> impl Ord + use<'n> {
    (std::cmp::Reverse(uses), namespace.len(), namespace, key)
}
