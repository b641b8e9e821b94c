//! Writes the records into one JSON Lines file for each key, namespace, flow or operation.

mod files;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;
use hashbrown::HashMap;

use self::files::Files;
use crate::codec::escape::{counted, printable};
use crate::codec::redaction;
use crate::commands::decode::PutBody;
use crate::engine::{BufferCache, BufferConfig};
use crate::os::output::OutputDirectory;
use crate::pipeline::content::MessageRecord;
use crate::pipeline::describe::json::RecordJson;
use crate::pipeline::{
    Bodies, Content, LogRecords, Needs, Outcome, Record, Settings, Sink, SourceKind, Stop,
};
use crate::report::{Printer, ReportOptions, Status};
use crate::sources::Reading;

/// Beyond this many requests without an answer, their answers go to the file for no group.
const MOST_WAITING: usize = 200_000;

/// What the records of one file have in common.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SplitBy {
    Key,
    Namespace,
    Flow,
    Op,
}

pub(crate) struct SplitOptions<'a> {
    pub by: SplitBy,
    pub directory: &'a Path,
    pub has_bodies: bool,
}

pub(crate) fn split(
    inputs: &[PathBuf],
    settings: &Settings,
    options: &SplitOptions<'_>,
    report: &ReportOptions,
) -> Result<Status> {
    let directory = OutputDirectory::create(options.directory)?;
    let directory_name = printable(options.directory.display().to_string());
    let files = Files::new(directory.path(), &directory_name);
    let append = |name: &[u8], lines: &[u8]| {
        files.append(&String::from_utf8_lossy(name), |file| files::write_lines(file, lines))
    };
    let mut splitter = Splitter {
        options,
        settings,
        json: RecordJson::new(settings, options.has_bodies),
        buffers: BufferCache::new(BufferConfig::default(), append)?,
        printer: Printer::aside(report)?,
        waiting: HashMap::new(),
        line: Vec::new(),
        body: PutBody::default(),
        files: &files,
    };
    let totals = Reading::over(inputs, settings, &mut splitter)?;
    splitter.buffers.flush()?;
    splitter.printer.hidden_findings()?;
    drop(splitter);
    let file_count = files.count();
    if totals.failures > 0 && file_count == 0 {
        return Ok(Status::Failed);
    }
    directory.commit()?;

    if redaction::is_on() {
        report.note("the files hold the real keys and payloads: to hand records on, use `decode --json --redact`");
    }
    let mut printer = Printer::stdout(report)?;
    let (records, files) = (counted(totals.records, "record"), counted(file_count, "file"));
    printer.summary(
        &totals.coverage(),
        |summary| {
            totals.write_json(summary);
            summary.number("files", file_count);
        },
        |_| format!("{records} in {files} in {directory_name}\n"),
    )?;
    Ok(printer.finish(&totals, totals.status())?)
}

struct Splitter<'a, F> {
    options: &'a SplitOptions<'a>,
    settings: &'a Settings,
    json: RecordJson<'a>,
    buffers: BufferCache<F>,
    printer: Printer,
    /// The file of each LoomCache request, by connection and correlation id, for its response.
    waiting: HashMap<(u64, i32), String>,
    line: Vec<u8>,
    body: PutBody,
    files: &'a Files<'a>,
}

impl<F> Splitter<'_, F> {
    fn file_names(&mut self, record: &Record<'_>) -> Vec<String> {
        let name = files::name_for;
        let mut names = Vec::new();
        match self.options.by {
            SplitBy::Op => {
                return vec![name(Some(record.operation(&self.settings.profile).as_bytes()))];
            }
            SplitBy::Flow => {
                return vec![name(record.origin.flow.map(|flow| flow.name.as_bytes()))];
            }
            SplitBy::Namespace => names.push(name(record.namespace())),
            SplitBy::Key => record.for_each_key(|key| {
                names.push(match redaction::is_on() {
                    true => name(Some(redaction::hash(key).trim_start_matches('#').as_bytes())),
                    false => name(Some(key)),
                })
            }),
        }
        names.sort_unstable();
        names.dedup();
        if names.is_empty() {
            names.push(name(None));
        }
        if let (Content::Loom(MessageRecord { message, answers }), Some(flow)) =
            (record.content, record.origin.flow)
        {
            let ticket = (flow.connection, message.correlation_id);
            if answers.is_some() {
                return self.waiting.remove(&ticket).map_or(names, |name| vec![name]);
            }
            if self.waiting.len() >= MOST_WAITING {
                self.waiting.clear();
            }
            self.waiting.insert(ticket, names[0].clone());
        }
        names
    }
}

impl<F: FnMut(&[u8], &[u8]) -> io::Result<()>> Sink for Splitter<'_, F> {
    fn needs(&self) -> Needs {
        let bodies = if self.options.has_bodies { Bodies::Stream } else { Bodies::Skip };
        Needs { records: true, bodies, log_records: LogRecords::EveryWrite, ..Needs::default() }
    }

    fn printer(&mut self) -> Option<&mut Printer> {
        Some(&mut self.printer)
    }

    fn begin(&mut self, _: &str, _: SourceKind) -> Outcome {
        self.waiting.clear();
        Ok(())
    }

    fn record(&mut self, record: &Record<'_>) -> Outcome {
        let names = self.file_names(record);
        self.line.clear();
        let (with_body, is_long) = self.body.added_to(record);
        redaction::lifted(|| self.json.start(&mut self.line, &with_body).end());
        let write = |name: &String| {
            if !is_long {
                return self.buffers.put(name.as_bytes(), &self.line);
            }
            // The file's earlier lines go first.
            self.buffers.flush()?;
            self.files.append(name, |file| {
                self.body.write_line(&self.line, file).and_then(|()| file.write_all(b"\n"))
            })
        };
        names.iter().try_for_each(write).map_err(Stop::Output)
    }

    fn body(&mut self, piece: &[u8]) -> Outcome {
        Ok(self.body.push(piece, true)?)
    }
}
