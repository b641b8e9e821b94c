//! Feeds the sound requests of any input to the program under test.

use std::io::{self, Seek, Write};
use std::path::PathBuf;

use anyhow::{Result, ensure};
use tempfile::SpooledTempFile;

use super::Job;
use crate::cli::Status;
use crate::formats::Content;
use crate::formats::cacheprog::RequestRecord;
use crate::go::conformance::{self as exec, Player};
use crate::inspect::{Bodies, Needs, Outcome, Record, Run, Settings, Sink, SourceKind, Stop};
use crate::report::{Printer, Totals};

/// A larger body waits in a temporary file.
const BODY_IN_MEMORY: usize = 256 * 1024;

/// Returns the number of requests, and what was found in the inputs themselves.
pub(super) fn play(
    job: &mut Job<'_>,
    inputs: &[PathBuf],
    settings: &Settings,
    printer: Printer,
) -> Result<(u64, Totals)> {
    let (player, source, body, requests) = Default::default();
    let mut feeder = Feeder { job, printer, player, source, body, requests };
    let mut run = Run::new(settings, &mut feeder);
    run.read(inputs)?;
    let totals = run.totals;
    feeder.end_source()?;
    feeder.printer.instead_of_summary(&totals)?;
    ensure!(
        feeder.requests > 0 || totals.status() != Status::Clean,
        "the input holds no cacheprog request: give a NAME.requests file"
    );
    Ok((feeder.requests, totals))
}

struct Feeder<'a, 'b> {
    job: &'a mut Job<'b>,
    printer: Printer,
    /// `None` once the program has broken off this source.
    player: Option<Player>,
    source: String,
    body: Option<SpooledTempFile>,
    requests: u64,
}

impl Feeder<'_, '_> {
    fn end_source(&mut self) -> io::Result<()> {
        let outcome = self.player.take().map(|player| player.finish(&mut self.job.tester));
        self.report(outcome.unwrap_or(Ok(())))
    }

    fn report(&mut self, outcome: Result<(), exec::Stop>) -> io::Result<()> {
        for finding in self.job.tester.take_findings() {
            self.printer.progress.clear();
            self.job.report.finding(&self.source, &finding)?;
        }
        match outcome {
            Ok(()) => {}
            Err(exec::Stop::Failed(error)) => return Err(self.job.cannot_start(&error)),
            Err(_) => self.player = None,
        }
        Ok(())
    }
}

impl Sink for Feeder<'_, '_> {
    fn needs(&self) -> Needs {
        Needs { records: true, bodies: Bodies::Stream, ..Needs::default() }
    }

    fn printer(&mut self) -> Option<&mut Printer> {
        Some(&mut self.printer)
    }

    fn begin(&mut self, source: &str, _: SourceKind) -> Outcome {
        self.end_source().map_err(Stop::Output)?;
        (self.source, self.player) = (source.into(), Some(Player::default()));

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
        let tester = &mut self.job.tester;
        let Some(player) = self.player.as_mut().filter(|_| record.is_sound && request.id != 0)
        else {
            tester.measures.skipped += 1;
            return Ok(());
        };
        body.rewind().map_err(Stop::Output)?;
        let outcome = player.play(tester, request.clone(), body);
        self.report(outcome).map_err(Stop::Output)
    }
}
