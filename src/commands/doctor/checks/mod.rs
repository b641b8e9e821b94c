//! The checks. Each is one file, with its thresholds, and is a row of [`CHECKS`].

pub(super) mod corrupt;
mod dead_bulks;
mod eviction;
mod expire_first;
mod lost_versions;
mod no_versions;
mod rejected;
mod releases;
mod revived;
mod shape;
pub(super) mod stampede;
mod version_leak;
mod will_revive;

use std::time::Duration;

use super::census::KeyCensus;
use super::cures::CommandLines;
use super::observations::{NamespaceNotes, Observations, Occurrences};
use crate::codec::json::rfc3339;
use crate::commands::stats::{MemoryPart, MemoryTally, ReadTally};
use crate::report::units::show_duration;
use crate::report::{Basis, Cure, Problem, Urgency};

/// What a check goes by.
pub(super) struct CacheEvidence<'a> {
    pub seen: &'a Observations,
    pub reads: &'a ReadTally,
    pub memory: &'a MemoryTally,
    pub lines: &'a CommandLines,
}

/// What a check cannot do without.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Requirement {
    /// Values, wherever they are from.
    Values,
    /// Judged entries or judged reads.
    Verdicts,
    /// All the keys of a dump, a log or a server.
    Keys,
    /// Commands with their replies.
    Replies,
    Server,
}

pub(super) struct Check {
    pub code: &'static str,
    pub requires: Requirement,
    pub find: fn(&CacheEvidence<'_>) -> Vec<Problem>,
}

/// Of two problems that are equally urgent, that of the earlier check is the worse: wrong values
/// come before misses, and misses before waste.
pub(super) const CHECKS: [Check; 13] = [
    revived::CHECK,
    releases::CHECK,
    corrupt::CHECK,
    will_revive::CHECK,
    eviction::CHECK,
    lost_versions::CHECK,
    rejected::CHECK,
    expire_first::CHECK,
    shape::CHECK,
    no_versions::CHECK,
    stampede::CHECK,
    dead_bulks::CHECK,
    version_leak::CHECK,
];

impl Check {
    /// A warning about `found`, which the check gives its words.
    fn problem(&self, namespace: &[u8], found: &Occurrences, of: u64) -> Problem {
        Problem {
            urgency: Urgency::Warning,
            code: self.code,
            namespace: Some(namespace.into()),
            count: found.count,
            of: of.max(found.count),
            basis: if found.is_assumed { Basis::Assumed } else { Basis::Proved },
            message: String::new(),
            cure: Cure::default(),
            examples: found.examples.clone(),
            details: Vec::new(),
        }
    }
}

impl CacheEvidence<'_> {
    fn census(&self) -> &KeyCensus {
        &self.seen.census
    }

    fn namespaces(&self) -> impl Iterator<Item = (&[u8], &NamespaceNotes)> {
        self.seen.namespaces.iter()
    }

    /// A `T` for each namespace, by the index that the census knows it by.
    fn for_each_namespace<T: Default>(&self) -> Vec<T> {
        self.namespaces().map(|_| T::default()).collect()
    }

    /// The singles and bulks of a namespace.
    fn entries_of(&self, namespace: &[u8]) -> u64 {
        [MemoryPart::Single, MemoryPart::Bulk]
            .map(|part| self.memory.of(namespace, part).keys)
            .iter()
            .sum()
    }

    /// Such as `at 2026-03-01T02:15:00Z, in 20 min`. The wait counts from the input's own time.
    fn when(&self, millis: i64) -> String {
        let wait = Duration::from_millis(millis.saturating_sub(self.census().now).max(0) as u64);
        let time = rfc3339(i128::from(millis / 1000) * 1_000_000_000).unwrap_or_default();
        format!("at {time}, in {}", show_duration(wait))
    }
}

fn is_at_least_percent(part: u64, percent: u64, whole: u64) -> bool {
    u128::from(part) * 100 >= u128::from(whole) * u128::from(percent)
}

fn critical_if(is_critical: bool) -> Urgency {
    if is_critical { Urgency::Critical } else { Urgency::Warning }
}

/// How urgent it is that `count` of a namespace's entries or reads are lost to a fault. `None` for
/// as few as races and stray commands leave in a healthy cache.
fn urgency_of_misses(count: u64, of: u64) -> Option<Urgency> {
    const LEAST_COUNT: u64 = 3;
    const LEAST_PERCENT: u64 = 2;
    const CRITICAL_PERCENT: u64 = 10;
    (count >= LEAST_COUNT && is_at_least_percent(count, LEAST_PERCENT, of))
        .then(|| critical_if(is_at_least_percent(count, CRITICAL_PERCENT, of)))
}

/// One problem from what a namespace's entries and its reads each show of it.
fn joined(of_entries: Option<Problem>, of_reads: Option<Problem>) -> Option<Problem> {
    match (of_entries, of_reads) {
        (Some(first), Some(second)) => Some(Problem {
            urgency: first.urgency.min(second.urgency),
            basis: first.basis.min(second.basis),
            message: format!("{}; {}", first.message, second.message),
            ..first
        }),
        (first, second) => first.or(second),
    }
}
