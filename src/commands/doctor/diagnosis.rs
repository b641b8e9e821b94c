//! All that `doctor` has found out, as plain data that any report can draw.

use super::census::{KeyCensus, NEVER};
use super::unchecked::Unchecked;
use crate::commands::stats::{KeyName, MemoryRow, ReadCounts, ReadTally};
use crate::pipeline::Access;
use crate::report::{Problem, Totals};

/// A list is empty where the inputs do not tell it.
pub(crate) struct Diagnosis {
    /// The worst first.
    pub problems: Vec<Problem>,
    pub unchecked: Vec<Unchecked>,
    /// Why an input could not be read, or not all of it.
    pub troubles: Vec<String>,
    /// By owner and part, the largest first.
    pub memory: Vec<MemoryRow>,
    pub reads: ReadTally,
    pub reads_over_time: ReadHistory,
    /// `p50`, `p90`, `p99` and `max`.
    pub latency_micros: Vec<(&'static str, u64)>,
    /// The soonest first.
    pub expiries: Vec<ExpiringKeys>,
    /// Each with its reads.
    pub hottest: Vec<(u64, KeyName)>,
    pub totals: Totals,
}

/// The accesses of all namespaces, in steps of equal length.
#[derive(Clone, Debug, Default)]
pub(crate) struct ReadHistory {
    /// Unix nanoseconds.
    pub starts_at: i64,
    pub step_nanos: i64,
    pub steps: Vec<ReadCounts>,
}

impl ReadHistory {
    /// Steps are joined in pairs whenever there would be more.
    const MOST_STEPS: i64 = 120;

    #[inline]
    pub(super) fn add(&mut self, access: &Access<'_>) {
        let Some(time) = access.origin.captured_at else { return };
        if self.steps.is_empty() {
            // The clock of a log, or of `MONITOR`, has only seconds.
            let step_nanos = if access.origin.flow.is_some() { 15_625_000 } else { 1_000_000_000 };
            (self.starts_at, self.step_nanos) = (time, step_nanos);
        }
        let elapsed = time.saturating_sub(self.starts_at).max(0);
        while elapsed / self.step_nanos >= Self::MOST_STEPS {
            let joined = self.steps.chunks(2).map(|pair| pair.iter().sum());
            (self.steps, self.step_nanos) = (joined.collect(), self.step_nanos * 2);
        }
        let step = (elapsed / self.step_nanos) as usize;
        self.steps.resize(self.steps.len().max(step + 1), ReadCounts::default());
        self.steps[step].add(access.kind);
    }
}

/// cascache's keys that expire within one span of time, and not within an earlier one.
#[derive(Clone, Debug)]
pub(crate) struct ExpiringKeys {
    /// Such as `within 1 h` or `never`, counted from the input's own time.
    pub when: &'static str,
    pub values: u64,
    pub versions: u64,
}

pub(super) fn expiries(census: &KeyCensus) -> Vec<ExpiringKeys> {
    const MINUTE: i64 = 60_000;
    const SPANS: [(&str, i64); 8] = [
        ("within 1 min", MINUTE),
        ("within 10 min", 10 * MINUTE),
        ("within 1 h", 60 * MINUTE),
        ("within 6 h", 360 * MINUTE),
        ("within 1 day", 1440 * MINUTE),
        ("within 1 week", 7 * 1440 * MINUTE),
        ("later", NEVER - 1),
        ("never", NEVER),
    ];
    let mut rows = SPANS.map(|(when, _)| ExpiringKeys { when, values: 0, versions: 0 });
    let row_of = |time: i64| {
        let left = if time == NEVER { NEVER } else { time.saturating_sub(census.now) };
        SPANS.partition_point(|&(_, span)| span < left)
    };
    let bulks = census.bulks.iter().map(|bulk| bulk.expires_at);
    for time in census.singles.iter().map(|single| single.expires_at).chain(bulks) {
        rows[row_of(time)].values += 1;
    }
    census.versions.iter().for_each(|version| rows[row_of(version.expires_at)].versions += 1);
    if rows.iter().any(|row| row.values + row.versions > 0) { rows.into() } else { Vec::new() }
}
