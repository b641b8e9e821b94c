//! What an input holds, in numbers. Memory is bounded, however many names and keys there are.

use hdrhistogram::Histogram;

use super::group::{Amount, Group};
use super::hot_keys::{HotKeys, Name};
use crate::os::cores::Collector;
use crate::pipeline::describe::Grouping;
use crate::pipeline::describe::notes::{Note, for_each_note};

pub(super) struct Statistics {
    pub total: Amount,
    groups: [Group; Grouping::ALL.len()],
    /// By the number of bits in a size.
    sizes: [Amount; u64::BITS as usize + 1],
    /// The largest first, one for each key.
    pub largest: Vec<(u64, Name)>,
    uses: HotKeys,
    pub hits: u64,
    pub misses: u64,
    /// In microseconds, to three digits.
    latencies: Histogram<u64>,
    /// How many of the largest and hottest keys are wanted.
    pub top: usize,
}

impl Default for Statistics {
    fn default() -> Self {
        let (total, groups, largest, uses, hits, misses, top) = Default::default();
        let (sizes, latencies) =
            ([Amount::default(); _], Histogram::new(3).expect("three digits are allowed"));
        Self { total, groups, sizes, largest, uses, hits, misses, latencies, top }
    }
}

impl Collector for Statistics {
    type Batch = Vec<u8>;

    fn collect(&mut self, notes: &mut Vec<u8>) {
        for_each_note(notes, |note| match note {
            Note::Record { size } => self.add_record(size),
            Note::Key { namespace, key, size } => self.add_key(namespace, key, size),
            Note::Read { is_hit } => self.add_read(is_hit),
            Note::Latency { micros } => self.add_latency(micros),
            Note::Group { grouping, name, size } => self.add_to_group(grouping, name, size),
        });
        notes.clear();
    }
}

impl Statistics {
    #[inline]
    pub fn add_record(&mut self, size: u64) {
        self.total.add(size);
        self.sizes[(u64::BITS - size.leading_zeros()) as usize].add(size);
    }

    #[inline]
    pub fn add_to_group(&mut self, grouping: Grouping, name: &[u8], size: u64) {
        self.groups[grouping as usize].add(name, size);
    }

    #[inline]
    pub fn add_key(&mut self, namespace: &[u8], key: &[u8], size: u64) {
        self.uses.add(namespace, key);
        if self.largest.len() < self.top
            || self.largest.last().is_some_and(|(least, _)| size > *least)
        {
            self.largest.push((size, (namespace.into(), key.into())));
            self.largest.sort_by_key(|&(size, _)| std::cmp::Reverse(size));
            let mut same = self
                .largest
                .iter()
                .enumerate()
                .filter(|(_, (_, name))| name.0 == namespace && name.1 == key);
            if let Some((smaller, _)) = same.nth(1) {
                self.largest.remove(smaller);
            }
            self.largest.truncate(self.top);
        }
    }

    pub fn add_read(&mut self, is_hit: bool) {
        *(if is_hit { &mut self.hits } else { &mut self.misses }) += 1;
    }

    pub fn add_latency(&mut self, micros: u64) {
        // Only a time of centuries is refused.
        _ = self.latencies.record(micros);
    }

    /// Each number of bits that a size has, with the records of such a size.
    pub fn sizes(&self) -> impl Iterator<Item = (u32, Amount)> {
        (0..).zip(self.sizes).filter(|(_, amount)| amount.records > 0)
    }

    pub fn has_forgotten_keys(&self) -> bool {
        self.uses.has_forgotten
    }

    /// The most records first. What fills Go's cache is asked in bytes, so there it is the most bytes.
    pub fn group(&self, grouping: Grouping) -> Vec<(&[u8], Amount)> {
        let is_by_bytes =
            matches!(grouping, Grouping::Package | Grouping::GoVersion | Grouping::Target);
        let mut rows: Vec<_> = self.groups[grouping as usize]
            .rows
            .iter()
            .map(|(name, amount)| (&name[..], *amount))
            .collect();
        rows.sort_unstable_by_key(|&(name, amount)| {
            (std::cmp::Reverse((is_by_bytes.then_some(amount.bytes), amount)), name)
        });
        rows
    }

    pub fn hottest(&self) -> Vec<(u64, Name)> {
        self.uses.hottest(self.top)
    }

    /// The latency in microseconds that `percent` of all are within.
    pub fn latency(&self, percent: u64) -> Option<u64> {
        let bucket = self.latencies.value_at_percentile(percent as f64);
        (!self.latencies.is_empty()).then(|| self.latencies.lowest_equivalent(bucket))
    }
}
