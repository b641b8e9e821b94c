//! Writes each record in the view that the user has chosen.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::{BATCH, PutBody, RecordTable};
use crate::codec::escape::{is_hidden, printable};
use crate::codec::keys::StorageKey;
use crate::os::output::Output;
use crate::pipeline::describe::json::RecordJson;
use crate::pipeline::describe::{Payload, Showing};
use crate::pipeline::{
    Bodies, Content, Needs, Outcome, Record, Renderer, Settings, Sink, SourceKind, Stop,
};
use crate::report::terminal::Paint;
use crate::report::{Finding, Printer, ReportOptions, Status};
use crate::sources::Reading;
use crate::sources::audit::Invalidations;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum View {
    Table,
    Json,
    Fields,
    Raw,
}

pub(crate) struct DecodeOptions<'a> {
    pub view: View,
    pub has_bodies: bool,
    /// Whether bytes that hold no record are shown too.
    pub has_damage: bool,
    /// Standard output without one.
    pub output: Option<&'a Path>,
}

/// Findings go to standard error.
pub(crate) fn decode(
    inputs: &[PathBuf],
    settings: &Settings,
    options: &DecodeOptions<'_>,
    report: &ReportOptions,
) -> Result<Status> {
    let out = Output::create(options.output, inputs)?;
    let paint = report.paint_for(&out);
    let mut decoder = Decoder {
        settings,
        options,
        inputs,
        redis_file: None,
        invalidations: None,
        paint,
        json: RecordJson::new(settings, options.has_bodies),
        table: RecordTable::new(paint, inputs),
        body: PutBody::default(),
        pending: Vec::new(),
        out,
        has_withheld_secret: false,
        printer: Printer::aside(report)?,
    };
    let totals = Reading::over(inputs, settings, &mut decoder)?;
    decoder.flush()?;

    let Decoder { out, mut printer, has_withheld_secret, .. } = decoder;
    printer.instead_of_summary(&totals)?;
    if has_withheld_secret {
        printer.note("the value of AUTH was left out: --show-secrets writes it");
    }
    if totals.records == 0 && totals.findings.is_empty() && totals.failures == 0 {
        printer.hint("the input holds no records");
    }
    ensure!(
        totals.failures == 0 || totals.records > 0 || options.output.is_none(),
        "nothing was read, so nothing is written"
    );
    out.commit()?;
    Ok(printer.finish(&totals, totals.status())?)
}

struct Decoder<'a> {
    settings: &'a Settings,
    options: &'a DecodeOptions<'a>,
    inputs: &'a [PathBuf],
    /// The current input, if it is a dump or a log.
    redis_file: Option<String>,
    invalidations: Option<Invalidations>,
    paint: Paint,
    json: RecordJson<'a>,
    table: RecordTable,
    /// A put's body waits here until it has proved sound.
    body: PutBody,
    pending: Vec<u8>,
    out: Output,
    has_withheld_secret: bool,
    printer: Printer,
}

/// On a terminal, raw bytes are escaped and take a line each.
fn write_raw(out: &mut Output, bytes: &[u8]) -> io::Result<()> {
    if !out.is_terminal() {
        return out.write_all(bytes);
    }
    match std::str::from_utf8(bytes) {
        Ok(text) if !text.contains(|c| is_hidden(c) && !matches!(c, '\n' | '\t')) => {
            writeln!(out, "{text}")
        }
        _ => writeln!(out, "{}", printable(bytes)),
    }
}

impl Decoder<'_> {
    /// See [`Record::read`].
    fn read_of(&mut self, record: &Record<'_>) -> Option<&'static str> {
        let (input, stored) = self.redis_file.as_ref().zip(record.origin.stored)?;
        let (Content::Casc(frame), Some(key)) = (record.content, StorageKey::parse(stored.key))
        else {
            return None;
        };
        Invalidations::may_concern(&key, &frame).then_some(())?;
        let search = || Invalidations::search(self.inputs, self.settings);
        self.invalidations.get_or_insert_with(search).read_of(input, stored.db?, &key, &frame)
    }

    fn write_json(&mut self, record: &Record<'_>) -> io::Result<()> {
        let read = record.read.or_else(|| self.read_of(record));
        let ((record, is_long), start) = (self.body.added_to(record), self.pending.len());
        self.json.write_line(&mut self.pending, &Record { read, ..record });
        if is_long {
            let line = self.pending.split_off(start);
            self.flush()?;
            self.body.write_line(&line, &mut self.out)?;
        }
        Ok(())
    }

    fn write(&mut self, record: &Record<'_>) -> io::Result<()> {
        let showing = || Showing {
            body_start: &self.body.start,
            ..Showing::new(self.settings, record, self.options.has_bodies)
        };
        let out = &mut self.out;
        match self.options.view {
            View::Json => self.write_json(record)?,
            View::Table => self.table.push(&showing(), &mut self.pending),
            View::Fields => super::fields::write_fields(&showing(), self.paint, &mut self.pending),
            View::Raw => {
                record.content.described().for_each_payload(&showing(), &mut |payload| {
                    match payload {
                        Payload::Bytes(bytes) => write_raw(out, bytes),
                        Payload::Streamed => {
                            self.body.whole.replay(|_, piece| write_raw(out, piece))
                        }
                        Payload::File(_) if out.is_terminal() => Ok(()),
                        Payload::File(path) => {
                            io::copy(&mut std::fs::File::open(path)?, out).map(drop)
                        }
                        Payload::Secret => {
                            self.has_withheld_secret = true;
                            Ok(())
                        }
                    }
                })?
            }
        }
        if self.pending.len() >= BATCH { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.out.is_terminal() {
            self.printer.progress.clear();
        }
        self.table.flush(&mut self.pending);
        self.out.write_all(&self.pending)?;
        self.pending.clear();
        self.out.flush()
    }
}

impl Sink for Decoder<'_> {
    fn needs(&self) -> Needs {
        let bodies = if self.options.has_bodies { Bodies::Stream } else { Bodies::Skip };
        Needs {
            records: true,
            bodies,
            damage: self.options.has_damage,
            every_write: true,
            skips_versions: true,
            ..Needs::default()
        }
    }

    fn printer(&mut self) -> Option<&mut Printer> {
        Some(&mut self.printer)
    }

    fn begin(&mut self, source: &str, kind: SourceKind) -> Outcome {
        let is_redis_file = matches!(kind, SourceKind::RedisDump | SourceKind::RedisLog);
        self.redis_file = is_redis_file.then(|| source.into());
        Ok(())
    }

    #[inline]
    fn record(&mut self, record: &Record<'_>) -> Outcome {
        self.write(record).map_err(Stop::Output)
    }

    fn renderer(&self) -> Option<Renderer> {
        let (paint, has_bodies) = (self.paint, self.options.has_bodies);
        match self.options.view {
            View::Json => Some(Box::new(move |settings, record, out| {
                RecordJson::new(settings, has_bodies).write_line(out, record)
            })),
            View::Fields => Some(Box::new(move |settings, record, out| {
                super::fields::write_fields(&Showing::new(settings, record, has_bodies), paint, out)
            })),
            View::Table | View::Raw => None,
        }
    }

    fn rendered(&mut self, bytes: &[u8]) -> Outcome {
        if self.pending.len() + bytes.len() < BATCH {
            self.pending.extend_from_slice(bytes);
            return Ok(());
        }
        self.flush().and_then(|()| self.out.write_all(bytes)).map_err(Stop::Output)
    }

    fn body(&mut self, piece: &[u8]) -> Outcome {
        Ok(self.body.push(piece, matches!(self.options.view, View::Json | View::Raw))?)
    }

    fn finding(&mut self, finding: &Finding<'_>) -> Outcome {
        if !self.printer.count(finding) {
            return Ok(());
        }
        // On a terminal, a finding stands between the records that it lies between.
        if self.out.is_terminal() {
            self.idle()?;
        }
        self.printer.write(&self.printer.render(finding)).map_err(Stop::Output)
    }

    fn idle(&mut self) -> Outcome {
        self.flush().map_err(Stop::Output)
    }

    fn failure(&mut self, message: &str) {
        _ = self.flush();
        self.printer.failure(message);
    }
}
