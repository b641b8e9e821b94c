//! The file of `serve --stats-file`: a JSON line for each go command, which `stats` adds up.

use std::fs::File;
use std::io::{self, BufRead, Read, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result};
use serde_json::Value;

use crate::codec::json::Object;
use crate::engine::build_cache::unix_nanos;
use crate::input::{InputLimits, open_text};
use crate::os::output::{Output, make_parent};
use crate::report::terminal::table;
use crate::report::units::show_size;
use crate::report::{Printer, Reason, ReportOptions, Status, Totals};

const LINE_TYPE: &str = "go_command";
const LONGEST_LINE: u64 = 64 * 1024;

/// The counts of a line, in its order.
const COUNTS: [&str; 15] = [
    "hits",
    "local_hits",
    "seed_hits",
    "remote_hits",
    "misses",
    "puts",
    "put_bytes",
    "downloads",
    "downloaded_bytes",
    "uploads",
    "uploaded_bytes",
    "not_uploaded",
    "damaged",
    "rechecked",
    "differing_outputs",
];

/// Adds a line. It is one write, so that go commands can share the file.
pub(super) fn append(
    path: &Path,
    label: Option<&str>,
    counts: [(&str, u64); COUNTS.len()],
) -> io::Result<()> {
    debug_assert_eq!(counts.map(|(name, _)| name), COUNTS);
    let mut line = Vec::new();
    let mut object = Object::new(&mut line);
    object.word("type", LINE_TYPE).time("time", unix_nanos(SystemTime::now()).into());
    label.map(|label| object.text("label", label));
    counts.into_iter().for_each(|(name, count)| _ = object.number(name, count));
    object.end_line();
    make_parent(path)?;
    File::options().append(true).create(true).open(path)?.write_all(&line)
}

/// A pipe cannot be looked into twice, so only a file can be one.
pub(crate) fn is_stats_file(path: &Path, limits: &InputLimits) -> bool {
    let first_line = || {
        let text = open_text(path, false, limits).ok()?.take(LONGEST_LINE);
        serde_json::Deserializer::from_reader(text).into_iter::<Value>().next()?.ok()
    };
    path.is_file() && first_line().is_some_and(|line| line["type"] == LINE_TYPE)
}

/// Prints the sums of all lines of `files`.
pub(crate) fn add_up(
    files: &[PathBuf],
    limits: &InputLimits,
    out: Output,
    options: &ReportOptions,
) -> Result<Status> {
    let (mut sums, mut totals) = ([0u64; COUNTS.len()], Totals::default());
    for path in files {
        let unreadable = || format!("cannot read {}", path.display());
        let (mut text, mut line) =
            (open_text(path, false, limits).with_context(unreadable)?, Vec::new());
        while (&mut text)
            .take(LONGEST_LINE)
            .read_until(b'\n', &mut line)
            .with_context(unreadable)?
            > 0
        {
            match counts_in(&line) {
                Some(counts) => {
                    sums.iter_mut()
                        .zip(counts)
                        .for_each(|(sum, count)| *sum = sum.saturating_add(count));
                    totals.records += 1;
                }
                None => totals
                    .pass_over(Reason::UNREAD_STATS_LINES, (!line.trim_ascii().is_empty()).into()),
            }
            line.clear();
        }
    }
    let sums: Vec<_> =
        [("go_commands", totals.records)].into_iter().chain(COUNTS.into_iter().zip(sums)).collect();
    let sum =
        |wanted| sums.iter().find(|(name, _)| *name == wanted).map_or(0.0, |(_, sum)| *sum as f64);
    let hit_ratio =
        Some(sum("hits") / (sum("hits") + sum("misses"))).filter(|ratio| !ratio.is_nan());
    let fields = |summary: &mut Object<'_>| {
        totals.write_json(summary);
        sums.iter().for_each(|(name, sum)| _ = summary.number(name, *sum));
        hit_ratio.map(|ratio| summary.ratio("hit_ratio", ratio));
    };
    let rows = sums.iter().map(|&(name, sum)| {
        vec![
            name.replace('_', " "),
            if name.ends_with("bytes") { show_size(sum) } else { sum.to_string() },
        ]
    });
    let ratio = hit_ratio.map(|ratio| vec!["hit ratio".into(), format!("{:.1}%", ratio * 100.0)]);
    // The sums are the job, so quiet keeps them.
    let mut printer = Printer::new(out, &ReportOptions { is_quiet: false, ..options.clone() });
    printer.summary(&totals.coverage(), fields, |paint| {
        table(paint, &["COUNT", ">TOTAL"], rows.chain(ratio))
    })?;
    Ok(printer.finish(&totals, Status::Clean)?)
}

/// A count that is left out is 0.
fn counts_in(line: &[u8]) -> Option<Vec<u64>> {
    let line =
        serde_json::from_slice::<Value>(line).ok().filter(|line| line["type"] == LINE_TYPE)?;
    COUNTS.iter().map(|name| line.get(name).map_or(Some(0), Value::as_u64)).collect()
}
