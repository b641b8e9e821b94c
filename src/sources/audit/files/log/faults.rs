//! Follows only the faulty values of a log, so that printing its frames takes no memory for each key.
//!
//! The other changes go into a journal on disk. It is read only if a command turns up that needs a
//! key's earlier value, such as `APPEND`. From then on the whole state is followed.

use std::io::{self, Read};

use crate::codec::casc;
use crate::codec::keys::{Role, StorageKey};
use crate::formats::casc::check_payloads;
use crate::input::Spool;
use crate::input::redis::change::{Expiry, KeyAction, KeyChange, WriteCondition};
use crate::input::redis::keyspace::{Keyspace, Provenance};
use crate::input::redis::{Entry, is_of_interest};
use crate::pipeline::{Content, Record, Settings};
use crate::sources::audit::gates::origin_of;

#[derive(Default)]
pub(super) struct FaultWatch {
    keyspace: Keyspace,
    journal: Spool,
    follows_all: bool,
    /// Whether a frame has been written under a key that is not cascache's.
    has_foreign_frames: bool,
}

impl FaultWatch {
    pub fn insert(&mut self, entry: &Entry<'_>, part: u16, settings: &Settings) -> io::Result<()> {
        let from = Provenance { part, offset: entry.offset, is_verbatim: entry.is_verbatim };
        self.apply(&KeyChange::setting(entry), from, settings).map(drop)
    }

    /// Returns the keys that are followed.
    pub fn apply(
        &mut self,
        change: &KeyChange<'_>,
        from: Provenance,
        settings: &Settings,
    ) -> io::Result<&mut Keyspace> {
        if !self.concerns_values(change) {
            return Ok(&mut self.keyspace);
        }
        if !self.follows_all && !write_entry(&mut self.journal, change, from)? {
            self.keyspace = read_journal(std::mem::take(&mut self.journal))?;
            self.follows_all = true;
        }
        match change.action {
            KeyAction::Set { value, .. }
                if self.follows_all || is_faulty(change, value, settings) =>
            {
                self.keyspace.apply(change, from)?;
            }
            KeyAction::Set { .. } | KeyAction::Delete if !self.follows_all => {
                self.keyspace.forget(change.db, change.key);
            }
            _ => self.keyspace.apply(change, from)?,
        }
        Ok(&mut self.keyspace)
    }

    pub fn into_keyspace(self) -> Keyspace {
        self.keyspace
    }

    fn concerns_values(&mut self, change: &KeyChange<'_>) -> bool {
        let is_value_key = |key: &[u8]| match StorageKey::parse(key) {
            Some(parsed) => parsed.role != Role::Version,
            None => self.has_foreign_frames || key.is_empty() || is_of_interest(key, b""),
        };
        match change.action {
            _ if is_value_key(change.key) => true,
            KeyAction::Transfer { to, .. } => is_value_key(to),
            action if action.may_make_a_frame() && !is_of_interest(change.key, b"") => {
                self.has_foreign_frames = true;
                true
            }
            _ => false,
        }
    }
}

fn is_faulty(change: &KeyChange<'_>, value: &[u8], settings: &Settings) -> bool {
    let Ok(frame) = casc::decode(value) else { return is_of_interest(change.key, value) };
    let record =
        Record::new(origin_of(&Entry::new(change.db, change.key), ""), Content::Casc(frame), value);
    StorageKey::parse(change.key).is_some_and(|key| key.mismatch(&frame).is_some())
        || check_payloads(settings, &record, &frame).is_some()
}

/// In place of an expiry time.
const NEVER: i64 = i64::MIN;

/// Returns false, and writes nothing, for a change that needs the state before it.
fn write_entry(journal: &mut Spool, change: &KeyChange<'_>, from: Provenance) -> io::Result<bool> {
    let (tag, number, other, value): (u8, i64, u32, &[u8]) = match change.action {
        KeyAction::Set { value, expiry, only_if: WriteCondition::Always }
            if expiry != Expiry::Keep =>
        {
            (b's', expiry.replacing(None).unwrap_or(NEVER), 0, value)
        }
        KeyAction::SetOther => (b'o', 0, 0, b""),
        KeyAction::Shrink => return Ok(true),
        KeyAction::Unknown | KeyAction::Refused { .. } => (b'u', 0, 0, b""),
        KeyAction::Delete => (b'd', 0, 0, b""),
        KeyAction::Expire(time) => (b'e', time.unwrap_or(NEVER), 0, b""),
        KeyAction::Flush { is_all } => (b'f', is_all.into(), 0, b""),
        KeyAction::FlushSlots(first, last) => (b't', first.into(), last.into(), b""),
        KeyAction::Swap(one, other) => (b'w', one.into(), other, b""),
        KeyAction::Gap => (b'g', 0, 0, b""),
        _ => return Ok(false),
    };
    let header = [
        u64::from(tag) | u64::from(from.is_verbatim) << 8 | u64::from(from.part) << 16,
        u64::from(change.db) | u64::from(other) << 32,
        number as u64,
        from.offset,
        change.key.len() as u64,
        value.len() as u64,
    ];
    journal.push(&[header.map(u64::to_ne_bytes).as_flattened(), change.key, value]).map(|_| true)
}

fn read_journal(journal: Spool) -> io::Result<Keyspace> {
    let (mut left, mut keyspace, mut bytes) = (journal.len(), Keyspace::default(), Vec::new());
    let mut reader = journal.into_reader()?;
    while left > 0 {
        let mut header = [[0; 8]; 6];
        reader.read_exact(header.as_flattened_mut())?;
        let [flags, pair, number, offset, key_length, value_length] =
            header.map(u64::from_ne_bytes);
        bytes.resize((key_length + value_length) as usize, 0);
        reader.read_exact(&mut bytes)?;
        left -= (size_of_val(&header) + bytes.len()) as u64;
        let (key, value) = bytes.split_at(key_length as usize);
        let (time, other) =
            (Some(number as i64).filter(|&time| time != NEVER), (pair >> 32) as u32);
        let action = match flags as u8 {
            b's' => {
                KeyAction::Set { value, expiry: Expiry::of(time), only_if: WriteCondition::Always }
            }
            b'o' => KeyAction::SetOther,
            b'd' => KeyAction::Delete,
            b'e' => KeyAction::Expire(time),
            b'f' => KeyAction::Flush { is_all: number != 0 },
            b't' => KeyAction::FlushSlots(number as u16, other as u16),
            b'w' => KeyAction::Swap(number as u32, other),
            b'g' => KeyAction::Gap,
            _ => KeyAction::Unknown,
        };
        let from =
            Provenance { part: (flags >> 16) as u16, offset, is_verbatim: flags & 1 << 8 != 0 };
        keyspace.apply(&KeyChange { db: pair as u32, key, action }, from)?;
    }
    Ok(keyspace)
}
