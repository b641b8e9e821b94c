//! Says why the go command missed its cache, from two logs of `GODEBUG=gocachehash=1`.
//!
//! `line`, `blocks`, `inputs` and `log` turn a log into actions with their inputs. `compare` finds
//! the actions whose IDs differ, `differences` and `test_reads` what differs in each, and `graph`
//! how many others that costs.

mod blocks;
mod cause;
pub(crate) mod codes;
mod command;
mod compare;
mod differences;
mod graph;
mod index;
mod inputs;
mod line;
mod log;
mod lost;
mod paths;
mod report;
mod settings;
mod stat;
mod test_log;
mod test_reads;
mod untangle;

use std::ffi::OsString;
use std::io::{self, BufRead};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use self::compare::{Comparison, compare};
use self::line::Line;
use self::log::{Log, LogReader};
use crate::input::compressed::BrokenPacking;
use crate::input::{Limits, open_text};
use crate::os::output::Output;
use crate::report::{Reason, ReportOptions, Status, source_name};

pub(crate) struct WhyOptions {
    /// Whether the values of environment variables are shown, and kept for the next run.
    pub shows_secrets: bool,
    pub report: ReportOptions,
}

pub(crate) fn compare_files(before: &Path, after: &Path, options: &WhyOptions) -> Result<Status> {
    ensure!([before, after] != [Path::new("-"); 2], "only one of the logs can be standard input");
    let [before, after] = [before, after].map(|path| read_file(path, options));
    let comparison = compare(&before?, &after?);
    ensure!(
        comparison.totals.records > 0,
        "the logs have no action in common: give two whole logs of the same command"
    );
    Ok(report::report(&comparison, &options.report)?)
}

/// Runs `command`, and compares its log with the one in `last_run`, which it then replaces.
pub(crate) fn compare_with_last_run(
    command: &[OsString],
    last_run: Option<&Path>,
    options: &WhyOptions,
) -> Result<Status> {
    let path = last_run.map_or_else(|| command::default_log(command), |path| Ok(path.into()))?;
    ensure!(path != Path::new("-"), "--last-run is read and then written: give it a path");
    let before = path.exists().then(|| read_file(&path, options)).transpose();
    let before = before
        .context("the last run cannot be used: delete its log, or give another --last-run")?;
    let mut kept = Output::create(Some(&path), &[])?;
    let (after, exit) =
        command::run(command, &mut kept, options.shows_secrets, !options.report.is_json)?;
    if after.actions.is_empty() {
        let problem =
            if exit.success() { "built nothing".into() } else { format!("failed ({exit})") };
        bail!(
            "the command {problem}, so there is nothing to compare: give one such as `go test ./...`"
        );
    }
    let comparison =
        before.as_ref().map_or_else(|| first_run(&after), |before| compare(before, &after));
    // A build that stopped early would hide most actions from the next comparison.
    if exit.success()
        || before.is_none()
        || comparison.totals.coverage().count_of(Reason::ACTIONS_ONLY_BEFORE) == 0
    {
        kept.commit()?;
    }
    let status = report::report(&comparison, &options.report)?;
    if before.is_none() {
        options.report.note("this is the first run here: the next one is compared with it");
    }
    ensure!(exit.success(), "the command failed ({exit})");
    Ok(status)
}

fn first_run(log: &Log) -> Comparison {
    let (mut comparison, ids) =
        (Comparison::default(), log.actions.values().map(|action| action.ids.len()));
    comparison.totals.pass_over(Reason::FIRST_RUN_ACTIONS, ids.sum::<usize>() as u64);
    comparison
}

/// No message quotes the log, which may hold secrets.
fn read_file(path: &Path, options: &WhyOptions) -> Result<Log> {
    let name = path.to_string_lossy();
    let name = source_name(&name);
    let log = open_text(path, true, &Limits::default())
        .and_then(|text| read(text, options.shows_secrets));
    let log = log.with_context(|| format!("cannot read {name}"))?;
    ensure!(
        !log.actions.is_empty(),
        "{name} holds no action: expected lines such as `HASH[build fmt]`, which go writes to standard error. \
         Make the log with `GODEBUG=gocachehash=1 go test ./... 2> FILE`, and keep all of it"
    );
    Ok(log)
}

fn read(text: impl BufRead, keeps_secrets: bool) -> io::Result<Log> {
    let mut reader = LogReader::new(keeps_secrets);
    let outcome = line::for_each_line(text, |text| {
        let (is_last, text) = (!text.ends_with(b"\n"), line::undecorated(text));
        // A progress bar ends its lines with CR alone.
        let mut parts = text.split(|&byte| byte == b'\r').peekable();
        while let Some(part) = parts.next() {
            match line::find(part) {
                Some((_, line)) => reader.add(line),
                None if is_last && parts.peek().is_none() && line::is_cut_start(part) => {
                    reader.add(Line::Broken)
                }
                None => {}
            }
        }
        Ok(())
    });
    match outcome {
        Err(error) if BrokenPacking::of(&error).is_some() => reader.add(Line::Broken),
        other => other?,
    }
    Ok(reader.finish())
}

/// Compares two logs in memory, for the fuzzer. Returns how many actions differ.
#[cfg(any(fuzzing, test))]
pub(crate) fn count_changes(before: &[u8], after: &[u8]) -> io::Result<u64> {
    Ok(compare(&read(before, true)?, &read(after, true)?).changed)
}
