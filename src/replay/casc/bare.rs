//! Frames that come without versions, whose own stamps are all there is to go by.

use super::Casc;
use crate::codec::Format;
use crate::codec::casc::{self, Frame, Item, Stamp, WireVersion};
use crate::codec::keys::{Current, Layout, Role};
use crate::engine::history::Event;
use crate::engine::store::{Address, Backend, Change, Kind, Scan};
use crate::engine::survey;
use crate::replay::stage::Staged;
use crate::replay::{Result, Skip, Tally, place_of};
use crate::report::Origin;

impl Casc<'_> {
    /// Writes each value as a single. Frames go into the first `--namespace`, or into `""`.
    pub fn bare_frame(
        &mut self,
        frame: &Frame<'_>,
        origin: &Origin<'_>,
        tally: &mut Tally,
    ) -> Result {
        let options = self.options;
        let items = match (frame, &options.as_key) {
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
        let layout = self.layout_for(frame.version(), namespace)?;
        for item in items.iter().filter(|item| options.selects_key(item.key)) {
            let address = |role| Address::casc(role, layout, namespace, item.key);
            let is_current = self.adopt(address(Role::Version), item.stamp, true)?;
            if is_current {
                let single = casc::encode_single(item.stamp, item.payload)?;
                self.stage.apply(Change::put(address(Role::Single), &single))?;
            }
            self.stage.record(&Event {
                outcome: tally.write(is_current),
                version: Some(item.stamp),
                size: Some(item.payload.len() as u64),
                place: place_of(origin),
                ..Event::new(Format::Casc, namespace, item.key, "put")
            })?;
        }
        Ok(())
    }

    /// Makes the stamps of what this replay wrote the versions of their keys. Singles come last,
    /// since a bulk outlives the invalidation of its members and a single does not.
    pub(super) fn adopt_stamps(&mut self) -> Result {
        let mut may_have_versions = !self.began_empty;
        for role in [Role::Bulk, Role::Single] {
            let roles = [Some(role)];
            let mut scan = Scan::new(&roles, None).written_since(self.started_at);
            let (mut reader, mut pages) = (self.stage.settled()?.reopen()?, 0u64);
            while let Some(rows) = reader.scan(&mut scan)? {
                // The rows come sorted, so small batches cost nothing and keep the writer busy.
                pages += 1;
                if pages.is_multiple_of(32) {
                    self.stage.start_writing()?;
                }
                may_have_versions |= role == Role::Bulk && !rows.is_empty();
                for row in &rows {
                    let Kind::Casc(_, layout) = row.kind else { continue };
                    for item in
                        survey::items_of(role, layout, &row.key, &row.value).unwrap_or_default()
                    {
                        let address =
                            Address::casc(Role::Version, layout, &row.namespace, item.key);
                        self.adopt(address, item.stamp, may_have_versions)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Makes a stamp its key's version, unless that would lower a generation.
    fn adopt(&mut self, version: Address<'_>, stamp: Stamp, asks_store: bool) -> Result<bool> {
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
        self.stage.apply(Change::put(version, stamp.to_string().as_bytes()))?;
        Ok(true)
    }

    /// Fences exist in v3 alone. Generations follow their namespace, then `--layout`, then v2.
    fn layout_for(&mut self, version: WireVersion, namespace: &[u8]) -> Result<Layout> {
        if version == WireVersion::V3 {
            return Ok(Layout::V3);
        }
        if self.bare_layout.is_none() {
            let choices = [self.stage.settled()?.layout_of(namespace)?, self.options.layout];
            let layout = choices.into_iter().flatten().find(|layout| *layout != Layout::V3);
            self.bare_layout = Some(layout.unwrap_or(Layout::V2));
        }
        Ok(self.bare_layout.unwrap_or(Layout::V2))
    }
}
