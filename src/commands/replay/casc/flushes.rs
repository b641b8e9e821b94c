//! What changes many keys at once: flushes, `SWAPDB`, and the loss of a part of a log.

use anyhow::Result;

use super::{CascReplay, Target};
use crate::codec::Format;
use crate::codec::keys::{Role, StorageKey};
use crate::commands::replay::tally::Tally;
use crate::engine::history::{HistoryLine, OperationSite};
use crate::input::redis::change::{KeyAction, KeyChange};
use crate::input::redis::client::slot;
use crate::input::redis::keyspace::{FinalKey, Provenance};
use crate::report::Origin;

impl CascReplay<'_> {
    pub(super) fn change_many(
        &mut self,
        db: u32,
        action: KeyAction<'_>,
        origin: &Origin<'_>,
        place: OperationSite<'_>,
        tally: &mut Tally,
    ) -> Result<()> {
        match action {
            // Slots come one command each, so they are collected and then removed in one sweep.
            KeyAction::FlushSlots(first, last) => {
                self.flushed_slots.push((first, last));
                tally.applied += 1;
                return Ok(());
            }
            KeyAction::Flush { is_all } => {
                let db = (!is_all).then_some(db);
                self.remove_keys(db, |_| true, place)?;
                self.remove_earlier_entries(db, place)?;
                self.databases.retain(|&other, _| db.is_some_and(|db| db != other));
                tally.applied += 1;
            }
            KeyAction::Swap(one, other) => {
                let taken = [other, one].map(|db| self.databases.remove(&db));
                let swapped = [one, other].into_iter().zip(taken);
                self.databases.extend(swapped.filter_map(|(db, names)| Some((db, names?))));
            }
            _ => self.has_irregular_keys = true,
        }
        self.forget_answers();
        self.apply(&KeyChange { db, key: b"", action }, origin)
    }

    #[inline]
    pub(super) fn remove_flushed_slots(&mut self) -> Result<()> {
        if self.flushed_slots.is_empty() {
            return Ok(());
        }
        let (ranges, mut is_flushed) =
            (std::mem::take(&mut self.flushed_slots), vec![false; 1 << 16]);
        for &(first, last) in &ranges {
            is_flushed.get_mut(first.into()..=last.into()).unwrap_or_default().fill(true);
        }
        let is_gone = |key: &[u8]| is_flushed[usize::from(slot(key))];
        // A generation that has left for another node does not count as 0.
        self.may_lack_versions |= self.remove_keys(None, is_gone, OperationSite::default())?;
        self.forget_answers();
        ranges.into_iter().try_for_each(|(first, last)| {
            let change = KeyChange { db: 0, key: b"", action: KeyAction::FlushSlots(first, last) };
            Ok(self.keyspaces.keys().apply(&change, Provenance::default())?)
        })
    }

    /// Removes from the store what the current keyspace is about to lose. Returns whether a version
    /// is among it.
    fn remove_keys(
        &mut self,
        db: Option<u32>,
        is_gone: impl Fn(&[u8]) -> bool,
        place: OperationSite<'_>,
    ) -> Result<bool> {
        let (mut keys, mut has_version) = (std::mem::take(self.keyspaces.keys()), false);
        let removed = keys.for_each_in(db, |FinalKey { entry, .. }| {
            let parsed = StorageKey::parse(entry.key).filter(|_| is_gone(entry.key));
            let Ok(name) = self.select(Some(entry.db), entry.key, parsed) else { return Ok(()) };
            let target = Target::of(entry, name, place);
            self.remove(&target)?;
            has_version |= name.role == Role::Version;
            match name.role {
                Role::Version => Ok(()),
                _ => self.remember(&target, "flush", "deleted", entry.value),
            }
        });
        *self.keyspaces.keys() = keys;
        removed.map(|()| has_version)
    }

    /// A flush also empties what earlier inputs and replays have left in the store, unless that may
    /// be another server's. A namespace whose database is not known counts as being in 0.
    fn remove_earlier_entries(&mut self, db: Option<u32>, place: OperationSite<'_>) -> Result<()> {
        let redis = &self.selection.options.settings.redis;
        let has_one_server = self.keyspaces.server_count() < 2 && redis.version_inputs.is_empty();
        let (stores_keys, own) = (self.stores_keys(), self.keyspaces.current());
        if !(stores_keys && has_one_server && !redis.are_shards && own.lies_on_store) {
            return Ok(());
        }
        match db {
            Some(db) if !own.flushed_in_store.insert(db) => return Ok(()),
            Some(_) => {}
            None => own.lies_on_store = false,
        }
        let is_flushed = |name: &[u8]| {
            let is_in = |(_, names): &(&u32, &hashbrown::HashSet<_>)| names.contains(name);
            let home = self.databases.iter().find(is_in).map_or(0, |(&home, _)| home);
            db.is_none_or(|db| db == home) && self.selection.has_namespace(name)
        };
        for namespace in self.stage.settled()?.remove_replayed(is_flushed)? {
            let event = HistoryLine::new(Format::Casc, &namespace, b"", "flush");
            self.stage.record(&HistoryLine { key: None, outcome: "deleted", place, ..event })?;
        }
        Ok(())
    }
}
