//! What every store can do. Nothing here can be named outside the crate, which seals `Store`.

use super::census::Census;
use super::error::Result;
use super::scan::Scan;
use crate::codec::Format;
use crate::codec::keys::{Layout, Role, storage_key};

/// Stands for the content of a Redis key that holds no string. It is neither a frame nor a version.
pub(crate) const WRONG_TYPE: &[u8] = b"(not a string)";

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

    pub fn layout(self) -> Option<Layout> {
        if let Self::Casc(_, layout) = self { Some(layout) } else { None }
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

    /// The key that cascache keeps this entry under. A map's value has none.
    pub fn storage_key(&self) -> Option<Vec<u8>> {
        let Kind::Casc(role, layout) = self.kind else { return None };
        Some(storage_key(layout, role, &self.namespace, &self.key))
    }
}

/// How much of a cache's keys a store is sure to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    /// All of them: the embedded store, which no other program uses.
    Everything,
    /// Every shard of a Cluster. A service may still keep its versions elsewhere.
    AllShards,
    /// One server, which may be one shard of several.
    OneServer,
}

/// Some of the history of the keys that share a shard.
pub struct HistoryBlock {
    pub shard: u8,
    pub bytes: Vec<u8>,
}

pub trait Backend {
    /// The directory or the URL, free of any password.
    fn name(&self) -> &str;

    fn extent(&self) -> Extent;

    /// Fails if the store's answers would not be the whole truth. Makes reading as harmless as the
    /// store allows, and returns a note on each harm that a scan would still do.
    fn prepare_harmless_scan(&mut self) -> Result<Vec<String>> {
        Ok(Vec::new())
    }

    /// The values that have not expired. They may be read in any order. A Redis key of another
    /// type has no value, but if it stands for a version, it reads as [`WRONG_TYPE`].
    fn read(&mut self, addresses: &[Address<'_>]) -> Result<Vec<Option<Vec<u8>>>>;

    /// The first bytes of each entry: at least a single's header. Empty if there is no entry.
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

    /// Whether a map has any key.
    fn has_map(&mut self, name: &[u8]) -> Result<bool>;

    /// Counts a namespace's keys in each layout. On Redis this is a scan.
    fn census(&mut self, namespace: &[u8]) -> Result<Census>;

    /// [`Census::noted`] alone, which takes no scan on Redis.
    fn noted_layout(&mut self, namespace: &[u8]) -> Result<Option<Layout>> {
        Ok(self.census(namespace)?.noted)
    }

    /// Sets [`Census::noted`].
    fn note_layout(&mut self, namespace: &[u8], layout: Layout) -> Result<()>;

    fn append_history(&mut self, blocks: &[HistoryBlock]) -> Result<()>;

    /// A shard's blocks, oldest first.
    fn read_history(&mut self, shard: u8) -> Result<Vec<Vec<u8>>>;

    /// Like [`Self::read_history`], without holding all the blocks at once if the store can.
    fn for_each_history_block(&mut self, shard: u8, visit: &mut dyn FnMut(&[u8])) -> Result<()> {
        self.read_history(shard).map(|blocks| blocks.iter().for_each(|block| visit(block)))
    }

    /// The layout that the namespace most likely follows.
    fn layout_of(&mut self, namespace: &[u8]) -> Result<Option<Layout>> {
        Ok(self.census(namespace)?.layouts().first().copied())
    }

    fn read_one(&mut self, address: Address<'_>) -> Result<Option<Vec<u8>>> {
        Ok(self.read(&[address])?.pop().flatten())
    }

    fn commit_one(&mut self, step: Step<'_>) -> Result<bool> {
        Ok(self.commit(&[step])? == [true])
    }
}
