//! Matches the stamps in one input with its version keys.
//!
//! One table of a million keys costs a cache miss for each. So both sides are only appended to
//! buckets while the input is read, and are matched afterwards, a bucket at a time.

use hashbrown::{HashMap, HashTable};
use rayon::prelude::*;

use super::names::{NeededVersion, ScopeId, VersionKeyId};
use crate::codec::casc::Stamp;
use crate::codec::keys::{Current, Role};
use crate::engine::verdict::{KeyUse, Placement, Seen, Survey};
use crate::os::cores::{self, Background, BatchConsumer};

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

    fn generation(self) -> u64 {
        u128::from_ne_bytes(self.0) as u64
    }

    #[inline]
    fn like(self, other: Stamp) -> Stamp {
        match other {
            Stamp::Generation(_) => Stamp::Generation(self.generation()),
            Stamp::Fence(_) => Stamp::Fence(self.0),
            Stamp::FenceV4(_) => Stamp::FenceV4(self.0),
        }
    }
}

/// What an input shows under a version key: a [`Seen`] in less room.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum HeldStamp {
    Stamp(BareStamp),
    /// Something that is no version.
    Unreadable,
    Gone,
    Hidden,
}

impl HeldStamp {
    #[inline(always)]
    pub fn of(seen: Seen<Current>) -> Self {
        match seen {
            Seen::Holding(Current::Is(stamp)) => Self::Stamp(BareStamp::of(stamp)),
            Seen::Holding(Current::Unreadable) => Self::Unreadable,
            Seen::Holding(Current::Missing) | Seen::Gone => Self::Gone,
            Seen::Hidden | Seen::Never => Self::Hidden,
        }
    }

    /// For a frame with this kind of stamp.
    #[inline]
    pub fn seen(self, written: Stamp) -> Seen<Current> {
        match self {
            Self::Stamp(stamp) => Seen::Holding(Current::Is(stamp.like(written))),
            Self::Unreadable => Seen::Holding(Current::Unreadable),
            Self::Gone => Seen::Gone,
            Self::Hidden => Seen::Hidden,
        }
    }
}

/// An entry's statement that a version key holds a stamp.
pub(super) struct StampClaim {
    pub id: VersionKeyId,
    stamp: BareStamp,
    /// The entry's number. One that a filter has left out has none, but is evidence all the same.
    entry: u32,
    pub role: Role,
    placement: Placement,
    is_generation: bool,
    /// Whether its own input shows the version key.
    pub is_key_here: bool,
}

impl StampClaim {
    const NO_ENTRY: u32 = u32::MAX;

    pub fn entry(&self) -> Option<usize> {
        (self.entry != Self::NO_ENTRY).then_some(self.entry as usize)
    }

    /// Meaningless for a fence.
    pub fn generation(&self) -> u64 {
        self.stamp.generation()
    }

    /// Notes it in the uses of its version key, which holds `held`.
    #[inline]
    pub fn note(&self, uses: &mut KeyUse, held: Option<HeldStamp>) {
        // Which release's fence it is makes no difference here.
        let written = match self.is_generation {
            true => Stamp::Generation(self.generation()),
            false => Stamp::Fence(self.stamp.0),
        };
        let found = held.map(|held| match held.seen(written) {
            Seen::Holding(current) => current,
            _ => Current::Missing,
        });
        uses.note(written, self.placement, found);
    }

    /// Whether it shows that the version key, which holds `held`, was once higher.
    fn is_ahead_of(&self, held: HeldStamp) -> bool {
        self.is_generation
            && matches!(held, HeldStamp::Stamp(current) if self.generation() > current.generation())
    }
}

pub(super) struct VersionRow {
    id: VersionKeyId,
    pub held: HeldStamp,
    /// By the entries of its own input.
    pub uses: KeyUse,
    /// Whether an entry has a higher generation. Those that match it may then be revived ones.
    is_behind: bool,
}

#[derive(Default)]
struct IndexPartition {
    rows: Vec<VersionRow>,
    claims: Vec<StampClaim>,
}

impl IndexPartition {
    /// Gives the versions of this bucket alone, and the claims that stay open.
    fn join(self) -> (InputVersions, Vec<StampClaim>) {
        let (mut versions, mut claims) = (InputVersions::default(), self.claims);
        let mut table = RowsById::new(self.rows);
        let mut places = Vec::with_capacity(claims.len());
        for claim in &mut claims {
            let place = table.place(claim.id);
            places.push(place);
            let Some(row) = place.map(|place| &mut table.rows[place]) else {
                versions.surveys.entry(claim.id.scope).or_default();
                continue;
            };
            claim.is_key_here = true;
            claim.note(&mut row.uses, Some(row.held));
            row.is_behind |= claim.is_ahead_of(row.held);
        }
        for same_scope in table.rows.chunk_by(|one, next| one.id.scope == next.id.scope) {
            let survey = versions.surveys.entry(same_scope[0].id.scope).or_default();
            survey.version_keys += same_scope.len() as u64;
            same_scope.iter().for_each(|row| survey.add(row.uses));
        }
        let is_open = |(claim, place): &(StampClaim, Option<usize>)| {
            let row = place.map(|place| &table.rows[place]);
            row.is_none_or(|row| row.is_behind || row.held != HeldStamp::Stamp(claim.stamp))
        };
        let mut open: Vec<_> =
            claims.into_iter().zip(places).filter(is_open).map(|(claim, _)| claim).collect();
        open.shrink_to_fit();
        versions.tables.push(table);
        (versions, open)
    }
}

struct Buckets(Vec<IndexPartition>);

impl Default for Buckets {
    fn default() -> Self {
        Self(std::iter::repeat_with(IndexPartition::default).take(BUCKETS).collect())
    }
}

impl BatchConsumer for Buckets {
    type Batch = IndexPartition;

    fn collect(&mut self, batch: &mut IndexPartition) {
        for row in batch.rows.drain(..) {
            self.0[row.id.bucket(BUCKETS)].rows.push(row);
        }
        for claim in batch.claims.drain(..) {
            self.0[claim.id.bucket(BUCKETS)].claims.push(claim);
        }
    }
}

#[derive(Default)]
pub(super) struct VersionIndex {
    unsorted: IndexPartition,
    buckets: Background<Buckets>,
}

impl VersionIndex {
    #[inline(always)]
    pub fn add_version(&mut self, id: VersionKeyId, held: HeldStamp) {
        self.unsorted.rows.push(VersionRow { id, held, uses: KeyUse::default(), is_behind: false });
        if self.unsorted.rows.len() == BATCH {
            self.buckets.send(&mut self.unsorted);
        }
    }

    #[inline(always)]
    pub fn add_claim(&mut self, needed: NeededVersion<'_>, entry: Option<usize>) {
        let NeededVersion { id, written, member, placement } = needed;
        self.unsorted.claims.push(StampClaim {
            id,
            stamp: BareStamp::of(written),
            entry: entry.map_or(StampClaim::NO_ENTRY, |number| number as u32),
            role: if member.is_some() { Role::Bulk } else { Role::Single },
            placement,
            is_generation: matches!(written, Stamp::Generation(_)),
            is_key_here: false,
        });
        if self.unsorted.claims.len() == BATCH {
            self.buckets.send(&mut self.unsorted);
        }
    }

    /// Gives the versions, and the claims that they do not meet.
    pub fn join(mut self) -> (InputVersions, OpenClaims) {
        let mut buckets = std::mem::take(&mut *self.buckets.wait());
        buckets.collect(&mut self.unsorted);
        let is_large = buckets.0[0].claims.len() > BATCH / 4;
        let joined: Vec<_> = match is_large.then(cores::pool).flatten() {
            Some(pool) => {
                pool.install(|| buckets.0.into_par_iter().map(IndexPartition::join).collect())
            }
            None => buckets.0.into_iter().map(IndexPartition::join).collect(),
        };
        let (mut versions, mut open_claims) = (InputVersions::default(), OpenClaims::default());
        for (part, claims) in joined {
            versions.append(part);
            open_claims.0.extend((!claims.is_empty()).then_some(claims));
        }
        (versions, open_claims)
    }
}

/// The claims that the version keys of their input do not meet. They stay in their buckets, since
/// one list would be a copy.
#[derive(Default)]
pub(super) struct OpenClaims(Vec<Vec<StampClaim>>);

impl OpenClaims {
    pub fn iter(&self) -> impl Iterator<Item = &StampClaim> + Clone {
        self.0.iter().flatten()
    }
}

/// The version keys of one input.
#[derive(Default)]
pub(super) struct InputVersions {
    tables: Vec<RowsById>,
    /// Of each scope that has an entry or a version key. They count only the keys that are here.
    surveys: HashMap<ScopeId, Survey>,
}

impl InputVersions {
    fn append(&mut self, next_bucket: Self) {
        self.tables.extend(next_bucket.tables);
        for (scope, survey) in next_bucket.surveys {
            self.surveys.entry(scope).or_default().merge(survey);
        }
    }

    pub fn row(&self, id: VersionKeyId) -> Option<&VersionRow> {
        let table = &self.tables[id.bucket(BUCKETS)];
        table.place(id).map(|place| &table.rows[place])
    }

    pub fn get(&self, id: VersionKeyId) -> Option<HeldStamp> {
        self.row(id).map(|row| row.held)
    }

    pub fn ids(&self) -> impl Iterator<Item = VersionKeyId> {
        self.tables.iter().flat_map(|table| &table.rows).map(|row| row.id)
    }

    pub fn scopes(&self) -> impl Iterator<Item = ScopeId> {
        self.surveys.keys().copied()
    }

    pub fn survey(&self, scope: ScopeId) -> Survey {
        self.surveys.get(&scope).copied().unwrap_or_default()
    }

    pub fn note_read_by_service(&mut self, scope: ScopeId) {
        self.surveys.entry(scope).or_default().is_read_by_service = true;
    }
}

struct RowsById {
    rows: Vec<VersionRow>,
    places: HashTable<u32>,
}

impl RowsById {
    fn new(rows: Vec<VersionRow>) -> Self {
        let mut places = HashTable::with_capacity(rows.len());
        let id_at = |place: &u32| rows[*place as usize].id;
        for (place, VersionRow { id, .. }) in (0..).zip(&rows) {
            // A damaged dump may repeat a key any number of times.
            places
                .entry(id.hash_code(), |at| id_at(at) == *id, |at| id_at(at).hash_code())
                .insert(place);
        }
        Self { rows, places }
    }

    #[inline]
    fn place(&self, id: VersionKeyId) -> Option<usize> {
        let place = self.places.find(id.hash_code(), |&at| self.rows[at as usize].id == id);
        place.map(|&place| place as usize)
    }
}
