//! Feeds the sound requests of any input to the program under test.

use std::io::{self, Read, Seek, Write};
use std::path::PathBuf;

use anyhow::{Result, ensure};
use tempfile::SpooledTempFile;

use super::conversation::{CheckedAnswer, ProgramRun};
use super::report::SuiteReport;
use super::tester::{CutShort, Tester};
use crate::codec::cacheprog::Request;
use crate::pipeline::content::RequestRecord;
use crate::pipeline::{Bodies, Content, Needs, Outcome, Record, Settings, Sink, SourceKind, Stop};
use crate::report::{Printer, Status, Totals};
use crate::sources::Reading;

/// A larger body waits in a temporary file.
const BODY_IN_MEMORY: usize = 256 * 1024;

/// Returns what was found in the inputs themselves, with each request as a record.
pub(super) fn play(
    tester: &mut Tester,
    report: &mut SuiteReport,
    inputs: &[PathBuf],
    settings: &Settings,
    printer: Printer,
) -> Result<Totals> {
    let (player, source, body, requests) = Default::default();
    let mut feeder = Feeder { tester, report, printer, player, source, body, requests };
    let mut run = Reading::new(settings, &mut feeder);
    run.read(inputs)?;
    let mut totals = run.into_totals();
    feeder.end_source()?;
    feeder.printer.hidden_findings()?;
    feeder.printer.flush()?;
    ensure!(
        feeder.requests > 0 || totals.status() != Status::Clean,
        "the input holds no cacheprog request: give a NAME.requests file"
    );
    totals.records = feeder.requests;
    Ok(totals)
}

struct Feeder<'a> {
    tester: &'a mut Tester,
    report: &'a mut SuiteReport,
    printer: Printer,
    /// `None` once the program has broken off this source.
    player: Option<TranscriptPlayer>,
    source: String,
    body: Option<SpooledTempFile>,
    requests: u64,
}

impl Feeder<'_> {
    fn end_source(&mut self) -> io::Result<()> {
        let outcome = self.player.take().map(|player| player.finish(self.tester));
        self.report_mistakes(outcome.unwrap_or(Ok(())))
    }

    fn report_mistakes(&mut self, outcome: Result<(), CutShort>) -> io::Result<()> {
        for mistake in self.tester.take_mistakes() {
            self.printer.progress.clear();
            self.report.mistake(&self.source, &mistake)?;
        }
        match outcome {
            Ok(()) => {}
            Err(CutShort::Failed(error)) => return Err(error),
            Err(_) => self.player = None,
        }
        Ok(())
    }
}

impl Sink for Feeder<'_> {
    fn needs(&self) -> Needs {
        Needs { records: true, bodies: Bodies::Stream, ..Needs::default() }
    }

    fn printer(&mut self) -> Option<&mut Printer> {
        Some(&mut self.printer)
    }

    fn begin(&mut self, source: &str, _: SourceKind) -> Outcome {
        self.end_source().map_err(Stop::Output)?;
        (self.source, self.player) = (source.into(), Some(TranscriptPlayer::default()));
        Ok(())
    }

    fn body(&mut self, piece: &[u8]) -> Outcome {
        self.body.take_if(|_| piece.is_empty());
        let body = self.body.get_or_insert_with(|| tempfile::spooled_tempfile(BODY_IN_MEMORY));
        body.write_all(piece).map_err(Stop::Output)
    }

    /// Only what go could have sent is played, so that the program is not blamed for the input.
    fn record(&mut self, record: &Record<'_>) -> Outcome {
        let Content::Request(RequestRecord { request, .. }) = record.content else { return Ok(()) };
        self.requests += 1;
        let mut body = self.body.take().unwrap_or_else(|| tempfile::spooled_tempfile(0));
        let tester = &mut *self.tester;
        let Some(player) = self.player.as_mut().filter(|_| record.is_sound && request.id != 0)
        else {
            tester.measures.skipped += 1;
            return Ok(());
        };
        body.rewind().map_err(Stop::Output)?;
        let outcome = player.play(tester, request.clone(), body);
        self.report_mistakes(outcome).map_err(Stop::Output)
    }
}

/// Plays one input. Each go command in it gets a run of the program to itself.
#[derive(Default)]
struct TranscriptPlayer {
    conversation: Option<ProgramRun>,
}

impl TranscriptPlayer {
    /// `body` must be what `request` says, since the program is blamed for any difference.
    fn play(
        &mut self,
        tester: &mut Tester,
        request: Request,
        body: impl Read + Send + 'static,
    ) -> Result<(), CutShort> {
        let started = self.conversation.take().map_or_else(|| ProgramRun::start(tester), Ok);
        let mut conversation = started?;
        let is_announced = conversation.announced(&request.command);
        tester.measures.skipped += u64::from(!is_announced);
        if request.command == "close" {
            conversation.last_id = conversation.last_id.max(request.id.saturating_sub(1));
            return conversation.close(tester);
        }
        if is_announced {
            conversation.send(tester, request, Box::new(body), CheckedAnswer::Judged)?;
        }
        self.conversation = Some(conversation);
        Ok(())
    }

    /// Ends a go command that sent no `close`.
    fn finish(self, tester: &mut Tester) -> Result<(), CutShort> {
        self.conversation.map_or(Ok(()), |conversation| conversation.leave(tester))
    }
}
