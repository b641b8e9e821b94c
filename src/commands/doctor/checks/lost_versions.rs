//! Values whose version keys are gone.

use super::{CacheEvidence, Check, Requirement, joined, urgency_of_misses};
use crate::commands::doctor::observations::Occurrences;
use crate::engine::verdict::ReadOutcome;
use crate::report::{Cure, Problem, Verdict};

pub(super) const CHECK: Check =
    Check { code: "versions.lost", requires: Requirement::Verdicts, find };

fn find(evidence: &CacheEvidence<'_>) -> Vec<Problem> {
    let problems = evidence.namespaces().filter_map(|(namespace, notes)| {
        let problem = |found: &Occurrences, of: u64, what: &str| {
            let advice = "find what removes the version keys: eviction, a short lifetime or a cleaning \
                          job. An entry is written again when it is next read. If this one server has all \
                          the keys, this deletes the entries that are left without a version key";
            Some(Problem {
                urgency: urgency_of_misses(found.count, of)?,
                message: format!("{} of {} {what}", found.count, of.max(found.count)),
                cure: Cure::new(advice, evidence.lines.repair(namespace, "--stale --shards")),
                ..CHECK.problem(namespace, found, of)
            })
        };
        let reads = evidence.reads.of(namespace);
        let count = reads.of(ReadOutcome::Entry(Verdict::VersionMissing));
        joined(
            problem(
                &notes.entries_without_version,
                evidence.entries_of(namespace),
                "entries have lost their version keys, so their reads miss",
            ),
            problem(
                &Occurrences { count, ..notes.reads_without_version.clone() },
                reads.reads(),
                "reads missed, as they found a value but no version key",
            ),
        )
    });
    problems.collect()
}
