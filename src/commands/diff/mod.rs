//! Compares what two caches hold, down to the fields of their payloads.

mod fields;
mod pairing;
mod print;
mod records;

use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use self::pairing::{ChangeKind, Comparison};
use crate::commands::state::{CacheState, StateRequest};
use crate::input::redis::Fingerprinter;
use crate::os::output::Output;
use crate::pipeline::Settings;
use crate::report::{Printer, Reason, ReportOptions, Status, Totals};

/// `sides` are the input before and the input after. `--limit` limits the changes that are printed.
pub(crate) fn diff(
    sides: &[PathBuf; 2],
    output: Option<&Path>,
    settings: &Settings,
    report: &ReportOptions,
) -> Result<Status> {
    ensure!(sides.iter().any(|side| side != "-"), "only one side can be standard input");
    let mut printer = Printer::new(Output::create(output, sides)?, report);
    if let Some(records) = records::read_records(sides, settings)? {
        return records::diff_records(&records, printer, settings);
    }
    let most_printed = settings.record_limit.unwrap_or(u64::MAX).try_into().unwrap_or(usize::MAX);
    let settings = &Settings { record_limit: None, ..settings.clone() };
    let mut states = read_both(sides, settings, report)?;

    let mut totals = Totals::default();
    for state in &states {
        state.totals.coverage().counts().for_each(|(reason, n)| totals.pass_over(reason, n));
    }
    let has_failed = states.iter().any(|state| state.totals.failures > 0);
    let comparison = Comparison::of(&mut states)?;
    totals.pass_over(Reason::UNCOMPARED_ENTRIES, comparison.uncompared);
    totals.pass_over(Reason::FILTERED_RECORDS, comparison.unselected);
    totals.records = comparison.same + comparison.changes.len() as u64;
    let has_failed_filter = totals.coverage().count_of(Reason::WHERE_ERRORS) > 0;
    let is_unsure =
        comparison.uncompared > 0 || has_failed_filter || states.iter().any(CacheState::has_gaps);
    let status = match comparison.changes.is_empty() {
        _ if has_failed => Status::Failed,
        true if is_unsure => Status::Failed,
        true => Status::Clean,
        false => Status::Faulty,
    };

    let mut shown = comparison.changes.iter().take(most_printed);
    match shown.try_for_each(|change| print::change(&mut printer, change, &mut states, settings)) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => return Ok(status),
        other => other?,
    }
    let count = |kind| comparison.changes.iter().filter(|change| change.kind() == kind).count();
    let [added, removed, changed] =
        [ChangeKind::Added, ChangeKind::Removed, ChangeKind::Changed].map(count);
    let same = comparison.same;
    printer.summary(
        &totals.coverage(),
        |summary| {
            summary.number("added", added).number("removed", removed);
            summary.number("changed", changed).number("same", same);
        },
        |_| format!("{added} added, {removed} removed, {changed} changed, {same} the same\n"),
    )?;
    if status == Status::Failed && !has_failed {
        printer.failure("no difference was found, but not everything could be compared");
    }
    Ok(printer.finish(&totals, status)?)
}

fn read_both(
    [before, after]: &[PathBuf; 2],
    settings: &Settings,
    report: &ReportOptions,
) -> Result<[CacheState; 2]> {
    let request =
        StateRequest { settings, report, fingerprinter: &Fingerprinter::default(), key: None };
    let read = |side| CacheState::read(std::slice::from_ref(side), request);
    let (before, after) = std::thread::scope(|scope| {
        let before = scope.spawn(|| read(before));
        let after = read(after);
        (before.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), after)
    });
    let (mut before, mut after) = (before?, after?);
    before.remarks.share_matches(&mut after.remarks);
    before.remarks.print().and_then(|()| after.remarks.print())?;
    Ok([before, after])
}
