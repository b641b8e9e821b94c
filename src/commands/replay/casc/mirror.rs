//! Copies what a key has come to hold into the store, and adds to the key's history.

use anyhow::Result;

use super::{CascReplay, Target};
use crate::codec::Format;
use crate::codec::casc::{self, Item, Stamp};
use crate::codec::escape::quoted;
use crate::codec::keys::{Layout, Role, StorageKey};
use crate::codec::payload::PayloadError;
use crate::commands::replay::position::{KeptFinding, SourcePosition};
use crate::commands::replay::registers::ValueHash;
use crate::commands::replay::tally::{Skip, Tally};
use crate::engine::gate;
use crate::engine::history::HistoryLine;
use crate::engine::store::Change;
use crate::input::redis::keyspace::KeyContent;
use crate::pipeline::{Content, Record};
use crate::report::{Code, Origin};

/// Copying a longer value after each `APPEND` would take quadratic time.
const LONGEST_EDIT_COPIED_AT_ONCE: usize = 64 * 1024;

/// What the store has made of a value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Storing {
    Stored,
    /// The store holds nothing for the key after this and the next two.
    LeftOutByFilter,
    Damaged,
    UnknownVersion,
}

impl CascReplay<'_> {
    /// Follows whatever the operation `op` has left under a key. `earlier` is a bulk's last frame.
    pub(super) fn mirror(
        &mut self,
        target: &Target<'_>,
        op: &str,
        earlier: Option<&[u8]>,
        tally: &mut Tally,
    ) -> Result<()> {
        let content = self.keyspaces.keys().content(target.db, target.storage_key);
        // cascache v4 takes a fence key of another type for none.
        let is_gone = content.is_none()
            || content == Some(KeyContent::OtherType)
                && (target.name.layout, target.name.role) == (Layout::V4, Role::Version);
        self.note_write(target, if is_gone { ValueHash::ABSENT } else { ValueHash::UNKNOWN });
        if is_gone {
            self.remove(target)?;
            tally.applied += 1;
            return self.remember(
                target,
                if op == "rename" { op } else { "delete" },
                "deleted",
                earlier,
            );
        }
        let most = if op == "patch" { LONGEST_EDIT_COPIED_AT_ONCE } else { usize::MAX };
        let (value, expires_at) =
            match self.keyspaces.keys().get(target.db, target.storage_key, most)? {
                Some(held) => held,
                None if content == Some(KeyContent::OtherType) => (Vec::new(), None),
                None if content == Some(KeyContent::String) => {
                    self.long_edits.get_or_insert_with(target.storage_key, <[u8]>::to_vec);
                    self.has_irregular_keys = true;
                    self.remove(target)?;
                    return self.account(target, op, Storing::Stored, None, tally);
                }
                None => return self.lose_value(target, earlier, tally),
            };
        let stored = self.store(target, &value, expires_at, tally)?;
        self.account(target, op, stored, Some(&value), tally)
    }

    /// The key may have been written, with what is not known. Nothing that rests on it is served.
    fn lose_value(
        &mut self,
        target: &Target<'_>,
        earlier: Option<&[u8]>,
        tally: &mut Tally,
    ) -> Result<()> {
        if !tally.skipped.contains_key(&Skip::UnreadWrite) {
            let key = quoted(target.storage_key);
            let message = format!("what this command or script leaves in {key} is not known");
            let position = SourcePosition::new(&target.origin, &mut self.source);
            tally.report(KeptFinding::new(Code::REPLAY_SKIPPED, position, message));
        }
        self.has_irregular_keys = true;
        match target.name.role {
            Role::Version => self.put(target, b"", None)?,
            _ => self.remove(target)?,
        }
        tally.skip(Skip::UnreadWrite)?;
        self.remember(target, "put", "unjudged", earlier)
    }

    pub(super) fn store(
        &mut self,
        target: &Target<'_>,
        value: &[u8],
        expires_at: Option<i64>,
        tally: &mut Tally,
    ) -> Result<Storing> {
        let StorageKey { role, layout, namespace, .. } = target.name;
        // An unreadable version is kept, since a missing generation would count as 0.
        if role == Role::Version {
            return self.put(target, value, expires_at).map(|()| Storing::Stored);
        }
        let Some(items) = target.items(value).filter(|items| self.is_decodable(namespace, items))
        else {
            self.has_irregular_keys = true;
            self.remove(target)?;
            let is_later = gate::unknown_wire(value).is_some();
            return Ok(if is_later { Storing::UnknownVersion } else { Storing::Damaged });
        };
        if !self.is_selected(target, value, &items, tally) {
            return self.remove(target).map(|()| Storing::LeftOutByFilter);
        }
        if items.iter().any(|item| item.stamp != Stamp::Generation(0)) {
            let stamped = &mut self.namespaces.entry_ref(namespace).or_default().stamped;
            stamped.extend((!stamped.contains(&layout)).then_some(layout));
        }
        self.put(target, value, expires_at).map(|()| Storing::Stored)
    }

    fn is_selected(
        &self,
        target: &Target<'_>,
        value: &[u8],
        items: &[Item<'_>],
        tally: &mut Tally,
    ) -> bool {
        let selection = self.selection;
        let Some(Ok(frame)) = selection.is_selective().then(|| casc::decode(value)) else {
            return true;
        };
        let mut keys = items.iter().map(|item| item.key).chain([target.storage_key]);
        let origin = Origin { captured_at: target.place.time, ..target.origin };
        let record = Record::new(origin, Content::Casc(frame), value);
        selection.takes(&record, keys.any(|key| selection.has_key(key)), tally)
    }

    pub(super) fn put(
        &mut self,
        target: &Target<'_>,
        value: &[u8],
        expires_at: Option<i64>,
    ) -> Result<()> {
        self.first_expiry = self.first_expiry.min(expires_at.unwrap_or(i64::MAX));
        self.write(Change::put(target.address(), value).expiring(expires_at))
    }

    pub(super) fn remove(&mut self, target: &Target<'_>) -> Result<()> {
        self.write(Change::delete(target.address()))
    }

    fn write(&mut self, change: Change<'_>) -> Result<()> {
        if self.stores_keys() { Ok(self.stage.apply(change)?) } else { Ok(()) }
    }

    /// Whether the codec that `--codec` names can read the payloads.
    pub(super) fn is_decodable(&self, namespace: &[u8], items: &[Item<'_>]) -> bool {
        let settings = &self.selection.options.settings;
        let Some(codec) = settings.codec_of(Some(namespace)) else { return true };
        let is_malformed = |item: &Item<'_>| {
            matches!(
                settings.codecs.check(codec, item.payload),
                Err(PayloadError::Malformed { .. })
            )
        };
        !items.iter().any(is_malformed)
    }

    /// Adds an event to the history of the key, or of each member of a bulk.
    pub(super) fn remember(
        &mut self,
        target: &Target<'_>,
        op: &str,
        outcome: &str,
        value: Option<&[u8]>,
    ) -> Result<()> {
        let StorageKey { role, layout, namespace, key, .. } = target.name;
        if !self.selection.options.keeps_history {
            return Ok(());
        }
        let event = HistoryLine {
            outcome,
            place: target.place,
            ..HistoryLine::new(Format::Casc, namespace, key, op)
        };
        match role {
            Role::Version => {
                let version = value.and_then(|text| Stamp::parse(layout.wire_version(), text));
                self.stage.record(&HistoryLine {
                    op: &[op, "_version"].concat(),
                    version,
                    ..event
                })?;
            }
            Role::Single => {
                let single = value.and_then(|value| gate::single(layout, value).ok());
                let (version, size) = single.map(|s| (s.stamp, s.payload.len() as u64)).unzip();
                self.stage.record(&HistoryLine { version, size, ..event })?;
            }
            Role::Bulk => {
                let op = &[op, "_bulk"].concat();
                let mut members = value.and_then(|value| target.items(value)).unwrap_or_default();
                members.retain(|member| self.stores_keys() || self.selection.has_key(member.key));
                self.has_bulk_in_history |= !members.is_empty();
                for member in members {
                    let (version, size) = (Some(member.stamp), Some(member.payload.len() as u64));
                    self.stage.record(&HistoryLine {
                        key: Some(member.key),
                        op,
                        version,
                        size,
                        ..event
                    })?;
                }
            }
        }
        Ok(())
    }

    /// Counts a write, and adds it to the history.
    pub(super) fn account(
        &mut self,
        target: &Target<'_>,
        op: &str,
        stored: Storing,
        value: Option<&[u8]>,
        tally: &mut Tally,
    ) -> Result<()> {
        let outcome = match stored {
            Storing::LeftOutByFilter => return Ok(()),
            Storing::UnknownVersion => {
                tally.skip(Skip::UnknownVersion).map(|()| "unsupported_format")?
            }
            // Where no store is filled, nothing is skipped.
            Storing::Damaged if !self.stores_keys() => "corrupt",
            Storing::Stored | Storing::Damaged => tally.verified(stored == Storing::Stored),
        };
        self.remember(target, op, outcome, value)
    }
}
