//! What the checks need to know of each key of cascache, so that they can relate keys to each other.
//!
//! It takes about 60 bytes and the application's key for each. No payload is kept.

use std::cmp::Reverse;
use std::hash::BuildHasher;
use std::ops::Range;

use hashbrown::HashSet;

use crate::codec::casc::{Frame, Stamp};
use crate::codec::keys::{Current, Layout, StorageKey};
use crate::input::redis::Entry;
use crate::os::cores;

/// A hash of an application's key with its namespace and database, the same in every release.
pub(super) type KeyHash = u64;

/// A key that never expires has the latest time, so that times can simply be compared.
pub(super) const NEVER: i64 = i64::MAX;

/// Where the bytes of a key are in [`KeyCensus::key`].
#[derive(Clone)]
pub(super) struct KeyRange(Range<usize>);

/// Leads to an entry's version key, by [`KeyCensus::version`].
#[derive(Clone, Copy, Default)]
pub(super) struct VersionLink(Option<u32>);

pub(super) struct HeldSingle {
    pub hash: KeyHash,
    pub layout: Layout,
    pub namespace: u32,
    pub key: KeyRange,
    /// Unix milliseconds.
    pub expires_at: i64,
    /// Whether it is current without a version key, as it has the generation 0.
    pub needs_no_version: bool,
    pub payload_hash: u64,
    /// A hash of the decoded payload, for which the order of fields does not matter.
    pub meaning_hash: Option<std::num::NonZeroU64>,
    redis_key_hash: u64,
    pub version: VersionLink,
}

pub(super) struct HeldVersion {
    hash: KeyHash,
    pub layout: Layout,
    /// Whether a single or a bulk has its key.
    pub is_used: bool,
    pub namespace: u32,
    pub key: KeyRange,
    pub expires_at: i64,
    /// `None` for a fence.
    pub generation: Option<u64>,
    pub memory: u32,
}

pub(super) struct HeldMember {
    hash: KeyHash,
    pub version: VersionLink,
    /// `None` for a fence.
    pub generation: Option<u64>,
}

pub(super) struct HeldBulk {
    pub layout: Layout,
    pub namespace: u32,
    pub expires_at: i64,
    pub members: Vec<HeldMember>,
}

#[derive(Default)]
pub(super) struct KeyCensus {
    pub singles: Vec<HeldSingle>,
    pub bulks: Vec<HeldBulk>,
    pub versions: Vec<HeldVersion>,
    /// Whether a key has been added since [`Self::link`].
    is_unlinked: bool,
    /// The time that expiry is judged by, in Unix milliseconds.
    pub now: i64,
    /// Set under `--versions`, which may be in another database than their values.
    pub joins_databases: bool,
    /// The Redis keys of the entries that cascache would not serve.
    unserved: HashSet<u64, foldhash::fast::RandomState>,
    keys: Vec<u8>,
    hasher: foldhash::quality::RandomState,
}

fn generation_of(stamp: Stamp) -> Option<u64> {
    if let Stamp::Generation(generation) = stamp { Some(generation) } else { None }
}

/// A key that is to be added.
pub(super) struct CensusKey<'a> {
    pub entry: &'a Entry<'a>,
    pub parsed: &'a StorageKey<'a>,
    /// The index of its namespace.
    pub namespace: u32,
}

impl KeyCensus {
    pub fn key(&self, range: &KeyRange) -> &[u8] {
        &self.keys[range.0.clone()]
    }

    pub fn version(&self, link: VersionLink) -> Option<&HeldVersion> {
        link.0.map(|index| &self.versions[index as usize])
    }

    /// Links each entry with its version key. Sorting both sides is much faster than a table, in
    /// which each key would wait for memory.
    pub fn link(&mut self) {
        if !std::mem::take(&mut self.is_unlinked) {
            return;
        }
        let name_of = |version: &HeldVersion| (version.hash, version.layout);
        let sort_versions = || {
            // Of several inputs that hold a version key, the last counts.
            self.versions.sort_unstable_by_key(|held| (name_of(held), Reverse(held.key.0.end)));
            self.versions.dedup_by_key(|version| name_of(version));
        };
        let singles = self.singles.iter_mut().map(|it| ((it.hash, it.layout), &mut it.version));
        let members = self.bulks.iter_mut().flat_map(|HeldBulk { layout, members, .. }| {
            members.iter_mut().map(|member| ((member.hash, *layout), &mut member.version))
        });
        let sort_links = || {
            let mut links: Vec<_> = singles.chain(members).collect();
            links.sort_unstable_by_key(|(name, _)| *name);
            links
        };
        let ((), links) = cores::both(sort_versions, sort_links);
        let mut at = 0;
        for (name, link) in links {
            at += self.versions[at..].iter().take_while(|version| name_of(version) < name).count();
            if let Some(version) = self.versions.get_mut(at).filter(|it| name_of(it) == name) {
                (version.is_used, link.0) = (true, at.try_into().ok());
            }
        }
    }

    pub fn may_be_served(&self, single: &HeldSingle) -> bool {
        !self.unserved.contains(&single.redis_key_hash)
    }

    pub fn note_unserved(&mut self, db: u32, redis_key: &[u8]) {
        self.unserved.insert(self.hasher.hash_one((db, redis_key)));
    }

    #[inline]
    fn hash_of(&self, held: &CensusKey<'_>, key: &[u8]) -> KeyHash {
        let db = if self.joins_databases { 0 } else { held.entry.db };
        self.hasher.hash_one((db, held.parsed.prefix, held.parsed.namespace, key))
    }

    #[inline]
    fn keep(&mut self, key: &[u8]) -> KeyRange {
        self.keys.extend_from_slice(key);
        KeyRange(self.keys.len() - key.len()..self.keys.len())
    }

    #[inline]
    pub fn add_version(&mut self, held: &CensusKey<'_>) {
        let CensusKey { entry, parsed, namespace } = *held;
        let generation = match parsed
            .layout
            .has_generations()
            .then(|| Current::read(parsed.layout, entry.value))
        {
            Some(Current::Is(stamp)) => generation_of(stamp),
            _ => None,
        };
        let version = HeldVersion {
            hash: self.hash_of(held, parsed.key),
            layout: parsed.layout,
            is_used: false,
            namespace,
            key: self.keep(parsed.key),
            expires_at: entry.expires_at.unwrap_or(NEVER),
            generation,
            memory: entry.memory.unwrap_or(0).try_into().unwrap_or(u32::MAX),
        };
        self.versions.push(version);
        self.is_unlinked = true;
    }

    #[inline]
    pub fn add_value(
        &mut self,
        held: &CensusKey<'_>,
        frame: &Frame<'_>,
        meaning_hash: Option<u64>,
    ) {
        let CensusKey { entry, parsed, namespace } = *held;
        let (layout, expires_at) = (parsed.layout, entry.expires_at.unwrap_or(NEVER));
        self.is_unlinked = true;
        match frame {
            Frame::Single(single) => {
                let key = self.keep(parsed.key);
                self.singles.push(HeldSingle {
                    hash: self.hash_of(held, parsed.key),
                    layout,
                    namespace,
                    key,
                    expires_at,
                    needs_no_version: single.stamp == Stamp::Generation(0),
                    payload_hash: self.hasher.hash_one(single.payload),
                    meaning_hash: meaning_hash.and_then(std::num::NonZeroU64::new),
                    redis_key_hash: self.hasher.hash_one((entry.db, entry.key)),
                    version: VersionLink::default(),
                });
            }
            Frame::Bulk(bulk) => {
                let members = bulk.last_wins().into_iter().map(|item| HeldMember {
                    hash: self.hash_of(held, item.key),
                    version: VersionLink::default(),
                    generation: generation_of(item.stamp),
                });
                let members = members.collect();
                self.bulks.push(HeldBulk { layout, namespace, expires_at, members });
            }
        }
    }
}
