//! `store gc`

use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};

use super::judged::Judged;
use super::keyspace::Next;
use super::location::{Location, Sources};
use super::print;
use crate::codec::escape::counted;
use crate::codec::keys::Role;
use crate::engine::build_cache::Limits;
use crate::engine::store::{Change, Expected, Row, Scan, Step};
use crate::engine::{BuildCache, EmbeddedStore, Store};
use crate::input::redis::client::{Client, Doomed, Remover};
use crate::report::units::show_size;
use crate::report::{Printer, Reason, ReportOptions, Status, Totals};

pub(crate) struct Options<'a> {
    pub max_size: Option<u64>,
    pub max_age: Option<Duration>,
    /// Whether anything may be removed from Redis.
    pub applies: bool,
    pub backup: Option<&'a Path>,
}

#[derive(Default)]
struct Outcome {
    removed: u64,
    history_blocks: u64,
    /// Only a directory knows its size.
    kept_bytes: Option<u64>,
}

pub(crate) fn run(
    sources: &Sources,
    options: &Options<'_>,
    report: &ReportOptions,
) -> Result<Status> {
    sources.require_existing()?;
    let directory = if let [store] = sources.stores() { store.directory() } else { None };
    let is_applied = directory.is_some() || options.applies;
    check_options(sources, options, directory.is_some())?;

    let mut totals = Totals::default();
    let backup_path = options.backup.filter(|_| is_applied);
    let mut backup =
        backup_path.map(|path| Backup::create(path, &sources.stores()[0])).transpose()?;
    let removed = remove_unservable(sources, is_applied, backup.as_mut(), &mut totals, report);
    let client = backup.as_ref().and_then(|backup| backup.client.as_ref());
    let undo = client.zip(backup_path).map(|(client, path)| client.undo_hint(path));
    if let (Err(_), Some(backup)) = (&removed, backup) {
        backup.remover.abandon();
    }
    let mut outcome = Outcome { removed: removed?, ..Outcome::default() };
    if let Some(directory) = directory {
        trim(directory, &sources.required_build_cache()?, options, &mut outcome)?;
    }

    let mut printer = Printer::stdout(report)?;
    print_summary(&mut printer, &outcome, is_applied, &totals)?;
    if let Some(path) = backup_path.filter(|_| outcome.removed > 0) {
        let for_any_server = || format!("{} holds them, for `redis-cli --pipe`", path.display());
        printer.hint(undo.unwrap_or_else(for_any_server));
    }
    if options.max_size.is_some_and(|limit| outcome.kept_bytes > Some(limit)) {
        printer.note("Go's outputs that were used in the last hour stay, whatever the limit");
    }
    print::advise(&mut printer, &totals);
    Ok(printer.finish(&totals, Status::Clean)?)
}

fn check_options(sources: &Sources, options: &Options<'_>, is_directory: bool) -> Result<()> {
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
        options.backup.is_none() || sources.stores().len() == 1,
        "a backup belongs to one server: run gc on each shard, and name the others with --versions"
    );
    ensure!(
        !options.applies || sources.has_current_versions(),
        "the versions in a directory may be out of date, so nothing is removed from a server by \
         them: give --versions the server that holds them"
    );
    Ok(())
}

/// Counts the singles and bulks that their library would delete, and deletes them if `applies`.
fn remove_unservable(
    sources: &Sources,
    applies: bool,
    mut backup: Option<&mut Backup>,
    totals: &mut Totals,
    report: &ReportOptions,
) -> Result<u64> {
    let mut keyspace = sources.open(None, report)?;
    keyspace.warn_of_scan(report);
    let mut count = 0;
    let mut sweep =
        |store: &mut dyn Store, page: &[Judged<'_>], totals: &mut Totals| -> Result<_> {
            let mut doomed = Vec::new();
            for entry in page {
                if entry.is_served() {
                    totals.records += 1;
                } else if entry.state.allows_removal_of(entry.row) {
                    doomed.push(entry.row);
                } else if !entry.count_if_unjudged(totals) {
                    totals.pass_over(Reason::KEPT_ENTRIES, 1);
                }
            }
            count += match &mut backup {
                _ if !applies || doomed.is_empty() => doomed.len(),
                Some(backup) => backup.remove(store, &doomed)?,
                None => delete(store, &doomed)?,
            };
            Ok(Next::Page)
        };
    // Bulks come first, since a member's single shows that its version key belongs on this shard.
    let bulks = || Scan::new(&[Some(Role::Bulk)], None);
    keyspace.walk(bulks, totals, |all, part, page, totals| {
        sweep(&mut *all.parts[part], page, totals)
    })?;
    let singles = || Scan::new(&[Some(Role::Single)], None);
    keyspace.walk(singles, totals, |all, part, page, totals| {
        sweep(&mut *all.parts[part], page, totals)
    })?;
    Ok(count as u64)
}

/// An entry that has been replaced since it was read stays. Returns how many were deleted.
fn delete(store: &mut dyn Store, rows: &[&Row]) -> Result<usize> {
    let steps = rows
        .iter()
        .map(|row| Step::when(Expected::Value(&row.value), Change::delete(row.address())));
    Ok(store.commit(&steps.collect::<Vec<_>>())?.into_iter().filter(|&is_taken| is_taken).count())
}

/// Writes the command that restores an entry, and only then deletes it.
struct Backup {
    remover: Remover,
    /// `None` for a directory.
    client: Option<Client>,
}

impl Backup {
    fn create(path: &Path, store: &Location) -> Result<Self> {
        let client = match store {
            Location::Server(url) => Some(Client::connect(url)?),
            Location::Directory(_) => None,
        };
        Ok(Self { remover: Remover::create(path)?, client })
    }

    fn remove(&mut self, store: &mut dyn Store, rows: &[&Row]) -> Result<usize> {
        let db = self.client.as_ref().and_then(Client::database).unwrap_or(0);
        let keys: Vec<_> = rows.iter().filter_map(|row| row.storage_key()).collect();
        let doomed = rows.iter().zip(&keys).map(|(row, key)| Doomed { db, key, value: &row.value });
        let Some(client) = &mut self.client else {
            let expiries = rows.iter().map(|row| row.expires_at);
            self.remover.back_up(&doomed.zip(expiries).collect::<Vec<_>>())?;
            return delete(store, rows);
        };
        let mut count = 0;
        let doomed: Vec<_> = doomed.collect();
        self.remover.remove(client, &doomed, |_, is_deleted| count += usize::from(is_deleted))?;
        Ok(count)
    }
}

/// Removes what is too old, and then the oldest of the rest until the store fits.
fn trim(
    directory: &Path,
    outputs: &BuildCache,
    options: &Options<'_>,
    outcome: &mut Outcome,
) -> Result<()> {
    let Options { max_size, max_age, .. } = *options;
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
    outcome: &Outcome,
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
        },
        |_| match outcome.kept_bytes.map(show_size) {
            Some(kept) => format!("removed {entries} and {blocks} of history; {kept} kept\n"),
            None if is_applied => format!("removed {entries}\n"),
            None => format!("--apply would remove {entries}\n"),
        },
    )?)
}
