//! What an input holds, in numbers.

mod counter;
mod group;
mod hot_keys;
mod json;
mod memory;
mod reads;
mod tables;
mod tally;

use std::io;
use std::path::PathBuf;

pub(crate) use self::counter::{Counter, Tallies};
pub(crate) use self::group::ByName;
pub(crate) use self::hot_keys::KeyName;
pub(crate) use self::memory::{MemoryPart, MemoryRow, MemoryTally, estimated_memory};
pub(crate) use self::reads::{ReadCounts, ReadTally};
pub(crate) use self::tables::{percent, traffic_in_words};
use crate::os::output::Output;
use crate::pipeline::Settings;
use crate::report::{Printer, ReportOptions, Status, Totals, Verdict};
use crate::sources::Reading;

pub(crate) struct StatsOptions {
    /// How many keys are listed, and how many rows a table has.
    pub top: usize,
    /// An earlier dump or log, whose memory is compared.
    pub against: Option<PathBuf>,
}

pub(crate) fn stats(
    inputs: &[PathBuf],
    settings: &Settings,
    options: &StatsOptions,
    out: Output,
    report: &ReportOptions,
) -> anyhow::Result<Status> {
    let earlier = options.against.as_ref().map(|path| earlier_memory(path, settings, report));
    let earlier = earlier.transpose()?;
    // The tables and their totals are the job, so quiet keeps them.
    let mut printer = Printer::new(out, report);
    printer.options.is_quiet = false;
    let mut counter = Counter::new(settings, printer, options.top);
    let mut totals = Reading::over(inputs, settings, &mut counter)?;
    let (tallies, mut printer) = counter.finish(&mut totals);
    if earlier.is_some()
        && tallies.memory.is_empty()
        && totals.keys.is_none()
        && totals.failures == 0
    {
        anyhow::bail!(
            "--against compares memory, so the input must be a Redis dump, log or server"
        );
    }
    let memory = tallies.memory.rows(earlier.as_ref());
    printer.write(&match report.is_json {
        true => json::rows(&tallies, &memory),
        false => tables::tables(&tallies, &memory, &totals, printer.paint).into(),
    })?;
    write_summary(&tallies, &totals, &mut printer)?;
    if !totals.findings.is_empty() && !report.is_quiet {
        printer.hint("`cachescope validate` lists the findings");
    }
    Ok(printer.finish(&totals, totals.status())?)
}

pub(crate) fn write_summary(
    tallies: &Tallies,
    totals: &Totals,
    printer: &mut Printer,
) -> io::Result<()> {
    printer.totals(
        totals,
        |summary| json::write_summary(tallies, totals, summary),
        |_| String::new(),
    )
}

/// Growth from a part of the earlier keys would be no growth, so this reads all of them or fails.
fn earlier_memory(
    path: &PathBuf,
    settings: &Settings,
    report: &ReportOptions,
) -> anyhow::Result<MemoryTally> {
    let mut settings = Settings { input: None, record_limit: None, ..settings.clone() };
    settings.redis.version_inputs.clear();
    let mut counter = Counter::new(&settings, Printer::silent(report)?, 1);
    let mut totals = Reading::over(std::slice::from_ref(path), &settings, &mut counter)?;
    let (tallies, _) = counter.finish(&mut totals);
    let is_damaged = totals.findings.keys().any(|code| code.hides.is_some());
    anyhow::ensure!(
        totals.failures == 0 && !is_damaged,
        "the input of --against cannot be read to its end: `cachescope validate` says why"
    );
    anyhow::ensure!(
        !tallies.has_traffic && (totals.keys.is_some() || !tallies.memory.is_empty()),
        "--against compares memory, so it takes a Redis dump, log or server"
    );
    Ok(tallies.memory)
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
