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
    /// Those that are not in `index` yet come last.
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
    /// Adds an entry. It replaces any of the same name and database at the next [`Self::settle`].
    pub fn push(
        &mut self,
        name: EntryName<'_>,
        mut entry: StateEntry,
        value: &[u8],
        source: &str,
    ) -> io::Result<()> {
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
        u32::try_from(self.rows.len()).map_err(|_| io::Error::other("too many keys"))?;
        self.rows.push(row);
        Ok(())
    }

    /// Gives their rows to the entries that were pushed, and returns that of the last one. Looking
    /// many names up in a row is much faster than one at a time.
    pub fn settle(&mut self) -> Option<usize> {
        let unsettled = self.len()..self.rows.len();
        let (mut len, mut last) = (self.len(), None);
        let hash_of = |rows: &[StateRow], row: u32| rows[row as usize].entry.name.short();
        self.index.reserve(unsettled.len(), |&row| hash_of(&self.rows, row));
        for pushed in unsettled {
            let StateEntry { name, db, .. } = self.rows[pushed].entry;
            let row = self.find(name, |other| other == db).unwrap_or(len);
            self.rows.swap(row, pushed);
            if row == len {
                self.index.insert_unique(name.short(), row as u32, |&row| hash_of(&self.rows, row));
                len += 1;
            } else {
                self.faults.remove(&row);
            }
            last = Some(row);
        }
        self.rows.truncate(len);
        last
    }

    /// The row of this name, in a database that `is_db` accepts.
    pub fn find(&self, name: NameHash, is_db: impl Fn(Option<u32>) -> bool) -> Option<usize> {
        let mut rows = self.index.iter_hash(name.short()).map(|&row| row as usize);
        rows.find(|&row| self.rows[row].entry.name == name && is_db(self.rows[row].entry.db))
    }

    pub fn len(&self) -> usize {
        self.index.len()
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
