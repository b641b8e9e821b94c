//! Matches the stamps in a dump with its version keys.
//!
//! One table of a million keys costs a cache miss for each. So both sides are only appended to
//! shards while the dump is read, and are matched afterwards, a shard at a time.

use hashbrown::HashTable;

use crate::codec::casc::Stamp;
use crate::codec::keys::{Current, Freshness};
use crate::input::redis::Fingerprint;

const SHARDS: usize = 32;

#[derive(Default)]
struct Shard {
    versions: Vec<(Fingerprint, Current)>,
    /// A version key, the stamp that it should hold, and the number of the entry that says so.
    claims: Vec<(Fingerprint, Stamp, usize)>,
}

pub(crate) struct VersionIndex(Vec<Shard>);

pub(crate) struct Versions(Vec<Table>);

struct Table {
    versions: Vec<(Fingerprint, Current)>,
    places: HashTable<usize>,
}

fn shard_of(name: Fingerprint) -> usize {
    name[1] as usize % SHARDS
}

impl Default for VersionIndex {
    fn default() -> Self {
        Self(std::iter::repeat_with(Shard::default).take(SHARDS).collect())
    }
}

impl VersionIndex {
    #[inline]
    pub fn add_version(&mut self, name: Fingerprint, current: Current) {
        self.0[shard_of(name)].versions.push((name, current));
    }

    #[inline]
    pub fn add_claim(&mut self, name: Fingerprint, stamp: Stamp, entry: usize) {
        self.0[shard_of(name)].claims.push((name, stamp, entry));
    }

    /// Tells `refute` the entry of each claim that does not hold.
    pub fn join(self, mut refute: impl FnMut(usize)) -> Versions {
        let join = |Shard { versions, claims }| {
            let mut places = HashTable::with_capacity(versions.len());
            for (place, (name, _)) in versions.iter().enumerate() {
                // A damaged dump may repeat a key any number of times.
                let is_same = |&other: &usize| versions[other].0 == *name;
                places.entry(name[0], is_same, |&other| versions[other].0[0]).insert(place);
            }
            let table = Table { versions, places };
            for (name, stamp, entry) in claims {
                if table.get(name).is_none_or(|current| current.judge(stamp) != Freshness::Fresh) {
                    refute(entry);
                }
            }
            table
        };
        Versions(self.0.into_iter().map(join).collect())
    }
}

impl Table {
    #[inline]
    fn get(&self, name: Fingerprint) -> Option<Current> {
        let place = self.places.find(name[0], |&place| self.versions[place].0 == name)?;
        Some(self.versions[*place].1)
    }
}

impl Versions {
    pub fn get(&self, name: Fingerprint) -> Option<Current> {
        self.0[shard_of(name)].get(name)
    }
}
