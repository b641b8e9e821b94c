//! What the screen of `top` shows: a short history of each namespace. It does not grow with time.

use std::collections::VecDeque;
use std::time::Duration;

use hashbrown::HashMap;
use hdrhistogram::Histogram;

use super::intervals::IntervalNumber;
use crate::commands::stats::{ByName, ReadCounts, ReadTally};
use crate::pipeline::{Access, AccessKind};
use crate::report::Problem;

/// How many intervals are remembered, and over how many of them the figures are taken.
const INTERVALS_KEPT: i64 = 60;
const INTERVALS_AVERAGED: i64 = 5;
/// How many of a namespace's latest accesses are kept. They give its hottest keys, and their history.
const ACCESSES_KEPT: usize = 2000;
/// Namespaces beyond these keep only a few accesses.
const NAMESPACES_IN_FULL: usize = 100;
const FEW_ACCESSES: usize = 10;
const LONGEST_KEY: usize = 256;

pub(super) struct RecentAccess {
    pub kind: AccessKind,
    pub key: Vec<u8>,
    pub client: String,
    /// Unix nanoseconds.
    pub time: Option<i64>,
    pub latency_nanos: Option<i64>,
    interval: IntervalNumber,
}

struct PastInterval {
    number: IntervalNumber,
    counts: ReadCounts,
    p99_micros: Option<u64>,
}

#[derive(Default)]
struct NamespaceHistory {
    /// The oldest first. An interval without accesses is left out.
    past: VecDeque<PastInterval>,
    current: ReadCounts,
    /// Those of the current interval's reads, in microseconds.
    latencies: Option<Histogram<u32>>,
    /// The oldest first.
    recent: VecDeque<RecentAccess>,
    all_reads: u64,
}

/// A namespace over the latest intervals.
pub(super) struct NamespaceFigures<'b> {
    pub name: &'b [u8],
    pub counts: ReadCounts,
    /// That of the slowest interval.
    pub p99_micros: Option<u64>,
    history: &'b NamespaceHistory,
}

pub(super) struct HotKey<'b> {
    pub namespace: &'b [u8],
    pub key: &'b [u8],
    /// Among the namespace's latest accesses.
    pub counts: ReadCounts,
    pub reads_a_second: f64,
}

pub(super) struct Board {
    namespaces: ByName<NamespaceHistory>,
    interval: Duration,
    /// The intervals that are over.
    finished: std::ops::Range<IntervalNumber>,
    /// The time of the latest access, in Unix nanoseconds.
    pub time: Option<i64>,
    pub problems: Vec<Problem>,
    pub has_input_ended: bool,
}

impl Board {
    pub fn new(interval: Duration) -> Self {
        let (namespaces, time, problems) = Default::default();
        Self { namespaces, interval, finished: 0..0, time, problems, has_input_ended: false }
    }

    pub fn add(&mut self, access: &Access<'_>, interval: IntervalNumber) {
        let is_kept_in_full = self.namespaces.index_of(access.key.namespace) < NAMESPACES_IN_FULL;
        let (history, time) =
            (self.namespaces.row(access.key.namespace), access.origin.captured_at);
        history.current.add(access.kind);
        if let AccessKind::Read(_) = access.kind {
            history.all_reads += 1;
            if let Some(nanos) = access.latency_nanos {
                let new = || Histogram::new(2).expect("two digits are allowed");
                _ = history.latencies.get_or_insert_with(new).record(nanos as u64 / 1000);
            }
        }
        let is_full =
            history.recent.len() >= if is_kept_in_full { ACCESSES_KEPT } else { FEW_ACCESSES };
        let oldest = history.recent.pop_front_if(|_| is_full);
        let (mut key, mut client) = oldest.map(|old| (old.key, old.client)).unwrap_or_default();
        access.key.key[..access.key.key.len().min(LONGEST_KEY)].clone_into(&mut key);
        let flow = access.origin.flow.map_or("", |flow| &flow.name);
        flow.split('>').next().unwrap_or_default().clone_into(&mut client);
        let Access { kind, latency_nanos, .. } = *access;
        history.recent.push_back(RecentAccess { kind, key, client, time, latency_nanos, interval });
        self.time = time.or(self.time);
    }

    /// The interval `ended` is over, and so is every one before `next`.
    pub fn end_interval(&mut self, ended: IntervalNumber, next: IntervalNumber) {
        let has_gone_back = next <= ended;
        let first = if self.finished.is_empty() { ended } else { self.finished.start };
        self.finished = if has_gone_back { next..next } else { first..next };
        let oldest = if has_gone_back { i64::MAX } else { next.saturating_sub(INTERVALS_KEPT) };
        for history in self.namespaces.rows_mut() {
            let counts = std::mem::take(&mut history.current);
            if counts != ReadCounts::default() {
                let p99 =
                    |all: Histogram<u32>| all.lowest_equivalent(all.value_at_percentile(99.0));
                let p99_micros = history.latencies.take().map(p99);
                history.past.push_back(PastInterval { number: ended, counts, p99_micros });
            }
            while history.past.pop_front_if(|past| past.number < oldest).is_some() {}
        }
    }

    /// The first of the intervals that the figures are of. Once the input has ended, that is all.
    fn first_averaged(&self) -> IntervalNumber {
        let count = if self.has_input_ended { INTERVALS_KEPT } else { INTERVALS_AVERAGED };
        self.finished.end.saturating_sub(count).max(self.finished.start)
    }

    /// The time that the figures are of.
    pub fn span(&self) -> Duration {
        self.interval.saturating_mul((self.finished.end - self.first_averaged()) as u32)
    }

    pub fn per_second(&self, count: u64) -> f64 {
        if count == 0 { 0.0 } else { count as f64 / self.span().as_secs_f64() }
    }

    /// The most read first, counted from the start, so that the rows seldom change places.
    pub fn namespaces(&self) -> Vec<NamespaceFigures<'_>> {
        let first = self.first_averaged();
        let figures = self.namespaces.iter().map(|(name, history)| {
            let past = || history.past.iter().filter(|past| past.number >= first);
            let p99_micros = past().filter_map(|past| past.p99_micros).max();
            NamespaceFigures {
                name,
                counts: past().map(|past| &past.counts).sum(),
                p99_micros,
                history,
            }
        });
        let mut figures: Vec<_> = figures.collect();
        figures.sort_by_key(|figures| (std::cmp::Reverse(figures.history.all_reads), figures.name));
        figures
    }

    /// The accesses of all the intervals that are remembered.
    pub fn recent_reads(&self) -> ReadTally {
        let mut reads = ReadTally::default();
        for (name, history) in self.namespaces.iter() {
            reads.add_counts(name, &history.past.iter().map(|past| &past.counts).sum());
        }
        reads
    }

    /// The counts of up to `most` of the latest intervals, the oldest first.
    pub fn history(&self, namespace: &NamespaceFigures<'_>, most: usize) -> Vec<ReadCounts> {
        let first = self.finished.end.saturating_sub((most as i64).min(INTERVALS_KEPT));
        let counts_of = |number| {
            let past = namespace.history.past.iter().find(|past| past.number == number);
            past.map_or_else(ReadCounts::default, |past| past.counts)
        };
        (first.max(self.finished.start)..self.finished.end).map(counts_of).collect()
    }

    /// The hottest first. A key's rate is its share of the namespace's latest reads.
    pub fn hot_keys<'b>(&self, namespaces: &[NamespaceFigures<'b>]) -> Vec<HotKey<'b>> {
        let mut hot = Vec::new();
        for figures in namespaces {
            let mut by_key = HashMap::<&[u8], ReadCounts>::new();
            for access in
                figures.history.recent.iter().filter(|a| a.interval >= self.first_averaged())
            {
                by_key.entry(&access.key).or_default().add(access.kind);
            }
            let sampled: u64 = by_key.values().map(ReadCounts::reads).sum();
            let rate_of_one = self.per_second(figures.counts.reads()) / sampled.max(1) as f64;
            hot.extend(by_key.into_iter().map(|(key, counts)| {
                let reads_a_second = counts.reads() as f64 * rate_of_one;
                HotKey { namespace: figures.name, key, counts, reads_a_second }
            }));
        }
        let rank = |key: &HotKey<'b>| {
            (std::cmp::Reverse((key.counts.reads(), key.counts.writes)), key.key)
        };
        hot.sort_by(|a, b| {
            b.reads_a_second.total_cmp(&a.reads_a_second).then(rank(a).cmp(&rank(b)))
        });
        hot
    }

    /// The newest first.
    pub fn accesses_to(&self, namespace: &[u8], key: &[u8]) -> Vec<&RecentAccess> {
        let recent = self.namespaces.get(namespace).into_iter().flat_map(|history| &history.recent);
        recent.rev().filter(|access| access.key == key).collect()
    }
}
