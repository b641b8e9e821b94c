//! Shows Redis traffic as it comes: on a screen, or as a line for each interval and namespace.
//!
//! The input is read on the caller's thread, which fills a [`board`]. Another thread holds the
//! [`terminal`], and draws a [`view`] of that board.

mod board;
mod intervals;
mod terminal;
#[cfg(test)]
mod tests;
mod view;

use std::io;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use self::board::Board;
use self::intervals::{IntervalClock, IntervalNumber};
use self::terminal::SharedBoard;
use super::doctor::{Examination, Metrics, print_problems};
use super::stats::{ReadTally, traffic_in_words, write_summary};
use crate::os::output::Output;
use crate::os::sync::lock;
use crate::pipeline::{
    LogRecords, Needs, Outcome, Record, RedisEvent, Settings, Sink, SourceKind, Stop,
};
use crate::report::{Finding, Printer, ReportOptions, Status, Totals};
use crate::sources::Reading;

/// A file's intervals pass faster than anyone could read their problems.
const CHECKING_INTERVAL: Duration = Duration::from_millis(200);

pub(crate) fn top(
    inputs: &[PathBuf],
    settings: &Settings,
    interval: Duration,
    out: Output,
    metrics: Option<&Path>,
    report: &ReportOptions,
) -> anyhow::Result<Status> {
    let has_screen = !report.is_json && out.is_terminal() && terminal::has_keyboard();
    let printer = Printer::new(out, &ReportOptions { is_json: !has_screen, ..report.clone() });
    let has_colour = printer.paint.has_colour;
    let shared = has_screen.then(|| SharedBoard::new(Board::new(interval)));
    let mut watcher = Watcher {
        examination: Examination::new(inputs, settings, printer),
        clock: IntervalClock::new(interval),
        reads: ReadTally::default(),
        screen: shared.as_ref(),
        checked_at: Instant::now(),
        metrics,
        exported_at: Instant::now(),
        may_never_end: inputs.is_empty()
            || inputs.iter().any(|path| !path.is_file() && !path.is_dir()),
    };
    let totals = std::thread::scope(|scope| {
        let screen =
            shared.as_ref().map(|shared| scope.spawn(move || terminal::show(shared, has_colour)));
        let totals = watcher.read(inputs, settings);
        // A finished capture stays on the screen, unless there is nothing to look at.
        if let Some(shared) =
            shared.as_ref().filter(|_| totals.is_err() || watcher.clock.current().is_none())
        {
            shared.end();
        }
        screen.map_or(Ok(()), |screen| screen.join().expect("drawing does not panic")).and(totals)
    })?;
    let (diagnosis, tallies, mut printer) = watcher.examination.finish(totals);
    let totals = &diagnosis.totals;
    if has_screen {
        printer.write((traffic_in_words(&tallies, printer.paint) + "\n").as_bytes())?;
        print_problems(&diagnosis.problems, &mut printer)?;
    }
    diagnosis.troubles.iter().for_each(|trouble| printer.failure(trouble));
    if !tallies.has_traffic && watcher.clock.current().is_none() && totals.failures == 0 {
        printer.note("the input shows no traffic: for a dump or a server, use `stats` or `doctor`");
    }
    write_summary(&tallies, totals, &mut printer)?;
    Ok(printer.finish(totals, totals.status())?)
}

struct Watcher<'a> {
    examination: Examination<'a>,
    clock: IntervalClock,
    /// Those of the current interval, if they are printed as lines.
    reads: ReadTally,
    screen: Option<&'a SharedBoard>,
    checked_at: Instant,
    /// The file for Prometheus, and when it was written last.
    metrics: Option<&'a Path>,
    exported_at: Instant,
    /// Whether an input is a pipe.
    may_never_end: bool,
}

impl Watcher<'_> {
    fn read(&mut self, inputs: &[PathBuf], settings: &Settings) -> io::Result<Totals> {
        self.export()?;
        let totals = Reading::over(inputs, settings, self)?;
        self.export()?;
        if let Some(last) = self.clock.current() {
            self.end_interval(last, last + 1)?;
        }
        if let Some(shared) = self.screen {
            self.check(shared);
            lock(&shared.board).has_input_ended = true;
        }
        Ok(totals)
    }

    fn end_interval(&mut self, ended: IntervalNumber, next: IntervalNumber) -> io::Result<()> {
        if self.exported_at.elapsed() >= CHECKING_INTERVAL {
            self.export()?;
        }
        if let Some(shared) = self.screen {
            lock(&shared.board).end_interval(ended, next);
            if self.checked_at.elapsed() >= CHECKING_INTERVAL {
                self.check(shared);
            }
            return Ok(());
        }
        let mut lines = Vec::new();
        std::mem::take(&mut self.reads).write_json(self.clock.start_of(ended), &mut lines);
        self.examination.printer().map_or(Ok(()), |printer| printer.write(&lines))
    }

    fn export(&mut self) -> io::Result<()> {
        let Some(path) = self.metrics else { return Ok(()) };
        let reads = self.examination.reads();
        let text = Metrics::of_traffic(&self.examination.problems(&reads), &reads).finish();
        let mut out = Output::create(Some(path), &[])?;
        self.exported_at = Instant::now();
        out.write_all(text.as_bytes()).and_then(|()| out.commit())
    }

    /// Shares of reads are of the latest intervals, or hours of health would hide a new problem.
    fn check(&mut self, shared: &SharedBoard) {
        let reads = lock(&shared.board).recent_reads();
        let problems = self.examination.problems(&reads);
        lock(&shared.board).problems = problems;
        self.checked_at = Instant::now();
    }

    #[inline]
    fn advance(&mut self, ended: Option<IntervalNumber>) -> Outcome {
        let Some((ended, next)) = ended.zip(self.clock.current()) else { return Ok(()) };
        self.end_interval(ended, next).map_err(Stop::Output)
    }
}

impl Sink for Watcher<'_> {
    fn needs(&self) -> Needs {
        // To judge the state that a log ends in, all of its keys would have to be kept.
        let log_records = if self.may_never_end {
            LogRecords::EveryWriteUnjudged
        } else {
            LogRecords::FinalState
        };
        Needs { records: true, accesses: true, log_records, ..Needs::default() }
    }

    /// A progress bar or a note would spoil the screen.
    fn printer(&mut self) -> Option<&mut Printer> {
        self.examination.printer().filter(|_| self.screen.is_none())
    }

    fn begin(&mut self, source: &str, kind: SourceKind) -> Outcome {
        self.examination.begin(source, kind)
    }

    fn record(&mut self, record: &Record<'_>) -> Outcome {
        // A live input ends by itself once the user has quit. A file has to be stopped.
        if self.screen.is_some_and(SharedBoard::is_over) && !crate::os::interrupt::may_end_input() {
            return Err(Stop::Enough);
        }
        self.examination.record(record)
    }

    fn finding(&mut self, finding: &Finding<'_>) -> Outcome {
        self.examination.finding(finding)
    }

    fn redis(&mut self, event: RedisEvent<'_>) -> Outcome {
        match event {
            RedisEvent::Access(access) => {
                let ended = self.clock.advance_to(access.origin.captured_at);
                self.advance(ended)?;
                match self.screen {
                    Some(shared) => {
                        lock(&shared.board).add(access, self.clock.current().unwrap_or(0))
                    }
                    None => self.reads.add(access),
                }
            }
            RedisEvent::Latency { .. } => {}
            // These tell of a whole keyspace, which `top` does not examine.
            _ => return Ok(()),
        }
        self.examination.redis(event)
    }

    fn idle(&mut self) -> Outcome {
        let ended = self.clock.advance_in_silence(Instant::now());
        self.advance(ended)?;
        self.examination.idle()
    }

    fn failure(&mut self, message: &str, cause: io::Error) {
        self.examination.failure(message, cause);
    }
}
