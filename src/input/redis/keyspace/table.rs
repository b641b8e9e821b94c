//! Keys in the order of their last writes. Their names and values wait in a spool.
//!
//! Every write is appended, so the final state is read in one sweep. What has been overwritten is
//! dropped once it outweighs the rest.

use std::collections::BTreeMap;
use std::io;
use std::ops::{Range, RangeInclusive};

use hashbrown::{HashMap, HashTable};

use crate::input::Spool;
use crate::input::redis::client::slot as cluster_slot;
use crate::input::redis::{Fingerprint, Fingerprinter};

const CLUSTER_SLOTS: usize = 16_384;
/// Less garbage than this is not worth a sweep.
const LEAST_GARBAGE: u64 = 32 << 20;
const SWEEP_BLOCK: u64 = 256 * 1024;
const REMOVED: u32 = u32::MAX;

/// Where a change was read.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Provenance {
    /// Which file of several.
    pub part: u16,
    pub offset: u64,
    pub is_verbatim: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum KeyContent {
    String,
    OtherType,
    /// Written by a command whose result cannot be told.
    Unknown,
    /// Not cascache's. Neither its name nor its value is kept.
    Foreign,
}

/// All that is known of a key, but for its name and value.
#[derive(Clone, Copy)]
pub(super) struct KeyDetails {
    pub content: KeyContent,
    pub expires_at: Option<i64>,
    pub from: Provenance,
    /// Whether it rests on what a gap in the log may have changed.
    pub is_doubtful: bool,
}

/// [`KeyDetails`] without padding, since there is one for each key.
#[derive(Clone, Copy)]
#[repr(C, packed(2))]
struct PackedDetails {
    /// Meaningless without `has_expiry`.
    expires_at: i64,
    offset: u64,
    part: u16,
    content: KeyContent,
    has_expiry: bool,
    is_verbatim: bool,
    is_doubtful: bool,
}

impl From<KeyDetails> for PackedDetails {
    fn from(KeyDetails { content, expires_at, from, is_doubtful }: KeyDetails) -> Self {
        let Provenance { part, offset, is_verbatim } = from;
        let (has_expiry, expires_at) = (expires_at.is_some(), expires_at.unwrap_or(0));
        Self { expires_at, offset, part, content, has_expiry, is_verbatim, is_doubtful }
    }
}

impl From<PackedDetails> for KeyDetails {
    fn from(packed: PackedDetails) -> Self {
        let PackedDetails { offset, part, content, is_verbatim, is_doubtful, .. } = packed;
        let expires_at = packed.has_expiry.then_some(packed.expires_at);
        Self { content, expires_at, from: Provenance { part, offset, is_verbatim }, is_doubtful }
    }
}

#[derive(Clone, Copy)]
struct KeyRow {
    name: Fingerprint,
    details: PackedDetails,
    /// The `id` of its database, or [`REMOVED`].
    database: u32,
    cluster_slot: u16,
    /// Where the key is in the spool. The value follows it.
    at: u64,
    key_length: u32,
    value_length: u32,
    capacity: u32,
}

impl KeyRow {
    fn weight(&self) -> u64 {
        size_of::<Self>() as u64 + u64::from(self.key_length) + u64::from(self.capacity)
    }
}

#[derive(Clone, Copy)]
pub(super) struct RowNumber(usize);

struct DatabaseKeys {
    /// Stays the same when `SWAPDB` changes its number.
    id: u32,
    /// The place of each row, behind enough of its name that growing never reads a row.
    places: HashTable<(u32, u32)>,
}

fn spread(short_name: u32) -> u64 {
    u64::from(short_name) << 32 | u64::from(short_name)
}

#[derive(Default)]
pub(super) struct KeyTable {
    rows: Vec<KeyRow>,
    databases: BTreeMap<u32, DatabaseKeys>,
    next_id: u32,
    fingerprinter: Fingerprinter,
    spool: Spool,
    garbage: u64,
    /// Rows before this place were written before a gap.
    certain_from: usize,
    /// For each Cluster slot, rows before this place have been flushed. Empty if none has.
    flushed_before: Vec<usize>,
}

impl KeyTable {
    pub fn find(&self, db: u32, key: &[u8]) -> Option<RowNumber> {
        let name = self.fingerprinter.of(0, key);
        let is_it = |&(_, place): &(u32, u32)| self.rows[place as usize].name == name;
        let &(_, place) = self.databases.get(&db)?.places.find(spread(name[0] as u32), is_it)?;
        self.is_live(place as usize).then_some(RowNumber(place as usize))
    }

    fn is_live(&self, place: usize) -> bool {
        let row = &self.rows[place];
        let flushed_before = self.flushed_before.get(usize::from(row.cluster_slot));
        row.database != REMOVED && flushed_before.is_none_or(|&before| place >= before)
    }

    pub fn is_empty(&self) -> bool {
        self.databases.is_empty()
    }

    pub fn key_count(&self) -> u64 {
        (0..self.rows.len()).filter(|&place| self.is_live(place)).count() as u64
    }

    pub fn details(&self, RowNumber(place): RowNumber) -> KeyDetails {
        let details = KeyDetails::from(self.rows[place].details);
        KeyDetails { is_doubtful: details.is_doubtful || place < self.certain_from, ..details }
    }

    pub fn edit_details(&mut self, row: RowNumber, edit: impl FnOnce(&mut KeyDetails)) {
        let mut details = self.details(row);
        edit(&mut details);
        self.rows[row.0].details = details.into();
    }

    pub fn value_length(&self, RowNumber(place): RowNumber) -> usize {
        self.rows[place].value_length as usize
    }

    pub fn value(&mut self, RowNumber(place): RowNumber) -> io::Result<Vec<u8>> {
        let (row, mut value) = (&self.rows[place], Vec::new());
        self.spool.read(
            row.at + u64::from(row.key_length),
            row.value_length as usize,
            &mut value,
        )?;
        Ok(value)
    }

    /// Has `write` change a part of a value where it lies. False if there is no room for that.
    pub fn edit_in_place(
        &mut self,
        RowNumber(place): RowNumber,
        span: Range<usize>,
        write: impl FnOnce(&mut [u8]),
    ) -> io::Result<bool> {
        let row = &mut self.rows[place];
        if span.end > row.capacity as usize {
            return Ok(false);
        }
        let (at, mut bytes) = (row.at + u64::from(row.key_length) + span.start as u64, Vec::new());
        self.spool.read(at, span.len(), &mut bytes)?;
        write(&mut bytes);
        row.value_length = row.value_length.max(span.end as u32);
        self.spool.overwrite(at, &bytes).map(|()| true)
    }

    /// `room` is for a value that may go on growing. It is filled with zeros.
    pub fn put(
        &mut self,
        (db, key): (u32, &[u8]),
        value: &[u8],
        room: usize,
        details: KeyDetails,
    ) -> io::Result<()> {
        let too_large = |_| io::Error::other("the log holds a value of 4 GiB, or 4 billion keys");
        let kept_key = if details.content == KeyContent::Foreign { &[] } else { key };
        let place = u32::try_from(self.rows.len()).map_err(too_large)?;
        let database = self.databases.entry(db).or_insert_with(|| {
            self.next_id += 1;
            DatabaseKeys { id: self.next_id, places: HashTable::new() }
        });
        let row = KeyRow {
            name: self.fingerprinter.of(0, key),
            details: details.into(),
            database: database.id,
            cluster_slot: cluster_slot(key),
            capacity: u32::try_from(value.len() + room).map_err(too_large)?,
            key_length: u32::try_from(kept_key.len()).map_err(too_large)?,
            value_length: value.len() as u32,
            at: self.spool.push(&[kept_key, value, &vec![0; room]])?,
        };
        let short_name = row.name[0] as u32;
        let is_it = |&(other, place): &(u32, u32)| {
            other == short_name && self.rows[place as usize].name == row.name
        };
        let entry = database.places.entry(spread(short_name), is_it, |pair| spread(pair.0));
        let earlier =
            std::mem::replace(&mut entry.or_insert((short_name, place)).get_mut().1, place);
        self.rows.push(row);
        if earlier != place {
            self.remove(RowNumber(earlier as usize));
        }
        let weight = self.spool.len() + (self.rows.len() * size_of::<KeyRow>()) as u64;
        if self.garbage > LEAST_GARBAGE.max(weight / 2) { self.drop_garbage() } else { Ok(()) }
    }

    pub fn remove(&mut self, RowNumber(place): RowNumber) {
        if std::mem::replace(&mut self.rows[place].database, REMOVED) != REMOVED {
            self.garbage += self.rows[place].weight();
        }
    }

    pub fn flush(&mut self, db: u32) {
        for (_, place) in self.databases.remove(&db).into_iter().flat_map(|gone| gone.places) {
            self.remove(RowNumber(place as usize));
        }
    }

    pub fn flush_slots(&mut self, slots: RangeInclusive<u16>) {
        self.flushed_before.resize(CLUSTER_SLOTS, 0);
        let last = usize::from(*slots.end()).min(CLUSTER_SLOTS - 1);
        if let Some(flushed) = self.flushed_before.get_mut(usize::from(*slots.start())..=last) {
            flushed.fill(self.rows.len());
        }
    }

    pub fn swap(&mut self, one: u32, other: u32) {
        let taken = [other, one].map(|db| self.databases.remove(&db));
        let swapped = [one, other].into_iter().zip(taken);
        self.databases.extend(swapped.filter_map(|(db, database)| Some((db, database?))));
    }

    /// Makes every key so far doubtful.
    pub fn doubt_all(&mut self) {
        self.certain_from = self.rows.len();
    }

    /// Visits the database, name, value and details of each key, in the order of their last writes.
    /// With `only_db`, the time does not depend on what the other databases hold.
    pub fn for_each<E: From<io::Error>>(
        &mut self,
        only_db: Option<u32>,
        mut visit: impl FnMut(u32, &[u8], &[u8], KeyDetails) -> Result<(), E>,
    ) -> Result<(), E> {
        let visit = |db, row: KeyRow, bytes: &[u8]| {
            let (key, value) = bytes.split_at(row.key_length as usize);
            visit(db, key, &value[..row.value_length as usize], row.details.into())
        };
        let Some(db) = only_db else { return self.sweep(0..self.rows.len(), visit) };
        let places = self.databases.get(&db).into_iter().flat_map(|database| &database.places);
        let mut places: Vec<_> = places.map(|&(_, place)| place as usize).collect();
        places.sort_unstable();
        self.sweep(places, visit)
    }

    /// Visits the live rows among `places`, which ascend. Their bytes are read in large blocks.
    fn sweep<E: From<io::Error>>(
        &mut self,
        places: impl IntoIterator<Item = usize>,
        mut visit: impl FnMut(u32, KeyRow, &[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let numbers: HashMap<_, _> = self.databases.iter().map(|(&db, own)| (own.id, db)).collect();
        let (mut block, mut block_at) = (Vec::new(), 0);
        for place in places {
            if !self.is_live(place) {
                continue;
            }
            let row = KeyRow { details: self.details(RowNumber(place)).into(), ..self.rows[place] };
            let length = u64::from(row.key_length) + u64::from(row.capacity);
            if row.at + length > block_at + block.len() as u64 {
                let wanted = length.max(SWEEP_BLOCK).min(self.spool.len() - row.at);
                block.clear();
                block_at = row.at;
                self.spool.read(block_at, wanted as usize, &mut block)?;
            }
            let bytes = &block[(row.at - block_at) as usize..][..length as usize];
            visit(numbers[&row.database], row, bytes)?;
        }
        Ok(())
    }

    fn drop_garbage(&mut self) -> io::Result<()> {
        let (mut rows, mut spool, mut places) = (Vec::new(), Spool::default(), HashMap::new());
        self.sweep(0..self.rows.len(), |db, row, bytes| -> io::Result<()> {
            let (index, short_name): (&mut HashTable<_>, _) =
                (places.entry(db).or_default(), row.name[0] as u32);
            index.insert_unique(spread(short_name), (short_name, rows.len() as u32), |p| {
                spread(p.0)
            });
            rows.push(KeyRow { at: spool.push(&[bytes])?, ..row });
            Ok(())
        })?;
        for (db, database) in &mut self.databases {
            database.places = places.remove(db).unwrap_or_default();
        }
        (self.rows, self.spool, self.garbage, self.certain_from) = (rows, spool, 0, 0);
        self.flushed_before.clear();
        Ok(())
    }
}
