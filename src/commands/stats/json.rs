//! Statistics as JSON Lines.

use super::group::Amount;
use super::memory::MemoryRow;
use super::{Tallies, size_range, stale_share};
use crate::codec::json::Object;
use crate::pipeline::describe::Grouping;
use crate::report::Totals;

/// The lines before the summary.
pub(super) fn rows(tallies: &Tallies, memory: &[MemoryRow]) -> Vec<u8> {
    let (mut out, statistics) = (Vec::new(), &tallies.statistics);
    let end = |object: &mut Object<'_>, amount: Amount| {
        object.number("records", amount.records).number("bytes", amount.bytes).end_line()
    };
    for grouping in Grouping::ALL {
        for (name, amount) in statistics.group(grouping) {
            end(
                Object::new(&mut out)
                    .word("type", "group")
                    .word("by", grouping.name())
                    .name("name", name),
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
    for value in &statistics.largest {
        let (mut line, (namespace, key)) = (Object::new(&mut out), &value.name);
        line.word("type", "largest").bytes("namespace", namespace).bytes("key", key);
        value.is_bulk.then(|| line.word("kind", "bulk"));
        line.number("size", value.size).end_line();
    }
    for (uses, (namespace, key)) in statistics.hottest() {
        let mut line = Object::new(&mut out);
        line.word("type", "hottest").bytes("namespace", &namespace).bytes("key", &key);
        line.number("uses", uses).end_line();
    }
    if tallies.has_traffic {
        tallies.reads.write_json(None, &mut out);
    }
    memory.iter().for_each(|row| write_memory(row, &mut Object::new(&mut out)));
    out
}

fn write_memory(row: &MemoryRow, line: &mut Object<'_>) {
    let MemoryRow { part, now, before, .. } = row;
    line.word("type", "memory").name("owner", &row.shown_owner()).word("part", part.name());
    line.number("keys", now.keys).number("bytes", now.bytes).number("dead_bytes", now.dead_bytes());
    line.number("keys_without_ttl", now.keys_without_ttl);
    if now.unmeasured_keys > 0 {
        line.number("unmeasured_keys", now.unmeasured_keys);
    }
    if let Some(before) = before {
        line.number("keys_before", before.keys).number("bytes_before", before.bytes);
    }
    line.end_line();
}

pub(super) fn write_summary(tallies: &Tallies, totals: &Totals, summary: &mut Object<'_>) {
    let (statistics, reads) = (&tallies.statistics, tallies.all_reads());
    summary.number("bytes", statistics.total.bytes);
    stale_share(totals).map(|share| summary.ratio("stale_share", share));
    if reads.hits() + reads.misses() > 0 {
        summary.number("hits", reads.hits()).number("misses", reads.misses());
    }
    reads.hit_ratio().map(|ratio| summary.ratio("hit_ratio", ratio));
    if let percentiles @ [_, ..] = &statistics.latencies()[..] {
        let mut latency = Object::new(summary.field("latency_us"));
        for &(name, micros) in percentiles {
            latency.number(name, micros);
        }
        latency.end();
    }
    if statistics.has_forgotten_keys() {
        summary.boolean("uses_are_lower_bounds", true);
    }
}
