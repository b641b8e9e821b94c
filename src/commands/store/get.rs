//! `store get`

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result};

use super::holders::{self, Holder, deciding, rank};
use super::judged::{State, UNJUDGED_ADVICE};
use super::key::{Key, add_to_history};
use super::keyspace::Keyspace;
use super::location::Sources;
use super::print;
use crate::codec::Format;
use crate::codec::casc::Stamp;
use crate::codec::escape::printable;
use crate::engine::MissReason;
use crate::engine::build_cache::BuildCacheError;
use crate::engine::store::{Address, Change, Expected, Step};
use crate::os::output::Output;
use crate::report::{Printer, ReportOptions, Status};

pub(crate) struct Options<'a> {
    /// Whether a single that cannot be served is deleted, as cascache does.
    pub heals: bool,
    pub output: Option<&'a Path>,
}

enum Answer {
    Hit(Box<dyn Read>, Option<Stamp>),
    /// The reason, and the same in words.
    Miss(MissReason, String),
    Unjudged(String),
}

impl Answer {
    fn miss(reason: MissReason) -> Self {
        Self::Miss(reason, reason.to_string())
    }

    fn from(holders: &[Holder]) -> Self {
        let Some(holder) = deciding(holders) else { return Self::miss(MissReason::Absent) };
        match holder.state {
            State::Served => {
                let value = io::Cursor::new(holder.value.clone().unwrap_or_default());
                Self::Hit(Box::new(value), holder.stamp)
            }
            State::Refused(reason) => Self::Miss(reason, holder.explain()),
            State::Unjudged => Self::Unjudged(holder.explain()),
        }
    }
}

pub(crate) fn run(
    sources: &Sources,
    key: &Key,
    options: &Options<'_>,
    report: &ReportOptions,
) -> Result<Status> {
    let (key, answer) =
        read(sources, key, options.heals && sources.has_current_versions(), report)?;
    let (reason, words, status) = match answer {
        Answer::Hit(value, stamp) => {
            let output = Output::create(options.output, &sources.directories())?;
            return write_value(&key, value, stamp, output, report).map(|()| Status::Clean);
        }
        Answer::Miss(reason, words) => (reason.name(), words, Status::Faulty),
        Answer::Unjudged(words) => ("unjudged", words, Status::Failed),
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

/// Returns the key too, in the format that it was found in.
fn read(
    sources: &Sources,
    key: &Key,
    heals: bool,
    report: &ReportOptions,
) -> Result<(Key, Answer)> {
    if key.format == Some(Format::Cacheprog) {
        let key = key.in_format(Format::Cacheprog);
        return read_output(sources, &key).map(|answer| (key, answer));
    }
    let keyspace = &mut sources.open(Some(&key.namespace), report)?;
    if key.format == Some(Format::Loom) {
        let found = holders::at(keyspace, key, &[Address::map(&key.namespace, &key.name)])?;
        return Ok((key.clone(), Answer::from(&found)));
    }
    let mut found = holders::singles(keyspace, key)?;
    let refused = found.iter().take_while(|single| single.state != State::Served);
    if heals {
        refused.for_each(|single| heal(keyspace, key, single, report));
    }
    if found.iter().all(|single| single.state != State::Served) {
        if let Some(&format) = key.other_formats(sources, keyspace)?.first() {
            return read(sources, &key.in_format(format), heals, report);
        }
        keyspace.warn_of_scan(report);
        holders::for_each_bulk(keyspace, key, |_, bulk| {
            // One holder in each state is enough, however many bulks hold the key.
            match found.iter_mut().find(|other| other.state == bulk.state) {
                Some(other) if rank(&bulk.row) < rank(&other.row) => *other = bulk,
                Some(_) => {}
                None => found.push(bulk),
            }
            Ok(())
        })?;
        found.sort_by_key(|holder| rank(&holder.row));
    }
    Ok((key.clone(), Answer::from(&found)))
}

/// The answer stands even if the store cannot be changed.
fn heal(keyspace: &mut Keyspace, key: &Key, single: &Holder, report: &ReportOptions) {
    let Holder { row, state, .. } = single;
    let (State::Refused(reason), true) = (state, state.allows_removal_of(row)) else { return };
    let store = &mut *keyspace.parts[single.part];
    match store.commit_one(Step::when(Expected::Value(&row.value), Change::delete(row.address()))) {
        Ok(true) => add_to_history(store, &key.event("self_heal", reason.name())),
        Ok(false) => {}
        Err(error) => report.note(format_args!("the entry stays in place: {error}")),
    }
}

fn read_output(sources: &Sources, key: &Key) -> Result<Answer> {
    let path = match sources.required_build_cache()?.get(&key.action_id()?) {
        Ok(Some(output)) => output.path,
        Ok(None) => return Ok(Answer::miss(MissReason::Absent)),
        Err(BuildCacheError::Damaged { .. }) => return Ok(Answer::miss(MissReason::Corrupt)),
        Err(error) => return Err(error.into()),
    };
    let file = File::open(&path).with_context(|| format!("cannot read {}", path.display()))?;
    Ok(Answer::Hit(Box::new(file), None))
}

/// Writes the value as it is, or escaped for a terminal, or in a line of JSON.
fn write_value(
    key: &Key,
    mut value: Box<dyn Read>,
    stamp: Option<Stamp>,
    mut output: Output,
    report: &ReportOptions,
) -> Result<()> {
    if !report.is_json && !output.is_terminal() {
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
            lines.try_for_each(|line| printer.write((printable(line) + "\n").as_bytes()))
        },
    )?;
    Ok(printer.close()?)
}
