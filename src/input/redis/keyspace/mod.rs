//! The keys of one Redis, and what each command does to them. Logs, traffic and replays all go
//! through [`Keyspace::apply`].
//!
//! A recording may start late or have gaps. So a key that is not here is known to be absent only
//! if nothing has been missed, or if a deletion or a nil reply has shown it since.

mod table;

use std::io;

pub(crate) use self::table::{KeyContent, Provenance};
use self::table::{KeyDetails, KeyTable, RowNumber};
use super::change::{Edit, Expiry, KeyAction, KeyChange, WriteCondition};
use super::{Entry, is_of_interest};
use crate::codec::keys::{Role, StorageKey};
use crate::codec::parse_ascii;

/// The digits of any `i64`, with its sign.
const LONGEST_COUNTER: usize = 20;

/// A database and a key.
type DbKey<'a> = (u32, &'a [u8]);

/// A key of the final state.
pub(crate) struct FinalKey<'a> {
    pub entry: Entry<'a>,
    pub content: KeyContent,
    /// Which file of several wrote it last.
    pub part: u16,
    /// Whether commands that the recording has lost may have changed it.
    pub is_doubtful: bool,
}

/// A generation key that was deleted or set back. What it had invalidated may be served again.
pub(crate) struct LostGeneration {
    pub db: u32,
    pub key: Vec<u8>,
    pub held: u64,
    pub at: Provenance,
}

#[derive(Default)]
pub(crate) struct Keyspace {
    table: KeyTable,
    /// Keys that were seen to be absent. One that has been written since is in `table` too.
    absences: KeyTable,
    lost_generations: Vec<LostGeneration>,
    /// If so, a key that is not here may exist all the same.
    lacks_keys: bool,
    is_count_unknown: bool,
    /// The recording's clock, in Unix milliseconds.
    clock: Option<i64>,
}

impl Keyspace {
    /// The number of keys, unless some command may or may not have left one.
    pub fn key_count(&self) -> Option<u64> {
        (!self.is_count_unknown).then(|| self.table.key_count())
    }

    /// A command that is not known may have created or removed keys.
    pub fn lose_count(&mut self) {
        self.is_count_unknown = true;
    }

    pub fn has_every_key(&self) -> bool {
        !self.lacks_keys
    }

    /// The server has keys that were not recorded. Unlike a gap, this leaves the others certain.
    pub fn lack_keys(&mut self) {
        self.lacks_keys = true;
    }

    pub fn lost_generations(&self) -> &[LostGeneration] {
        &self.lost_generations
    }

    /// For traffic, whose offsets do not tell what came before a loss and what after.
    pub fn forget_lost_generations(&mut self) {
        self.lost_generations.clear();
    }

    pub fn clock(&self) -> Option<i64> {
        self.clock
    }

    /// From here on, commands do not find a key that has expired by `now`.
    pub fn pass_time(&mut self, now: Option<i64>) {
        self.clock = self.clock.max(now);
    }

    /// What kind of value a key was last given.
    pub fn content(&self, db: u32, key: &[u8]) -> Option<KeyContent> {
        self.table.find(db, key).map(|row| self.table.details(row).content)
    }

    /// A key's value and expiry, if it was last given a string of interest no longer than `most`.
    pub fn get(
        &mut self,
        db: u32,
        key: &[u8],
        most: usize,
    ) -> io::Result<Option<(Vec<u8>, Option<i64>)>> {
        let is_wanted = |&row: &RowNumber| {
            self.table.details(row).content == KeyContent::String
                && self.table.value_length(row) <= most
        };
        let Some(row) = self.table.find(db, key).filter(is_wanted) else { return Ok(None) };
        Ok(Some((self.table.value(row)?, self.table.details(row).expires_at)))
    }

    /// Whether a command that was not recorded may have changed the key, or created it.
    pub fn is_doubtful(&self, db: u32, key: &[u8]) -> bool {
        self.earlier((db, key), Provenance::default()).1.is_doubtful
    }

    /// A write of the key may or may not have landed.
    pub fn doubt(&mut self, db: u32, key: &[u8], from: Provenance) -> io::Result<()> {
        let Some(row) = self.find((db, key)) else {
            return self.replace((db, key), KeyContent::Unknown, from);
        };
        self.table.edit_details(row, |details| details.is_doubtful = true);
        Ok(())
    }

    /// Whether a write under this condition lands, or may.
    pub fn allows(&self, db: u32, key: &[u8], only_if: WriteCondition) -> bool {
        self.check((db, key), only_if).0
    }

    /// Drops a key that is of no further interest. Unlike a deletion, this says nothing about it.
    pub fn forget(&mut self, db: u32, key: &[u8]) {
        self.table.find(db, key).into_iter().for_each(|row| self.table.remove(row));
    }

    /// Stores a key as a dump has it.
    pub fn insert(&mut self, entry: &Entry<'_>, part: u16) -> io::Result<()> {
        let from = Provenance { part, offset: entry.offset, is_verbatim: entry.is_verbatim };
        let content =
            if entry.value.is_some() { KeyContent::String } else { KeyContent::OtherType };
        let details = KeyDetails { content, expires_at: entry.expires_at, ..certain(from) };
        self.put((entry.db, entry.key), entry.value.unwrap_or_default(), 0, details)
    }

    pub fn apply(&mut self, change: &KeyChange<'_>, from: Provenance) -> io::Result<()> {
        let KeyChange { db, key, action } = *change;
        let name = (db, key);
        match action {
            KeyAction::Set { value, expiry, only_if } => {
                self.set(name, value, expiry, only_if, from)?
            }
            KeyAction::Renew { fence, expiry } => {
                self.set(name, fence, expiry, WriteCondition::Always, from)?;
            }
            KeyAction::SetOther => self.replace(name, KeyContent::OtherType, from)?,
            // In a log, a refusal is a script of which nobody knows whether it stored its value.
            KeyAction::Unknown | KeyAction::Refused { .. } | KeyAction::Restore { .. } => {
                self.replace(name, KeyContent::Unknown, from)?;
            }
            KeyAction::Shrink => {
                self.lose_count();
                if self.content(db, key) == Some(KeyContent::OtherType) {
                    self.replace(name, KeyContent::Unknown, from)?;
                }
            }
            KeyAction::Delete => self.delete(name, from)?,
            KeyAction::Patch(edit) => self.patch(name, edit, from)?,
            KeyAction::Add { amount, result } => self.add(name, amount, result, from)?,
            KeyAction::Expire(time) => {
                if let Some(row) = self.find(name) {
                    self.table.edit_details(row, |details| details.expires_at = time);
                }
            }
            KeyAction::Transfer { to, to_db, keeps_source, only_if } => {
                self.transfer(name, (to_db.unwrap_or(db), to), keeps_source, only_if, from)?;
            }
            KeyAction::Flush { is_all: true } => {
                *self = Self { clock: self.clock, ..Self::default() }
            }
            KeyAction::Flush { is_all: false } => self.flush(db, from)?,
            KeyAction::FlushSlots(first, last) => self.table.flush_slots(first..=last),
            KeyAction::Swap(one, other) => {
                self.table.swap(one, other);
                self.absences.swap(one, other);
            }
            KeyAction::Gap => {
                (self.lacks_keys, self.absences) = (true, KeyTable::default());
                self.table.doubt_all();
            }
            KeyAction::Read(Some(value)) => {
                let same = self.get(db, key, value.len())?.filter(|(held, _)| held == value);
                let expiry = if same.is_some() { Expiry::Keep } else { Expiry::Never };
                self.set(name, value, expiry, WriteCondition::Always, from)?;
            }
            // `MGET` answers nil for a key of another type.
            KeyAction::Read(None) if self.content(db, key) == Some(KeyContent::OtherType) => {}
            KeyAction::Read(None) => {
                self.forget(db, key);
                note_absence(&mut self.absences, name, from)?;
            }
        }
        Ok(())
    }

    /// The key's row, unless it has expired.
    fn find(&self, (db, key): DbKey<'_>) -> Option<RowNumber> {
        self.table.find(db, key).filter(|&row| {
            let expires_at = self.table.details(row).expires_at;
            expires_at.zip(self.clock).is_none_or(|(expiry, now)| expiry >= now)
        })
    }

    fn put(
        &mut self,
        name: DbKey<'_>,
        value: &[u8],
        room: usize,
        details: KeyDetails,
    ) -> io::Result<()> {
        if is_of_interest(name.1, value) {
            self.table.put(name, value, room, details)
        } else {
            self.table.put(name, b"", 0, KeyDetails { content: KeyContent::Foreign, ..details })
        }
    }

    /// The details of a key that is about to be changed. One that is not there is an empty string.
    fn earlier(&self, name: DbKey<'_>, from: Provenance) -> (Option<RowNumber>, KeyDetails) {
        let Some(row) = self.find(name) else {
            let is_doubtful = self.lacks_keys && self.absences.find(name.0, name.1).is_none();
            return (None, KeyDetails { is_doubtful, ..certain(from) });
        };
        (Some(row), KeyDetails { from, ..self.table.details(row) })
    }

    /// Whether a conditional write lands, and whether that is in doubt.
    fn check(&self, name: DbKey<'_>, only_if: WriteCondition) -> (bool, bool) {
        if only_if == WriteCondition::Always {
            return (true, false);
        }
        let (row, details) = self.earlier(name, Provenance::default());
        let is_doubtful = details.is_doubtful || details.content == KeyContent::Unknown;
        (is_doubtful || only_if.allows(row.is_some()), is_doubtful)
    }

    fn set(
        &mut self,
        name: DbKey<'_>,
        value: &[u8],
        expiry: Expiry,
        only_if: WriteCondition,
        from: Provenance,
    ) -> io::Result<()> {
        let (true, is_doubtful) = self.check(name, only_if) else { return Ok(()) };
        if let Some(next) = (value.len() <= LONGEST_COUNTER).then(|| parse_ascii(value)).flatten() {
            self.note_if_set_back(name, next, from)?;
        }
        let kept = (expiry == Expiry::Keep).then(|| self.earlier(name, from).1.expires_at);
        let expires_at = expiry.replacing(kept.flatten());
        self.put(name, value, 0, KeyDetails { expires_at, is_doubtful, ..certain(from) })
    }

    /// Leaves the key with its expiry, and without a string.
    fn replace(
        &mut self,
        name: DbKey<'_>,
        content: KeyContent,
        from: Provenance,
    ) -> io::Result<()> {
        match self.earlier(name, from).1 {
            KeyDetails { content: KeyContent::Foreign, .. } => Ok(()),
            details => {
                self.put(name, b"", 0, KeyDetails { content, is_doubtful: false, ..details })
            }
        }
    }

    /// A version key that was here, and has been deleted, is on no other shard either. So its
    /// absence is noted even where every key is known.
    fn delete(&mut self, name: DbKey<'_>, from: Provenance) -> io::Result<()> {
        self.note_if_set_back(name, 0, from)?;
        let row = self.table.find(name.0, name.1);
        row.into_iter().for_each(|row| self.table.remove(row));
        let is_version = || StorageKey::find(name.1).is_some_and(|key| key.role == Role::Version);
        if self.lacks_keys || row.is_some() && is_version() {
            note_absence(&mut self.absences, name, from)?;
        }
        Ok(())
    }

    fn note_if_set_back(
        &mut self,
        (db, key): DbKey<'_>,
        next: u64,
        at: Provenance,
    ) -> io::Result<()> {
        let is_generation =
            |key: StorageKey<'_>| key.role == Role::Version && key.layout.has_generations();
        if StorageKey::find(key).is_some_and(is_generation)
            && let Some((text, _)) = self.get(db, key, LONGEST_COUNTER)?
            && let Some(held) = parse_ascii(&text).filter(|&held| held > next)
        {
            self.lost_generations.push(LostGeneration { db, key: key.into(), held, at });
        }
        Ok(())
    }

    fn flush(&mut self, db: u32, from: Provenance) -> io::Result<()> {
        if self.lacks_keys {
            let absences = &mut self.absences;
            self.table
                .for_each(Some(db), |_, key, _, _| note_absence(absences, (db, key), from))?;
        } else {
            self.absences.flush(db);
        }
        self.table.flush(db);
        Ok(())
    }

    /// `result` is the server's answer, which holds whatever came before.
    fn add(
        &mut self,
        name: DbKey<'_>,
        amount: i64,
        result: Option<i64>,
        from: Provenance,
    ) -> io::Result<()> {
        let (row, mut details) = self.earlier(name, from);
        let sum = match (result, row) {
            (Some(sum), _) => {
                (details.content, details.is_doubtful) = (KeyContent::String, false);
                Some(sum)
            }
            (None, None) => Some(amount),
            (None, Some(_)) => self
                .get(name.0, name.1, LONGEST_COUNTER)?
                .and_then(|(text, _)| parse_ascii::<i64>(&text)?.checked_add(amount)),
        };
        match sum {
            Some(sum) => self.put(name, itoa::Buffer::new().format(sum).as_bytes(), 0, details),
            None if details.is_doubtful => self.replace(name, KeyContent::Unknown, from),
            None => Ok(()),
        }
    }

    fn patch(&mut self, name: DbKey<'_>, edit: Edit<'_>, from: Provenance) -> io::Result<()> {
        let (row, details) = self.earlier(name, from);
        if details.content != KeyContent::String {
            return Ok(());
        }
        let length = row.map_or(0, |row| self.table.value_length(row));
        // A key that was not recorded may have had a value that the edit changes.
        let Some(span) = edit.span(length).filter(|_| row.is_some() || !details.is_doubtful) else {
            return self.replace(name, KeyContent::Unknown, from);
        };
        // In place while there is room, so that many appends take linear time.
        if let Some(row) = row
            && self.table.edit_in_place(row, span, |bytes| edit.write(bytes))?
        {
            self.table.edit_details(row, |details| details.from = from);
            return Ok(());
        }
        let mut value = row.map(|row| self.table.value(row)).transpose()?.unwrap_or_default();
        edit.apply(&mut value);
        self.put(name, &value, value.len() / 2, details)
    }

    fn transfer(
        &mut self,
        source: DbKey<'_>,
        destination: DbKey<'_>,
        keeps_source: bool,
        only_if: WriteCondition,
        from: Provenance,
    ) -> io::Result<()> {
        let (true, is_doubtful) = self.check(destination, only_if) else { return Ok(()) };
        let Some(row) = self.find(source) else {
            // A caller need not give us other applications' keys.
            let is_foreign = !is_of_interest(source.1, b"") && is_of_interest(destination.1, b"");
            return match is_foreign || self.is_doubtful(source.0, source.1) {
                true => self.replace(destination, KeyContent::Unknown, from),
                false => Ok(()),
            };
        };
        let (value, mut details) = (self.table.value(row)?, self.table.details(row));
        details.is_doubtful |= is_doubtful;
        if details.content == KeyContent::Foreign {
            details.content = KeyContent::Unknown;
        }
        if !keeps_source {
            self.delete(source, from)?;
        }
        self.put(destination, &value, 0, details)
    }

    /// Visits each key, in the order in which they were last written.
    pub fn for_each<E: From<io::Error>>(
        &mut self,
        visit: impl FnMut(&FinalKey<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.for_each_in(None, visit)
    }

    /// Like [`Self::for_each`], for one database or all.
    pub fn for_each_in<E: From<io::Error>>(
        &mut self,
        db: Option<u32>,
        mut visit: impl FnMut(&FinalKey<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.table.for_each(db, |db, key, value, details| {
            let KeyDetails { content, expires_at, from, is_doubtful } = details;
            let Provenance { part, offset, is_verbatim } = from;
            let value = (content == KeyContent::String).then_some(value);
            let entry = Entry { value, expires_at, offset, is_verbatim, ..Entry::new(db, key) };
            visit(&FinalKey { entry, content, part, is_doubtful })
        })
    }

    /// Visits the database and the name of each key that a deletion or a reply shows to be absent.
    pub fn for_each_absence<E: From<io::Error>>(
        &mut self,
        mut visit: impl FnMut(u32, &[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        if self.absences.is_empty() {
            return Ok(());
        }
        self.absences.for_each(None, |db, key, _, _| match self.table.find(db, key) {
            Some(_written_since) => Ok(()),
            None => visit(db, key),
        })
    }
}

/// A string with no expiry, that no lost command can have changed.
fn certain(from: Provenance) -> KeyDetails {
    KeyDetails { content: KeyContent::String, expires_at: None, from, is_doubtful: false }
}

fn note_absence(absences: &mut KeyTable, name: DbKey<'_>, from: Provenance) -> io::Result<()> {
    if !is_of_interest(name.1, b"") || absences.find(name.0, name.1).is_some() {
        return Ok(());
    }
    absences.put(name, b"", 0, certain(from))
}
