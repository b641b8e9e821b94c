//! What an input holds, in numbers. Memory is bounded, however many names and keys there are.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use crate::codec::loom::Profile;
use crate::inspect::Record;

/// Further names of one kind are counted together, as [`OTHERS`].
const MOST_NAMES: usize = 10_000;
pub(crate) const OTHERS: &[u8] = b"(others)";
/// With more keys than this, the counts of the hottest are lower bounds.
const MOST_KEYS: usize = 100_000;
/// A key is known by this much of its start.
const LONGEST_NAME: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Grouping {
    Format,
    Kind,
    Op,
    Namespace,
    Flow,
    Age,
    Package,
    GoVersion,
    Target,
}

impl Grouping {
    pub const ALL: [Self; 9] = [
        Self::Format,
        Self::Kind,
        Self::Op,
        Self::Namespace,
        Self::Flow,
        Self::Age,
        Self::Package,
        Self::GoVersion,
        Self::Target,
    ];

    pub fn name(self) -> &'static str {
        ["format", "kind", "op", "namespace", "flow", "age", "package", "go_version", "target"]
            [self as usize]
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Amount {
    pub records: u64,
    pub bytes: u64,
}

impl Amount {
    fn add(&mut self, bytes: u64) {
        self.records += 1;
        self.bytes = self.bytes.saturating_add(bytes);
    }
}

/// A namespace and a key.
pub(crate) type Name = (Vec<u8>, Vec<u8>);

#[derive(Default)]
pub(crate) struct Statistics {
    pub total: Amount,
    groups: [HashMap<Vec<u8>, Amount>; Grouping::ALL.len()],
    /// By the number of bits in a size.
    pub sizes: BTreeMap<u32, Amount>,
    /// The largest first, one for each key.
    pub largest: Vec<(u64, Name)>,
    /// By the namespace behind its length, and then the key.
    uses: HashMap<Vec<u8>, u64>,
    pub has_forgotten_keys: bool,
    pub hits: u64,
    pub misses: u64,
    /// By microseconds, to three digits.
    latencies: BTreeMap<u64, u64>,
    name: Vec<u8>,
    top: usize,
}

fn clipped(name: &[u8]) -> &[u8] {
    &name[..name.len().min(LONGEST_NAME)]
}

impl Statistics {
    /// `top` is how many of the largest and hottest keys are wanted.
    pub fn new(top: usize) -> Self {
        Self { top, ..Self::default() }
    }

    /// Counts a record of `size` bytes. Its operation is a name under `operation_group`.
    pub fn add(
        &mut self,
        record: &Record<'_>,
        operation_group: Grouping,
        profile: &Profile,
        size: u64,
    ) {
        self.total.add(size);
        self.sizes.entry(u64::BITS - size.leading_zeros()).or_default().add(size);
        self.add_to_group(Grouping::Format, record.format().name().as_bytes(), size);
        self.add_to_group(operation_group, record.operation(profile).as_bytes(), size);
        if let Some(namespace) = record.namespace().filter(|name| !name.is_empty()) {
            self.add_to_group(Grouping::Namespace, namespace, size);
        }
        if let Some(flow) = record.origin.flow {
            self.add_to_group(Grouping::Flow, flow.name.as_bytes(), size);
        }
    }

    /// Counts a use of each key of a record, with a value of `size` bytes.
    pub fn add_keys(&mut self, record: &Record<'_>, size: u64) {
        let namespace = record.namespace().unwrap_or_default();
        record.for_each_key(|key| self.add_key(namespace, key, size));
    }

    pub fn add_to_group(&mut self, grouping: Grouping, name: &[u8], size: u64) {
        let (group, name) = (&mut self.groups[grouping as usize], clipped(name));
        let name = if group.len() < MOST_NAMES || group.contains_key(name) { name } else { OTHERS };
        group.entry_ref(name).or_default().add(size);
    }

    pub fn add_key(&mut self, namespace: &[u8], key: &[u8], size: u64) {
        let (namespace, key) = (clipped(namespace), clipped(key));
        self.name.clear();
        self.name.extend((namespace.len() as u16).to_be_bytes());
        self.name.extend_from_slice(namespace);
        self.name.extend_from_slice(key);
        *self.uses.entry_ref(&self.name[..]).or_default() += 1;
        if self.uses.len() > MOST_KEYS {
            // The colder half goes, so a key that is really hot stays.
            let mut counts: Vec<_> = self.uses.values().copied().collect();
            let median = *counts.select_nth_unstable(MOST_KEYS / 2).1;
            self.uses.retain(|_, count| *count > median);
            self.has_forgotten_keys = true;
        }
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
        let step = 10u64.pow(micros.max(1).ilog10().saturating_sub(2));
        *self.latencies.entry(micros / step * step).or_default() += 1;
    }

    /// The most records first.
    pub fn group(&self, grouping: Grouping) -> Vec<(&[u8], Amount)> {
        let mut rows: Vec<_> = self.groups[grouping as usize]
            .iter()
            .map(|(name, &amount)| (&name[..], amount))
            .collect();
        rows.sort_unstable_by_key(|&(name, amount)| (std::cmp::Reverse(amount), name));
        rows
    }

    /// The keys that are used more than once, the most used first.
    pub fn hottest(&self) -> Vec<(u64, Name)> {
        let mut keys: Vec<_> = self.uses.iter().filter(|(_, count)| **count > 1).collect();
        keys.sort_unstable_by_key(|&(name, count)| (std::cmp::Reverse(count), name));
        let split = |(name, &count): (&Vec<u8>, &u64)| {
            let (length, rest) = name.split_first_chunk()?;
            let (namespace, key) = rest.split_at_checked(u16::from_be_bytes(*length).into())?;
            Some((count, (namespace.into(), key.into())))
        };
        keys.into_iter().take(self.top).filter_map(split).collect()
    }

    /// The latency in microseconds that `percent` of all are within.
    pub fn latency(&self, percent: u64) -> Option<u64> {
        let mut left = (self.latencies.values().sum::<u64>() * percent).div_ceil(100);
        let is_reached = |(_, count): &(&u64, &u64)| {
            left = left.saturating_sub(**count);
            left == 0
        };
        self.latencies.iter().find(is_reached).map(|(micros, _)| *micros)
    }
}
