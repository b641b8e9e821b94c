//! Matches the stamps in one input with its version keys.
//!
//! One table of a million keys costs a cache miss for each. So both sides are only appended to
//! buckets while the input is read, and are matched afterwards, a bucket at a time.

use hashbrown::{HashMap, HashTable};
use rayon::prelude::*;

use super::names::{Name, Need, ScopeId};
use crate::codec::casc::Stamp;
use crate::codec::keys::{Current, Layout};
use crate::os::cores::{self, Background, Collector};

const BUCKETS: usize = 64;
/// So many rows, or claims, are put into their buckets at a time.
const BATCH: usize = 2048;

/// A stamp without its kind, which its scope tells. Only generation 0 is all zero.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct BareStamp([u8; 16]);

impl BareStamp {
    #[inline]
    fn of(stamp: Stamp) -> Self {
        Self(match stamp {
            Stamp::Generation(generation) => u128::from(generation).to_ne_bytes(),
            Stamp::Fence(fence) | Stamp::FenceV4(fence) => fence,
        })
    }

    fn like(self, other: Stamp) -> Stamp {
        match other {
            Stamp::Generation(_) => Stamp::Generation(u128::from_ne_bytes(self.0) as u64),
            Stamp::Fence(_) => Stamp::Fence(self.0),
            Stamp::FenceV4(_) => Stamp::FenceV4(self.0),
        }
    }
}

/// What an input shows under a version key.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Held {
    Stamp(BareStamp),
    /// Something that is no version.
    Unreadable,
    /// cascache finds nothing there, though the key shows that this is the place to look.
    Nothing,
    /// Damage hides what it holds, or two inputs disagree.
    Doubtful,
}

impl Held {
    /// `value` is `None` for another type than a string, which v4 takes for no key at all.
    #[inline]
    pub fn read(layout: Layout, value: Option<&[u8]>) -> Self {
        match Current::read(layout, value) {
            Current::Is(stamp) => Self::Stamp(BareStamp::of(stamp)),
            Current::Missing if layout == Layout::V4 => Self::Nothing,
            Current::Missing | Current::Unreadable => Self::Unreadable,
        }
    }

    /// As cascache would read it, for a frame with this kind of stamp.
    pub fn current(self, written: Stamp) -> Option<Current> {
        match self {
            Self::Stamp(stamp) => Some(Current::Is(stamp.like(written))),
            Self::Unreadable => Some(Current::Unreadable),
            Self::Nothing => Some(Current::Missing),
            Self::Doubtful => None,
        }
    }
}

/// An entry's statement that a version key holds a stamp.
pub(super) struct Claim {
    pub name: Name,
    stamp: BareStamp,
    /// The entry's number. One that a filter has left out has none, but is evidence all the same.
    entry: u32,
    pub may_be_far: bool,
}

impl Claim {
    const NO_ENTRY: u32 = u32::MAX;

    pub fn entry(&self) -> Option<usize> {
        (self.entry != Self::NO_ENTRY).then_some(self.entry as usize)
    }

    pub fn is_met_by(&self, held: Held) -> bool {
        held == Held::Stamp(self.stamp)
    }

    /// Whether the version key existed when the entry was written. Generation 0 needs none.
    pub fn implies_key(&self) -> bool {
        self.stamp.0 != [0; 16]
    }
}

struct Row {
    name: Name,
    held: Held,
    /// Whether it has been counted in [`Versions::far_keys_found`].
    is_counted: bool,
}

#[derive(Default)]
struct Bucket {
    rows: Vec<Row>,
    claims: Vec<Claim>,
}

impl Bucket {
    /// Gives the versions of this bucket alone, and the claims that stay open.
    fn join(self, keeps_all: bool) -> (Versions, Vec<Claim>) {
        let (mut versions, mut open_claims) = (Versions::default(), Vec::new());
        let mut table = Table::new(self.rows);
        for row in &table.rows {
            versions.tallies.entry(row.name.scope).or_default().keys += 1;
        }
        for claim in self.claims {
            let mut is_met = false;
            if let Some(row) = table.place(claim.name).map(|place| &mut table.rows[place]) {
                is_met = claim.is_met_by(row.held);
                if claim.may_be_far && claim.implies_key() && !row.is_counted {
                    row.is_counted = true;
                    versions.far_keys_found += 1;
                }
            }
            if is_met {
                versions.tallies.entry(claim.name.scope).or_default().is_confirmed = true;
            }
            if keeps_all || !is_met {
                open_claims.push(claim);
            }
        }
        versions.tables.push(table);
        (versions, open_claims)
    }
}

struct Buckets(Vec<Bucket>);

impl Default for Buckets {
    fn default() -> Self {
        Self(std::iter::repeat_with(Bucket::default).take(BUCKETS).collect())
    }
}

impl Collector for Buckets {
    type Batch = Bucket;

    fn collect(&mut self, batch: &mut Bucket) {
        for row in batch.rows.drain(..) {
            self.0[row.name.bucket(BUCKETS)].rows.push(row);
        }
        for claim in batch.claims.drain(..) {
            self.0[claim.name.bucket(BUCKETS)].claims.push(claim);
        }
    }
}

#[derive(Default)]
pub(super) struct VersionIndex {
    unsorted: Bucket,
    buckets: Background<Buckets>,
}

impl VersionIndex {
    #[inline(always)]
    pub fn add_version(&mut self, name: Name, held: Held) {
        self.unsorted.rows.push(Row { name, held, is_counted: false });
        if self.unsorted.rows.len() == BATCH {
            self.buckets.send(&mut self.unsorted);
        }
    }

    #[inline(always)]
    pub fn add_claim(&mut self, need: Need<'_>, entry: Option<usize>) {
        let Need { name, written, may_be_far, .. } = need;
        let entry = entry.map_or(Claim::NO_ENTRY, |number| number as u32);
        self.unsorted.claims.push(Claim { name, stamp: BareStamp::of(written), entry, may_be_far });
        if self.unsorted.claims.len() == BATCH {
            self.buckets.send(&mut self.unsorted);
        }
    }

    /// Gives the versions, and the claims that they do not meet. With `keeps_all`, every claim.
    pub fn join(mut self, keeps_all: bool) -> (Versions, Vec<Claim>) {
        let mut buckets = std::mem::take(&mut *self.buckets.wait());
        buckets.collect(&mut self.unsorted);
        let is_large = buckets.0[0].claims.len() > BATCH / 4;
        let join = |bucket: Bucket| bucket.join(keeps_all);
        let joined: Vec<_> = match is_large.then(cores::pool).flatten() {
            Some(pool) => pool.install(|| buckets.0.into_par_iter().map(join).collect()),
            None => buckets.0.into_iter().map(join).collect(),
        };
        let (mut versions, mut open_claims) = (Versions::default(), Vec::new());
        for (part, claims) in joined {
            versions.append(part);
            open_claims.extend(claims);
        }
        (versions, open_claims)
    }
}

/// The version keys of one scope in one input.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub keys: u64,
    /// Whether an entry has the stamp that its version key holds: the service does use these keys.
    pub is_confirmed: bool,
}

/// The version keys of one input.
#[derive(Default)]
pub(super) struct Versions {
    tables: Vec<Table>,
    tallies: HashMap<ScopeId, Tally>,
    /// How many are needed by entries that sharding could have put elsewhere.
    pub far_keys_found: u64,
}

impl Versions {
    fn append(&mut self, next_bucket: Self) {
        self.tables.extend(next_bucket.tables);
        self.far_keys_found += next_bucket.far_keys_found;
        for (scope, Tally { keys, is_confirmed }) in next_bucket.tallies {
            let tally = self.tallies.entry(scope).or_default();
            tally.keys += keys;
            tally.is_confirmed |= is_confirmed;
        }
    }

    pub fn get(&self, name: Name) -> Option<Held> {
        let table = &self.tables[name.bucket(BUCKETS)];
        table.place(name).map(|place| table.rows[place].held)
    }

    pub fn tally(&self, scope: ScopeId) -> Tally {
        self.tallies.get(&scope).copied().unwrap_or_default()
    }
}

struct Table {
    rows: Vec<Row>,
    places: HashTable<u32>,
}

impl Table {
    fn new(rows: Vec<Row>) -> Self {
        let mut places = HashTable::with_capacity(rows.len());
        let name_at = |place: &u32| rows[*place as usize].name;
        for (place, Row { name, .. }) in (0..).zip(&rows) {
            // A damaged dump may repeat a key any number of times.
            places
                .entry(name.hash_code(), |at| name_at(at) == *name, |at| name_at(at).hash_code())
                .insert(place);
        }
        Self { rows, places }
    }

    #[inline]
    fn place(&self, name: Name) -> Option<usize> {
        let place = self.places.find(name.hash_code(), |&at| self.rows[at as usize].name == name);
        place.map(|&place| place as usize)
    }
}
