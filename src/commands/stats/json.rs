//! Statistics as JSON Lines.

use super::group::Amount;
use super::tally::Statistics;
use super::{PERCENTILES, share, size_range, stale_share};
use crate::codec::json::Object;
use crate::pipeline::describe::Grouping;
use crate::report::Totals;

/// The lines before the summary.
pub(super) fn rows(statistics: &Statistics) -> Vec<u8> {
    let mut out = Vec::new();
    let end = |object: &mut Object<'_>, amount: Amount| {
        object.number("records", amount.records).number("bytes", amount.bytes).end_line()
    };
    for grouping in Grouping::ALL {
        for (name, amount) in statistics.group(grouping) {
            end(
                Object::new(&mut out)
                    .word("type", "group")
                    .word("by", grouping.name())
                    .bytes("name", name),
                amount,
            );
        }
    }
    for (bits, amount) in statistics.sizes() {
        let (from, to) = size_range(bits);
        end(
            Object::new(&mut out).word("type", "size").number("from", from).exact_number("to", to),
            amount,
        );
    }
    for (kind, field, keys) in
        [("largest", "size", &statistics.largest), ("hottest", "uses", &statistics.hottest())]
    {
        for (number, (namespace, key)) in keys {
            Object::new(&mut out)
                .word("type", kind)
                .bytes("namespace", namespace)
                .bytes("key", key)
                .number(field, *number)
                .end_line();
        }
    }
    out
}

pub(super) fn write_summary(statistics: &Statistics, totals: &Totals, summary: &mut Object<'_>) {
    summary.number("bytes", statistics.total.bytes);
    stale_share(totals).map(|share| summary.ratio("stale_share", share));
    if let Some(ratio) = share(statistics.hits, statistics.hits + statistics.misses) {
        summary
            .number("hits", statistics.hits)
            .number("misses", statistics.misses)
            .ratio("hit_ratio", ratio);
    }
    if statistics.latency(100).is_some() {
        let mut latency = Object::new(summary.field("latency_us"));
        for (name, percent) in PERCENTILES {
            statistics.latency(percent).map(|micros| latency.number(name, micros));
        }
        latency.end();
    }
    if statistics.has_forgotten_keys() {
        summary.boolean("uses_are_lower_bounds", true);
    }
}
