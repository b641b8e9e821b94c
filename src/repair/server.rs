//! The repair of a live Redis, in place.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result};

use super::report::{Line, Report};
use super::{COMPARE_AND_DELETE, RepairOptions};
use crate::codec::resp::PipeWriter;
use crate::input::redis::Entry;
use crate::input::redis::client::{Client, Pipeline};
use crate::inspect::{Input, Needs, Outcome, Run, Settings, Sink, Stop};
use crate::output::make_parent;
use crate::report::{Action, Finding, Printer, Severity, Status, Verdict};

/// The most deletions that wait for one sync of the backup.
const BATCH: usize = 128;

/// Deletes entries, each after the command that restores it is on disk.
struct Remover {
    client: Client,
    db: u32,
    backup: File,
    backup_length: u64,
    restoring: PipeWriter,
    unsaved: Vec<u8>,
    deletions: Pipeline,
}

impl Remover {
    fn new(url: &str, path: &Path) -> Result<Self> {
        let client = Client::connect(url)?;
        let mut options = File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let create = |options: &mut std::fs::OpenOptions| {
            let folder = make_parent(path)?;
            let file = options.append(true).create_new(true).open(path)?;
            _ = File::open(folder).and_then(|folder| folder.sync_all());
            io::Result::Ok(file)
        };
        let backup =
            create(&mut options).with_context(|| format!("cannot write {}", path.display()))?;
        let (backup_length, restoring, unsaved, deletions) = Default::default();
        Ok(Self {
            db: client.database().unwrap_or(0),
            client,
            backup,
            backup_length,
            restoring,
            unsaved,
            deletions,
        })
    }

    /// Says of each queued entry whether it was deleted. One that has changed meanwhile was not.
    fn run_queued(&mut self) -> Result<Vec<bool>> {
        if let Err(error) =
            self.backup.write_all(&self.unsaved).and_then(|()| self.backup.sync_data())
        {
            _ = self.backup.set_len(self.backup_length);
            return Err(error).context("cannot write the backup, so nothing more is removed");
        }
        self.backup_length += std::mem::take(&mut self.unsaved).len() as u64;
        let replies = self.client.run_checked(&std::mem::take(&mut self.deletions))?;
        Ok(replies.iter().map(|reply| reply.as_integer() == Some(1)).collect())
    }
}

struct Repairer<'a> {
    options: &'a RepairOptions,
    remover: Option<Remover>,
    report: Report,
    /// The finding whose verdict comes next, and those whose deletions are queued.
    latest: Option<[Line; 2]>,
    queued: Vec<[Line; 2]>,
}

fn stop(error: impl Into<anyhow::Error>) -> Stop {
    Stop::Output(io::Error::other(format!("{:#}", error.into())))
}

impl Sink for Repairer<'_> {
    fn needs(&self) -> Needs {
        Needs { repairs: true, ..Needs::default() }
    }

    fn printer(&mut self) -> Option<&mut Printer> {
        Some(&mut self.report.printer)
    }

    fn finding(&mut self, finding: &Finding<'_>) -> Outcome {
        match finding.action {
            Some((Action::Deleted, _)) => self.latest = Some(self.report.lines(finding)),
            _ => self.report.finding(finding),
        }
        Ok(())
    }

    fn verdict(&mut self, entry: &Entry<'_>, verdict: Verdict) -> Outcome {
        let Some([deleted, spared]) = self.latest.take() else { return Ok(()) };
        if self.queued.len() >= BATCH
            || self.remover.as_ref().is_some_and(|remover| remover.db != entry.db)
        {
            self.idle()?;
        }
        match (entry.value.filter(|_| self.options.removes(verdict)), &mut self.remover) {
            (None, _) => self.report.print(spared),
            (_, None) => self.report.print(deleted),
            (Some(value), Some(remover)) => {
                if std::mem::replace(&mut remover.db, entry.db) != entry.db {
                    let mut select = Pipeline::new();
                    remover
                        .client
                        .run_checked(select.command(&[b"SELECT", entry.db.to_string().as_bytes()]))
                        .map_err(stop)?;
                }
                remover.restoring.set(
                    &mut remover.unsaved,
                    entry.db,
                    &[entry.key, value, b"NX"],
                    entry.expires_at,
                );
                remover.deletions.script(COMPARE_AND_DELETE, &[entry.key], &[value]);
                self.queued.push([deleted, spared]);
            }
        }
        Ok(())
    }

    fn idle(&mut self) -> Outcome {
        let Some(remover) = self.remover.as_mut().filter(|_| !self.queued.is_empty()) else {
            return Ok(());
        };
        for (is_deleted, [deleted, spared]) in
            remover.run_queued().map_err(stop)?.into_iter().zip(self.queued.drain(..))
        {
            self.report.print(if is_deleted { deleted } else { spared.replaced_meanwhile() });
        }
        Ok(())
    }
}

pub fn run(options: &RepairOptions, settings: &Settings, url: &str) -> Result<Status> {
    let backup = options.backup()?;
    let remover = backup.map(|path| Remover::new(url, path)).transpose()?;
    let report = Report::new(&options.report, false)?;
    let mut repairer = Repairer { options, remover, report, latest: None, queued: Vec::new() };
    let mut run = Run::new(settings, &mut repairer);
    run.read_inputs(&[Input::Server(url.into())])?;
    let totals = run.totals;
    if let Err(Stop::Output(error)) = repairer.idle() {
        return Err(error.into());
    }
    let report = repairer.report;
    if totals.failures > 0 && totals.findings.is_empty() {
        return Ok(Status::Failed);
    }
    let errors_left =
        if backup.is_some() { report.remaining } else { totals.count(Severity::Error) };
    let outcome = match backup {
        Some(path) => format!("`redis-cli --pipe < {}` puts back what was removed", path.display()),
        None => "this was a dry run: give --apply -o BACKUP".into(),
    };
    let status = if totals.failures > 0 {
        Status::Failed
    } else if errors_left > 0 {
        Status::Faulty
    } else {
        Status::Clean
    };
    Ok(report.finish(&totals, backup.is_some(), &outcome, status)?)
}
