//! Short names for version keys, of which there may be millions.

use std::hash::BuildHasher;

use foldhash::quality::RandomState;
use hashbrown::HashMap;

use crate::codec::casc::{Frame, Stamp};
use crate::codec::keys::{self, Layout, Role, StorageKey};

/// After this prefix, such as `cas:v3:val:`, a single's key and its version key are the same.
const PREFIX_LENGTH: usize = 11;

/// One namespace of one cascache release in one database. Each has its own choice of where its
/// versions are kept.
pub(super) struct Scope {
    pub db: u32,
    pub layout: Layout,
    pub namespace: Vec<u8>,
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
pub(super) struct Name {
    digest: [u32; 3],
    pub scope: ScopeId,
}

impl Name {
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
pub(super) struct Need<'a> {
    pub name: Name,
    /// What the version must be for the frame to be served.
    pub written: Stamp,
    /// The key in a bulk that it is for.
    pub member: Option<&'a [u8]>,
    /// Whether sharding may separate it from its entry. Only a hash tag keeps the two together.
    pub may_be_far: bool,
}

/// Gives the same names in all the inputs of a run.
#[derive(Default)]
pub(super) struct Names {
    seeds: [RandomState; 2],
    scopes: Vec<Scope>,
    by_namespace: HashMap<Vec<u8>, Vec<ScopeId>>,
    /// The scope of the latest key, which is likely to be that of the next.
    latest: u32,
}

impl Names {
    #[inline(always)]
    pub fn scope_of(&mut self, db: u32, key: &StorageKey<'_>) -> ScopeId {
        let StorageKey { layout, namespace, .. } = *key;
        let is_latest = |scope: &Scope| {
            (scope.db, scope.layout) == (db, layout) && scope.namespace == namespace
        };
        if !self.scopes.get(self.latest as usize).is_some_and(is_latest) {
            self.latest = self.find_or_add(db, layout, namespace).0;
        }
        ScopeId(self.latest)
    }

    fn find_or_add(&mut self, db: u32, layout: Layout, namespace: &[u8]) -> ScopeId {
        let ids = self.by_namespace.entry_ref(namespace).or_default();
        let is_it = |id: &&ScopeId| {
            let scope = &self.scopes[id.index()];
            (scope.db, scope.layout) == (db, layout)
        };
        ids.iter().find(is_it).copied().unwrap_or_else(|| {
            let id = ScopeId(self.scopes.len() as u32);
            self.scopes.push(Scope { db, layout, namespace: namespace.into() });
            ids.push(id);
            id
        })
    }

    pub fn scope(&self, id: ScopeId) -> &Scope {
        &self.scopes[id.index()]
    }

    /// This scope, and the same in every other database.
    pub fn in_any_database(&self, id: ScopeId) -> impl Iterator<Item = ScopeId> {
        let Scope { layout, namespace, .. } = self.scope(id);
        let ids = self.by_namespace[namespace].iter().copied();
        ids.filter(|&other| self.scope(other).layout == *layout)
    }

    /// The name of a version key, or of the one that belongs to a single's key.
    #[inline]
    pub fn name(&self, scope: ScopeId, storage_key: &[u8]) -> Name {
        let [first, second] =
            self.seeds.each_ref().map(|seed| seed.hash_one(&storage_key[PREFIX_LENGTH..]));
        Name { digest: [(first >> 32) as u32, first as u32, second as u32], scope }
    }

    /// Visits the versions that a frame depends on, in the order in which cascache checks them.
    /// `name` is that of the frame's own key.
    #[inline(always)]
    pub fn for_each_need<'a>(
        &self,
        name: Name,
        frame: &Frame<'a>,
        mut visit: impl FnMut(Need<'a>),
    ) {
        let Scope { layout, namespace, .. } = self.scope(name.scope);
        match frame {
            Frame::Single(single) => {
                let may_be_far = *layout == Layout::V1;
                visit(Need { name, written: single.stamp, member: None, may_be_far });
            }
            Frame::Bulk(bulk) => {
                for item in bulk.last_wins() {
                    let key = keys::storage_key(*layout, Role::Version, namespace, item.key);
                    let (name, member) = (self.name(name.scope, &key), Some(item.key));
                    visit(Need { name, written: item.stamp, member, may_be_far: true });
                }
            }
        }
    }
}

/// The version keys that a frame under `key` depends on, each with the stamp that it should hold.
pub(super) fn version_keys(key: &StorageKey<'_>, frame: &Frame<'_>) -> Vec<(Vec<u8>, Stamp)> {
    let of = |user_key| keys::storage_key(key.layout, Role::Version, key.namespace, user_key);
    match frame {
        Frame::Single(single) => vec![(of(key.key), single.stamp)],
        Frame::Bulk(bulk) => {
            bulk.last_wins().iter().map(|item| (of(item.key), item.stamp)).collect()
        }
    }
}
