//! Statistics as tables for people.

use std::fmt::Write as _;
use std::time::Duration;

use super::group::Amount;
use super::hot_keys::KeyName;
use super::memory::MemoryRow;
use super::reads::ReadTally;
use super::{Tallies, share, size_range, stale_share};
use crate::codec::escape::{excerpt, name_excerpt};
use crate::pipeline::describe::Grouping;
use crate::report::Totals;
use crate::report::terminal::{self, Paint};
use crate::report::units::{show_duration, show_size};

/// The width of the longest bar.
const BAR: u64 = 30;

fn key_table(
    paint: Paint,
    headings: [&str; 2],
    keys: &[(u64, KeyName)],
    label: impl Fn(usize) -> &'static str,
    show: impl Fn(u64) -> String,
) -> String {
    let has_namespaces = keys.iter().any(|(_, (namespace, _))| !namespace.is_empty());
    let rows = keys.iter().enumerate().map(|(place, (number, (namespace, key)))| {
        vec![
            label(place).to_owned() + &excerpt(key, 64),
            show(*number),
            name_excerpt(namespace, 40),
        ]
    });
    let table = terminal::table(
        paint,
        &[headings[0], headings[1], if has_namespaces { "NAMESPACE" } else { "" }],
        rows,
    );
    if keys.is_empty() { String::new() } else { table + "\n" }
}

/// A dash where there is no share.
pub(crate) fn percent(share: Option<f64>) -> String {
    share.map_or("-".into(), |share| format!("{:.1}%", share * 100.0))
}

/// A table of the first `top` rows, and a line for the others.
fn top_rows(paint: Paint, headings: &[&str], mut rows: Vec<Vec<String>>, top: usize) -> String {
    let hidden = rows.split_off(rows.len().min(top)).len();
    match (rows.is_empty(), hidden) {
        (true, _) => String::new(),
        (_, 0) => terminal::table(paint, headings, rows) + "\n",
        _ => terminal::table(paint, headings, rows) + &format!("({hidden} more: raise --top)\n\n"),
    }
}

fn reads_table(reads: &ReadTally, top: usize, paint: Paint) -> String {
    let rows = reads.namespaces().into_iter().map(|(namespace, counts)| {
        vec![
            name_excerpt(namespace, 40),
            counts.reads().to_string(),
            percent(counts.hit_ratio()),
            counts.writes.to_string(),
            counts.invalidations.to_string(),
            counts.describe_others(),
        ]
    });
    let headings = ["NAMESPACE", ">READS", ">HITS", ">WRITES", ">INVALIDATED", "OTHER READS"];
    top_rows(paint, &headings, rows.collect(), top)
}

fn memory_table(memory: &[MemoryRow], top: usize, paint: Paint) -> String {
    let total = memory.iter().fold(0, |sum, row| row.now.bytes.saturating_add(sum));
    let is_compared = memory.iter().any(|row| row.before.is_some());
    let rows = memory.iter().map(|row| {
        let MemoryRow { part, now, before, .. } = row;
        let at_least = if now.unmeasured_keys > 0 { "over " } else { "" };
        let sign = if row.growth() < 0 { '-' } else { '+' };
        vec![
            name_excerpt(&row.shown_owner(), 40),
            part.name().into(),
            now.keys.to_string(),
            format!("{at_least}{}", show_size(now.bytes)),
            match before {
                Some(_) => format!("{sign}{}", show_size(row.growth().unsigned_abs() as u64)),
                None => percent(share(now.bytes, total)),
            },
            Some(now.dead_bytes()).filter(|&dead| dead > 0).map_or("-".into(), show_size),
            now.keys_without_ttl.to_string(),
        ]
    });
    let change = if is_compared { ">GROWTH" } else { ">SHARE" };
    let headings = ["OWNER", "PART", ">KEYS", ">MEMORY", change, ">DEAD", ">NO TTL"];
    // An owner has up to three rows.
    top_rows(paint, &headings, rows.collect(), top * 3)
}

pub(super) fn tables(
    tallies: &Tallies,
    memory: &[MemoryRow],
    totals: &Totals,
    paint: Paint,
) -> String {
    let (statistics, mut text) = (&tallies.statistics, String::new());
    let (total, top) = (statistics.total, statistics.top);
    let cells = |name: String, amount: Amount| {
        vec![name, amount.records.to_string(), show_size(amount.bytes)]
    };
    for grouping in Grouping::ALL {
        let group = statistics.group(grouping);
        let (shown, hidden) = group.split_at(group.len().min(top));
        let rest = hidden.iter().fold(Amount::default(), |sum, (_, amount)| Amount {
            records: sum.records + amount.records,
            bytes: sum.bytes.saturating_add(amount.bytes),
        });
        let rows = shown.iter().map(|(name, amount)| (name_excerpt(name, 100), *amount));
        let rows = rows.chain(
            (!hidden.is_empty()).then(|| (format!("({} more: raise --top)", hidden.len()), rest)),
        );
        let rows = rows.map(|(name, amount)| {
            [cells(name, amount), vec![percent(share(amount.bytes, total.bytes))]].concat()
        });
        if !group.is_empty() {
            _ = writeln!(
                text,
                "{}",
                terminal::table(
                    paint,
                    &[&grouping.name().to_uppercase(), ">RECORDS", ">BYTES", ">SHARE"],
                    rows
                )
            );
        }
    }
    if let Some(most) = statistics.sizes().map(|(_, amount)| amount.records).max() {
        let rows = statistics.sizes().map(|(bits, amount)| {
            let bar = "█".repeat((amount.records * BAR).div_ceil(most) as usize);
            [
                cells(format!("under {}", show_size(size_range(bits).1.saturating_add(1))), amount),
                vec![bar],
            ]
            .concat()
        });
        _ = writeln!(text, "{}", terminal::table(paint, &["SIZE", ">RECORDS", ">BYTES", ""], rows));
    }
    let largest = statistics.largest.iter().map(|value| (value.size, value.name.clone()));
    let label = |place: usize| if statistics.largest[place].is_bulk { "(bulk) " } else { "" };
    text += &key_table(paint, ["LARGEST KEY", ">SIZE"], &Vec::from_iter(largest), label, show_size);
    text += &memory_table(memory, top, paint);
    text += &traffic_in_words(tallies, paint);
    if let share @ Some(_) = stale_share(totals) {
        _ = writeln!(text, "stale: {} of the sound entries", percent(share));
    }
    text
}

/// The hottest keys, the reads of each namespace, the hit ratio and the latency, as far as known.
pub(crate) fn traffic_in_words(tallies: &Tallies, paint: Paint) -> String {
    let (statistics, reads) = (&tallies.statistics, tallies.all_reads());
    let uses = if statistics.has_forgotten_keys() { ">USES, AT LEAST" } else { ">USES" };
    let mut text = key_table(
        paint,
        ["HOTTEST KEY", uses],
        &statistics.hottest(),
        |_| "",
        |count| count.to_string(),
    );
    if tallies.has_traffic {
        text += &reads_table(&tallies.reads, statistics.top, paint);
    }
    if let ratio @ Some(_) = reads.hit_ratio() {
        let judged = reads.hits() + reads.misses();
        _ = writeln!(text, "hit ratio: {} ({} of {judged} reads)", percent(ratio), reads.hits());
    }
    let show = |(name, micros)| format!("{name} {}", show_duration(Duration::from_micros(micros)));
    if let parts @ [_, ..] = &Vec::from_iter(statistics.latencies().into_iter().map(show))[..] {
        _ = writeln!(text, "latency: {}", parts.join(", "));
    }
    text
}
