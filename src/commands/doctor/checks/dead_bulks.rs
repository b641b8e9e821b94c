//! Bulks that no read can use. An invalidation leaves them in place, until they are read or expire.

use super::{CacheEvidence, Check, Requirement, is_at_least_percent};
use crate::commands::stats::MemoryPart;
use crate::report::units::show_size;
use crate::report::{Cure, Problem, ProblemDetail};

pub(super) const CHECK: Check = Check { code: "bulks.dead", requires: Requirement::Keys, find };

const LEAST_COUNT: u64 = 20;
/// Of the memory of all of cascache's keys.
const LEAST_PERCENT: u64 = 15;

fn find(evidence: &CacheEvidence<'_>) -> Vec<Problem> {
    let bulks_of = |namespace| evidence.memory.of(namespace, MemoryPart::Bulk);
    let suspects: Vec<_> =
        evidence.namespaces().filter(|(_, notes)| notes.dead_bulks.count >= LEAST_COUNT).collect();
    let dead = suspects.iter().map(|(namespace, _)| bulks_of(namespace).dead_bytes()).sum();
    let total = evidence.memory.bytes_of_cascache();
    if total == 0 || !is_at_least_percent(dead, LEAST_PERCENT, total) {
        return Vec::new();
    }
    let problems = suspects.into_iter().map(|(namespace, notes)| {
        let (bulks, found) = (bulks_of(namespace), &notes.dead_bulks);
        let advice = "give bulks a shorter lifetime, or fewer members. If this one server has all \
                      the keys, this deletes the dead ones";
        Problem {
            message: format!(
                "no read can use {} of {} bulks. They take {}, {}% of cascache's memory",
                found.count,
                bulks.keys,
                show_size(bulks.dead_bytes()),
                u128::from(bulks.dead_bytes()) * 100 / u128::from(total)
            ),
            cure: Cure::new(advice, evidence.lines.repair(namespace, "--stale --shards")),
            details: vec![("bytes", ProblemDetail::Number(bulks.dead_bytes()))],
            ..CHECK.problem(namespace, found, bulks.keys)
        }
    });
    problems.collect()
}
