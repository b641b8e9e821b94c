//! What an input holds, in numbers.

mod group;
mod hot_keys;
mod json;
mod tables;
mod tally;

use std::io::{self, BufRead};
use std::path::{Path, PathBuf};

use self::tally::Statistics;
use crate::input::open_text;
use crate::os::cores::{Background, Collector};
use crate::os::output::Output;
use crate::pipeline::describe::Notes;
use crate::pipeline::{Needs, Outcome, Record, Renderer, Settings, Sink, SourceKind};
use crate::report::{Printer, ReportOptions, Status, Totals, Verdict};
use crate::sources::Reading;

/// Notes are added up once they have so many bytes.
const BATCH: usize = 100 * 1024;

const PERCENTILES: [(&str, u64); 4] = [("p50", 50), ("p90", 90), ("p99", 99), ("max", 100)];

/// `top` is how many keys are listed, and how many rows a table has.
pub(crate) fn stats(
    inputs: &[PathBuf],
    settings: &Settings,
    top: usize,
    out: Output,
    report: &ReportOptions,
) -> io::Result<Status> {
    // The tables and their totals are the job, so quiet keeps them.
    let mut printer = Printer::new(out, report);
    printer.options.is_quiet = false;
    let mut counter = Counter { settings, notes: Vec::new(), sums: Background::default(), printer };
    counter.sums.wait().top = top;
    let totals = Reading::over(inputs, settings, &mut counter)?;
    let Counter { mut notes, mut sums, mut printer, .. } = counter;
    let mut statistics = sums.wait();
    statistics.collect(&mut notes);
    printer.write(&match report.is_json {
        true => json::rows(&statistics),
        false => tables::tables(&statistics, &totals, top, printer.paint).into(),
    })?;
    printer.totals(
        &totals,
        |summary| json::write_summary(&statistics, &totals, summary),
        |_| String::new(),
    )?;
    if !totals.findings.is_empty() && !report.is_quiet {
        printer.hint("`cachescope validate` lists the findings");
    }
    printer.finish(&totals, totals.status())
}

struct Counter<'a> {
    settings: &'a Settings,
    /// Those that are not in `sums` yet.
    notes: Vec<u8>,
    sums: Background<Statistics>,
    printer: Printer,
}

impl Counter<'_> {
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
        Needs { records: true, ..Needs::default() }
    }

    fn printer(&mut self) -> Option<&mut Printer> {
        Some(&mut self.printer)
    }

    fn begin(&mut self, source: &str, _: SourceKind) -> Outcome {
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
    fn finding(&mut self, _: &crate::report::Finding<'_>) -> Outcome {
        Ok(())
    }

    fn exchange(&mut self, is_hit: Option<bool>, latency_nanos: Option<i64>) {
        is_hit.inspect(|&is_hit| self.notes().add_read(is_hit));
        latency_nanos.inspect(|&nanos| self.notes().add_latency(nanos as u64 / 1000));
    }
}

fn share(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}

/// Of the entries that are sound and whose versions are known.
fn stale_share(totals: &Totals) -> Option<f64> {
    let count = |verdicts: &[Verdict]| {
        verdicts.iter().filter_map(|verdict| totals.verdicts.get(verdict)).sum::<u64>()
    };
    let stale = count(&[Verdict::Stale, Verdict::VersionMissing]);
    share(stale, stale + count(&[Verdict::Hit, Verdict::BadPayload]))
}

/// The least and the greatest size with this many bits.
fn size_range(bits: u32) -> (u64, u64) {
    let greatest = ((1u128 << bits) - 1) as u64;
    (greatest.div_ceil(2), greatest)
}
