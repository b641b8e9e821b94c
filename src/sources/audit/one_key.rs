//! Chooses what to fetch from a server when only one key is asked about.
//!
//! The key's singles and version keys are fetched, and the bulks, since their members are not in
//! their names. Only if something differs or is missing is a sample of the namespace fetched too:
//! that proves nothing until one knows how the namespace looks.

use hashbrown::{HashMap, HashSet};

use super::gates::{StoredValue, ValueKind};
use super::names::version_keys;
use crate::codec::casc::{Frame, Stamp};
use crate::codec::keys::{self, Current, Layout, Role, StorageKey};
use crate::engine::verdict::{Placement, Survey};
use crate::input::redis::client::Want;

/// The first sample is small, since a healthy namespace soon shows where its versions are.
const SAMPLE_SIZES: [usize; 2] = [8, Survey::SAMPLE];

/// A database and a Redis key.
type OwnedDbKey = (u32, Vec<u8>);

type KeyToFetch = (Vec<u8>, Want);

/// A version key, and the stamp that an entry needs it to hold.
struct WantedStamp {
    version_key: OwnedDbKey,
    layout: Layout,
    written: Stamp,
    /// Where the key belongs, if it is for an entry that holds the key asked about.
    of_holder: Option<Placement>,
}

pub(super) struct OneKey {
    key: Vec<u8>,
    /// The first keys that the walk has listed, by database, namespace, and whether they are versions.
    listed: HashMap<(u32, Vec<u8>, bool), Vec<Vec<u8>>>,
    /// The database and namespace of each entry that holds the key.
    homes: HashSet<OwnedDbKey>,
    /// Whether one of those entries is a single.
    has_single: bool,
    /// Keys that the audit has been given, or that have been asked for.
    taken: HashSet<OwnedDbKey>,
    stamps: Vec<WantedStamp>,
    versions: HashMap<OwnedDbKey, Vec<u8>>,
    /// Keys that the fetched ones call for.
    due: Vec<OwnedDbKey>,
    samples_taken: usize,
}

impl OneKey {
    pub fn new(key: &[u8]) -> Self {
        let (listed, homes, has_single, taken, stamps, versions, due) = Default::default();
        let (key, samples_taken) = (key.into(), 0);
        Self { key, listed, homes, has_single, taken, stamps, versions, due, samples_taken }
    }

    /// Whether a key that the walk has listed is to be fetched at once.
    pub fn wants_now(&mut self, db: u32, redis_key: &[u8]) -> bool {
        let Some(parsed) = StorageKey::find(redis_key) else {
            let (namespace, key) = keys::logical_names(redis_key);
            return redis_key == self.key
                || namespace.is_some() && key.is_none_or(|key| key == self.key);
        };
        let kind = (db, parsed.namespace.into(), parsed.role == Role::Version);
        let listed = self.listed.entry(kind).or_default();
        if listed.len() < Survey::SAMPLE {
            listed.push(redis_key.into());
        }
        parsed.role == Role::Bulk || parsed.key == self.key || redis_key == self.key
    }

    /// Whether a key that was fetched goes to the audit. A bulk of other keys does not, unless it
    /// belongs to the sample: its version keys are not fetched, and would seem to be missing.
    pub fn admits(&mut self, candidate: &StoredValue<'_>, examined: &ValueKind<'_>) -> bool {
        let (entry, Some(key)) = (&candidate.entry, candidate.key) else { return true };
        let holds_key = entry.key == self.key
            || match examined {
                ValueKind::Sound(Frame::Bulk(bulk)) => {
                    bulk.items().any(|item| item.key == self.key)
                }
                _ => key.role != Role::Bulk && key.key == self.key,
            };
        let is_sound = matches!(examined, ValueKind::Sound(_));
        if key.role == Role::Bulk && is_sound && !holds_key && self.samples_taken == 0 {
            return false;
        }
        self.taken.insert((entry.db, entry.key.into()));
        match examined {
            ValueKind::Version => {
                self.versions
                    .insert((entry.db, entry.key.into()), entry.value.unwrap_or_default().into());
            }
            ValueKind::Sound(frame) => {
                self.homes.extend(holds_key.then(|| (entry.db, key.namespace.into())));
                self.has_single |= holds_key && key.role == Role::Single;
                let (layout, of_holder) =
                    (key.layout, holds_key.then(|| Placement::of(key.layout, key.role)));
                for (version_key, written) in version_keys(&key, frame) {
                    let version_key = (entry.db, version_key);
                    self.due.push(version_key.clone());
                    self.stamps.push(WantedStamp { version_key, layout, written, of_holder });
                }
            }
            _ => {}
        }
        true
    }

    /// What to fetch next, once the walk has ended. It is all of one database.
    pub fn next_keys(&mut self) -> Option<(u32, Vec<KeyToFetch>)> {
        loop {
            self.due.retain(|key| !self.taken.contains(key));
            if let Some(&(db, _)) = self.due.first() {
                let mut keys: Vec<_> = self.due.extract_if(.., |key| key.0 == db).collect();
                keys.retain(|key| self.taken.insert(key.clone()));
                let want = |(_, key): OwnedDbKey| match StorageKey::find(&key).map(|key| key.role) {
                    Some(Role::Version) => (key, Want::Short),
                    _ => (key, Want::Whole),
                };
                return Some((db, keys.into_iter().map(want).collect()));
            }
            let &size = SAMPLE_SIZES.get(self.samples_taken).filter(|_| self.needs_sample())?;
            self.samples_taken += 1;
            self.add_sample(size);
        }
    }

    fn is_matched(&self, stamp: &WantedStamp) -> bool {
        let stored = self.versions.get(&stamp.version_key).map(Vec::as_slice);
        Current::read(stamp.layout, stored) == Current::Is(stamp.written)
    }

    fn needs_sample(&self) -> bool {
        let mut survey_of = HashMap::<_, HashSet<_>>::new();
        for stamp in self.stamps.iter().filter(|stamp| self.is_matched(stamp)) {
            survey_of.entry(stamp.layout).or_default().insert(&stamp.version_key);
        }
        let is_settled = |stamp: &WantedStamp| {
            let matched = survey_of.get(&stamp.layout).map_or(0, HashSet::len) as u64;
            let may_be_on_another_shard = stamp.of_holder == Some(Placement::AnyShard)
                && !self.versions.contains_key(&stamp.version_key);
            self.is_matched(stamp)
                || Survey { matched, ..Survey::default() }.is_convincing()
                    && !may_be_on_another_shard
        };
        let mut of_holders = self.stamps.iter().filter(|stamp| stamp.of_holder.is_some());
        // A single that is not here may be on another shard, which only a sample can show.
        !self.has_single || !of_holders.all(is_settled)
    }

    fn add_sample(&mut self, size: usize) {
        let is_meant = |db: u32, namespace: &Vec<u8>| {
            self.homes.is_empty() || self.homes.contains(&(db, namespace.clone()))
        };
        let mut sample = Vec::new();
        for ((db, ..), listed) in
            self.listed.iter().filter(|((db, name, _), _)| is_meant(*db, name))
        {
            sample.extend(listed.iter().take(size).map(|key| (*db, key.clone())));
        }
        // A version key tells only beside its single, and so does the lack of one.
        let of_holders = self.stamps.iter().filter(|stamp| stamp.of_holder.is_some());
        let named = sample.iter().chain(of_holders.map(|stamp| &stamp.version_key));
        let singles: Vec<_> = named.filter_map(|(db, key)| Some((*db, single_of(key)?))).collect();
        self.due.extend(sample.into_iter().chain(singles));
    }
}

/// `None` for any other key than a version key.
fn single_of(version_key: &[u8]) -> Option<Vec<u8>> {
    let key = StorageKey::find(version_key).filter(|key| key.role == Role::Version)?;
    Some(
        [key.prefix, &keys::storage_key(key.layout, Role::Single, key.namespace, key.key)].concat(),
    )
}
