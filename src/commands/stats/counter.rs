//! The sink that keeps the tallies of `stats`, `doctor` and `top`.

use std::io::BufRead;
use std::path::Path;

use super::memory::MemoryTally;
use super::reads::{ReadCounts, ReadTally};
use super::tally::Statistics;
use crate::input::open_text;
use crate::os::cores::{Background, BatchConsumer};
use crate::pipeline::describe::Notes;
use crate::pipeline::{
    AccessKind, JudgedValue, Needs, Outcome, Record, RedisEvent, Renderer, Settings, Sink,
    SourceKind,
};
use crate::report::{Finding, Printer, Reason, Totals};

/// Notes are added up once they have so many bytes.
const BATCH: usize = 100 * 1024;

/// All that was counted.
#[derive(Default)]
pub(crate) struct Tallies {
    pub statistics: Statistics,
    pub reads: ReadTally,
    pub memory: MemoryTally,
    /// Whether an input was a capture, or showed a read.
    pub has_traffic: bool,
}

impl Tallies {
    /// The reads of every protocol.
    pub fn all_reads(&self) -> ReadCounts {
        let mut reads = self.reads.total();
        reads += &self.statistics.answered;
        reads
    }
}

pub(crate) struct Counter<'a> {
    settings: &'a Settings,
    /// Those that are not in `sums` yet.
    notes: Vec<u8>,
    sums: Background<Statistics>,
    /// Its statistics are in `sums` until the end.
    tallies: Tallies,
    printer: Printer,
}

impl<'a> Counter<'a> {
    /// `top` is how many of the largest and hottest keys are wanted.
    pub fn new(settings: &'a Settings, printer: Printer, top: usize) -> Self {
        let (notes, mut sums, tallies): (_, Background<Statistics>, _) = Default::default();
        sums.wait().top = top;
        Self { settings, notes, sums, tallies, printer }
    }

    /// So far, and without the statistics of records.
    pub fn tallies(&self) -> &Tallies {
        &self.tallies
    }

    /// Adds the reads that could not be judged to `totals`.
    pub fn finish(mut self, totals: &mut Totals) -> (Tallies, Printer) {
        self.tallies.statistics = std::mem::take(&mut self.sums.wait());
        self.tallies.statistics.collect(&mut self.notes);
        totals.pass_over(Reason::UNJUDGED_READS, self.tallies.reads.total().unjudged());
        (self.tallies, self.printer)
    }

    /// Counts a record in the totals, and in no table.
    pub fn count_size(&mut self, record: &Record<'_>) {
        self.notes().add_size(record.origin.length);
    }

    fn notes(&mut self) -> Notes<'_> {
        if self.notes.len() >= BATCH {
            self.sums.send(&mut self.notes);
        }
        Notes(&mut self.notes)
    }

    /// `record` writes the latencies beside a transcript.
    fn read_timings(&mut self, requests: &str) -> Outcome {
        let path = requests.rsplit_once(".requests").map(|(stem, _)| format!("{stem}.timings"));
        let Some(path) = path.filter(|path| Path::new(path).is_file()) else { return Ok(()) };
        for line in open_text(Path::new(&path), false, &self.settings.limits)?.split(b'\n') {
            let timing = serde_json::from_slice::<serde_json::Value>(&line?).unwrap_or_default();
            timing["latency_us"].as_u64().inspect(|&micros| self.notes().add_latency(micros));
        }
        Ok(())
    }
}

impl Sink for Counter<'_> {
    fn needs(&self) -> Needs {
        // Memory is told of whole keys, which these filters cannot choose among.
        let held_keys = self.settings.filters.of_content().is_empty();
        Needs { records: true, accesses: true, held_keys, ..Needs::default() }
    }

    fn printer(&mut self) -> Option<&mut Printer> {
        Some(&mut self.printer)
    }

    fn begin(&mut self, source: &str, kind: SourceKind) -> Outcome {
        self.tallies.has_traffic |= kind == SourceKind::Capture;
        self.read_timings(source)
    }

    fn record(&mut self, record: &Record<'_>) -> Outcome {
        if record.is_sound {
            record.content.described().count(record, &self.settings.profile, &mut self.notes());
        }
        Ok(())
    }

    fn renderer(&self) -> Option<Renderer> {
        Some(Box::new(|settings, record, notes| {
            record.content.described().count(record, &settings.profile, &mut Notes(notes));
        }))
    }

    fn rendered(&mut self, notes: &[u8]) -> Outcome {
        self.notes().0.extend_from_slice(notes);
        Ok(())
    }

    /// Findings are only counted.
    fn finding(&mut self, _: &Finding<'_>) -> Outcome {
        Ok(())
    }

    fn verdict(&mut self, value: &JudgedValue<'_>) -> Outcome {
        self.tallies.memory.add_verdict(&value.origin, value.judgement.verdict);
        Ok(())
    }

    #[inline]
    fn redis(&mut self, event: RedisEvent<'_>) -> Outcome {
        match event {
            RedisEvent::Access(access) => {
                self.tallies.reads.add(access);
                if let AccessKind::Read(_) = access.kind {
                    self.tallies.has_traffic = true;
                    self.notes().add_use(access.key.namespace, access.key.key);
                }
            }
            RedisEvent::Latency { nanos } => self.notes().add_latency(nanos as u64 / 1000),
            RedisEvent::Held(key) => self.tallies.memory.add(key),
            _ => {}
        }
        Ok(())
    }
}
