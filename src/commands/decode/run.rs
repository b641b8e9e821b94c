//! Writes each record in the view that the user has chosen.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::{BATCH, PutBody, RecordTable, spreadsheet, verdicts};
use crate::codec::escape::{is_hidden, printable_bytes};
use crate::codec::keys::StorageKey;
use crate::os::output::Output;
use crate::pipeline::describe::json::RecordJson;
use crate::pipeline::describe::{Payload, Showing};
use crate::pipeline::{
    Bodies, Content, JudgedValue, LogRecords, Needs, Outcome, Record, Renderer, Settings, Sink,
    SourceKind, Stop,
};
use crate::report::terminal::Paint;
use crate::report::{Finding, Printer, ReportOptions, Status, Totals};
use crate::sources::Reading;
use crate::sources::audit::Invalidations;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum View {
    Table,
    Json,
    Fields,
    Raw,
    Csv,
}

pub(crate) struct DecodeOptions<'a> {
    pub view: View,
    pub has_bodies: bool,
    /// Whether bytes that hold no record are shown too.
    pub has_damage: bool,
    /// Whether Redis entries are shown as they are in the end, with their verdicts.
    pub has_verdicts: bool,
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
    let mut decoder = RecordPrinter {
        settings,
        options,
        inputs,
        redis_file: None,
        sources_read: Vec::new(),
        has_awaited_capture: false,
        is_judging_captures: false,
        records_left: settings.record_limit.filter(|_| options.has_verdicts),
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
    if options.view == View::Csv {
        spreadsheet::write_headings(&mut decoder.pending)?;
    }
    let totals = match options.has_verdicts {
        true => decoder.read_with_verdicts()?,
        false => Reading::over(inputs, settings, &mut decoder)?,
    };
    decoder.flush()?;

    let RecordPrinter { out, mut printer, has_withheld_secret, .. } = decoder;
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

struct RecordPrinter<'a> {
    settings: &'a Settings,
    options: &'a DecodeOptions<'a>,
    inputs: &'a [PathBuf],
    /// The current input, if it is a dump or a log.
    redis_file: Option<String>,
    /// Every source but the captures.
    sources_read: Vec<String>,
    /// Whether a capture has had an entry that awaits its verdict.
    has_awaited_capture: bool,
    is_judging_captures: bool,
    /// `--limit`, under `--verdicts`.
    records_left: Option<u64>,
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
        _ => writeln!(out, "{}", printable_bytes(bytes)),
    }
}

impl RecordPrinter<'_> {
    /// A verdict comes only after the last input, so `--limit` counts what is shown, not what is read.
    fn read_with_verdicts(&mut self) -> Result<Totals> {
        let settings = Settings { record_limit: None, ..self.settings.clone() };
        let mut totals = Reading::over(self.inputs, &settings, self)?;
        if self.has_awaited_capture && self.records_left != Some(0) {
            let is_read =
                |input: &PathBuf| self.sources_read.iter().any(|name| input == name.as_str());
            let captures: Vec<_> =
                self.inputs.iter().filter(|input| !is_read(input)).cloned().collect();
            self.is_judging_captures = true;
            let judged = verdicts::judge_captures(&captures, &settings, self)?;
            judged
                .verdicts
                .iter()
                .for_each(|(&verdict, n)| *totals.verdicts.entry(verdict).or_default() += n);
        }
        Ok(totals)
    }

    fn write_within_limit(&mut self, record: &Record<'_>) -> Outcome {
        if let Some(left) = &mut self.records_left {
            *left = left.checked_sub(1).ok_or(Stop::Enough)?;
        }
        self.write(record).map_err(Stop::Output)
    }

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
        let is_known = record.read.is_some() || record.judgement.is_some();
        let read = if is_known { record.read } else { self.read_of(record) };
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
            View::Csv => {
                let mut line = Vec::new();
                self.json.write_line(&mut line, record);
                spreadsheet::write_row(&line, &mut self.pending)?;
            }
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

impl Sink for RecordPrinter<'_> {
    fn needs(&self) -> Needs {
        let bodies = if self.options.has_bodies { Bodies::Stream } else { Bodies::Skip };
        Needs {
            records: true,
            bodies,
            damage: self.options.has_damage,
            log_records: match self.options.has_verdicts {
                true => LogRecords::FinalState,
                false => LogRecords::EveryWriteUnjudged,
            },
            verdicts: self.options.has_verdicts,
            ..Needs::default()
        }
    }

    fn printer(&mut self) -> Option<&mut Printer> {
        Some(&mut self.printer)
    }

    fn begin(&mut self, source: &str, kind: SourceKind) -> Outcome {
        let is_redis_file = matches!(kind, SourceKind::RedisDump | SourceKind::RedisLog);
        self.redis_file = is_redis_file.then(|| source.into());
        self.sources_read.extend(
            (self.options.has_verdicts && kind != SourceKind::Capture).then(|| source.into()),
        );
        Ok(())
    }

    #[inline]
    fn record(&mut self, record: &Record<'_>) -> Outcome {
        if self.options.has_verdicts
            && (self.is_judging_captures || verdicts::awaits_verdict(record))
        {
            self.has_awaited_capture |= record.origin.flow.is_some();
            return Ok(());
        }
        self.write_within_limit(record)
    }

    fn verdict(&mut self, judged: &JudgedValue<'_>) -> Outcome {
        match self.options.has_verdicts {
            true => verdicts::show(judged, |record| self.write_within_limit(record)),
            false => Ok(()),
        }
    }

    fn renderer(&self) -> Option<Renderer> {
        let (paint, has_bodies) = (self.paint, self.options.has_bodies);
        match self.options.view {
            _ if self.records_left.is_some() => None,
            View::Json => Some(Box::new(move |settings, record, out| {
                RecordJson::new(settings, has_bodies).write_line(out, record)
            })),
            View::Fields => Some(Box::new(move |settings, record, out| {
                super::fields::write_fields(&Showing::new(settings, record, has_bodies), paint, out)
            })),
            View::Table | View::Raw | View::Csv => None,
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
        if self.is_judging_captures || !self.printer.count(finding) {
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

    fn failure(&mut self, message: &str, _: io::Error) {
        _ = self.flush();
        self.printer.failure(message);
    }
}
