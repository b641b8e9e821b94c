//! How a namespace looks, and which assumptions that makes reasonable.
//!
//! A version key that is missing may be gone, on another shard, or in the service's memory. One that
//! is there may be a stray, which the service never reads. Only the other keys of the namespace can
//! tell these apart.

use hashbrown::HashMap;

use super::{Absence, Doubt, Facts, KeyKnowledge, VersionKeys};
use crate::codec::casc::{Frame, Stamp};
use crate::codec::keys::{Current, Layout, Role, StorageKey};

/// So many generations that match their entries are no coincidence.
const CONVINCING_GENERATIONS: u64 = 3;

/// Where sharding puts a version key, seen from an entry that needs it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Placement {
    /// A hash tag keeps it on the entry's shard.
    SameShard,
    AnyShard,
}

impl Placement {
    #[inline]
    pub fn of(layout: Layout, role: Role) -> Self {
        if role == Role::Single && layout != Layout::V1 { Self::SameShard } else { Self::AnyShard }
    }
}

/// What the entries of a namespace say about one version key.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct KeyUse {
    is_found: bool,
    is_matched: bool,
    /// A stamp shows that the key once existed. Generation 0 needs no key.
    has_existed: bool,
    is_needed_on_this_shard: bool,
    is_needed_from_any_shard: bool,
}

impl KeyUse {
    /// Notes an entry that was written under `written`, and what the version key holds if it is here.
    #[inline]
    pub fn note(&mut self, written: Stamp, placement: Placement, found: Option<Current>) {
        let implies_key = written != Stamp::Generation(0);
        self.is_found |= found.is_some();
        self.is_matched |= found == Some(Current::Is(written));
        self.has_existed |= implies_key;
        self.is_needed_on_this_shard |= placement == Placement::SameShard;
        self.is_needed_from_any_shard |= placement == Placement::AnyShard && implies_key;
    }

    pub fn is_matched(self) -> bool {
        self.is_matched
    }

    /// [`Placement::SameShard`] if its own single is here, since a hash tag ties the two together.
    pub fn placement(self) -> Placement {
        if self.is_needed_on_this_shard { Placement::SameShard } else { Placement::AnyShard }
    }
}

/// The counts of one namespace of one release in one keyspace. Each counts distinct version keys.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Survey {
    /// Those that are here, whether or not an entry needs them.
    pub version_keys: u64,
    /// Those that hold the stamp of an entry.
    pub matched: u64,
    /// Those that once existed, and are not here.
    pub lacking: u64,
    /// Of those that sharding could have parted from an entry: how many are here, and how many not.
    pub scattered_found: u64,
    pub scattered_lacking: u64,
    /// Whether traffic shows the service itself reading a version key.
    pub is_read_by_service: bool,
    /// Whether all the namespaces together look like no shard. See [`compare_namespaces`].
    pub keyspace_looks_whole: bool,
}

impl Survey {
    /// A question about one key looks at so many entries and version keys of a server, at most.
    pub const SAMPLE: usize = 200;

    /// Call it once for each version key that an entry needs. It leaves `version_keys` as it is.
    #[inline]
    pub fn add(&mut self, key: KeyUse) {
        let is_scattered = key.is_needed_from_any_shard;
        self.matched += u64::from(key.is_matched);
        self.lacking += u64::from(key.has_existed && !key.is_found);
        self.scattered_found += u64::from(is_scattered && key.is_found);
        self.scattered_lacking +=
            u64::from(is_scattered && !key.is_found && !key.is_needed_on_this_shard);
    }

    /// Adds the counts of other version keys of the same namespace.
    pub fn merge(&mut self, other: Self) {
        self.version_keys += other.version_keys;
        self.matched += other.matched;
        self.lacking += other.lacking;
        self.scattered_found += other.scattered_found;
        self.scattered_lacking += other.scattered_lacking;
        self.is_read_by_service |= other.is_read_by_service;
    }

    /// Whether more counting could add nothing to the proof that the service uses these keys.
    pub fn is_convincing(&self) -> bool {
        self.matched >= CONVINCING_GENERATIONS
    }

    /// One of two equal shards has half of the scattered keys that its entries need. So evidence
    /// that has at least four in five, and too many for chance, is probably no shard.
    fn looks_like_a_shard(&self) -> bool {
        let (found, lacking) = (self.scattered_found, self.scattered_lacking);
        // Four standard deviations above a half, which chance gives once in 30,000 times.
        let is_beyond_chance =
            u128::from(found.saturating_sub(lacking)).pow(2) >= 16 * u128::from(found + lacking);
        lacking > 0 && (found < 4 * lacking || !is_beyond_chance)
    }
}

/// Makes the [`Survey`] of one namespace from its entries.
#[derive(Debug, Default)]
pub(crate) struct Surveyor {
    keys: HashMap<Vec<u8>, KeyUse>,
}

impl Surveyor {
    /// Notes a live entry that has passed [`super::check_frame`]. `version_of` is given an
    /// application's key, and says what its version key holds, if that is here.
    pub fn note(
        &mut self,
        key: &StorageKey<'_>,
        frame: &Frame<'_>,
        mut version_of: impl FnMut(&[u8]) -> Option<Current>,
    ) {
        let placement = Placement::of(key.layout, key.role);
        let mut note = |name: &[u8], written| {
            self.keys.entry_ref(name).or_default().note(written, placement, version_of(name));
        };
        match frame {
            Frame::Single(single) => note(key.key, single.stamp),
            Frame::Bulk(bulk) => bulk.last_wins().iter().for_each(|it| note(it.key, it.stamp)),
        }
    }

    /// Where the version key of an application's key belongs.
    pub fn placement(&self, key: &[u8]) -> Placement {
        self.keys.get(key).map_or(Placement::AnyShard, |key| key.placement())
    }

    /// `version_keys` is how many the namespace has here.
    pub fn survey(&self, version_keys: u64) -> Survey {
        let mut survey = Survey { version_keys, ..Survey::default() };
        self.keys.values().for_each(|&key| survey.add(key));
        survey
    }
}

/// All that is known about one namespace, apart from what its keys hold.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct NamespaceEvidence {
    /// Those of the inputs that hold its values and its versions, joined by [`Facts::and`].
    pub facts: Facts,
    pub survey: Survey,
}

/// Lets the namespaces of one keyspace speak for each other. They are all sharded or none is, and a
/// small one has too few keys to tell.
pub(crate) fn compare_namespaces<'a>(namespaces: impl Iterator<Item = &'a mut NamespaceEvidence>) {
    let in_use = namespaces.filter(|namespace| namespace.service_uses_these_keys().is_ok());
    let (in_use, mut all): (Vec<_>, _) = (in_use.collect(), Survey::default());
    in_use.iter().for_each(|namespace| all.merge(namespace.survey));
    for namespace in in_use {
        namespace.survey.keyspace_looks_whole = !all.looks_like_a_shard();
    }
}

/// `Ok(None)` is a proof, `Ok(Some(_))` a reasonable assumption, and `Err` neither.
pub(super) type Support = Result<Option<Doubt>, Doubt>;

impl NamespaceEvidence {
    /// See [`Facts::OWN_CACHE`].
    pub fn own_cache() -> Self {
        Self { facts: Facts::OWN_CACHE, survey: Survey::default() }
    }

    /// Whether nothing at all is known about where its versions are.
    pub fn has_no_version_key(&self) -> bool {
        self.survey.version_keys == 0 && self.facts.version_keys != VersionKeys::All
    }

    /// Whether there is reason to think that other shards hold more of the namespace.
    pub fn looks_like_a_shard(&self) -> bool {
        match self.facts.version_keys {
            VersionKeys::OfOneNode => true,
            VersionKeys::NotKnown => {
                !self.survey.keyspace_looks_whole
                    && self.survey.looks_like_a_shard()
                    && self.service_uses_these_keys().is_ok()
            }
            VersionKeys::OfEveryShard | VersionKeys::All => false,
        }
    }

    /// Whether the service reads its versions from the keys that are here.
    ///
    /// An entry that matches its version key proves it. The mere presence of version keys does not:
    /// an invalidation by hand leaves one even where the service keeps its versions in memory.
    pub(super) fn service_uses_these_keys(&self) -> Support {
        let Self { facts, survey } = self;
        if facts.version_keys == VersionKeys::All || survey.is_read_by_service || survey.matched > 0
        {
            return Ok(None);
        }
        // Only of a whole keyspace can one say that most entries have a version key.
        let have_most = facts.saw_every_key && survey.version_keys > survey.lacking;
        let has_any_of_all =
            facts.version_keys == VersionKeys::OfEveryShard && survey.version_keys > 0;
        match have_most || has_any_of_all {
            true => Ok(Some(Doubt::VersionsUnconfirmed)),
            false => Err(Doubt::VersionsElsewhere),
        }
    }

    /// Whether the service, too, finds nothing under a version key that is absent here.
    pub(super) fn service_finds_no_key(
        &self,
        absence: Absence,
        written: Stamp,
        placement: Placement,
    ) -> Support {
        let Self { facts, survey } = self;
        if absence == Absence::Witnessed {
            return Ok(self.service_uses_these_keys().unwrap_or(Some(Doubt::VersionsUnconfirmed)));
        }
        // Generation 0 needs no version key. So a young namespace has none, wherever it would keep them.
        let is_young =
            written == Stamp::Generation(0) && self.has_no_version_key() && survey.lacking == 0;
        let unconfirmed =
            if is_young { Some(Doubt::NeverInvalidated) } else { self.service_uses_these_keys()? };
        // A stray generation is a small number, and may equal its entry's by chance. That must not
        // condemn all the entries that have no version key.
        let may_be_chance = matches!(written, Stamp::Generation(_))
            && !survey.is_read_by_service
            && survey.matched < survey.lacking.min(CONVINCING_GENERATIONS);
        let unconfirmed = unconfirmed.or(may_be_chance.then_some(Doubt::VersionsUnconfirmed));
        match facts.version_keys {
            VersionKeys::All => Ok(None),
            VersionKeys::OfEveryShard => Ok(unconfirmed),
            _ if placement == Placement::AnyShard && self.looks_like_a_shard() => {
                Err(Doubt::MayBeAShard)
            }
            _ => Ok(unconfirmed.or(Some(Doubt::MayBeAShard))),
        }
    }

    /// Whether the service, too, finds no value under a key for which this is the answer.
    pub(super) fn service_finds_no_value(&self, single: KeyKnowledge<()>) -> Support {
        let has_every_shard = self.facts.version_keys >= VersionKeys::OfEveryShard;
        match single {
            KeyKnowledge::Unknown(doubt) => Err(doubt),
            KeyKnowledge::Value(()) => Err(Doubt::ValueNotShown),
            KeyKnowledge::Absent(Absence::Witnessed) => Ok(None),
            KeyKnowledge::Absent(Absence::NotFound) if has_every_shard => Ok(None),
            KeyKnowledge::Absent(_) if self.looks_like_a_shard() => Err(Doubt::MayBeAShard),
            KeyKnowledge::Absent(_) => Ok(Some(Doubt::MayBeAShard)),
        }
    }
}
