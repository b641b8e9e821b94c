//! `store get`

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result};

use super::holders::{self, HoldingEntry};
use super::judged::UNJUDGED_ADVICE;
use super::key::{Key, add_to_history, is_behind_proxy};
use super::keyspace::JoinedStores;
use super::location::Sources;
use super::print;
use super::surveys::Depth;
use crate::codec::Format;
use crate::codec::casc::Stamp;
use crate::codec::escape::{counted, printable_bytes};
use crate::codec::keys::{Layout, Role};
use crate::codec::redaction;
use crate::engine::build_cache::BuildCacheError;
use crate::engine::store::{Address, Change, Expected, Step};
use crate::engine::verdict::{Doubt, Read as ReadResult, VersionKeys};
use crate::engine::{MissReason, gate};
use crate::os::output::Output;
use crate::report::{Printer, ReportOptions, Status};

pub(crate) struct GetOptions<'a> {
    /// Whether a single that cannot be served is deleted, as cascache does.
    pub heals: bool,
    pub output: Option<&'a Path>,
}

enum GetResult {
    Hit(Box<dyn Read>, Option<Stamp>),
    /// The reason, and the same in words.
    Miss(MissReason, String),
    Unjudged(String),
}

impl GetResult {
    fn miss(reason: MissReason) -> Self {
        Self::Miss(reason, reason.to_string())
    }

    /// `holders` starts with the one that answers the read.
    fn of(read: ReadResult, holders: &[HoldingEntry]) -> Self {
        let Some(holder) = holders.first() else {
            return match read.outcome.is_hit() {
                Some(_) => Self::miss(MissReason::Absent),
                None => Self::Unjudged("this looks like one shard, and it has no entry".into()),
            };
        };
        let mut words = holder.explain();
        let hidden_bulk =
            holders.iter().find(|other| other.is_bulk()).filter(|_| !holder.is_bulk());
        if let Some(bulk) = hidden_bulk {
            let name = bulk.storage_key();
            words += &format!("; the bulk {name} holds the key too, but its single answers first");
        }
        match (read.outcome.is_hit(), MissReason::of(holder.judgement)) {
            (Some(true), _) => {
                let value = io::Cursor::new(holder.value.clone().unwrap_or_default());
                Self::Hit(Box::new(value), holder.stamp)
            }
            (Some(false), Some(reason)) => Self::Miss(reason, words),
            _ => Self::Unjudged(words),
        }
    }
}

pub(crate) fn run(
    sources: &Sources,
    key: &Key,
    options: &GetOptions<'_>,
    report: &ReportOptions,
) -> Result<Status> {
    let (key, answer, doubt) = read(sources, key, options.heals, report)?;
    if let (Some(doubt), GetResult::Hit(..) | GetResult::Miss(..)) = (doubt, &answer) {
        report.note(format_args!("this is assumed, as {}", doubt.describe()));
    }
    let (reason, words, status) = match answer {
        GetResult::Hit(value, stamp) => {
            let output = Output::create(options.output, &sources.directories())?;
            return write_value(&key, value, stamp, output, report).map(|()| Status::Clean);
        }
        GetResult::Miss(reason, words) => (reason.name(), words, Status::Faulty),
        GetResult::Unjudged(words) => ("unjudged", words, Status::Failed),
    };
    let mut printer = Printer::stdout(report)?.outliving_reader();
    print::line(
        &mut printer,
        |object| {
            key.write_json(object).boolean("hit", false).word("reason", reason);
        },
        |_| Ok(()),
    )?;
    if status == Status::Failed {
        printer.failure(format_args!("cannot tell if it is served: {words}; {UNJUDGED_ADVICE}"));
    } else {
        printer.hint(format_args!("miss: {words}"));
    }
    printer.close()?;
    Ok(status)
}

/// Returns the key too, in the format that it was found in, and what its entry's verdict leaves open.
fn read(
    sources: &Sources,
    key: &Key,
    heals: bool,
    report: &ReportOptions,
) -> Result<(Key, GetResult, Option<Doubt>)> {
    if key.format == Some(Format::Cacheprog) {
        let key = key.in_format(Format::Cacheprog);
        return read_output(sources, &key).map(|answer| (key, answer, None));
    }
    let keyspace = &mut sources.open(Some(&key.namespace), report)?;
    keyspace.is_for_one_key = true;
    let mut found = match key.format {
        Some(Format::Loom) => {
            holders::at(keyspace, key, &[Address::map(&key.namespace, &key.name)])?
        }
        _ => holders::singles(keyspace, key)?,
    };
    let mut outcome = holders::answer(keyspace, &key.namespace, &mut found);
    if outcome.outcome.is_hit() != Some(true) && key.format != Some(Format::Loom) {
        if let Some(&format) = key.other_formats(sources, keyspace)?.first() {
            return read(sources, &key.in_format(format), heals, report);
        }
        keyspace.warn_of_scan(report);
        let has_single = !found.is_empty();
        let bulks = holders::for_each_bulk(keyspace, key, |keyspace, bulk| {
            found.push(bulk);
            // The best bulk is enough, however many hold the key.
            outcome = holders::answer(keyspace, &key.namespace, &mut found);
            found.truncate(found.iter().position(HoldingEntry::is_bulk).unwrap_or(0) + 1);
            Ok(())
        });
        // A single answers even where the bulks cannot be listed, as through a proxy.
        match bulks {
            Err(error) if !has_single && is_behind_proxy(&error) => {
                report.note("a proxy lists no keys, so a bulk may still serve this one");
                return Ok((key.clone(), GetResult::miss(MissReason::Absent), None));
            }
            Err(error) if !has_single => return Err(error),
            _ => {}
        }
        if !has_single && keyspace.facts.version_keys == VersionKeys::NotKnown {
            keyspace.survey_if_allowed(Depth::Whole, Layout::V1, &key.namespace)?;
            outcome = holders::answer(keyspace, &key.namespace, &mut found);
        }
    }
    if let Some(first) = found.first().filter(|first| first.value.is_none())
        && has_malformed_fence(keyspace, key, first)?
    {
        return Ok((key.clone(), GetResult::miss(MissReason::VersionUnreadable), None));
    }
    if let Some(single) = found.first().filter(|first| heals && !first.is_bulk())
        && single.judgement.allows_deletion()
        && sources
            .evidence_verdicts()?
            .is_none_or(|replayed| replayed.of(&single.row).allows_deletion())
    {
        heal(keyspace, key, single, report);
    }
    let doubt = found.first().and_then(|first| first.judgement.doubt);
    Ok((key.clone(), GetResult::of(outcome, &found), doubt))
}

/// cascache v4 fails on such a fence before it looks at the frame, and so leaves even a corrupt one.
fn has_malformed_fence(
    keyspace: &mut JoinedStores,
    key: &Key,
    single: &HoldingEntry,
) -> Result<bool> {
    if single.row.kind.layout() != Some(Layout::V4) {
        return Ok(false);
    }
    let fence = keyspace.read_versions(&[key.address(Role::Version, Layout::V4)])?.remove(0).pop();
    let read = gate::fresh_single(Layout::V4, &single.row.value, fence.as_deref());
    Ok(read == Err(MissReason::VersionUnreadable))
}

/// The answer stands even if the store cannot be changed.
fn heal(keyspace: &mut JoinedStores, key: &Key, single: &HoldingEntry, report: &ReportOptions) {
    let HoldingEntry { row, judgement, .. } = single;
    let (Some(reason), true) = (MissReason::of(*judgement), judgement.allows_deletion()) else {
        return;
    };
    if holders::hides_a_revived_bulk(keyspace, row, single.fault).unwrap_or(true) {
        return report.note("the entry stays in place, or an older bulk might answer instead");
    }
    let store = &mut *keyspace.parts[single.part];
    match store.commit_one(Step::when(Expected::Value(&row.value), Change::delete(row.address()))) {
        Ok(true) => add_to_history(store, &key.event("self_heal", reason.name())),
        Ok(false) => {}
        Err(error) => report.note(format_args!("the entry stays in place: {error}")),
    }
}

fn read_output(sources: &Sources, key: &Key) -> Result<GetResult> {
    let path = match sources.required_build_cache()?.get(&key.action_id()?) {
        Ok(Some(output)) => output.path,
        Ok(None) => return Ok(GetResult::miss(MissReason::Absent)),
        Err(BuildCacheError::Damaged { .. }) => return Ok(GetResult::miss(MissReason::Corrupt)),
        Err(error) => return Err(error.into()),
    };
    let file = File::open(&path).with_context(|| format!("cannot read {}", path.display()))?;
    Ok(GetResult::Hit(Box::new(file), None))
}

fn write_length(key: &Key, length: u64, stamp: Option<Stamp>, mut printer: Printer) -> Result<()> {
    print::line(
        &mut printer,
        |object| {
            print::write_stamp(key.write_json(object).boolean("hit", true), stamp);
            object.number("value_length", length);
        },
        |printer| {
            printer.write(
                format!("a hit of {}, which --redact hides\n", counted(length, "byte")).as_bytes(),
            )
        },
    )?;
    Ok(printer.close()?)
}

/// Writes the value as it is, or escaped for a terminal, or in a line of JSON.
fn write_value(
    key: &Key,
    mut value: Box<dyn Read>,
    stamp: Option<Stamp>,
    mut output: Output,
    report: &ReportOptions,
) -> Result<()> {
    if redaction::is_on() {
        return write_length(
            key,
            io::copy(&mut value, &mut io::sink())?,
            stamp,
            Printer::new(output, report),
        );
    } else if !report.is_json && !output.is_terminal() {
        io::copy(&mut value, &mut output)?;
        return Ok(output.commit()?);
    }
    let mut bytes = Vec::new();
    value.read_to_end(&mut bytes)?;
    let mut printer = Printer::new(output, report);
    print::line(
        &mut printer,
        |object| {
            print::write_stamp(key.write_json(object).boolean("hit", true), stamp);
            object.bytes("value", &bytes);
        },
        |printer| {
            let mut lines = bytes.strip_suffix(b"\n").unwrap_or(&bytes).split(|&b| b == b'\n');
            lines.try_for_each(|line| printer.write((printable_bytes(line) + "\n").as_bytes()))
        },
    )?;
    Ok(printer.close()?)
}
