//! Which entries a scan returns, and how far it has come.

use std::collections::HashSet;

use crate::codec::keys::Role;
use crate::input::redis::client::{Fetch, Walk};

type KeyTest<'a> = &'a dyn Fn(&[u8]) -> bool;

pub struct Scan<'a> {
    /// `None` stands for the values of maps.
    pub(super) roles: &'a [Option<Role>],
    pub(super) namespace: Option<&'a [u8]>,
    pub(super) member: Option<&'a [u8]>,
    pub(super) keys: Option<KeyTest<'a>>,
    pub(super) keys_per_second: Option<u32>,
    /// Unix milliseconds. Only the embedded store knows when an entry was written.
    pub(super) written_since: i64,
    /// Where the embedded store goes on.
    pub(super) space: i64,
    pub(super) next_key: Vec<u8>,
    /// Where Redis goes on.
    pub(super) server: Option<ServerPosition>,
    /// Keys so far of a cascache release that is newer than any known. Only a scan of singles
    /// counts these and the stray ones.
    pub unknown_keys: u64,
    /// Keys so far that start like cascache's, and that it never looks under.
    pub stray_keys: u64,
}

pub(super) struct ServerPosition {
    pub walk: Walk,
    /// The strings and the maps that the walk has named, and that are not read yet.
    pub strings: Option<Fetch>,
    pub maps: Vec<MapPosition>,
}

pub(super) struct MapPosition {
    pub key: Vec<u8>,
    pub cursor: Vec<u8>,
    /// How many fields to ask for next.
    pub count: usize,
    /// Hashes of the fields so far, since Redis may name one twice.
    pub seen: HashSet<[u8; 16]>,
}

impl<'a> Scan<'a> {
    pub fn new(roles: &'a [Option<Role>], namespace: Option<&'a [u8]>) -> Self {
        Self {
            roles,
            namespace,
            member: None,
            keys: None,
            keys_per_second: None,
            written_since: i64::MIN,
            space: 0,
            next_key: Vec::new(),
            server: None,
            unknown_keys: 0,
            stray_keys: 0,
        }
    }

    /// The bulks that may hold a key. A store with no index of members returns all of them.
    pub fn bulks_holding(namespace: &'a [u8], key: &'a [u8]) -> Self {
        Self { member: Some(key), ..Self::new(&[Some(Role::Bulk)], Some(namespace)) }
    }

    /// Spares a server the reading of singles and versions under other keys. They may still come.
    pub fn of_keys(self, is_wanted: KeyTest<'a>) -> Self {
        Self { keys: Some(is_wanted), ..self }
    }

    /// Limits the load on a server.
    pub fn at_rate(self, keys_per_second: Option<u32>) -> Self {
        Self { keys_per_second, ..self }
    }

    pub fn written_since(self, written_since: i64) -> Self {
        Self { written_since, ..self }
    }

    /// Passes over the entries of the last page's kind and namespace whose keys are greater than
    /// its own. Only the embedded store can, as only its pages are sorted.
    pub fn skip_greater_keys(&mut self) {
        if !std::mem::take(&mut self.next_key).is_empty() {
            self.space += 1;
        }
    }

    pub(super) fn wants(&self, role: Option<Role>, namespace: &[u8]) -> bool {
        self.roles.contains(&role) && self.namespace.is_none_or(|name| name == namespace)
    }
}
