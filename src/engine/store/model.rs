//! What every store can do. Nothing here can be named outside the crate, which seals `Store`.

use std::collections::HashSet;

use super::Result;
use crate::codec::Format;
use crate::codec::keys::{Layout, Role};

/// What an entry is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    /// A frame or a version, exactly as cascache keeps it in Redis.
    Casc(Role, Layout),
    /// A value of a named map.
    Map,
}

impl Kind {
    pub fn format(self) -> Format {
        if self == Self::Map { Format::Loom } else { Format::Casc }
    }

    pub fn role(self) -> Option<Role> {
        if let Self::Casc(role, _) = self { Some(role) } else { None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address<'a> {
    pub kind: Kind,
    pub namespace: &'a [u8],
    /// For a bulk, the digest of its members.
    pub key: &'a [u8],
}

impl<'a> Address<'a> {
    pub fn casc(role: Role, layout: Layout, namespace: &'a [u8], key: &'a [u8]) -> Self {
        Self { kind: Kind::Casc(role, layout), namespace, key }
    }

    pub fn map(name: &'a [u8], key: &'a [u8]) -> Self {
        Self { kind: Kind::Map, namespace: name, key }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Change<'a> {
    pub address: Address<'a>,
    /// `None` deletes the entry.
    pub value: Option<&'a [u8]>,
    /// In Unix milliseconds. A map's values do not expire.
    pub expires_at: Option<i64>,
}

impl<'a> Change<'a> {
    pub fn put(address: Address<'a>, value: &'a [u8]) -> Self {
        Self { address, value: Some(value), expires_at: None }
    }

    pub fn delete(address: Address<'a>) -> Self {
        Self { address, value: None, expires_at: None }
    }

    pub fn expiring(self, expires_at: Option<i64>) -> Self {
        Self { expires_at, ..self }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Expected<'a> {
    Absent,
    Present,
    Value(&'a [u8]),
}

impl<'a> Expected<'a> {
    /// That the entry is still as it was read.
    pub fn still(read: Option<&'a [u8]>) -> Self {
        read.map_or(Self::Absent, Self::Value)
    }

    pub fn is_met_by(self, found: Option<&[u8]>) -> bool {
        match self {
            Self::Absent => found.is_none(),
            Self::Present => found.is_some(),
            Self::Value(value) => found == Some(value),
        }
    }
}

/// Changes that are made together, and only if the guarded entry is as expected.
#[derive(Clone, Debug)]
pub struct Step<'a> {
    pub guard: Option<(Address<'a>, Expected<'a>)>,
    pub changes: Vec<Change<'a>>,
}

impl<'a> Step<'a> {
    pub fn always(change: Change<'a>) -> Self {
        Self { guard: None, changes: vec![change] }
    }

    /// A change that its own entry guards.
    pub fn when(expected: Expected<'a>, change: Change<'a>) -> Self {
        Self { guard: Some((change.address, expected)), changes: vec![change] }
    }
}

/// An entry that a scan found.
#[derive(Clone, Debug)]
pub struct Row {
    pub kind: Kind,
    pub namespace: Vec<u8>,
    pub key: Vec<u8>,
    pub value: Vec<u8>,
    pub expires_at: Option<i64>,
}

impl Row {
    pub fn address(&self) -> Address<'_> {
        Address { kind: self.kind, namespace: &self.namespace, key: &self.key }
    }
}

/// Which entries a scan returns, and how far it has come.
pub struct Scan<'a> {
    /// `None` stands for the values of maps.
    pub(super) roles: &'a [Option<Role>],
    pub(super) namespace: Option<&'a [u8]>,
    /// Unix milliseconds. Only the embedded store knows when an entry was written.
    pub(super) written_since: i64,
    /// The space, or the Cluster node, that is being read.
    pub(super) part: i64,
    pub(super) position: Option<Vec<u8>>,
    /// Redis may name a key twice.
    pub(super) seen: HashSet<[u8; 16]>,
}

impl<'a> Scan<'a> {
    pub fn new(roles: &'a [Option<Role>], namespace: Option<&'a [u8]>) -> Self {
        Self {
            roles,
            namespace,
            written_since: i64::MIN,
            part: 0,
            position: None,
            seen: HashSet::new(),
        }
    }

    pub fn written_since(self, written_since: i64) -> Self {
        Self { written_since, ..self }
    }

    pub(super) fn wants(&self, kind: Kind, namespace: &[u8]) -> bool {
        self.roles.contains(&kind.role()) && self.namespace.is_none_or(|name| name == namespace)
    }

    pub(super) fn next_part(&mut self) {
        self.part += 1;
        self.position = None;
    }
}

/// Some of the history of the keys that share a shard.
pub struct HistoryBlock {
    pub shard: u8,
    pub bytes: Vec<u8>,
}

pub trait Backend {
    /// The directory or the URL, free of any password.
    fn name(&self) -> &str;

    /// The values that have not expired. They may be read in any order.
    fn read(&mut self, addresses: &[Address<'_>]) -> Result<Vec<Option<Vec<u8>>>>;

    /// The first bytes of each entry: at least a frame's magic, version and kind. Empty if it has none.
    fn read_starts(&mut self, addresses: &[Address<'_>]) -> Result<Vec<Vec<u8>>> {
        Ok(self.read(addresses)?.into_iter().map(Option::unwrap_or_default).collect())
    }

    /// When each entry will expire, in Unix milliseconds.
    fn expiries(&mut self, addresses: &[Address<'_>]) -> Result<Vec<Option<i64>>>;

    /// Takes each step, and says whether its guard let it.
    fn commit(&mut self, steps: &[Step<'_>]) -> Result<Vec<bool>>;

    /// Makes many changes from a recording, fastest when they are sorted by address.
    fn load(&mut self, changes: &mut dyn Iterator<Item = Change<'_>>) -> Result<()>;

    /// The next entries, or `None` at the end. The store may be used between calls.
    fn scan(&mut self, scan: &mut Scan<'_>) -> Result<Option<Vec<Row>>>;

    /// Empties a map, and returns the number of keys that it had.
    fn clear_map(&mut self, name: &[u8]) -> Result<u64>;

    /// Whether the store holds nothing, of ours or of anybody's.
    fn is_empty(&mut self) -> Result<bool>;

    /// A layout in which the namespace has entries.
    fn layout_of(&mut self, namespace: &[u8]) -> Result<Option<Layout>>;

    fn append_history(&mut self, blocks: &[HistoryBlock]) -> Result<()>;

    /// A shard's blocks, oldest first.
    fn read_history(&mut self, shard: u8) -> Result<Vec<Vec<u8>>>;

    fn read_one(&mut self, address: Address<'_>) -> Result<Option<Vec<u8>>> {
        Ok(self.read(&[address])?.pop().flatten())
    }

    fn commit_one(&mut self, step: Step<'_>) -> Result<bool> {
        Ok(self.commit(&[step])? == [true])
    }
}
