//! The repair of a live Redis, in place.

use std::io;

use anyhow::Result;

use super::RepairOptions;
use super::report::{Line, Report};
use crate::input::redis::Entry;
use crate::input::redis::client::{Client, Doomed, Remover};
use crate::input::url::ServerUrl;
use crate::pipeline::{Needs, Outcome, Settings, Sink, Stop};
use crate::report::{Action, Finding, Origin, Printer, Severity, Status, Verdict};
use crate::sources::{Input, Reading};

/// Deletions are sent once their values take this much, or when the scan pauses.
const MOST_QUEUED_BYTES: usize = 4 << 20;

/// An entry that is to be deleted, with its line of the report for either outcome.
struct Queued {
    db: u32,
    key: Vec<u8>,
    value: Vec<u8>,
    lines: [Line; 2],
}

struct Repairer<'a> {
    options: &'a RepairOptions,
    /// `None` in a dry run.
    server: Option<(Client, Remover)>,
    report: Report,
    /// The finding that dooms the entry whose verdict comes next.
    latest: Option<[Line; 2]>,
    queued: Vec<Queued>,
    queued_bytes: usize,
}

impl Repairer<'_> {
    fn delete_queued(&mut self) -> Result<()> {
        let (queued, Some((client, remover))) =
            (std::mem::take(&mut self.queued), &mut self.server)
        else {
            return Ok(());
        };
        self.queued_bytes = 0;
        let doomed: Vec<_> = queued
            .iter()
            .map(|Queued { db, key, value, .. }| Doomed { db: *db, key, value })
            .collect();
        let mut fates = vec![None; queued.len()];
        let outcome = remover.remove(client, &doomed, |index, is| fates[index] = Some(is));
        for (Queued { lines: [deleted, spared], .. }, is_deleted) in queued.into_iter().zip(fates) {
            self.report.print(match is_deleted {
                Some(true) => deleted,
                Some(false) => spared.replaced_meanwhile(),
                None => spared,
            });
        }
        outcome
    }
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
            _ if self.options.deletes(finding) => self.latest = Some(self.report.lines(finding)),
            Some((Action::Deleted, _)) => {
                self.report.finding(&Finding { action: None, ..finding.clone() });
            }
            _ => self.report.finding(finding),
        }
        Ok(())
    }

    fn judged(&mut self, entry: &Entry<'_>, _: &Origin<'_>, _: Verdict) -> Outcome {
        let Some([deleted, spared]) = self.latest.take() else { return Ok(()) };
        match (entry.value, &self.server) {
            (None, _) => self.report.print(spared),
            (_, None) => self.report.print(deleted),
            (Some(value), Some(_)) => {
                let (key, lines) = (entry.key.into(), [deleted, spared]);
                self.queued.push(Queued { db: entry.db, key, value: value.into(), lines });
                self.queued_bytes += value.len();
            }
        }
        if self.queued_bytes >= MOST_QUEUED_BYTES { self.idle() } else { Ok(()) }
    }

    fn idle(&mut self) -> Outcome {
        self.delete_queued().map_err(|error| Stop::Output(io::Error::other(format!("{error:#}"))))
    }
}

pub fn run(options: &RepairOptions, settings: &Settings, url: &ServerUrl) -> Result<Status> {
    let backup = options.backup()?;
    let report = Report::new(&options.report, false)?;
    let connect = |path| {
        let mut client = Client::connect(&settings.redis.connect.added_to(url))?;
        client.read_gently()?;
        anyhow::Ok((client, Remover::create(path)?))
    };
    let server = backup.map(connect).transpose()?;
    let (latest, queued, queued_bytes) = Default::default();
    let mut repairer = Repairer { options, server, report, latest, queued, queued_bytes };
    let mut run = Reading::new(settings, &mut repairer);
    let read = run.read_inputs(&[Input::Server(url.clone())]);
    let totals = run.into_totals();
    let outcome = read.map_err(anyhow::Error::from).and_then(|()| repairer.delete_queued());
    let Repairer { server, mut report, .. } = repairer;
    let has_failed = outcome.is_err() || totals.failures > 0;
    let mut has_backup = server.is_some();
    let undo = server.as_ref().zip(backup).map(|((client, _), path)| client.undo_hint(path));
    if let Some((_, remover)) = server.filter(|_| has_failed) {
        remover.abandon();
        has_backup = backup.is_some_and(|path| path.exists());
    }
    let undo = undo.filter(|_| has_backup);
    if outcome.is_err() || has_failed && totals.findings.is_empty() {
        undo.inspect(|undo| report.printer.note(undo));
        _ = report.printer.flush();
        return outcome.map(|()| Status::Failed);
    }
    let errors_left =
        if backup.is_some() { report.remaining } else { totals.count(Severity::Error) };
    let status = match (has_failed, errors_left) {
        (true, _) => Status::Failed,
        (_, 0) => Status::Clean,
        _ => Status::Faulty,
    };
    let sentence = undo.unwrap_or_else(|| match backup {
        Some(_) => "nothing was removed".into(),
        None => "this was a dry run: give --apply -o BACKUP".into(),
    });
    Ok(report.finish(&totals, has_backup, &sentence, status)?)
}
