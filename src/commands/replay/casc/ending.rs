//! What is settled at the end of an input, and at the end of the last.

use anyhow::Result;

use super::CascReplay;
use super::notes::KeyNotes;
use crate::codec::Format;
use crate::codec::casc::Item;
use crate::codec::keys::{Layout, Role, storage_key};
use crate::commands::replay::divergence::raise_due;
use crate::commands::replay::registers::OPEN;
use crate::commands::replay::tally::{Skip, Tally, Unversioned};
use crate::engine::history::HistoryLine;
use crate::engine::store::{Address, Backend, Change, KeyNote, Kind, Row, Scan};
use crate::engine::survey;

/// The rows come sorted, so small batches cost nothing and keep the writer busy.
const PAGES_IN_A_BATCH: u64 = 32;

impl CascReplay<'_> {
    pub fn end_input(&mut self, tally: &mut Tally) -> Result<()> {
        self.remove_flushed_slots()?;
        raise_due(&mut self.registers, OPEN, &mut self.stage, tally)?;
        self.forget_answers();
        Ok(())
    }

    pub fn finish(&mut self, tally: &mut Tally) -> Result<()> {
        tally.disputed_keys = self.keyspaces.disputed_keys()?;
        tally.has_bulk_in_history = self.has_bulk_in_history;
        if self.stores_keys() {
            let clock = self.selection.options.settings.redis.now.or(self.clock);
            let mut notes = KeyNotes::default();
            self.settle_keys(clock, &mut notes, tally)?;
            if let Some(clock) = clock.filter(|&clock| self.first_expiry < clock) {
                self.stage.settled()?.expire_replayed(self.started_at, clock)?;
            }
            self.settle_missing_versions(&mut notes, tally)?;
            notes.write(&mut self.stage)?;
        }
        self.write_facts(tally)?;
        Ok(self.stage.checkpoint().map(drop)?)
    }

    /// A store is a cache too, and must either serve an entry that has no version, or not hold it.
    fn settle_missing_versions(&mut self, notes: &mut KeyNotes, tally: &mut Tally) -> Result<()> {
        let mut unversioned = Unversioned::new();
        for (name, namespace) in &self.namespaces {
            let layouts =
                namespace.stamped.iter().filter(|layout| !namespace.versioned.contains(layout));
            unversioned.extend(layouts.map(|&layout| (layout, name.clone())));
        }
        if self.may_lack_versions {
            self.withhold_entries_without_versions(tally)?;
        } else if !unversioned.is_empty() {
            self.trust_stamps(&unversioned, notes, tally)?;
        }
        tally.unversioned = unversioned;
        Ok(())
    }

    /// Takes the frames of these namespaces to be fresh, and makes their stamps the versions. Singles
    /// come last, since a bulk outlives the invalidation of its members.
    fn trust_stamps(
        &mut self,
        unversioned: &Unversioned,
        notes: &mut KeyNotes,
        tally: &mut Tally,
    ) -> Result<()> {
        // Beside namespaces that have versions in Redis, this one's service keeps its own.
        let has_versions = self.namespaces.values().any(|seen| !seen.versioned.is_empty());
        let adopts = !(self.is_for_redis && has_versions);
        let mut may_have_versions = !self.began_empty;
        tally.trusts_stamps = true;
        self.for_each_written([Role::Bulk, Role::Single], |casc, row, layout, items| {
            if !unversioned.contains(&(layout, row.namespace.clone())) {
                return Ok(());
            }
            tally.trusted_entries += 1;
            may_have_versions |= row.kind.role() == Some(Role::Bulk);
            for item in items.iter().filter(|_| adopts) {
                let version = Address::casc(Role::Version, layout, &row.namespace, item.key);
                if casc.adopt(version, item.stamp, may_have_versions)? {
                    let key = storage_key(layout, Role::Version, &row.namespace, item.key);
                    casc.note(notes, key, KeyNote::Adopted)?;
                }
            }
            Ok(())
        })
    }

    /// Removes the entries that have a key with no version, which may be in the part that is lost.
    fn withhold_entries_without_versions(&mut self, tally: &mut Tally) -> Result<()> {
        let mut versions = self.stage.settled()?.reopen()?;
        self.for_each_written([Role::Single, Role::Bulk], |casc, row, layout, items| {
            let addresses: Vec<_> = items
                .iter()
                .map(|item| Address::casc(Role::Version, layout, &row.namespace, item.key))
                .collect();
            match versions.read(&addresses)?.contains(&None) {
                true => casc.withhold(row.address(), items, tally),
                false => Ok(()),
            }
        })
    }

    pub(super) fn withhold(
        &mut self,
        address: Address<'_>,
        items: &[Item<'_>],
        tally: &mut Tally,
    ) -> Result<()> {
        let op = if address.kind.role() == Some(Role::Bulk) { "withhold_bulk" } else { "withhold" };
        for item in items {
            let event = HistoryLine::new(Format::Casc, address.namespace, item.key, op);
            self.stage.record(&HistoryLine {
                outcome: "unjudged",
                version: Some(item.stamp),
                ..event
            })?;
        }
        self.stage.apply(Change::delete(address))?;
        tally.skip(Skip::Unjudged)
    }

    /// Visits the singles or bulks that this replay has written, with the keys that each holds.
    fn for_each_written(
        &mut self,
        roles: [Role; 2],
        mut visit: impl FnMut(&mut Self, &Row, Layout, &[Item<'_>]) -> Result<()>,
    ) -> Result<()> {
        for role in roles {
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
                    let items = survey::items_of(role, layout, &row.key, &row.value);
                    visit(self, row, layout, &items.unwrap_or_default())?;
                }
            }
        }
        Ok(())
    }
}
