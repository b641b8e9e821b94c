//! `store invalidate --matching` and `--where`: every key of a namespace that the filters select.
//!
//! The keys are found first, and then invalidated in the layouts in which they were found. Unlike
//! for one key, no version is added in the other layouts, since that would be several keys for each.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::checks;
use crate::codec::casc::{self, Item};
use crate::codec::escape::{counted, quoted, quoted_name};
use crate::codec::json::push_string;
use crate::codec::keys::Role;
use crate::codec::redaction;
use crate::commands::store::judged::Judged;
use crate::commands::store::key::{Key, add_all_to_history, has_fences_elsewhere};
use crate::commands::store::keyspace::{AfterPage, JoinedStores};
use crate::commands::store::location::Sources;
use crate::engine::history::HistoryLine;
use crate::engine::store::{Address, Census, Change, Scan, Step};
use crate::engine::survey::{self, Served};
use crate::engine::{Layout, gate};
use crate::pipeline::{Content, Record, Settings};
use crate::report::{
    Origin, Printer, Reason, ReportOptions, Status, Stored, Totals, Verdict, terminal,
};

const MOST_A_BATCH: usize = 256;
const EXAMPLES: usize = 5;

pub(crate) struct MatchingOptions {
    pub namespace: Vec<u8>,
    pub layout: Option<Layout>,
    /// Its filters choose the keys, and its codecs read their payloads.
    pub settings: Settings,
    pub is_applied: bool,
    pub keys_per_second: Option<u32>,
    /// Zero is for ever.
    pub version_ttl: Option<Duration>,
}

type KeySet = BTreeSet<Vec<u8>>;

pub(crate) fn run(
    sources: &Sources,
    options: &MatchingOptions,
    report: &ReportOptions,
) -> Result<Status> {
    sources.require_existing()?;
    sources.require_one_shard()?;
    let keyspace = &mut match options.is_applied {
        true => sources.create(&options.namespace)?,
        false => sources.open(Some(&options.namespace), report)?,
    };
    keyspace.prepare_harmless_scan()?;
    keyspace.warn_of_scan(report);
    let mut totals = Totals::default();
    let found = find(keyspace, options, &mut totals)?;
    let matched: BTreeSet<&[u8]> = found.values().flatten().map(Vec::as_slice).collect();
    let namespace = Key {
        namespace: options.namespace.clone(),
        name: Vec::new(),
        format: None,
        layout: options.layout,
    };
    let census = namespace.census(keyspace)?;
    if matched.is_empty() {
        checks::warn_of_unknown_namespace(&options.namespace, &census);
    }
    let mut purge = Purge { keyspace, namespace, options, census, failed: KeySet::new() };
    for (&layout, keys) in found.iter().filter(|_| options.is_applied) {
        purge.invalidate(layout, keys).context("only some of the keys were invalidated")?;
    }
    let invalidated = if options.is_applied { matched.len() - purge.failed.len() } else { 0 };

    let mut printer = Printer::stdout(report)?;
    print_summary(&mut printer, options, &matched, invalidated, &totals)?;
    let coverage = totals.coverage();
    if options.settings.filters.condition.as_ref().is_some_and(|condition| condition.is_endless()) {
        printer.failure("a function of --where calls itself too deeply, or without end");
    } else if coverage.count_of(Reason::WHERE_ERRORS) > 0 {
        printer.failure(
            "the entries on which --where failed are left as they are: try it on `decode --json`, \
             with the right --codec",
        );
    }
    let is_done = purge.failed.is_empty() && coverage.is_complete();
    printer.close()?;
    Ok(if is_done { Status::Clean } else { Status::Failed })
}

/// The keys that match, by the layout in which they do.
fn find(
    keyspace: &mut JoinedStores,
    options: &MatchingOptions,
    totals: &mut Totals,
) -> Result<BTreeMap<Layout, KeySet>> {
    let filters = &options.settings.filters;
    let is_named = |key: &[u8]| filters.keys.is_none() || filters.names_key(key);
    let scan = |roles| {
        Scan::new(roles, Some(&options.namespace))
            .of_keys(&is_named)
            .at_rate(options.keys_per_second)
    };
    let mut found = BTreeMap::<_, KeySet>::new();
    let mut add = |layout: Option<Layout>, key: &[u8]| {
        if let Some(layout) = layout.filter(|&own| options.layout.is_none_or(|named| named == own))
        {
            found.entry(layout).or_default().insert(key.into());
        }
    };
    let mut passed_over = Totals::default();
    if filters.condition.is_some() {
        let values = || scan(&[Some(Role::Single), Some(Role::Bulk)]);
        keyspace.walk(values, &mut passed_over, |_, _, page, _| {
            for entry in page.iter().filter(|entry| may_be_served(entry)) {
                for member in entry.members.iter().filter(|member| is_named(member.key)) {
                    match check_member(entry, member, &options.settings) {
                        Ok(()) => add(entry.row.kind.layout(), member.key),
                        Err(Reason::FILTERED_RECORDS) => {}
                        Err(reason) => totals.pass_over(reason, 1),
                    }
                }
            }
            Ok(AfterPage::Page)
        })?;
    } else {
        // A version key counts too: its value may be on its way, or in the service's memory.
        for store in keyspace.parts.iter_mut().chain(&mut keyspace.version_stores) {
            let mut scan = scan(&[Some(Role::Single), Some(Role::Bulk), Some(Role::Version)]);
            while let Some(rows) = store.scan(&mut scan)? {
                for row in &rows {
                    let keys = match row.kind.role() {
                        Some(Role::Bulk) => {
                            survey::content(row).iter().flatten().map(|member| member.key).collect()
                        }
                        _ => vec![&row.key[..]],
                    };
                    let named = keys.into_iter().filter(|key| is_named(key));
                    named.for_each(|key| add(row.kind.layout(), key));
                }
            }
            passed_over.pass_over(Reason::UNKNOWN_VERSIONS, scan.unknown_keys);
        }
    }
    // Keys that cascache never looks under serve nothing, but those of a later release may.
    let unknown = passed_over.coverage().count_of(Reason::UNKNOWN_VERSIONS);
    totals.pass_over(Reason::UNKNOWN_VERSIONS, if options.layout.is_none() { unknown } else { 0 });
    Ok(found)
}

/// An entry that is proved stale has been purged already, and its key may hold a sound value since.
fn may_be_served(entry: &Judged<'_>) -> bool {
    entry.judgement.verdict == Verdict::Hit || entry.judgement.doubt.is_some()
}

/// Asks the filters about one key of an entry, as `decode` would show it if it were the only one.
fn check_member(
    entry: &Judged<'_>,
    member: &Served<'_>,
    settings: &Settings,
) -> Result<(), Reason> {
    let row = entry.row;
    let alone = member.stamp.filter(|_| row.kind.role() == Some(Role::Bulk)).map(|stamp| {
        casc::encode_bulk(stamp.wire_version(), &[Item::new(member.key, stamp, member.value)])
    });
    let alone = alone.transpose().map_err(|_| Reason::WHERE_ERRORS)?;
    let bytes = alone.as_deref().unwrap_or(&row.value);
    let frame = casc::decode(bytes).map_err(|_| Reason::WHERE_ERRORS)?;
    let key = row.storage_key().unwrap_or_default();
    let stored = Some(Stored { db: None, key: &key, expires_at: row.expires_at });
    let origin = Origin { stored, ..Origin::default() }.at(0, row.value.len());
    settings.filters.check_content(&Record::new(origin, Content::Casc(frame), bytes), settings)
}

struct Purge<'a> {
    keyspace: &'a mut JoinedStores,
    /// A key with no name, which stands for the namespace.
    namespace: Key,
    options: &'a MatchingOptions,
    census: Census,
    /// The keys whose version could not be advanced.
    failed: KeySet,
}

impl Purge<'_> {
    fn invalidate(&mut self, layout: Layout, keys: &KeySet) -> Result<()> {
        // Both are asked first, since new versions and missing singles would change the answers.
        let lacks_fences = has_fences_elsewhere(self.keyspace, &self.census, layout, false);
        let guards_bulks = self.keyspace.keeps_versions(layout, &self.options.namespace)?;
        if lacks_fences {
            super::warn_of_missing_fences(layout);
        }
        let rate = self.options.keys_per_second;
        let batch_size =
            rate.map_or(MOST_A_BATCH, |rate| (rate as usize / 10).clamp(1, MOST_A_BATCH));
        let (names, started) = (Vec::from_iter(keys.iter().map(Vec::as_slice)), Instant::now());
        for (index, batch) in names.chunks(batch_size).enumerate() {
            if let Some(rate) = rate {
                let due = Duration::from_secs_f64((index * batch_size) as f64 / f64::from(rate));
                std::thread::sleep(due.saturating_sub(started.elapsed()));
            }
            if lacks_fences {
                self.delete_singles(layout, batch)?
            } else {
                self.advance(layout, batch)?
            }
        }
        if guards_bulks { Ok(()) } else { self.delete_bulks(layout, keys) }
    }

    fn advance(&mut self, layout: Layout, keys: &[&[u8]]) -> Result<()> {
        let mut cache = self.namespace.cache(self.keyspace, layout);
        if let Some(ttl) = self.options.version_ttl {
            cache = cache.with_version_ttl(Some(ttl).filter(|ttl| !ttl.is_zero()));
        }
        let (outcomes, mut events) = (cache.invalidate_each(keys)?, Vec::new());
        for (&key, outcome) in keys.iter().zip(outcomes) {
            match outcome {
                Ok(stamp) => {
                    let event = self.namespace.event("invalidate", "advanced");
                    events.push(HistoryLine { key: Some(key), version: Some(stamp), ..event });
                }
                Err(error) => {
                    terminal::print_error(error);
                    self.failed.insert(key.into());
                }
            }
        }
        add_all_to_history(&mut *self.keyspace.parts[0], &events);
        Ok(())
    }

    fn delete_singles(&mut self, layout: Layout, keys: &[&[u8]]) -> Result<()> {
        let store = &mut *self.keyspace.parts[0];
        let single = |key| Address::casc(Role::Single, layout, &self.options.namespace, key);
        let singles: Vec<_> = keys.iter().copied().map(single).collect();
        let (mut steps, mut events) = (Vec::new(), Vec::new());
        for (single, start) in singles.iter().zip(store.read_starts(&singles)?) {
            if !start.is_empty() && gate::unknown_wire(&start).is_none() {
                steps.push(Step::always(Change::delete(*single)));
                events.push(HistoryLine {
                    key: Some(single.key),
                    ..self.namespace.event("delete", "deleted")
                });
            }
        }
        store.commit(&steps)?;
        add_all_to_history(store, &events);
        Ok(())
    }

    /// For a service that may keep its versions elsewhere, where ours make no bulk stale.
    fn delete_bulks(&mut self, layout: Layout, keys: &KeySet) -> Result<()> {
        let store = &mut *self.keyspace.parts[0];
        let mut scan = Scan::new(&[Some(Role::Bulk)], Some(&self.options.namespace))
            .at_rate(self.options.keys_per_second);
        while let Some(rows) = store.scan(&mut scan)? {
            let holding = rows.iter().filter(|row| {
                row.kind.layout() == Some(layout)
                    && survey::content(row).iter().flatten().any(|member| keys.contains(member.key))
            });
            let steps = holding.map(|row| Step::always(Change::delete(row.address())));
            store.commit(&steps.collect::<Vec<_>>())?;
        }
        Ok(())
    }
}

fn print_summary(
    printer: &mut Printer,
    options: &MatchingOptions,
    matched: &BTreeSet<&[u8]>,
    invalidated: usize,
    totals: &Totals,
) -> Result<()> {
    let examples = || matched.iter().take(EXAMPLES);
    let found = match examples().map(|key| quoted(key)).collect::<Vec<_>>().join(", ") {
        names if names.is_empty() => names,
        names if matched.len() > EXAMPLES => format!(": {names}, ..."),
        names => format!(": {names}"),
    };
    let outcome = match (options.is_applied, matched.is_empty()) {
        (_, true) => String::new(),
        (true, _) => format!("invalidated {}\n", counted(invalidated as u64, "key")),
        (false, _) => "this was a dry run: give --apply\n".into(),
    };
    let (count, namespace) =
        (counted(matched.len() as u64, "key"), quoted_name(&options.namespace));
    Ok(printer.summary(
        &totals.coverage(),
        |summary| {
            summary.bytes("namespace", &options.namespace).number("matched", matched.len());
            summary.number("invalidated", invalidated).boolean("applied", options.is_applied);
            summary.array("examples", examples(), |out, key| {
                push_string(out, &String::from_utf8_lossy(&redaction::shown(key)));
            });
        },
        |_| format!("found {count} in the namespace {namespace}{found}\n{outcome}"),
    )?)
}
