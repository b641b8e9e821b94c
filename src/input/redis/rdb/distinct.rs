//! Notices a key or a member that comes twice, which Redis refuses.
//!
//! Each is remembered by a 64-bit hash with a random seed. Among 100 million keys, two meet by
//! chance in one run of 3,000.

use std::hash::BuildHasher;

use foldhash::quality::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

/// The keys of a dump so far.
#[derive(Default)]
pub(crate) struct SeenKeys {
    seed: RandomState,
    hashes: HashTable<u64>,
}

impl SeenKeys {
    /// Returns whether the key is new.
    #[inline]
    pub fn insert(&mut self, db: u32, key: &[u8]) -> bool {
        let hash = self.seed.hash_one((db, key));
        match self.hashes.entry(hash, |&seen| seen == hash, |&seen| seen) {
            Entry::Occupied(_) => false,
            Entry::Vacant(place) => {
                place.insert(hash);
                true
            }
        }
    }
}

/// The members of one collection so far.
#[derive(Default)]
pub(super) struct SeenMembers {
    seed: RandomState,
    hashes: Vec<u64>,
}

impl SeenMembers {
    #[inline]
    pub fn add(&mut self, member: &[u8]) {
        self.hashes.push(self.seed.hash_one(member));
    }

    pub fn has_repeat(mut self) -> bool {
        self.hashes.sort_unstable();
        self.hashes.windows(2).any(|pair| pair[0] == pair[1])
    }
}
