//! The repair of a live Redis, or of the shards of one keyspace, in place.

use std::io;

use anyhow::Result;

use super::RepairOptions;
use super::report::{PendingLine, RepairReport};
use crate::commands::deleter::{Deleter, Deletion};
use crate::input::url::ServerUrl;
use crate::pipeline::{JudgedValue, Needs, Outcome, Settings, Sink, Stop};
use crate::report::{Action, Finding, Printer, Severity, Status};
use crate::sources::{Input, Reading};

struct ServerRepairer<'a> {
    options: &'a RepairOptions,
    /// `None` in a dry run. Each entry has its line of the report for either outcome.
    deleter: Option<Deleter<[PendingLine; 2]>>,
    report: RepairReport,
    /// The finding that dooms the entry whose verdict comes next.
    latest: Option<[PendingLine; 2]>,
}

impl ServerRepairer<'_> {
    fn delete_queued(&mut self) -> Result<()> {
        let Some(deleter) = &mut self.deleter else { return Ok(()) };
        deleter.flush(|[deleted, spared], deletion| {
            self.report.print(match deletion {
                Deletion::Done => deleted,
                Deletion::Overtaken => spared.replaced_meanwhile(),
                Deletion::Failed => spared,
            });
        })
    }
}

impl Sink for ServerRepairer<'_> {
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

    fn verdict(&mut self, JudgedValue { entry, origin, .. }: &JudgedValue<'_>) -> Outcome {
        let Some([deleted, spared]) = self.latest.take() else { return Ok(()) };
        let Some(deleter) = &mut self.deleter else {
            self.report.print(deleted);
            return Ok(());
        };
        if let Err([_, spared]) = deleter.queue(entry, origin, [deleted, spared]) {
            self.report.print(spared);
        }
        if deleter.is_due() { self.idle() } else { Ok(()) }
    }

    fn idle(&mut self) -> Outcome {
        self.delete_queued().map_err(|error| Stop::Output(io::Error::other(format!("{error:#}"))))
    }
}

pub fn run(options: &RepairOptions, settings: &Settings, urls: &[ServerUrl]) -> Result<Status> {
    let backup = options.backup()?;
    let report = RepairReport::on_stdout(&options.report)?;
    let connectable: Vec<_> = urls.iter().map(|url| settings.redis.connect.added_to(url)).collect();
    let deleter = backup.map(|path| Deleter::connect(&connectable, Some(path))).transpose()?;
    let mut repairer = ServerRepairer { options, deleter, report, latest: None };
    let mut run = Reading::new(settings, &mut repairer);
    let read = run.read_inputs(&urls.iter().cloned().map(Input::Server).collect::<Vec<_>>());
    let totals = run.into_totals();
    let outcome = read.map_err(anyhow::Error::from).and_then(|()| repairer.delete_queued());
    let ServerRepairer { deleter, mut report, .. } = repairer;
    let has_failed = outcome.is_err() || totals.failures > 0;
    let undo = deleter.and_then(|deleter| deleter.close(has_failed));
    let has_backup = undo.is_some();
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
