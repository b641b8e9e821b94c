//! Lists what carving finds, and saves each record as a file.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::{Carving, Confidence};
use crate::codec::escape::counted;
use crate::formats::cacheprog::RequestRecord;
use crate::formats::{Content, WireFormat, with_format};
use crate::inspect::{Bodies, Needs, Outcome, Record, Run, Settings, Sink, Stop};
use crate::output::{Output, OutputDirectory};
use crate::report::{Printer, ReportOptions, Status, terminal};
use crate::show::json::RecordJson;
use crate::show::{BATCH, RecordTable, Showing};

pub(crate) struct CarveOptions<'a> {
    pub carving: Carving,
    pub has_bodies: bool,
    /// Where each record is saved.
    pub directory: Option<&'a Path>,
}

/// Lists the records on standard output. Finding none is [`Status::Faulty`].
pub(crate) fn carve(
    inputs: &[PathBuf],
    settings: &Settings,
    options: &CarveOptions<'_>,
    report: &ReportOptions,
) -> Result<Status> {
    ensure!(
        settings.format.is_none_or(|format| with_format!(format, F => F::carver()).is_some()),
        "this format has no magic to be found by: carve the messages that carry it, with --format loom"
    );
    let out = Output::stdout()?;
    let mut collector = Collector {
        settings,
        json: report.is_json.then(|| RecordJson::new(settings, options.has_bodies)),
        table: RecordTable::new(report.paint_for(&out), terminal::width(), inputs).for_carving(),
        has_bodies: options.has_bodies,
        directory: options.directory.map(OutputDirectory::create).transpose()?,
        found: 0,
        pending: Vec::new(),
        out,
        printer: Printer::aside(report)?,
    };
    let mut run = Run::new(settings, &mut collector);
    run.carving = Some(options.carving);
    run.read(inputs)?;
    let totals = run.totals;
    collector.flush()?;

    let Collector { found, directory, mut printer, .. } = collector;
    printer.instead_of_summary(&totals)?;
    directory.filter(|_| found > 0).map(OutputDirectory::commit).transpose()?;
    if found > 0 || totals.failures == 0 {
        let may_find_more = found == 0 && options.carving.least > Confidence::Low;
        let advice = if may_find_more { ": --min-confidence low shows doubtful ones" } else { "" };
        printer.hint(format_args!("{} found{advice}", counted(found, "record")));
    }
    let status = match (totals.failures, found) {
        (1.., _) => Status::Failed,
        (_, 0) => Status::Faulty,
        _ => Status::Clean,
    };
    Ok(printer.finish(&totals, status)?)
}

struct Collector<'a> {
    settings: &'a Settings,
    json: Option<RecordJson<'a>>,
    table: RecordTable,
    has_bodies: bool,
    directory: Option<OutputDirectory>,
    found: u64,
    pending: Vec<u8>,
    out: Output,
    printer: Printer,
}

impl Collector<'_> {
    /// The file's name holds nothing from the input.
    fn save(&self, directory: &OutputDirectory, record: &Record<'_>) -> io::Result<()> {
        let name =
            format!("{:06}-at-{}.{}", self.found, record.origin.offset, record.format().name());
        let mut file = io::BufWriter::new(std::fs::File::create_new(directory.path().join(name))?);
        match record.content {
            Content::Request(RequestRecord { request, body: Some(body), .. }) => {
                request.write(&mut file, body)?
            }
            _ => file.write_all(record.wire)?,
        }
        file.flush()
    }

    fn flush(&mut self) -> io::Result<()> {
        self.table.flush(&mut self.pending);
        if !self.pending.is_empty() && self.out.is_terminal() {
            self.printer.progress.clear();
        }
        let written = self.out.write_all(&self.pending).and_then(|()| self.out.flush());
        self.pending.clear();
        match written {
            // The files are the job, so they are finished for a reader who has seen enough.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe && self.directory.is_some() => {
                Ok(())
            }
            other => other,
        }
    }
}

impl Sink for Collector<'_> {
    fn needs(&self) -> Needs {
        Needs { records: true, bodies: Bodies::Hold, every_write: true, ..Needs::default() }
    }

    fn printer(&mut self) -> Option<&mut Printer> {
        Some(&mut self.printer)
    }

    fn record(&mut self, record: &Record<'_>) -> Outcome {
        self.found += 1;
        if let Some(directory) = &self.directory {
            self.save(directory, record)
                .map_err(|error| Stop::Output(crate::output::cannot_write("a record", error)))?;
        }
        match &mut self.json {
            Some(json) => json
                .start(&mut self.pending, record)
                .word("confidence", record.confidence.name())
                .end_line(),
            None => self
                .table
                .push(&Showing::new(self.settings, record, self.has_bodies), &mut self.pending),
        }
        if self.pending.len() >= BATCH { self.idle() } else { Ok(()) }
    }

    fn idle(&mut self) -> Outcome {
        self.flush().map_err(Stop::Output)
    }
}
