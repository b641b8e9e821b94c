//! Frames that come without versions, whose own stamps are all there is to go by.

use anyhow::Result;

use super::CascReplay;
use crate::codec::Format;
use crate::codec::casc::{self, Frame, Item, Stamp, WireVersion};
use crate::codec::keys::{self, Current, Layout, Role};
use crate::commands::replay::position::place_of;
use crate::commands::replay::stage::{Stage, Staged};
use crate::commands::replay::tally::{Skip, Tally};
use crate::engine::Store;
use crate::engine::history::HistoryLine;
use crate::engine::store::{Address, Change};
use crate::pipeline::Record;
use crate::report::{Origin, Stored};

impl CascReplay<'_> {
    /// Writes each value as a single. Frames go into the first `--namespace`, or into `""`.
    pub fn bare_frame(
        &mut self,
        frame: &Frame<'_>,
        record: &Record<'_>,
        destination: &mut Stage<dyn Store>,
        tally: &mut Tally,
    ) -> Result<()> {
        let (selection, options) = (self.selection, self.selection.options);
        let mut items = match (frame, &options.as_key) {
            (Frame::Bulk(bulk), _) => bulk.last_wins(),
            (Frame::Single(single), Some(key)) => {
                vec![Item::new(key, single.stamp, single.payload)]
            }
            (Frame::Single(_), None) => return tally.skip(Skip::BareSingle),
        };
        let namespace = options.settings.filters.namespaces.first().map_or(&[][..], Vec::as_slice);
        if !self.is_decodable(namespace, &items) {
            return tally.skip(Skip::Damaged);
        }
        let Some(layout) = self.layout_for(frame.version(), namespace, destination)? else {
            return tally.skip(Skip::OtherLayout);
        };
        if selection.is_selective() {
            items.retain(|item| selection.has_key(item.key));
            // The filters see the frame under the key that it is to get.
            let key = keys::storage_key(
                Layout::V1,
                Role::Single,
                namespace,
                items.first().map_or(b"", |item| item.key),
            );
            let stored = Some(Stored { db: None, key: &key, expires_at: None });
            let placed = Record { origin: Origin { stored, ..record.origin }, ..*record };
            if !selection.takes(&placed, !items.is_empty(), tally) {
                return Ok(());
            }
        }
        for item in items {
            let address = |role| Address::casc(role, layout, namespace, item.key);
            let is_current = self.adopt(address(Role::Version), item.stamp, true)?;
            if is_current {
                let single = casc::encode_single(item.stamp, item.payload)?;
                self.stage.apply(Change::put(address(Role::Single), &single))?;
            }
            self.stage.record(&HistoryLine {
                outcome: tally.write(is_current),
                version: Some(item.stamp),
                size: Some(item.payload.len() as u64),
                place: place_of(&record.origin),
                ..HistoryLine::new(Format::Casc, namespace, item.key, "put")
            })?;
        }
        Ok(())
    }

    /// Makes a stamp its key's version, unless that would lower a generation.
    pub(super) fn adopt(
        &mut self,
        version: Address<'_>,
        stamp: Stamp,
        asks_store: bool,
    ) -> Result<bool> {
        if let Stamp::Generation(generation) = stamp {
            let is_known = asks_store || !matches!(self.stage.get(version), Staged::Unknown);
            let stored = if is_known { self.stage.read(version)? } else { None };
            match Current::read(Layout::V2, stored.as_deref()) {
                Current::Is(Stamp::Generation(current)) if current >= generation => {
                    return Ok(current == generation);
                }
                Current::Missing if generation == 0 => return Ok(true),
                _ => {}
            }
        }
        self.stage.apply(Change::put(version, &stamp.to_stored()))?;
        Ok(true)
    }

    /// Of the releases that read this wire version: `--layout`, or the namespace's, or the newest.
    /// `None` if a server has the namespace in a release that does not read it.
    fn layout_for(
        &mut self,
        wire: WireVersion,
        namespace: &[u8],
        destination: &mut Stage<dyn Store>,
    ) -> Result<Option<Layout>> {
        if self.bare_layouts.is_none() {
            self.stage.settled()?;
            self.bare_layouts = Some(destination.store()?.census(namespace)?.layouts());
        }
        let found = self.bare_layouts.iter().flatten().copied();
        let is_free = !self.is_for_redis || found.clone().next().is_none();
        let others = Layout::NEWEST_FIRST.into_iter().filter(|_| is_free);
        let mut choices = self.selection.options.layout.into_iter().chain(found).chain(others);
        Ok(choices.find(|layout| layout.wire_version() == wire))
    }
}
