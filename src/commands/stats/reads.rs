//! The reads, writes and invalidations of each namespace.

use std::iter::Sum;
use std::ops::AddAssign;

use super::group::ByName;
use super::share;
use crate::codec::json::Object;
use crate::engine::verdict::ReadOutcome;
use crate::pipeline::{Access, AccessKind};
use crate::report::Verdict;

const HIT: ReadOutcome = ReadOutcome::Entry(Verdict::Hit);
const UNJUDGED: ReadOutcome = ReadOutcome::Entry(Verdict::Unjudged);

/// Every outcome, in the order of reports.
const OUTCOMES: [ReadOutcome; 10] = [
    HIT,
    ReadOutcome::Absent,
    ReadOutcome::Entry(Verdict::Stale),
    ReadOutcome::Entry(Verdict::VersionMissing),
    ReadOutcome::Entry(Verdict::Corrupt),
    ReadOutcome::Entry(Verdict::WrongKey),
    ReadOutcome::Entry(Verdict::BadPayload),
    ReadOutcome::Entry(Verdict::Expired),
    ReadOutcome::Rejected,
    UNJUDGED,
];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct ReadCounts {
    /// In the order of [`OUTCOMES`].
    outcomes: [u64; OUTCOMES.len()],
    pub writes: u64,
    pub invalidations: u64,
}

impl ReadCounts {
    #[inline]
    pub fn add(&mut self, kind: AccessKind) {
        match kind {
            AccessKind::Read(outcome) => self.outcomes[index_of(outcome)] += 1,
            AccessKind::Write => self.writes += 1,
            AccessKind::Invalidation => self.invalidations += 1,
        }
    }

    pub fn of(&self, outcome: ReadOutcome) -> u64 {
        self.outcomes[index_of(outcome)]
    }

    /// The outcomes that any read had.
    pub fn outcomes(&self) -> impl Iterator<Item = (ReadOutcome, u64)> + use<> {
        OUTCOMES.into_iter().zip(self.outcomes).filter(|(_, count)| *count > 0)
    }

    pub fn reads(&self) -> u64 {
        self.outcomes.iter().sum()
    }

    pub fn hits(&self) -> u64 {
        self.of(HIT)
    }

    pub fn unjudged(&self) -> u64 {
        self.of(UNJUDGED)
    }

    pub fn misses(&self) -> u64 {
        self.reads() - self.hits() - self.unjudged()
    }

    /// `None` unless most reads were judged. Where the versions are not seen, only misses can be.
    pub fn hit_ratio(&self) -> Option<f64> {
        let judged = self.hits() + self.misses();
        share(self.hits(), judged).filter(|_| judged >= self.unjudged())
    }

    /// The reads that were no hits, such as `88 version_missing, 5 absent`, the most frequent first.
    pub fn describe_others(&self) -> String {
        let mut others: Vec<_> = self.outcomes().filter(|(outcome, _)| *outcome != HIT).collect();
        others.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        let parts = others.iter().map(|(outcome, count)| format!("{count} {}", outcome.name()));
        parts.collect::<Vec<_>>().join(", ")
    }
}

#[inline]
fn index_of(outcome: ReadOutcome) -> usize {
    OUTCOMES.iter().position(|known| *known == outcome).expect("the list has every outcome")
}

impl AddAssign<&Self> for ReadCounts {
    fn add_assign(&mut self, other: &Self) {
        self.outcomes.iter_mut().zip(other.outcomes).for_each(|(sum, count)| *sum += count);
        self.writes += other.writes;
        self.invalidations += other.invalidations;
    }
}

impl<'a> Sum<&'a Self> for ReadCounts {
    fn sum<I: Iterator<Item = &'a Self>>(all: I) -> Self {
        let mut sum = Self::default();
        all.for_each(|counts| sum += counts);
        sum
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct ReadTally(ByName<ReadCounts>);

impl ReadTally {
    #[inline]
    pub fn add(&mut self, access: &Access<'_>) {
        self.0.row(access.key.namespace).add(access.kind);
    }

    pub fn add_counts(&mut self, namespace: &[u8], counts: &ReadCounts) {
        *self.0.row(namespace) += counts;
    }

    pub fn of(&self, namespace: &[u8]) -> ReadCounts {
        self.0.get(namespace).copied().unwrap_or_default()
    }

    pub fn total(&self) -> ReadCounts {
        self.0.iter().map(|(_, counts)| counts).sum()
    }

    /// The most read first.
    pub fn namespaces(&self) -> Vec<(&[u8], &ReadCounts)> {
        let mut rows: Vec<_> = self.0.iter().collect();
        rows.sort_by_key(|&(name, counts)| (std::cmp::Reverse(counts.reads()), name));
        rows
    }

    /// Appends a `reads` line for each namespace. `time` is in Unix nanoseconds.
    pub fn write_json(&self, time: Option<i64>, out: &mut Vec<u8>) {
        for (namespace, counts) in self.namespaces() {
            let mut line = Object::new(out);
            line.word("type", "reads");
            time.map(|time| line.time("time", time.into()));
            line.bytes("namespace", namespace);
            let others = [("writes", counts.writes), ("invalidations", counts.invalidations)];
            let reads = counts.outcomes().map(|(outcome, count)| (outcome.name(), count));
            for (name, count) in reads.chain(others).filter(|(_, count)| *count > 0) {
                line.number(name, count);
            }
            line.end_line();
        }
    }
}
