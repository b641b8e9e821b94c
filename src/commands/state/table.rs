//! The entries of a state. Names are in memory, and values in a temporary file.

use std::collections::HashMap;
use std::hash::BuildHasher;
use std::io;

use hashbrown::HashTable;

use super::entry::{Entry, Name};
use crate::codec::Format;
use crate::codec::casc::Stamp;
use crate::input::Spool;
use crate::report::Verdict;

#[derive(Default)]
pub(crate) struct Table {
    rows: Vec<Row>,
    /// Each row's map and key, one after another.
    names: Vec<u8>,
    values: Spool,
    /// The rows by name. One name has a row for each database that holds it.
    index: HashTable<u32>,
    hasher: foldhash::fast::RandomState,
    sources: Vec<String>,
    /// Kept only for `explain`.
    grounds: HashMap<usize, Grounds>,
}

struct Row {
    entry: Entry,
    format: Format,
    name_hash: u64,
    name_at: usize,
    map_length: u32,
    key_length: u32,
    value_at: u64,
    value_length: usize,
    source: u32,
}

/// Why an entry is not served.
#[derive(Clone, Debug)]
pub(crate) struct Grounds {
    pub message: String,
    /// The version that its stamp was compared with.
    pub current: Option<Stamp>,
    /// The member of a bulk that has this version.
    pub member: Option<Vec<u8>>,
}

impl Table {
    /// Adds an entry, in place of any of the same name and database. Returns its row.
    pub fn insert(
        &mut self,
        name: Name<'_>,
        entry: Entry,
        value: &[u8],
        source: &str,
    ) -> io::Result<usize> {
        if self.sources.last().is_none_or(|last| last != source) {
            self.sources.push(source.into());
        }
        let row = Row {
            entry,
            format: name.format,
            name_hash: self.hasher.hash_one(name),
            name_at: self.names.len(),
            map_length: name.map.len() as u32,
            key_length: name.key.len() as u32,
            value_at: self.values.push(&[value])?,
            value_length: value.len(),
            source: self.sources.len() as u32 - 1,
        };
        if let Some(old) = self.find_hashed(row.name_hash, name, |db| db == entry.db) {
            self.rows[old] = Row { name_at: self.rows[old].name_at, ..row };
            self.grounds.remove(&old);
            return Ok(old);
        }
        let number =
            u32::try_from(self.rows.len()).map_err(|_| io::Error::other("too many keys"))?;
        self.names.extend_from_slice(name.map);
        self.names.extend_from_slice(name.key);
        let rows = &self.rows;
        self.index.insert_unique(row.name_hash, number, |&other| rows[other as usize].name_hash);
        self.rows.push(row);
        Ok(number as usize)
    }

    /// The row of this name, in a database that `is_db` accepts.
    pub fn find(&self, name: Name<'_>, is_db: impl Fn(Option<u32>) -> bool) -> Option<usize> {
        self.find_hashed(self.hasher.hash_one(name), name, is_db)
    }

    fn find_hashed(
        &self,
        hash: u64,
        name: Name<'_>,
        is_db: impl Fn(Option<u32>) -> bool,
    ) -> Option<usize> {
        let rows = self.index.iter_hash(hash).map(|&row| row as usize);
        rows.filter(|&row| self.rows[row].name_hash == hash)
            .find(|&row| is_db(self.rows[row].entry.db) && self.name(row) == name)
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// The rows that a read could find: all but the expired.
    pub fn live_rows(&self) -> impl Iterator<Item = usize> {
        (0..self.len()).filter(|&row| self.entry(row).verdict != Verdict::Expired)
    }

    pub fn entry(&self, row: usize) -> &Entry {
        &self.rows[row].entry
    }

    pub fn name(&self, row: usize) -> Name<'_> {
        let Row { format, name_at, map_length, key_length, .. } = self.rows[row];
        let (map, rest) = self.names[name_at..].split_at(map_length as usize);
        Name { format, map, key: &rest[..key_length as usize] }
    }

    pub fn source(&self, row: usize) -> &str {
        &self.sources[self.rows[row].source as usize]
    }

    pub fn grounds(&self, row: usize) -> Option<&Grounds> {
        self.grounds.get(&row)
    }

    pub fn value(&mut self, row: usize) -> io::Result<Vec<u8>> {
        let (mut value, row) = (Vec::new(), &self.rows[row]);
        self.values.read(row.value_at, row.value_length, &mut value).map(|()| value)
    }

    pub(super) fn judge(&mut self, row: usize, verdict: Verdict, grounds: Option<Grounds>) {
        self.rows[row].entry.verdict = verdict;
        self.grounds.extend(grounds.map(|grounds| (row, grounds)));
    }
}
