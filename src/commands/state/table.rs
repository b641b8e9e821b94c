//! The entries of a state. Only what pairs and compares them is in memory. Their names and values
//! wait in a temporary file.

use std::collections::HashMap;
use std::io;

use hashbrown::HashTable;

use super::entry::{EntryName, NameHash, StateEntry};
use crate::codec::Format;
use crate::codec::casc::Stamp;
use crate::engine::verdict::Judgement;
use crate::input::Spool;
use crate::report::Verdict;

/// The lengths of the map's name, the key and the value, which follow in that order.
type Lengths = [[u8; 8]; 3];

#[derive(Default)]
pub(crate) struct EntryTable {
    rows: Vec<StateRow>,
    spool: Spool,
    /// The rows by name. One name has a row for each database that holds it.
    index: HashTable<u32>,
    sources: Vec<String>,
    /// Kept only for `explain`.
    faults: HashMap<usize, EntryFault>,
}

struct StateRow {
    entry: StateEntry,
    at: u64,
}

/// Why an entry is not served.
#[derive(Clone, Debug, Default)]
pub(crate) struct EntryFault {
    pub message: String,
    /// The version that its stamp was compared with.
    pub current: Option<Stamp>,
    /// The member of a bulk that has this version.
    pub member: Option<Vec<u8>>,
    /// The version of the key that was asked about, where that is another member.
    pub own_version: Option<Stamp>,
}

/// An entry's name and value, read back from the file.
pub(crate) struct EntryBytes {
    format: Format,
    map: Vec<u8>,
    key: Vec<u8>,
    pub value: Vec<u8>,
}

impl EntryBytes {
    pub fn name(&self) -> EntryName<'_> {
        EntryName { format: self.format, map: &self.map, key: &self.key }
    }
}

impl EntryTable {
    /// Adds an entry, in place of any of the same name and database. Returns its row.
    pub fn insert(
        &mut self,
        name: EntryName<'_>,
        mut entry: StateEntry,
        value: &[u8],
        source: &str,
    ) -> io::Result<usize> {
        if self.sources.last().is_none_or(|last| last != source) {
            self.sources.push(source.into());
        }
        entry.source = self.sources.len() as u32 - 1;
        let lengths: Lengths =
            [name.map, name.key, value].map(|part| (part.len() as u64).to_ne_bytes());
        let row = StateRow {
            entry,
            at: self.spool.push(&[lengths.as_flattened(), name.map, name.key, value])?,
        };
        if let Some(old) = self.find(entry.name, |db| db == entry.db) {
            self.rows[old] = row;
            self.faults.remove(&old);
            return Ok(old);
        }
        let number =
            u32::try_from(self.rows.len()).map_err(|_| io::Error::other("too many keys"))?;
        let rows = &self.rows;
        self.index
            .insert_unique(entry.name.short(), number, |&n| rows[n as usize].entry.name.short());
        self.rows.push(row);
        Ok(number as usize)
    }

    /// The row of this name, in a database that `is_db` accepts.
    pub fn find(&self, name: NameHash, is_db: impl Fn(Option<u32>) -> bool) -> Option<usize> {
        let mut rows = self.index.iter_hash(name.short()).map(|&row| row as usize);
        rows.find(|&row| self.rows[row].entry.name == name && is_db(self.rows[row].entry.db))
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// The rows that a read could find: all but the expired.
    pub fn live_rows(&self) -> impl Iterator<Item = usize> {
        (0..self.len()).filter(|&row| self.entry(row).judgement.verdict != Verdict::Expired)
    }

    pub fn entry(&self, row: usize) -> &StateEntry {
        &self.rows[row].entry
    }

    pub fn source(&self, row: usize) -> &str {
        &self.sources[self.rows[row].entry.source as usize]
    }

    pub fn fault(&self, row: usize) -> Option<&EntryFault> {
        self.faults.get(&row)
    }

    /// The entry's name, with an empty value.
    pub fn read_name(&mut self, row: usize) -> io::Result<EntryBytes> {
        self.read_parts(row, 2)
    }

    pub fn read(&mut self, row: usize) -> io::Result<EntryBytes> {
        self.read_parts(row, 3)
    }

    fn read_parts(&mut self, row: usize, parts: usize) -> io::Result<EntryBytes> {
        let (StateRow { entry, at }, mut bytes) = (&self.rows[row], Vec::new());
        self.spool.read(*at, size_of::<Lengths>(), &mut bytes)?;
        let lengths = bytes.as_chunks().0.iter().map(|length| u64::from_ne_bytes(*length) as usize);
        let lengths: Vec<_> = lengths.take(parts).collect();
        let mut map = Vec::new();
        self.spool.read(at + bytes.len() as u64, lengths.iter().sum(), &mut map)?;
        let mut key = map.split_off(lengths[0]);
        let value = key.split_off(lengths[1]);
        Ok(EntryBytes { format: entry.format, map, key, value })
    }

    pub(super) fn judge(&mut self, row: usize, judgement: Judgement, fault: Option<EntryFault>) {
        self.rows[row].entry.judgement = judgement;
        match fault {
            Some(fault) => self.faults.insert(row, fault),
            None => self.faults.remove(&row),
        };
    }
}
