//! What an input holds, in numbers. Memory is bounded, however many names and keys there are.

use hdrhistogram::Histogram;

use super::group::{Amount, ByName};
use super::hot_keys::{HotKeys, KeyName};
use super::reads::ReadCounts;
use crate::codec::keys::Role;
use crate::engine::verdict::ReadOutcome;
use crate::os::cores::BatchConsumer;
use crate::pipeline::AccessKind;
use crate::pipeline::describe::Grouping;
use crate::pipeline::describe::notes::{Note, for_each_note};
use crate::report::Verdict;

/// One of the largest values.
pub(super) struct LargeValue {
    pub size: u64,
    pub name: KeyName,
    pub is_bulk: bool,
}

pub(crate) struct Statistics {
    pub total: Amount,
    groups: [ByName<Amount>; Grouping::ALL.len()],
    /// By the number of bits in a size.
    sizes: [Amount; u64::BITS as usize + 1],
    /// The largest first, one for each key.
    pub(super) largest: Vec<LargeValue>,
    uses: HotKeys,
    /// The reads that records answer, as in LoomCache's and Go's protocols.
    pub(super) answered: ReadCounts,
    /// In microseconds, to three digits.
    latencies: Histogram<u64>,
    /// How many of the largest and hottest keys are wanted.
    pub top: usize,
}

impl Default for Statistics {
    fn default() -> Self {
        let (total, groups, largest, uses, answered, top) = Default::default();
        let (sizes, latencies) =
            ([Amount::default(); _], Histogram::new(3).expect("three digits are allowed"));
        Self { total, groups, sizes, largest, uses, answered, latencies, top }
    }
}

impl BatchConsumer for Statistics {
    type Batch = Vec<u8>;

    fn collect(&mut self, notes: &mut Vec<u8>) {
        for_each_note(notes, |note| match note {
            Note::Record { size } => self.add_record(size),
            Note::Key { namespace, key, size } => {
                self.uses.add(namespace, key);
                self.add_size(namespace, key, size, Role::Single);
            }
            Note::Value { namespace, key, size } => {
                self.add_size(namespace, key, size, Role::Single)
            }
            Note::Bulk { namespace, key, size } => self.add_size(namespace, key, size, Role::Bulk),
            Note::Use { namespace, key } => self.uses.add(namespace, key),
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
        self.groups[grouping as usize].row(name).add(size);
    }

    #[inline]
    fn add_size(&mut self, namespace: &[u8], key: &[u8], size: u64, role: Role) {
        let has_room = self.largest.len() < self.top;
        if !has_room && self.largest.last().is_none_or(|least| size <= least.size) {
            return;
        }
        let is_bulk = role == Role::Bulk;
        let is_same = |known: &LargeValue| {
            known.is_bulk == is_bulk && known.name.0 == namespace && known.name.1 == key
        };
        match self.largest.iter_mut().find(|known| is_same(known)) {
            Some(known) if known.size >= size => return,
            Some(known) => known.size = size,
            None => self.largest.push(LargeValue {
                size,
                name: (namespace.into(), key.into()),
                is_bulk,
            }),
        }
        self.largest.sort_by_key(|value| std::cmp::Reverse(value.size));
        self.largest.truncate(self.top);
    }

    fn add_read(&mut self, is_hit: bool) {
        let outcome = if is_hit { ReadOutcome::Entry(Verdict::Hit) } else { ReadOutcome::Absent };
        self.answered.add(AccessKind::Read(outcome));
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
        let mut rows: Vec<_> =
            self.groups[grouping as usize].iter().map(|(name, amount)| (name, *amount)).collect();
        rows.sort_unstable_by_key(|&(name, amount)| {
            (std::cmp::Reverse((is_by_bytes.then_some(amount.bytes), amount)), name)
        });
        rows
    }

    pub fn hottest(&self) -> Vec<(u64, KeyName)> {
        self.uses.hottest(self.top)
    }

    /// Each percentile's name, with the latency in microseconds that so many are within.
    pub fn latencies(&self) -> Vec<(&'static str, u64)> {
        let percentiles = [("p50", 50.0), ("p90", 90.0), ("p99", 99.0), ("max", 100.0)];
        let latency = |(name, percent)| {
            (name, self.latencies.lowest_equivalent(self.latencies.value_at_percentile(percent)))
        };
        percentiles.into_iter().filter(|_| !self.latencies.is_empty()).map(latency).collect()
    }
}
