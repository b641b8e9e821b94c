//! What removes many entries at once: flushes, and the loss of a part of the recording.

use anyhow::Result;

use super::Casc;
use crate::codec::Format;
use crate::codec::casc::Item;
use crate::codec::keys::{self, Layout, Role, StorageKey};
use crate::commands::replay::tally::{Skip, Tally};
use crate::engine::history::{Event, Place};
use crate::engine::store::{Address, Backend, Change, Kind, Row, Scan};
use crate::engine::survey;
use crate::input::redis::client::slot;

/// The rows come sorted, so small batches cost nothing and keep the writer busy.
const PAGES_IN_A_BATCH: u64 = 32;

impl Casc<'_> {
    /// Visits what this replay has written, with the keys that each single or bulk holds.
    pub(super) fn for_each_written(
        &mut self,
        roles: &[Role],
        mut visit: impl FnMut(&mut Self, &Row, Layout, &[Item<'_>]) -> Result<()>,
    ) -> Result<()> {
        for &role in roles {
            let roles = [Some(role)];
            let mut scan = Scan::new(&roles, None).written_since(self.started_at);
            let (mut reader, mut pages) = (self.stage.settled()?.reopen()?, 0u64);
            while let Some(rows) = reader.scan(&mut scan)? {
                pages += 1;
                if pages.is_multiple_of(PAGES_IN_A_BATCH) {
                    self.stage.start_writing()?;
                }
                for row in &rows {
                    let Kind::Casc(_, layout) = row.kind else { continue };
                    let items = (role != Role::Version)
                        .then(|| survey::items_of(role, layout, &row.key, &row.value));
                    visit(self, row, layout, &items.and_then(Result::ok).unwrap_or_default())?;
                }
            }
        }
        Ok(())
    }

    /// Empties one database, or all. A namespace whose database is not known counts as being in 0.
    pub(super) fn flush(
        &mut self,
        db: Option<u32>,
        place: Place<'_>,
        tally: &mut Tally,
    ) -> Result<()> {
        let (namespaces, selection) = (std::mem::take(&mut self.namespaces), self.selection);
        let is_flushed = |name: &[u8]| {
            let own = namespaces.get(name).and_then(|namespace| namespace.db).unwrap_or(0);
            db.is_none_or(|db| db == own) && selection.has_namespace(name)
        };
        for namespace in self.stage.settled()?.remove_replayed(is_flushed)? {
            let event = Event::new(Format::Casc, &namespace, b"", "flush");
            self.stage.record(&Event { key: None, outcome: "deleted", place, ..event })?;
        }
        self.drop_damaged(|key| {
            StorageKey::parse(key).is_some_and(|key| is_flushed(key.namespace))
        });
        self.namespaces = namespaces;
        for namespace in self.namespaces.values_mut() {
            namespace.db = namespace.db.filter(|&own| db.is_some_and(|db| db != own));
        }
        self.forget_answers();
        tally.applied += 1;
        Ok(())
    }

    /// Slots come one command each, so they are collected and then removed in one sweep.
    pub(super) fn flush_slots(&mut self, first: u16, last: u16, tally: &mut Tally) -> Result<()> {
        self.flushed_slots.resize(1 << 16, false);
        self.flushed_slots.get_mut(first.into()..=last.into()).unwrap_or_default().fill(true);
        tally.applied += 1;
        Ok(())
    }

    #[inline]
    pub(super) fn remove_flushed_slots(&mut self) -> Result<()> {
        if self.flushed_slots.is_empty() {
            return Ok(());
        }
        let flushed = std::mem::take(&mut self.flushed_slots);
        let is_flushed = |storage_key: &[u8]| flushed[usize::from(slot(storage_key))];
        self.drop_damaged(is_flushed);
        self.forget_answers();
        // A generation that has left for another node does not count as 0.
        let mut loses_versions = false;
        self.for_each_written(
            &[Role::Version, Role::Single, Role::Bulk],
            |casc, row, layout, items| {
                let role = row.kind.role().unwrap_or(Role::Single);
                if !is_flushed(&keys::storage_key(layout, role, &row.namespace, &row.key)) {
                    return Ok(());
                }
                loses_versions |= role == Role::Version;
                casc.remove_row(row, items, ("flush", "deleted"))
            },
        )?;
        self.may_lack_versions |= loses_versions;
        Ok(())
    }

    /// A server would serve what it is given. So it gets nothing that was written before lost
    /// commands, which may have invalidated it.
    #[inline]
    pub(super) fn close_gap(&mut self, tally: &mut Tally) -> Result<()> {
        if !std::mem::take(&mut self.is_gap_open)
            || !self.is_for_redis
            || !std::mem::take(&mut self.has_new_values)
        {
            return Ok(());
        }
        self.for_each_written(&[Role::Single, Role::Bulk], |casc, row, _, items| {
            casc.withhold(row, items, tally)
        })
    }

    /// Removes the entries that have a key with no version, which may be in the part that is lost.
    pub(super) fn withhold_unproven(&mut self, tally: &mut Tally) -> Result<()> {
        let mut versions = self.stage.settled()?.reopen()?;
        self.for_each_written(&[Role::Single, Role::Bulk], |casc, row, layout, items| {
            let addresses: Vec<_> = items
                .iter()
                .map(|item| Address::casc(Role::Version, layout, &row.namespace, item.key))
                .collect();
            if versions.read(&addresses)?.contains(&None) {
                casc.withhold(row, items, tally)
            } else {
                Ok(())
            }
        })
    }

    fn withhold(&mut self, row: &Row, items: &[Item<'_>], tally: &mut Tally) -> Result<()> {
        tally.skip(Skip::Unjudged)?;
        self.remove_row(row, items, ("withhold", "unjudged"))
    }

    fn remove_row(
        &mut self,
        row: &Row,
        items: &[Item<'_>],
        (op, outcome): (&str, &str),
    ) -> Result<()> {
        let op = &[op, if row.kind.role() == Some(Role::Bulk) { "_bulk" } else { "" }].concat();
        for item in items {
            let event = Event::new(Format::Casc, &row.namespace, item.key, op);
            self.stage.record(&Event { outcome, version: Some(item.stamp), ..event })?;
        }
        Ok(self.stage.apply(Change::delete(row.address()))?)
    }
}
