//! Statistics as tables for people.

use std::fmt::Write as _;
use std::time::Duration;

use super::group::Amount;
use super::hot_keys::Name;
use super::tally::Statistics;
use super::{PERCENTILES, share, size_range, stale_share};
use crate::codec::escape::excerpt;
use crate::pipeline::describe::Grouping;
use crate::report::Totals;
use crate::report::terminal::{self, Paint};
use crate::report::units::{show_duration, show_size};

/// The width of the longest bar.
const BAR: u64 = 30;

fn key_table(
    paint: Paint,
    headings: [&str; 2],
    keys: &[(u64, Name)],
    show: impl Fn(u64) -> String,
) -> String {
    let has_namespaces = keys.iter().any(|(_, (namespace, _))| !namespace.is_empty());
    let rows = keys.iter().map(|(number, (namespace, key))| {
        vec![excerpt(key, 64), show(*number), excerpt(namespace, 40)]
    });
    let table = terminal::table(
        paint,
        &[headings[0], headings[1], if has_namespaces { "NAMESPACE" } else { "" }],
        rows,
    );
    if keys.is_empty() { String::new() } else { table + "\n" }
}

pub(super) fn tables(statistics: &Statistics, totals: &Totals, top: usize, paint: Paint) -> String {
    let (mut text, total) = (String::new(), statistics.total);
    let percent = |share: Option<f64>| format!("{:.1}%", share.unwrap_or(0.0) * 100.0);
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
        let rows = shown.iter().map(|(name, amount)| (excerpt(name, 100), *amount));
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
    text += &key_table(paint, ["LARGEST KEY", ">SIZE"], &statistics.largest, show_size);
    let uses = if statistics.has_forgotten_keys() { ">USES, AT LEAST" } else { ">USES" };
    text +=
        &key_table(paint, ["HOTTEST KEY", uses], &statistics.hottest(), |count| count.to_string());
    if let ratio @ Some(_) = share(statistics.hits, statistics.hits + statistics.misses) {
        _ = writeln!(
            text,
            "hit ratio: {} ({} of {} reads)",
            percent(ratio),
            statistics.hits,
            statistics.hits + statistics.misses
        );
    }
    let latency = |(name, percent)| {
        Some(format!(
            "{name} {}",
            show_duration(Duration::from_micros(statistics.latency(percent)?))
        ))
    };
    if let Some(parts) = PERCENTILES.into_iter().map(latency).collect::<Option<Vec<_>>>() {
        _ = writeln!(text, "latency: {}", parts.join(", "));
    }
    if let share @ Some(_) = stale_share(totals) {
        _ = writeln!(text, "stale: {} of the sound entries", percent(share));
    }
    text
}
