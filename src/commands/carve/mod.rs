//! Lists what carving finds, and saves each record as a file.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use crate::codec::escape::counted;
use crate::commands::decode::{BATCH, PutBody, RecordTable};
use crate::formats::{WireFormat, with_format};
use crate::os::output::{Output, OutputDirectory, cannot_write, ignore_closed_pipe};
use crate::pipeline::carving::{Carving, Confidence};
use crate::pipeline::content::RequestRecord;
use crate::pipeline::describe::Showing;
use crate::pipeline::describe::json::RecordJson;
use crate::pipeline::{Bodies, Content, LogRecords, Needs, Outcome, Record, Settings, Sink, Stop};
use crate::report::{Printer, ReportOptions, Status};
use crate::sources::Reading;

pub(crate) struct CarveOptions<'a> {
    pub carving: Carving,
    pub has_bodies: bool,
    /// Where each record is saved.
    pub directory: Option<&'a Path>,
}

/// `settings`, for inputs that are searched for records.
pub(crate) fn carving_settings(settings: &Settings, carving: Carving) -> Result<Settings> {
    ensure!(
        settings.format.is_none_or(|format| with_format!(format, F => F::carver()).is_some()),
        "this format has no magic to be found by: carve the messages that carry it, with --format loom"
    );
    Ok(Settings { carving: Some(carving), ..settings.clone() })
}

/// Lists the records on standard output. Finding none is [`Status::Faulty`].
pub(crate) fn carve(
    inputs: &[PathBuf],
    settings: &Settings,
    options: &CarveOptions<'_>,
    report: &ReportOptions,
) -> Result<Status> {
    let settings = &carving_settings(settings, options.carving)?;
    let out = Output::stdout()?;
    let mut collector = CarvedRecords {
        settings,
        json: report.is_json.then(|| RecordJson::new(settings, options.has_bodies)),
        table: RecordTable::new(report.paint_for(&out), inputs).for_carving(),
        has_bodies: options.has_bodies,
        directory: options.directory.map(OutputDirectory::create).transpose()?,
        found: 0,
        body: PutBody::default(),
        pending: Vec::new(),
        out,
        printer: Printer::aside(report)?,
    };
    let totals = Reading::over(inputs, settings, &mut collector)?;
    collector.flush()?;

    let CarvedRecords { found, directory, mut printer, .. } = collector;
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

struct CarvedRecords<'a> {
    settings: &'a Settings,
    json: Option<RecordJson<'a>>,
    table: RecordTable,
    has_bodies: bool,
    directory: Option<OutputDirectory>,
    found: u64,
    body: PutBody,
    pending: Vec<u8>,
    out: Output,
    printer: Printer,
}

/// Whether it is a sound put whose body has come through [`Sink::body`].
fn has_streamed_body(record: &Record<'_>) -> bool {
    let Content::Request(RequestRecord { request, body: None, .. }) = record.content else {
        return false;
    };
    request.command == "put" && record.confidence == Confidence::High
}

impl CarvedRecords<'_> {
    /// The file's name holds nothing from the input.
    fn save(&mut self, record: &Record<'_>) -> io::Result<()> {
        let Some(directory) = &self.directory else { return Ok(()) };
        let name =
            format!("{:06}-at-{}.{}", self.found, record.origin.offset, record.format().name());
        let mut file = io::BufWriter::new(std::fs::File::create_new(directory.path().join(name))?);
        match record.content {
            Content::Request(RequestRecord { request, body: Some(body), .. }) => {
                request.write(&mut file, body)?
            }
            Content::Request(RequestRecord { request, .. }) if has_streamed_body(record) => {
                request.write(&mut file, std::mem::take(&mut self.body.whole).into_reader()?)?
            }
            _ => file.write_all(record.wire)?,
        }
        file.flush()
    }

    fn list(&mut self, record: &Record<'_>) -> io::Result<()> {
        let is_streamed = has_streamed_body(record);
        let Some(json) = &mut self.json else {
            let body_start = if is_streamed { &self.body.start[..] } else { &[] };
            let showing =
                Showing { body_start, ..Showing::new(self.settings, record, self.has_bodies) };
            self.table.push(&showing, &mut self.pending);
            return Ok(());
        };
        let (shown, is_long) = match is_streamed && self.has_bodies {
            true => self.body.added_to(record),
            false => (*record, false),
        };
        json.start(&mut self.pending, &shown)
            .word("confidence", record.confidence.name())
            .end_line();
        if !is_long {
            return Ok(());
        }
        let start = memchr::memrchr(b'\n', &self.pending[..self.pending.len() - 1]);
        let line = self.pending.split_off(start.map_or(0, |end| end + 1));
        self.flush()?;
        let written = self.body.write_line(&line, &mut self.out);
        self.forgive_closed_pipe(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.table.flush(&mut self.pending);
        if !self.pending.is_empty() && self.out.is_terminal() {
            self.printer.progress.clear();
        }
        let written = self.out.write_all(&self.pending).and_then(|()| self.out.flush());
        self.pending.clear();
        self.forgive_closed_pipe(written)
    }

    fn forgive_closed_pipe(&self, written: io::Result<()>) -> io::Result<()> {
        // The files are the job, so they are finished for a reader who has seen enough.
        if self.directory.is_some() { ignore_closed_pipe(written) } else { written }
    }
}

impl Sink for CarvedRecords<'_> {
    fn needs(&self) -> Needs {
        Needs {
            records: true,
            bodies: Bodies::Stream,
            log_records: LogRecords::EveryWrite,
            ..Needs::default()
        }
    }

    fn printer(&mut self) -> Option<&mut Printer> {
        Some(&mut self.printer)
    }

    fn record(&mut self, record: &Record<'_>) -> Outcome {
        self.found += 1;
        self.list(record).map_err(Stop::Output)?;
        self.save(record).map_err(|error| Stop::Output(cannot_write("a record", error)))?;
        if self.pending.len() >= BATCH { self.idle() } else { Ok(()) }
    }

    fn body(&mut self, piece: &[u8]) -> Outcome {
        Ok(self.body.push(piece, self.has_bodies || self.directory.is_some())?)
    }

    fn idle(&mut self) -> Outcome {
        self.flush().map_err(Stop::Output)
    }
}
