//! Says why the go command missed its cache, from two logs of `GODEBUG=gocachehash=1`.
//!
//! `line`, `blocks`, `inputs` and `log` turn a log into actions with their inputs. `compare` finds
//! the actions whose IDs differ, `differences` and `test_reads` what differs in each, and `graph`
//! how many others that costs. `uncached` names the tests that go would not cache at all.

mod blocks;
mod cause;
pub(crate) mod codes;
mod command;
mod compare;
mod differences;
mod graph;
mod index;
mod inputs;
mod last_run;
mod line;
mod log;
mod paths;
mod reach;
mod report;
mod settings;
mod stat;
mod test_log;
mod test_reads;
mod uncached;
mod untangle;

use std::io::{self, BufRead};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

pub(crate) use self::command::WatchedCommand;
use self::command::{Finished, Handling, LOG_SETTINGS};
use self::compare::{compare, first_run};
pub(crate) use self::last_run::LastRun;
use self::last_run::NextLog;
use self::line::LogLine;
use self::log::{HashLog, LogReader};
use self::report::Reporter;
use super::record::shell_code;
use crate::input::compressed::BrokenPacking;
use crate::input::{InputLimits, open_text};
use crate::report::ci::ReportRequest;
use crate::report::terminal::print_warning;
use crate::report::{Reason, ReportOptions, Status, source_name};

pub(crate) struct WhyOptions {
    /// Whether the values of environment variables are shown, and kept for the next run.
    pub shows_secrets: bool,
    /// Whether the last run stays as it is.
    pub leaves_last_run: bool,
    pub output: Option<PathBuf>,
    pub reports: Vec<ReportRequest>,
    pub report: ReportOptions,
}

pub(crate) fn compare_files(before: &Path, after: &Path, options: &WhyOptions) -> Result<Status> {
    ensure!([before, after] != [Path::new("-"); 2], "only one of the logs can be standard input");
    let reporter = Reporter::open(options, None)?;
    let [before, after] = [before, after].map(|path| read_file(path, options.shows_secrets));
    let comparison = compare(&before?, &after?);
    ensure!(
        comparison.totals.records > 0,
        "the logs have no action in common: give two whole logs of the same command"
    );
    Ok(reporter.report(&comparison, Vec::new(), None)?)
}

/// Runs `command`, and compares its log with the last one, which it then replaces.
///
/// A wrapped command runs, and has its exit code passed on, whatever else goes wrong.
pub(crate) fn compare_with_last_run(
    command: &WatchedCommand,
    last_run: Result<LastRun>,
    options: &WhyOptions,
) -> Result<Status> {
    let tolerate = |error: anyhow::Error| {
        if !command.is_wrapped {
            return Err(error);
        }
        print_warning(format_args!("{error:#}"));
        Ok(())
    };
    let reporter = Reporter::open(options, Some(command)).map(Some);
    let reporter = reporter.or_else(|error| tolerate(error.into()).map(|()| None))?;
    let last_run = last_run.map(Some).or_else(|error| tolerate(error).map(|()| None))?;
    let discarded = || (None, NextLog::Discarded(io::sink()));
    let opened =
        last_run.as_ref().map_or(Ok(discarded()), |last_run| open_last_run(last_run, options));
    let (before, mut next) = opened.or_else(|error| tolerate(error).map(|()| discarded()))?;

    let handling = Handling {
        reads_secrets: options.shows_secrets,
        keeps_secrets: options.shows_secrets
            && last_run.as_ref().is_some_and(LastRun::may_hold_secrets),
        may_use_stdout: command.is_wrapped
            || !reporter.as_ref().is_some_and(Reporter::needs_stdout),
    };
    let finished = command.run(next.writer(), &handling)?;
    let exit = finished.exit;
    let status = conclude(before.as_ref(), finished, next, reporter, &tolerate);
    if command.is_wrapped {
        status.map(drop).or_else(tolerate)?;
        return Ok(Status::Passed(shell_code(exit)));
    }
    let status = status?;
    ensure!(exit.success(), "the command failed ({exit})");
    Ok(status)
}

fn open_last_run<'a>(
    last_run: &'a LastRun,
    options: &WhyOptions,
) -> Result<(Option<HashLog>, NextLog<'a>)> {
    let before = last_run.read(options.shows_secrets)?;
    let next = if options.leaves_last_run {
        NextLog::Discarded(io::sink())
    } else {
        last_run.start_next()?
    };
    Ok((before, next))
}

/// Reports on a run, and keeps its log.
fn conclude(
    before: Option<&HashLog>,
    Finished { log, exit, kept }: Finished,
    next: NextLog<'_>,
    reporter: Option<Reporter>,
    tolerate: &dyn Fn(anyhow::Error) -> Result<()>,
) -> Result<Status> {
    let mut notes = Vec::new();
    if log.actions.is_empty() {
        let problem =
            if exit.success() { "built nothing".into() } else { format!("failed ({exit})") };
        let problem = format!("the command {problem}, so there is nothing to compare");
        match reporter.as_ref().is_some_and(|reporter| reporter.is_wrapping) {
            true => notes.push(problem),
            false => bail!("{problem}: give one such as `go test ./...`"),
        }
    } else if before.is_none() {
        notes.push("this is the first run here: the next one is compared with it".into());
    }
    if log.actions.keys().any(|name| name.starts_with("test ")) {
        notes.push(format!(
            "the command ran with GODEBUG={LOG_SETTINGS}. Go hashes that variable for every test, so \
             test results are cached apart from those of plain runs. Compiled packages are shared"
        ));
    }
    let comparison = before.map_or_else(|| first_run(&log), |before| compare(before, &log));
    // A build that stopped early would hide most actions from the next comparison.
    let is_whole =
        exit.success() || comparison.totals.coverage().count_of(Reason::ACTIONS_ONLY_BEFORE) == 0;
    let is_kept = is_whole && !log.actions.is_empty();
    let committed =
        if is_kept { kept.map_err(Into::into).and_then(|()| next.commit()) } else { Ok(()) };
    let reported = reporter.map(|reporter| reporter.report(&comparison, notes, Some(exit)));
    committed.or_else(tolerate)?;
    Ok(reported.transpose()?.unwrap_or(Status::Clean))
}

/// No message quotes the log, which may hold secrets.
fn read_file(path: &Path, keeps_secrets: bool) -> Result<HashLog> {
    let name = path.to_string_lossy();
    let name = source_name(&name);
    let log =
        open_text(path, true, &InputLimits::default()).and_then(|text| read(text, keeps_secrets));
    let log = log.with_context(|| format!("cannot read {name}"))?;
    ensure!(
        !log.actions.is_empty(),
        "{name} holds no action: expected lines such as `HASH[build fmt]`, which go writes to standard error. \
         Make the log with `GODEBUG={LOG_SETTINGS} go test ./... 2> FILE`, and keep all of it"
    );
    Ok(log)
}

fn read(text: impl BufRead, keeps_secrets: bool) -> io::Result<HashLog> {
    let mut reader = LogReader::new(keeps_secrets);
    let outcome = line::for_each_line(text, |text| {
        let (is_last, text) = (!text.ends_with(b"\n"), line::undecorated(text));
        // A progress bar ends its lines with CR alone.
        let mut parts = text.split(|&byte| byte == b'\r').peekable();
        while let Some(part) = parts.next() {
            match line::find(part) {
                Some((_, line)) => reader.add(line),
                None if is_last && parts.peek().is_none() && line::is_cut_start(part) => {
                    reader.add(LogLine::Broken)
                }
                None => {}
            }
        }
        Ok(())
    });
    match outcome {
        Err(error) if BrokenPacking::of(&error).is_some() => reader.add(LogLine::Broken),
        other => other?,
    }
    Ok(reader.finish())
}

/// Compares two logs in memory, for the fuzzer. Returns how many actions differ.
#[cfg(any(fuzzing, test))]
pub(crate) fn count_changes(before: &[u8], after: &[u8]) -> io::Result<u64> {
    Ok(compare(&read(before, true)?, &read(after, true)?).changed)
}
