//! The state that a series of changes leaves in Redis. Keys and values wait in a spool.

use std::collections::BTreeMap;
use std::io;

use hashbrown::HashMap;

use super::change::{Action, Change, Condition, Expiry};
use super::{Entry, Fingerprint, Fingerprinter, is_of_interest};
use crate::codec::parse_ascii;
use crate::input::Spool;

/// A `SETRANGE` further than this beyond a value's end makes it one of no interest.
const LONGEST_PADDING: u64 = 16 << 20;

/// Where a change was read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Provenance {
    /// Which file of several.
    pub part: u16,
    pub offset: u64,
    pub is_verbatim: bool,
}

#[derive(Clone, Copy, Default)]
struct Slot {
    /// Where the key is in the spool. The value follows it.
    at: u64,
    key_length: u32,
    /// `None` if the value is of no interest.
    value_length: Option<u32>,
    capacity: u32,
    expires_at: Option<i64>,
    from: Provenance,
}

type Slots = HashMap<Fingerprint, Slot, foldhash::fast::RandomState>;

#[derive(Default)]
pub(crate) struct Keyspace {
    databases: BTreeMap<u32, Slots>,
    fingerprinter: Fingerprinter,
    spool: Spool,
    buffer: Vec<u8>,
    is_count_unknown: bool,
}

impl Keyspace {
    /// The number of keys, unless a collection may have been emptied.
    pub fn key_count(&self) -> Option<u64> {
        (!self.is_count_unknown).then(|| self.databases.values().map(|db| db.len() as u64).sum())
    }

    fn slot(&mut self, db: u32, key: &[u8]) -> Option<&mut Slot> {
        self.databases.get_mut(&db)?.get_mut(&self.fingerprinter.of(0, key))
    }

    fn remove(&mut self, db: u32, key: &[u8]) {
        if let Some(slots) = self.databases.get_mut(&db) {
            slots.remove(&self.fingerprinter.of(0, key));
        }
    }

    /// A key's value and expiry, if it holds a string of interest no longer than `most`.
    pub fn get<'a>(
        &'a mut self,
        db: u32,
        key: &'a [u8],
        most: usize,
    ) -> io::Result<Option<Entry<'a>>> {
        let Some(&mut slot) = self.slot(db, key) else { return Ok(None) };
        let Some(length) = slot.value_length.filter(|&length| length as usize <= most) else {
            return Ok(None);
        };
        self.buffer.clear();
        self.spool.read(slot.at + u64::from(slot.key_length), length as usize, &mut self.buffer)?;
        Ok(Some(slot.entry(db, key, &self.buffer)))
    }

    /// Stores a key as a dump has it.
    pub fn insert(&mut self, entry: &Entry<'_>, part: u16) -> io::Result<()> {
        let from = Provenance { part, offset: entry.offset, is_verbatim: entry.is_verbatim };
        let expiry = entry.expires_at.map_or(Expiry::Never, Expiry::At);
        self.store(entry.db, entry.key, entry.value, expiry, from, 0)
    }

    /// `room` is spare capacity for a value that may go on growing.
    fn store(
        &mut self,
        db: u32,
        key: &[u8],
        value: Option<&[u8]>,
        expiry: Expiry,
        from: Provenance,
        room: usize,
    ) -> io::Result<()> {
        let slots = self.databases.entry(db).or_default();
        let slot = slots.entry(self.fingerprinter.of(0, key)).or_default();
        let value = value.filter(|value| is_of_interest(key, value));
        slot.value_length = value.and_then(|value| value.len().try_into().ok());
        slot.from = from;
        match expiry {
            Expiry::Never => slot.expires_at = None,
            Expiry::At(time) => slot.expires_at = Some(time),
            Expiry::Keep => {}
        }
        let Some((value, length)) = value.zip(slot.value_length) else { return Ok(()) };
        if slot.capacity > 0 && length <= slot.capacity {
            return self.spool.overwrite(slot.at + u64::from(slot.key_length), value);
        }
        slot.at = self.spool.push(&[key, value, &vec![0; room]])?;
        slot.key_length = key.len() as u32;
        slot.capacity = length.saturating_add(room as u32);
        Ok(())
    }

    pub fn apply(&mut self, change: &Change<'_>, from: Provenance) -> io::Result<()> {
        let Change { db, key, action } = *change;
        let derived = Provenance { is_verbatim: false, ..from };
        match action {
            Action::Set { value, expiry, only_if } if self.allows(db, key, only_if) => {
                self.store(db, key, Some(value), expiry, from, 0)?;
            }
            Action::Set { .. } | Action::Refused { .. } | Action::Read(_) => {}
            Action::SetOther => self.store(db, key, None, Expiry::Keep, from, 0)?,
            Action::Shrink => self.is_count_unknown = true,
            Action::Delete => self.remove(db, key),
            Action::Patch { at, bytes } => self.patch(db, key, at, bytes, derived)?,
            Action::Add { amount, result } => {
                let exists = self.slot(db, key).is_some();
                let before = match self.get(db, key, 20)? {
                    Some(entry) => entry.value.and_then(parse_ascii::<i64>),
                    None => (!exists).then_some(0),
                };
                if let Some(sum) = result.or(before.and_then(|before| before.checked_add(amount))) {
                    self.store(
                        db,
                        key,
                        Some(sum.to_string().as_bytes()),
                        Expiry::Keep,
                        derived,
                        0,
                    )?;
                }
            }
            Action::Expire(time) => {
                self.slot(db, key).into_iter().for_each(|s| s.expires_at = time)
            }
            Action::Transfer { to, to_db, keeps_source, only_if } => {
                let to_db = to_db.unwrap_or(db);
                let Some(&mut slot) = self.slot(db, key) else { return Ok(()) };
                if self.allows(to_db, to, only_if) {
                    let value =
                        self.get(db, key, usize::MAX)?.and_then(|e| e.value.map(<[u8]>::to_vec));
                    if !keeps_source {
                        self.remove(db, key);
                    }
                    let expiry = slot.expires_at.map_or(Expiry::Never, Expiry::At);
                    self.store(to_db, to, value.as_deref(), expiry, slot.from, 0)?;
                }
            }
            Action::Flush { is_all: true } => {
                self.databases.clear();
                self.spool.clear();
            }
            Action::Flush { is_all: false } => _ = self.databases.remove(&db),
            Action::Swap(one, other) => {
                let taken = [other, one].map(|db| self.databases.remove(&db));
                let swapped = [one, other].into_iter().zip(taken);
                self.databases.extend(swapped.filter_map(|(db, slots)| Some((db, slots?))));
            }
        }
        Ok(())
    }

    fn allows(&mut self, db: u32, key: &[u8], only_if: Condition) -> bool {
        only_if == Condition::Always
            || self.slot(db, key).is_some() == (only_if == Condition::Present)
    }

    fn patch(
        &mut self,
        db: u32,
        key: &[u8],
        at: Option<u64>,
        bytes: &[u8],
        from: Provenance,
    ) -> io::Result<()> {
        let known = self.slot(db, key).copied();
        let slot = known.unwrap_or(Slot { value_length: Some(0), ..Slot::default() });
        let Some(length) = slot.value_length.map(u64::from) else { return Ok(()) };
        let at = at.unwrap_or(length);
        if at > length + LONGEST_PADDING {
            return self.store(db, key, None, Expiry::Keep, from, 0);
        }
        let end = at + bytes.len() as u64;
        // In place while there is room, so that many appends take linear time.
        if let Some(slot) = self.slot(db, key).filter(|s| at <= length && end <= s.capacity.into())
        {
            (slot.value_length, slot.from) = (Some(end.max(length) as u32), from);
            let start = slot.at + u64::from(slot.key_length);
            return self.spool.overwrite(start + at, bytes);
        }
        let before = self.get(db, key, usize::MAX)?.and_then(|entry| entry.value);
        let mut value = before.unwrap_or_default().to_vec();
        value.resize(end.max(length) as usize, 0);
        value[at as usize..end as usize].copy_from_slice(bytes);
        self.store(db, key, Some(&value), Expiry::Keep, from, value.len() / 2)
    }

    /// Visits each string of interest in the order that they were last written, with its part.
    pub fn for_each<E: From<io::Error>>(
        &mut self,
        mut visit: impl FnMut(&Entry<'_>, u16) -> Result<(), E>,
    ) -> Result<(), E> {
        let slots =
            self.databases.iter().flat_map(|(&db, slots)| slots.values().map(move |s| (db, s)));
        let mut slots: Vec<_> = slots.filter(|(_, slot)| slot.value_length.is_some()).collect();
        slots.sort_unstable_by_key(|(_, slot)| (slot.from, slot.at));
        for (db, slot) in slots {
            let length = slot.key_length as usize + slot.value_length.unwrap_or(0) as usize;
            self.buffer.clear();
            self.spool.read(slot.at, length, &mut self.buffer)?;
            let (key, value) = self.buffer.split_at(slot.key_length as usize);
            visit(&slot.entry(db, key, value), slot.from.part)?;
        }
        Ok(())
    }
}

impl Slot {
    fn entry<'a>(&self, db: u32, key: &'a [u8], value: &'a [u8]) -> Entry<'a> {
        let Provenance { offset, is_verbatim, .. } = self.from;
        Entry { db, key, value: Some(value), expires_at: self.expires_at, offset, is_verbatim }
    }
}
