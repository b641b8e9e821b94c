//! The state that a series of changes leaves in Redis.

mod table;

use std::io;

pub(crate) use self::table::{Content, Provenance};
use self::table::{Facts, Place, Table};
use super::change::{Action, Change, Condition, Edit, Expiry};
use super::{Entry, is_of_interest};
use crate::codec::parse_ascii;

/// A database and a key.
type Name<'a> = (u32, &'a [u8]);

/// A key of the final state.
pub(crate) struct FinalKey<'a> {
    pub entry: Entry<'a>,
    pub content: Content,
    /// Which file of several wrote it last.
    pub part: u16,
    /// Whether commands that the log has lost may have changed it.
    pub is_doubtful: bool,
}

#[derive(Default)]
pub(crate) struct Keyspace {
    table: Table,
    /// If so, a key that is not here may exist all the same.
    has_gap: bool,
    is_count_unknown: bool,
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

    /// A key's value and expiry, if it holds a string of interest no longer than `most`.
    pub fn get(
        &mut self,
        db: u32,
        key: &[u8],
        most: usize,
    ) -> io::Result<Option<(Vec<u8>, Option<i64>)>> {
        let is_wanted = |&place: &Place| {
            self.table.facts(place).content == Content::String
                && self.table.value_length(place) <= most
        };
        let Some(place) = self.table.find(db, key).filter(is_wanted) else { return Ok(None) };
        Ok(Some((self.table.value(place)?, self.table.facts(place).expires_at)))
    }

    /// Stores a key as a dump has it.
    pub fn insert(&mut self, entry: &Entry<'_>, part: u16) -> io::Result<()> {
        let from = Provenance { part, offset: entry.offset, is_verbatim: entry.is_verbatim };
        let content = if entry.value.is_some() { Content::String } else { Content::OtherType };
        let facts = Facts { content, expires_at: entry.expires_at, from, is_doubtful: false };
        self.put((entry.db, entry.key), entry.value.unwrap_or_default(), 0, facts)
    }

    fn put(&mut self, name: Name<'_>, value: &[u8], room: usize, facts: Facts) -> io::Result<()> {
        if is_of_interest(name.1, value) {
            self.table.put(name, value, room, facts)
        } else {
            self.table.put(name, b"", 0, Facts { content: Content::Foreign, ..facts })
        }
    }

    /// The facts of a key that is about to be changed. One that is not there is an empty string.
    fn earlier(&self, (db, key): Name<'_>, from: Provenance) -> (Option<Place>, Facts) {
        let place = self.table.find(db, key);
        let absent =
            Facts { content: Content::String, expires_at: None, from, is_doubtful: self.has_gap };
        (place, Facts { from, ..place.map_or(absent, |place| self.table.facts(place)) })
    }

    /// Whether a conditional write lands, and whether that is in doubt.
    fn check(&self, name: Name<'_>, only_if: Condition) -> (bool, bool) {
        if only_if == Condition::Always {
            return (true, false);
        }
        let (place, facts) = self.earlier(name, Provenance::default());
        let is_doubtful = facts.is_doubtful || facts.content == Content::Unknown;
        (is_doubtful || only_if.allows(place.is_some()), is_doubtful)
    }

    pub fn apply(&mut self, change: &Change<'_>, from: Provenance) -> io::Result<()> {
        let Change { db, key, action } = *change;
        let name = (db, key);
        match action {
            Action::Set { value, expiry, only_if } => {
                let (true, is_doubtful) = self.check(name, only_if) else { return Ok(()) };
                let kept = (expiry == Expiry::Keep).then(|| self.earlier(name, from).1.expires_at);
                let expires_at = expiry.replacing(kept.flatten());
                self.put(
                    name,
                    value,
                    0,
                    Facts { content: Content::String, expires_at, from, is_doubtful },
                )?;
            }
            Action::SetOther => self.replace(name, Content::OtherType, from)?,
            // In a log, a refusal is a script of which nobody knows whether it stored its value.
            Action::Unknown | Action::Refused { .. } | Action::Restore { .. } => {
                self.replace(name, Content::Unknown, from)?;
            }
            Action::Shrink => {
                self.lose_count();
                if self.earlier(name, from).1.content == Content::OtherType {
                    self.replace(name, Content::Unknown, from)?;
                }
            }
            Action::Delete => {
                self.table.find(db, key).into_iter().for_each(|at| self.table.remove(at))
            }
            Action::Patch(edit) => self.patch(name, edit, from)?,
            Action::Add { amount, .. } => self.add(name, amount, from)?,
            Action::Expire(time) => {
                if let Some(place) = self.table.find(db, key) {
                    self.table.facts_mut(place).expires_at = time;
                }
            }
            Action::Transfer { to, to_db, keeps_source, only_if } => {
                self.transfer(name, (to_db.unwrap_or(db), to), keeps_source, only_if, from)?;
            }
            Action::Flush { is_all: true } => *self = Self::default(),
            Action::Flush { is_all: false } => self.table.flush(db),
            Action::FlushSlots(first, last) => self.table.flush_slots(first..=last),
            Action::Swap(one, other) => self.table.swap(one, other),
            Action::Gap => {
                self.has_gap = true;
                self.table.doubt_all();
            }
            // Only a reply shows these.
            Action::Read(_) | Action::Renew { .. } => {}
        }
        Ok(())
    }

    /// Leaves the key with its expiry, and without a string.
    fn replace(&mut self, name: Name<'_>, content: Content, from: Provenance) -> io::Result<()> {
        match self.earlier(name, from) {
            (_, Facts { content: Content::Foreign, .. }) => Ok(()),
            (_, facts) => self.put(name, b"", 0, Facts { content, is_doubtful: false, ..facts }),
        }
    }

    fn add(&mut self, name: Name<'_>, amount: i64, from: Provenance) -> io::Result<()> {
        let (place, facts) = self.earlier(name, from);
        let count = match place {
            None => Some(0),
            Some(_) => {
                self.get(name.0, name.1, 20)?.and_then(|(text, _)| parse_ascii::<i64>(&text))
            }
        };
        match count.and_then(|count| count.checked_add(amount)) {
            Some(sum) => self.put(name, itoa::Buffer::new().format(sum).as_bytes(), 0, facts),
            None if facts.is_doubtful => self.replace(name, Content::Unknown, from),
            None => Ok(()),
        }
    }

    fn patch(&mut self, name: Name<'_>, edit: Edit<'_>, from: Provenance) -> io::Result<()> {
        let (place, facts) = self.earlier(name, from);
        if facts.content != Content::String {
            return Ok(());
        }
        let length = place.map_or(0, |place| self.table.value_length(place));
        // After a gap, a key that is not here may have had a value that the edit changes.
        let Some(span) = edit.span(length).filter(|_| place.is_some() || !self.has_gap) else {
            return self.replace(name, Content::Unknown, from);
        };
        // In place while there is room, so that many appends take linear time.
        if let Some(place) = place
            && self.table.edit_in_place(place, span, |bytes| edit.write(bytes))?
        {
            self.table.facts_mut(place).from = from;
            return Ok(());
        }
        let mut value = place.map(|place| self.table.value(place)).transpose()?.unwrap_or_default();
        edit.apply(&mut value);
        self.put(name, &value, value.len() / 2, facts)
    }

    fn transfer(
        &mut self,
        source: Name<'_>,
        destination: Name<'_>,
        keeps_source: bool,
        only_if: Condition,
        from: Provenance,
    ) -> io::Result<()> {
        let (true, is_doubtful) = self.check(destination, only_if) else { return Ok(()) };
        let Some(place) = self.table.find(source.0, source.1) else {
            return if self.has_gap {
                self.replace(destination, Content::Unknown, from)
            } else {
                Ok(())
            };
        };
        let (value, mut facts) = (self.table.value(place)?, self.table.facts(place));
        facts.is_doubtful |= is_doubtful;
        if facts.content == Content::Foreign {
            facts.content = Content::Unknown;
        }
        if !keeps_source {
            self.table.remove(place);
        }
        self.put(destination, &value, 0, facts)
    }

    /// Visits each key, in the order in which they were last written.
    pub fn for_each<E: From<io::Error>>(
        &mut self,
        mut visit: impl FnMut(&FinalKey<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.table.for_each(|db, key, value, Facts { content, expires_at, from, is_doubtful }| {
            let Provenance { part, offset, is_verbatim } = from;
            let value = (content == Content::String).then_some(value);
            let entry = Entry { value, expires_at, offset, is_verbatim, ..Entry::new(db, key) };
            visit(&FinalKey { entry, content, part, is_doubtful })
        })
    }
}
