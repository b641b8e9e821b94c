//! Version keys that have no value and never expire, so that they only ever grow in number.

use super::{CacheEvidence, Check, Requirement, is_at_least_percent};
use crate::codec::keys::Layout;
use crate::commands::doctor::census::NEVER;
use crate::commands::doctor::observations::Occurrences;
use crate::commands::stats::MemoryPart;
use crate::report::units::show_size;
use crate::report::{Cure, Problem, ProblemDetail};

pub(super) const CHECK: Check = Check { code: "versions.leak", requires: Requirement::Keys, find };

const LEAST_COUNT: u64 = 100;
/// Of the memory of all of cascache's keys.
const LEAST_PERCENT: u64 = 10;

#[derive(Default)]
struct Leak {
    found: Occurrences,
    bytes: u64,
    layout: Option<Layout>,
}

fn find(evidence: &CacheEvidence<'_>) -> Vec<Problem> {
    let census = evidence.census();
    // Where there is no value at all, the values are in another store.
    let may_lack_values =
        evidence.seen.has_partial_keyspace || census.singles.is_empty() && census.bulks.is_empty();
    if may_lack_values {
        return Vec::new();
    }
    let mut leaks = evidence.for_each_namespace::<Leak>();
    for version in census.versions.iter().filter(|held| held.expires_at == NEVER && !held.is_used) {
        let leak = &mut leaks[version.namespace as usize];
        leak.found.add(census.key(&version.key));
        leak.bytes += u64::from(version.memory);
        leak.layout = leak.layout.max(Some(version.layout));
    }
    // Each invalidation leaves such a key for a while. A leak has more of them than it has entries.
    let mut leaks: Vec<_> = evidence.namespaces().map(|(name, _)| name).zip(leaks).collect();
    leaks.retain(|(name, leak)| leak.found.count >= LEAST_COUNT.max(evidence.entries_of(name)));
    let total = evidence.memory.bytes_of_cascache();
    if !is_at_least_percent(leaks.iter().map(|(_, leak)| leak.bytes).sum(), LEAST_PERCENT, total) {
        return Vec::new();
    }
    let problems = leaks.into_iter().map(|(namespace, mut leak)| {
        let of = evidence.memory.of(namespace, MemoryPart::Version).keys;
        leak.found.is_assumed = evidence.entries_of(namespace) == 0;
        let problem = CHECK.problem(namespace, &leak.found, of);
        Problem {
            message: format!(
                "{} of {} version keys have no value and never expire. They take {}, {}% of \
                 cascache's memory",
                problem.count,
                problem.of,
                show_size(leak.bytes),
                (leak.bytes * 100 / total.max(1)).min(100)
            ),
            cure: cure(evidence, namespace, leak.layout.unwrap_or(Layout::V1)),
            details: vec![("bytes", ProblemDetail::Number(leak.bytes))],
            ..problem
        }
    });
    problems.collect()
}

fn cure(evidence: &CacheEvidence<'_>, namespace: &[u8], layout: Layout) -> Cure {
    let advice = "give the service's version keys a lifetime, longer than that of any value";
    if layout.has_generations() {
        let warning =
            "Never delete a generation, as that revives invalidated bulks. This shows their growth";
        let command = evidence.lines.on_inputs("stats", namespace, "--against earlier.rdb");
        return Cure::new(format!("{advice}. {warning}"), command);
    }
    let command = evidence.lines.on_version_keys(layout, namespace, "EXPIRE \"$key\" 604800 NX");
    Cure::new(format!("{advice}. This gives a week to those that have none"), command)
}
