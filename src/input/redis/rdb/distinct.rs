//! Notices a key or a member that comes twice, which Redis refuses.
//!
//! Each is remembered by 64 bits of its fingerprint. Among 100 million keys, two meet by
//! chance in one run of 3,000.

use std::ops::Range;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry as Slot;

use crate::input::redis::{Entry, Fingerprinter};
use crate::os::cores::{Background, BatchConsumer};

/// The bytes that the names and the places of a batch take together.
const BATCH: usize = 128 * 1024;

/// The keys of a dump so far.
///
/// A look into a table of millions waits for memory. So keys are looked up in batches, where many
/// such waits overlap, and on another core.
#[derive(Default)]
pub(crate) struct SeenKeys {
    latest: KeyList,
    earlier: Background<RepeatFinder>,
}

/// Keys without their values.
#[derive(Default)]
pub(crate) struct KeyList {
    names: Vec<u8>,
    keys: Vec<ListedKey>,
}

struct ListedKey {
    name: Range<usize>,
    db: u32,
    expires_at: Option<i64>,
    offset: u64,
    value_length: usize,
}

#[derive(Default)]
struct RepeatFinder {
    fingerprinter: Fingerprinter,
    seen: HashTable<u64>,
    repeated: KeyList,
}

impl SeenKeys {
    #[inline(always)]
    pub fn add(&mut self, entry: &Entry<'_>) {
        self.latest.push(entry, entry.value.map_or(0, <[u8]>::len));
        if self.latest.names.len() + size_of_val(&self.latest.keys[..]) >= BATCH {
            self.earlier.send(&mut self.latest);
        }
    }

    /// The keys that have come again since the last call, in their order.
    pub fn take_repeated(&mut self) -> KeyList {
        let mut earlier = self.earlier.wait();
        earlier.collect(&mut self.latest);
        std::mem::take(&mut earlier.repeated)
    }
}

impl KeyList {
    #[inline(always)]
    fn push(
        &mut self,
        &Entry { key, db, expires_at, offset, .. }: &Entry<'_>,
        value_length: usize,
    ) {
        let name = self.names.len()..self.names.len() + key.len();
        self.names.extend_from_slice(key);
        self.keys.push(ListedKey { name, db, expires_at, offset, value_length });
    }

    /// Each with the length of its value.
    pub fn iter(&self) -> impl Iterator<Item = (Entry<'_>, usize)> {
        self.keys.iter().map(|&ListedKey { ref name, db, expires_at, offset, value_length }| {
            (
                Entry { expires_at, offset, ..Entry::new(db, &self.names[name.clone()]) },
                value_length,
            )
        })
    }
}

impl BatchConsumer for RepeatFinder {
    type Batch = KeyList;

    fn collect(&mut self, batch: &mut KeyList) {
        let hashes = batch.iter().map(|(entry, _)| self.fingerprinter.short(entry.db, entry.key));
        let mut is_repeated = |hash| match self.seen.entry(hash, |&seen| seen == hash, |&seen| seen)
        {
            Slot::Occupied(_) => true,
            Slot::Vacant(slot) => {
                slot.insert(hash);
                false
            }
        };
        let hashes: Vec<_> = hashes.collect();
        let repeats: Vec<_> = hashes.into_iter().map(&mut is_repeated).collect();
        for ((entry, value_length), _) in batch.iter().zip(repeats).filter(|pair| pair.1) {
            self.repeated.push(&entry, value_length);
        }
        batch.names.clear();
        batch.keys.clear();
    }
}

/// The members of one collection so far.
#[derive(Default)]
pub(super) struct SeenMembers {
    fingerprinter: Fingerprinter,
    hashes: Vec<u64>,
}

impl SeenMembers {
    #[inline]
    pub fn add(&mut self, member: &[u8]) {
        self.hashes.push(self.fingerprinter.short(0, member));
    }

    pub fn has_repeat(mut self) -> bool {
        self.hashes.sort_unstable();
        self.hashes.windows(2).any(|pair| pair[0] == pair[1])
    }
}
