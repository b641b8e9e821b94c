//! Adds a store to a state: the user's own, or the one that holds what a replay found outside Redis.

use std::io;
use std::path::Path;

use anyhow::Result;

use super::collector::StateCollector;
use super::entry::EntryName;
use super::{CacheState, StateRequest};
use crate::codec::Format;
use crate::codec::loom::{Body, MAP_PUT, Message};
use crate::engine::store::{Backend, Row, Scan};
use crate::engine::verdict::Judgement;
use crate::engine::{BuildCache, EmbeddedStore};
use crate::pipeline::content::MessageRecord;
use crate::pipeline::{Content, Record};
use crate::report::{Origin, Verdict};
use crate::sources::Input;
use crate::sources::audit::StoreKeys;
use crate::sources::go_cache::is_go_cache;

impl CacheState {
    pub(super) fn add_store(
        &mut self,
        directory: &Path,
        source: &str,
        request: StateRequest<'_>,
    ) -> Result<()> {
        let mut store = EmbeddedStore::open_existing(directory)?;
        let (mut keys, first_row) = (StoreKeys::read(&mut store, source)?, self.table.len());
        self.add_keyspaces(keys.for_judging().into_iter().collect(), true, request)?;
        for row in first_row..self.table.len() {
            let fault = self.table.fault(row).cloned();
            self.table.judge(row, keys.weakened(self.table.entry(row).judgement), fault);
        }

        let mut collector = StateCollector::new(self, request);
        let mut maps = Scan::new(&[None], None);
        while let Some(rows) = store.scan(&mut maps)? {
            rows.iter().try_for_each(|row| add_map_value(&mut collector, row, source, request))?;
        }
        collector.state.table.settle();
        let outputs = BuildCache::directory_in(directory);
        if is_go_cache(&outputs) {
            let totals = collector.collect(|reading| {
                reading.unmatched = Default::default();
                reading.read_inputs(&[Input::GoCache(outputs)])
            })?;
            self.totals.failures += totals.failures;
        }
        Ok(())
    }
}

fn add_map_value(
    collector: &mut StateCollector<'_>,
    Row { namespace: map, key, value, .. }: &Row,
    source: &str,
    request: StateRequest<'_>,
) -> io::Result<()> {
    collector.state.has_named_namespace |= request.settings.filters.namespaces.contains(map);
    let message = Message::new(MAP_PUT, 0, Body::Split { map, key, value });
    let content = Content::Loom(MessageRecord { message, answers: None });
    let record = Record::new(Origin::of(source), content, value);
    if !request.settings.filters.selects_name(&record) {
        return Ok(());
    }
    let (name, is_selected) =
        (EntryName { format: Format::Loom, map, key }, collector.selects(&record));
    collector.push(name, value, &record.origin, Judgement::proved(Verdict::Hit), is_selected)
}
