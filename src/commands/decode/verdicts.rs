//! `decode --verdicts`: each Redis entry as it is in the end, with its verdict.

use std::path::PathBuf;

use anyhow::{Result, ensure};

use crate::codec::keys::{StorageKey, logical_names};
use crate::codec::{Format, casc};
use crate::commands::replay::{RecordedKeyspace, ReplayOptions, into_scratch};
use crate::formats::decode_finding;
use crate::pipeline::content::Damaged;
use crate::pipeline::{Content, JudgedValue, Outcome, Record, Settings, Sink};
use crate::report::{Totals, Verdict};
use crate::sources::Reading;
use crate::sources::audit::Invalidations;

/// Whether a record is of an entry that comes again with its verdict.
pub(super) fn awaits_verdict(record: &Record<'_>) -> bool {
    record.format() == Format::Casc
        && record.origin.stored.is_some_and(|stored| logical_names(stored.key).0.is_some())
}

/// Passes on the record of a judged entry. One whose value the evidence does not show has none.
pub(super) fn show(
    judged: &JudgedValue<'_>,
    write: impl FnOnce(&Record<'_>) -> Outcome,
) -> Outcome {
    let (origin, judgement) = (judged.origin, Some(judged.judgement));
    let Some(value) = judged.entry.value else { return Ok(()) };
    let frame = match casc::decode(value) {
        Ok(frame) => frame,
        Err(error) => {
            let finding = decode_finding(Format::Casc, &error, origin, value);
            let record = Damaged::record(&finding, 0, value);
            return record.map_or(Ok(()), |record| write(&Record { judgement, ..record }));
        }
    };
    let verdict = judged.judgement.verdict;
    let is_sound = !matches!(verdict, Verdict::WrongKey | Verdict::BadPayload);
    let key = StorageKey::find(judged.entry.key);
    let read = match verdict {
        _ if !key.is_some_and(|key| Invalidations::may_concern(&key, &frame)) => None,
        Verdict::Stale => Some("miss"),
        Verdict::Unjudged => Some("unjudged"),
        _ => None,
    };
    write(&Record { is_sound, read, judgement, ..Record::new(origin, Content::Casc(frame), value) })
}

/// Takes no findings: the first reading of the same inputs has reported them.
struct Silent;

impl Sink for Silent {}

/// Gives `sink` the entries that captures leave, which only a replay can tell.
pub(super) fn judge_captures(
    captures: &[PathBuf],
    settings: &Settings,
    sink: &mut dyn Sink,
) -> Result<Totals> {
    ensure!(
        !captures.is_empty() && captures.iter().all(|path| path.is_file() || path.is_dir()),
        "--verdicts reads a capture twice: save it to a file first"
    );
    let every_write = Settings { filters: settings.filters.without_content(), ..settings.clone() };
    let options = ReplayOptions { stores_redis_keys: false, ..ReplayOptions::new(every_write) };
    let mut keyspaces = into_scratch(captures, &options, &mut Silent)?.summary.keyspaces;
    keyspaces.retain(|keyspace| keyspace.is_selected);
    // The replay has applied the times and the flows, which an entry no longer tells.
    let mut filters = settings.filters.clone();
    (filters.since, filters.until, filters.flows) = Default::default();
    let settings = Settings { filters, ..settings.clone() };
    let mut reading = Reading::new(&settings, sink);
    reading.judge_keyspaces(keyspaces.iter_mut().map(RecordedKeyspace::for_judging).collect())?;
    Ok(reading.into_totals())
}
