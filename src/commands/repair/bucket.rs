//! The repair of a Go cache in object storage or on a web server, in place.

use std::io;

use anyhow::Result;

use super::RepairOptions;
use super::report::{PendingLine, RepairReport};
use crate::input::remote::BucketRemover;
use crate::input::url::ServerUrl;
use crate::pipeline::{JudgedValue, Needs, Outcome, Settings, Sink, Stop};
use crate::report::{Finding, Printer, Severity, Status};
use crate::sources::{Input, Reading};

struct BucketRepairer<'a> {
    options: &'a RepairOptions,
    /// `None` in a dry run.
    remover: Option<BucketRemover>,
    report: RepairReport,
    /// The finding that dooms the object whose verdict comes next.
    latest: Option<[PendingLine; 2]>,
}

impl Sink for BucketRepairer<'_> {
    fn needs(&self) -> Needs {
        Needs { repairs: true, ..Needs::default() }
    }

    fn printer(&mut self) -> Option<&mut Printer> {
        Some(&mut self.report.printer)
    }

    fn finding(&mut self, finding: &Finding<'_>) -> Outcome {
        match self.options.deletes(finding) {
            true => self.latest = Some(self.report.lines(finding)),
            false => self.report.finding(finding),
        }
        Ok(())
    }

    fn verdict(&mut self, JudgedValue { entry: object, .. }: &JudgedValue<'_>) -> Outcome {
        let Some(([deleted, spared], value)) = self.latest.take().zip(object.value) else {
            return Ok(());
        };
        let outcome = self.remover.as_ref().map_or(Ok(true), |r| r.remove(object.key, value));
        self.report.print(match outcome {
            Ok(true) => deleted,
            Ok(false) => spared.replaced_meanwhile(),
            Err(_) => spared,
        });
        outcome.map(drop).map_err(|error| Stop::Output(io::Error::other(format!("{error:#}"))))
    }
}

pub fn repair(options: &RepairOptions, settings: &Settings, url: &ServerUrl) -> Result<Status> {
    let backup = options.backup()?;
    let remover = backup
        .map(|backup| BucketRemover::create(url, &settings.environment, backup))
        .transpose()?;
    let report = RepairReport::on_stdout(&options.report)?;
    let mut repairer = BucketRepairer { options, remover, report, latest: None };
    let mut run = Reading::new(settings, &mut repairer);
    let read = run.read_inputs(&[Input::Bucket(url.clone())]);
    let (totals, mut report) = (run.into_totals(), repairer.report);

    let saved = backup.filter(|backup| backup.exists());
    let saved = saved.map(|backup| format!("what was removed is in {}", backup.display()));
    if read.is_err() || totals.failures > 0 {
        saved.inspect(|saved| report.printer.note(saved));
        _ = report.printer.flush();
        return Ok(read.map(|()| Status::Failed)?);
    }
    let (errors_left, sentence) = match backup {
        Some(_) => (report.remaining, saved.as_deref().unwrap_or("nothing was removed")),
        None => (totals.count(Severity::Error), "this was a dry run: give --apply -o BACKUP"),
    };
    let status = if errors_left == 0 { Status::Clean } else { Status::Faulty };
    Ok(report.finish(&totals, saved.is_some(), sentence, status)?)
}
