//! `store gc`

use std::io;
use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};

use super::holders::hides_a_revived_bulk;
use super::judged::Judged;
use super::keyspace::{AfterPage, JoinedStores};
use super::location::Sources;
use super::on_servers::Servers;
use super::print;
use super::replayed::EvidenceVerdicts;
use crate::codec::escape::counted;
use crate::codec::keys::{Role, StorageKey};
use crate::commands::deleter::{Deleter, Deletion};
use crate::engine::build_cache::Limits;
use crate::engine::store::{Change, Expected, Scan, Step};
use crate::engine::{BuildCache, EmbeddedStore, gate};
use crate::input::redis::client::{Doomed, Remover};
use crate::pipeline::{self, JudgedValue, Needs, Sink, Stop};
use crate::report::units::show_size;
use crate::report::{Code, Finding, Printer, Reason, ReportOptions, Status, Totals, Verdict};

pub(crate) struct GcOptions<'a> {
    pub max_size: Option<u64>,
    pub max_age: Option<Duration>,
    /// Whether anything may be removed from Redis.
    pub applies: bool,
    pub backup: Option<&'a Path>,
}

#[derive(Default)]
struct GcResult {
    removed: u64,
    history_blocks: u64,
    /// Only a directory knows its size.
    kept_bytes: Option<u64>,
    /// How to put back what was removed.
    undo: Option<String>,
}

pub(crate) fn run(
    sources: &Sources,
    options: &GcOptions<'_>,
    report: &ReportOptions,
) -> Result<Status> {
    sources.require_existing()?;
    let directory = if let [store] = sources.stores() { store.directory() } else { None };
    let is_applied = directory.is_some() || options.applies;
    check_options(sources, options, directory.is_some())?;

    let backup = options.backup.filter(|_| is_applied);
    let mut printer = Printer::stdout(report)?;
    let (mut outcome, totals) = match Servers::of(sources) {
        Some(servers) => sweep_servers(&servers, is_applied, backup, &mut printer)?,
        None => sweep_stores(sources, is_applied, backup, report)?,
    };
    if totals.has_only_failures() {
        return Ok(Status::Failed);
    }
    if let Some(directory) = directory {
        trim(directory, &sources.required_build_cache()?, options, &mut outcome)?;
    }

    print_summary(&mut printer, &outcome, is_applied, &totals)?;
    if let Some(undo) = outcome.undo.as_ref().filter(|_| outcome.removed > 0) {
        printer.hint(undo);
    }
    if options.max_size.is_some_and(|limit| outcome.kept_bytes > Some(limit)) {
        printer.note("Go's outputs that were used in the last hour stay, whatever the limit");
    }
    print::advise(&mut printer, &totals);
    let status = if totals.failures > 0 { Status::Failed } else { Status::Clean };
    Ok(printer.finish(&totals, status)?)
}

fn check_options(sources: &Sources, options: &GcOptions<'_>, is_directory: bool) -> Result<()> {
    let has_limits = options.max_size.is_some() || options.max_age.is_some();
    ensure!(
        is_directory || !has_limits,
        "Redis does not record when a key was written, so --max-size and --max-age cannot apply: \
         use TTLs, and a maxmemory-policy of volatile-lru, which spares versions"
    );
    ensure!(
        options.backup.is_none() || !has_limits,
        "-o keeps only what cannot be served: before --max-size or --max-age, save the rest with \
         `cachescope store export`"
    );
    ensure!(
        options.backup.is_none() || sources.directories().len() <= 1,
        "a backup belongs to one directory: run gc on each, and name the others with --versions"
    );
    ensure!(
        !options.applies || sources.has_current_versions(),
        "the versions in a directory may be out of date, so nothing is removed from a server by \
         them: give --versions the server that holds them"
    );
    Ok(())
}

/// What `repair --stale` does to cascache's entries, with counts in place of findings.
struct Sweeper<'a> {
    /// `None` unless anything may be removed.
    deleter: Option<Deleter<()>>,
    printer: &'a mut Printer,
    removed: u64,
    kept: u64,
}

impl Sweeper<'_> {
    fn delete_queued(&mut self) -> Result<()> {
        let Some(deleter) = &mut self.deleter else { return Ok(()) };
        deleter.flush(|(), deletion| self.removed += u64::from(deletion == Deletion::Done))
    }
}

impl Sink for Sweeper<'_> {
    fn needs(&self) -> Needs {
        Needs { repairs: true, ..Needs::default() }
    }

    fn printer(&mut self) -> Option<&mut Printer> {
        Some(self.printer)
    }

    /// A key of another type than a string has a finding, and no verdict.
    fn finding(&mut self, finding: &Finding<'_>) -> pipeline::Outcome {
        self.kept +=
            u64::from(finding.code == Code::CASC_KEY_MISMATCH && finding.origin.length == 0);
        Ok(())
    }

    fn verdict(&mut self, value: &JudgedValue<'_>) -> pipeline::Outcome {
        let JudgedValue { entry, origin, judgement, .. } = value;
        if !judgement.allows_deletion() || StorageKey::find(entry.key).is_none() {
            let is_of_later_release = entry.value.and_then(gate::unknown_wire).is_some();
            self.kept += u64::from(judgement.is_left_in_place && !is_of_later_release);
            return Ok(());
        }
        let Some(deleter) = &mut self.deleter else {
            self.removed += 1;
            return Ok(());
        };
        _ = deleter.queue(entry, origin, ());
        if deleter.is_due() { self.idle() } else { Ok(()) }
    }

    fn idle(&mut self) -> pipeline::Outcome {
        self.delete_queued().map_err(|error| Stop::Output(io::Error::other(format!("{error:#}"))))
    }
}

fn sweep_servers(
    servers: &Servers,
    applies: bool,
    backup: Option<&Path>,
    printer: &mut Printer,
) -> Result<(GcResult, Totals)> {
    let deleter = applies.then(|| Deleter::connect(&servers.shards, backup)).transpose()?;
    let mut sweeper = Sweeper { deleter, printer, removed: 0, kept: 0 };
    let read = servers.read(&mut sweeper);
    let read = read.and_then(|totals| sweeper.delete_queued().map(|()| totals));
    let has_failed = !read.as_ref().is_ok_and(|totals| totals.failures == 0);
    let undo = sweeper.deleter.and_then(|deleter| deleter.close(has_failed));
    if let (Err(_), Some(undo)) = (&read, &undo) {
        sweeper.printer.note(undo);
    }
    let mut totals = read?;
    totals.pass_over(Reason::KEPT_ENTRIES, sweeper.kept);
    Ok((GcResult { removed: sweeper.removed, undo, ..GcResult::default() }, totals))
}

/// Counts the singles and bulks that are proved to be of no use, and deletes them if `applies`.
fn sweep_stores(
    sources: &Sources,
    applies: bool,
    backup: Option<&Path>,
    report: &ReportOptions,
) -> Result<(GcResult, Totals)> {
    let mut keyspace = sources.open(None, report)?;
    keyspace.warn_of_scan(report);
    let evidence = sources.evidence_verdicts()?;
    let mut remover = backup.map_or(Ok(Remover::without_backup()), Remover::create)?;
    let (mut removed, mut totals) = (0, Totals::default());
    let scan = || Scan::new(&[Some(Role::Single), Some(Role::Bulk)], None);
    let walked = keyspace.walk(scan, &mut totals, |keyspace, part, page, totals| {
        let mut doomed = Vec::new();
        for entry in page {
            if is_doomed(keyspace, entry, evidence.as_ref(), totals)? {
                doomed.push(entry.row);
            }
        }
        if !applies || doomed.is_empty() {
            removed += doomed.len();
            return Ok(AfterPage::Page);
        }
        let keys: Vec<_> = doomed.iter().filter_map(|row| row.storage_key()).collect();
        let kept = doomed.iter().zip(&keys);
        let kept =
            kept.map(|(row, key)| (Doomed { db: 0, key, value: &row.value }, row.expires_at));
        remover.back_up(&kept.collect::<Vec<_>>())?;
        // An entry that has been replaced since it was read stays.
        let steps = (doomed.iter())
            .map(|row| Step::when(Expected::Value(&row.value), Change::delete(row.address())));
        let taken = keyspace.parts[part].commit(&steps.collect::<Vec<_>>())?;
        removed += taken.into_iter().filter(|&is_taken| is_taken).count();
        Ok(AfterPage::Page)
    });
    if let Err(error) = walked {
        remover.abandon();
        return Err(error);
    }
    let undo = backup.map(|path| format!("{} holds them, for `redis-cli --pipe`", path.display()));
    Ok((GcResult { removed: removed as u64, undo, ..GcResult::default() }, totals))
}

/// Counts an entry that stays.
fn is_doomed(
    keyspace: &mut JoinedStores,
    entry: &Judged<'_>,
    evidence: Option<&EvidenceVerdicts>,
    totals: &mut Totals,
) -> Result<bool> {
    let evidence = evidence.filter(|_| entry.judgement.allows_deletion());
    let judgement = evidence.map_or(entry.judgement, |evidence| evidence.of(entry.row));
    if judgement.allows_deletion()
        && !hides_a_revived_bulk(keyspace, entry.row, entry.failed_stamps())?
    {
        return Ok(true);
    } else if judgement.verdict == Verdict::Hit {
        totals.records += 1;
    } else if let Some(assumption) = judgement.assumption() {
        totals.count_verdict(judgement.verdict, Some(assumption));
    } else if judgement.verdict == Verdict::Unjudged {
        totals.pass_over(Reason::UNJUDGED_ENTRIES, 1);
    } else if !entry.count_if_unjudged(totals) {
        totals.pass_over(Reason::KEPT_ENTRIES, 1);
    }
    Ok(false)
}

/// Removes what is too old, and then the oldest of the rest until the store fits.
fn trim(
    directory: &Path,
    outputs: &BuildCache,
    options: &GcOptions<'_>,
    outcome: &mut GcResult,
) -> Result<()> {
    let GcOptions { max_size, max_age, .. } = *options;
    let mut store = EmbeddedStore::open_existing(directory)?;
    // Where both are large, the database and Go's outputs get half of the limit each.
    let own_size = store.content_size()?;
    let for_outputs = max_size.map(|limit| limit - own_size.min(limit / 2));
    let trimmed = outputs.trim(Limits { max_size: for_outputs, max_age })?;
    let room = max_size.zip(for_outputs).map(|(all, share)| all - trimmed.kept_bytes.min(share));
    let removed = store.trim(max_age, room)?;
    outcome.removed += removed.entries + trimmed.entries;
    outcome.history_blocks = removed.history_blocks;
    outcome.kept_bytes = Some(store.content_size()? + trimmed.kept_bytes);
    // Last, when there is the most room for it.
    Ok(store.migrate()?)
}

fn print_summary(
    printer: &mut Printer,
    outcome: &GcResult,
    is_applied: bool,
    totals: &Totals,
) -> Result<()> {
    let (entries, blocks) =
        (counted(outcome.removed, "entry"), counted(outcome.history_blocks, "block"));
    Ok(printer.summary(
        &totals.coverage(),
        |summary| {
            summary.boolean("applied", is_applied).number("removed", outcome.removed);
            summary.number("history_blocks", outcome.history_blocks);
            outcome.kept_bytes.map(|kept| summary.number("kept_bytes", kept));
            totals.write_assumed(summary);
        },
        |_| match outcome.kept_bytes.map(show_size) {
            Some(kept) => format!("removed {entries} and {blocks} of history; {kept} kept\n"),
            None if is_applied => format!("removed {entries}\n"),
            None => format!("--apply would remove {entries}\n"),
        },
    )?)
}
