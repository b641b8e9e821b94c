//! Short ids for version keys, of which there may be millions.

use std::hash::BuildHasher;

use foldhash::quality::RandomState;
use hashbrown::HashMap;

use crate::codec::casc::{Frame, Stamp};
use crate::codec::keys::{self, Layout, Role, StorageKey};
use crate::engine::verdict::Placement;

/// After its head, such as `cas:v3:val:`, a single's key and its version key are the same.
const HEAD_LENGTH: usize = 11;

/// One namespace of one cascache release in one database, behind one client's prefix. Each has
/// its own choice of where its versions are kept.
pub(super) struct Scope {
    pub db: u32,
    pub layout: Layout,
    pub prefix: Vec<u8>,
    pub namespace: Vec<u8>,
    pub has_sound_frame: bool,
    /// Whether the codec that was given reads one of its entries.
    pub has_sound_payload: bool,
}

impl Scope {
    #[inline(always)]
    fn holds(&self, db: u32, key: &StorageKey<'_>) -> bool {
        (self.db, self.layout) == (db, key.layout)
            && self.namespace == key.namespace
            && (self.prefix.is_empty() && key.prefix.is_empty() || self.prefix == key.prefix)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct ScopeId(u32);

impl ScopeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Stands for a version key. At 96 bits and with random seeds, two do not meet by chance.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct VersionKeyId {
    digest: [u32; 3],
    pub scope: ScopeId,
}

impl VersionKeyId {
    #[inline]
    pub fn hash_code(self) -> u64 {
        (u64::from(self.digest[0]) << 32 | u64::from(self.digest[1])) ^ u64::from(self.scope.0)
    }

    /// Spreads names evenly, and is independent of [`Self::hash_code`].
    #[inline]
    pub fn bucket(self, buckets: usize) -> usize {
        self.digest[2] as usize % buckets
    }

    /// The same key in another database.
    pub fn in_scope(self, scope: ScopeId) -> Self {
        Self { scope, ..self }
    }
}

/// A version that a frame depends on.
#[derive(Clone, Copy)]
pub(super) struct NeededVersion<'a> {
    pub id: VersionKeyId,
    /// What the version must be for the frame to be served.
    pub written: Stamp,
    /// The key in a bulk that it is for.
    pub member: Option<&'a [u8]>,
    pub placement: Placement,
}

/// Gives the same ids in all the inputs of a run.
#[derive(Default)]
pub(super) struct KeyIds {
    seeds: [RandomState; 2],
    scopes: Vec<Scope>,
    /// By namespace, and then by prefix.
    by_name: HashMap<Vec<u8>, HashMap<Vec<u8>, Vec<ScopeId>>>,
    /// The scope of the latest key, which is likely to be that of the next.
    latest: u32,
}

impl KeyIds {
    #[inline(always)]
    pub fn scope_of(&mut self, db: u32, key: &StorageKey<'_>) -> ScopeId {
        if !self.scopes.get(self.latest as usize).is_some_and(|scope| scope.holds(db, key)) {
            self.latest = self.find_or_add(db, key).0;
        }
        ScopeId(self.latest)
    }

    fn find_or_add(&mut self, db: u32, key: &StorageKey<'_>) -> ScopeId {
        let ids = self.by_name.entry_ref(key.namespace).or_default();
        let ids = ids.entry_ref(key.prefix).or_default();
        ids.iter().find(|id| self.scopes[id.index()].holds(db, key)).copied().unwrap_or_else(|| {
            let id = ScopeId(self.scopes.len() as u32);
            self.scopes.push(Scope {
                db,
                layout: key.layout,
                prefix: key.prefix.into(),
                namespace: key.namespace.into(),
                has_sound_frame: false,
                has_sound_payload: false,
            });
            ids.push(id);
            id
        })
    }

    #[inline]
    pub fn scope_mut(&mut self, id: ScopeId) -> &mut Scope {
        &mut self.scopes[id.index()]
    }

    pub fn scope(&self, id: ScopeId) -> &Scope {
        &self.scopes[id.index()]
    }

    /// This scope, and the same in every other database.
    pub fn in_any_database(&self, id: ScopeId) -> impl Iterator<Item = ScopeId> {
        let Scope { layout, prefix, namespace, .. } = self.scope(id);
        let ids = self.by_name[namespace][prefix].iter().copied();
        ids.filter(|&other| self.scope(other).layout == *layout)
    }

    /// `storage_key` is a version key or a single's key, without any client's prefix.
    #[inline]
    pub fn id(&self, scope: ScopeId, storage_key: &[u8]) -> VersionKeyId {
        let [first, second] =
            self.seeds.each_ref().map(|seed| seed.hash_one(&storage_key[HEAD_LENGTH..]));
        VersionKeyId { digest: [(first >> 32) as u32, first as u32, second as u32], scope }
    }

    /// Visits the versions that a frame depends on, in the order in which cascache checks them.
    /// `id` is that of the frame's own key.
    #[inline(always)]
    pub fn for_each_stamp<'a>(
        &self,
        id: VersionKeyId,
        frame: &Frame<'a>,
        mut visit: impl FnMut(NeededVersion<'a>),
    ) {
        let Scope { layout, namespace, .. } = self.scope(id.scope);
        match frame {
            Frame::Single(single) => {
                let placement = Placement::of(*layout, Role::Single);
                visit(NeededVersion { id, written: single.stamp, member: None, placement });
            }
            Frame::Bulk(bulk) => {
                let placement = Placement::of(*layout, Role::Bulk);
                for item in bulk.last_wins() {
                    let key = keys::storage_key(*layout, Role::Version, namespace, item.key);
                    let (id, member) = (self.id(id.scope, &key), Some(item.key));
                    visit(NeededVersion { id, written: item.stamp, member, placement });
                }
            }
        }
    }
}

/// The version keys that a frame under `key` depends on, each with the stamp that it should hold.
pub(super) fn version_keys(key: &StorageKey<'_>, frame: &Frame<'_>) -> Vec<(Vec<u8>, Stamp)> {
    let of = |user_key| {
        [key.prefix, &keys::storage_key(key.layout, Role::Version, key.namespace, user_key)]
            .concat()
    };
    match frame {
        Frame::Single(single) => vec![(of(key.key), single.stamp)],
        Frame::Bulk(bulk) => {
            bulk.last_wins().iter().map(|item| (of(item.key), item.stamp)).collect()
        }
    }
}
