//! Fills a state from a store: the user's own, or one that traffic has been replayed into.

use std::io;
use std::path::Path;

use anyhow::Result;

use super::entry::Name;
use super::snapshot::Collector;
use super::table::Grounds;
use super::{Request, State, filtered};
use crate::codec::Format;
use crate::codec::casc::{self, Stamp};
use crate::codec::keys::StorageKey;
use crate::codec::loom::{Body, MAP_PUT, Message};
use crate::commands::replay::Tally;
use crate::commands::store::reading::for_each_entry;
use crate::engine::history::{self, Event, Place};
use crate::engine::store::Row;
use crate::engine::{BuildCache, EmbeddedStore};
use crate::formats::casc::check_payloads;
use crate::pipeline::content::MessageRecord;
use crate::pipeline::{Content, Record};
use crate::report::{Origin, Reason, Severity, Stored, Verdict};
use crate::sources::go_cache::is_go_cache;
use crate::sources::{Input, Reading};

/// An [`Event`] that owns its text.
pub(crate) struct PastEvent {
    format: Format,
    namespace: Option<Vec<u8>>,
    op: String,
    outcome: String,
    version: Option<Stamp>,
    size: Option<u64>,
    time: Option<i64>,
    source: String,
    flow: String,
    offset: Option<u64>,
}

impl PastEvent {
    fn new(event: &Event<'_>, source: &str) -> Self {
        let Event { format, version, size, place: Place { time, offset, flow, .. }, .. } = *event;
        let (op, outcome) = (event.op.into(), event.outcome.into());
        let (namespace, source, flow) =
            (event.namespace.map(Vec::from), source.into(), flow.into());
        Self { format, namespace, op, outcome, version, size, time, source, flow, offset }
    }

    pub fn event(&self) -> Event<'_> {
        let Self { format, version, size, time, offset, .. } = *self;
        let place = Place { time, source: &self.source, flow: &self.flow, offset };
        let (namespace, op, outcome) = (self.namespace.as_deref(), &self.op, &self.outcome);
        Event { format, namespace, key: None, op, outcome, version, size, place }
    }
}

impl State {
    /// `replayed` is what the replay has counted, if the store is only its result.
    pub(super) fn add_store(
        &mut self,
        directory: &Path,
        source: &str,
        replayed: Option<&Tally>,
        request: Request<'_>,
    ) -> Result<()> {
        let mut adder = Adder { collector: Collector::new(self, request), request, source };
        for_each_entry(directory, |judged| {
            let row = judged.row;
            let is_assumed = replayed.zip(row.kind.layout()).is_some_and(|(tally, layout)| {
                tally.unversioned.contains(&(layout, row.namespace.clone()))
            });
            let Some(key) = row.storage_key() else { return Ok(adder.add_map_value(row)?) };
            let verdict = if is_assumed { Verdict::Unjudged } else { judged.state.verdict_of(row) };
            let grounds = request.key.and_then(|_| judged.describe_failure()).map(|message| {
                let (member, current) = judged.failed_version().unzip();
                let member = member.filter(|_| Name::new(Format::Casc, &key).is_bulk());
                Grounds { message, current: current.flatten(), member: member.map(Vec::from) }
            });
            Ok(adder.add_frame(&key, &row.value, verdict, grounds)?)
        })?;
        for (key, value) in replayed.iter().flat_map(|tally| &tally.damaged_values) {
            adder.add_frame(key, value, Verdict::Hit, None)?;
        }
        let outputs = BuildCache::directory_in(directory);
        if is_go_cache(&outputs) {
            let by_name = filtered(request.settings, request.settings.filters.of_names());
            let mut run = Reading::new(&by_name, &mut adder.collector);
            run.unmatched = Default::default();
            run.read_inputs(&[Input::GoCache(outputs)])?;
            let totals = run.into_totals();
            self.totals.failures += totals.failures;
        }
        self.add_history(directory, request)
    }

    pub(super) fn add_history(&mut self, directory: &Path, request: Request<'_>) -> Result<()> {
        let Some(key) = request.key else { return Ok(()) };
        let namespaces = &request.settings.filters.namespaces;
        let is_wanted = |event: &Event<'_>| {
            namespaces.is_empty()
                || event.namespace.is_none_or(|name| namespaces.iter().any(|wanted| wanted == name))
        };
        let store = &mut EmbeddedStore::open_existing(directory)?;
        let damaged_blocks = history::read_name(store, key, is_wanted, &mut |event| {
            self.history.push(PastEvent::new(event, self.remarks.name_of(event.place.source)));
        })?;
        self.totals.pass_over(Reason::DAMAGED_HISTORY, damaged_blocks);
        Ok(())
    }
}

struct Adder<'a> {
    collector: Collector<'a>,
    request: Request<'a>,
    source: &'a str,
}

impl Adder<'_> {
    fn add_map_value(&mut self, Row { namespace: map, key, value, .. }: &Row) -> io::Result<()> {
        let message = Message::new(MAP_PUT, 0, Body::Split { map, key, value });
        let content = Content::Loom(MessageRecord { message, answers: None });
        let record = Record::new(Origin::of(self.source), content, value);
        if !self.request.settings.filters.selects_name(&record) {
            return Ok(());
        }
        let (name, is_selected) =
            (Name { format: Format::Loom, map, key }, self.collector.selects(&record));
        self.collector.insert(name, value, &record.origin, (Verdict::Hit, None), is_selected)
    }

    /// `verdict` and `grounds` are those of the version gate. The other two gates are applied here.
    fn add_frame(
        &mut self,
        key: &[u8],
        value: &[u8],
        verdict: Verdict,
        grounds: Option<Grounds>,
    ) -> io::Result<()> {
        let settings = self.request.settings;
        let stored = Some(Stored { db: None, key, expires_at: None });
        let origin = Origin { stored, ..Origin::of(self.source) };
        let refused =
            |verdict, message| (verdict, Some(Grounds { message, current: None, member: None }));
        let (judgement, is_selected) = match casc::decode(value) {
            Err(_) if !settings.filters.of_names().selects_place(&origin, None) => return Ok(()),
            Err(error) => (
                refused(Verdict::Corrupt, error.to_string()),
                self.collector.selects_damage(&origin, value),
            ),
            Ok(frame) => {
                let record = Record::new(origin, Content::Casc(frame), value);
                if !settings.filters.selects_name(&record) {
                    return Ok(());
                }
                let mismatch = StorageKey::parse(key).and_then(|key| key.mismatch(&frame));
                let bad_payload = check_payloads(settings, &record, &frame)
                    .filter(|fault| fault.code.severity == Severity::Error && grounds.is_none());
                let judgement = match (mismatch, bad_payload) {
                    (Some(mismatch), _) => refused(Verdict::WrongKey, mismatch),
                    (None, Some(fault)) => refused(Verdict::BadPayload, fault.message),
                    (None, None) => (verdict, grounds),
                };
                (judgement, self.collector.selects(&record))
            }
        };
        self.collector.insert(Name::new(Format::Casc, key), value, &origin, judgement, is_selected)
    }
}
