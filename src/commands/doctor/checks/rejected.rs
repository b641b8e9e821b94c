//! Current values that the service cannot decode, and so throws away.

use super::{CacheEvidence, Check, Requirement, joined, urgency_of_misses};
use crate::commands::doctor::cures::key_option;
use crate::commands::doctor::observations::Occurrences;
use crate::engine::verdict::ReadOutcome;
use crate::report::{Cure, Problem, Urgency, Verdict};

pub(super) const CHECK: Check =
    Check { code: "payloads.rejected", requires: Requirement::Replies, find };

fn find(evidence: &CacheEvidence<'_>) -> Vec<Problem> {
    let problems = evidence.namespaces().filter_map(|(namespace, notes)| {
        let problem = |found: &Occurrences, of: u64, urgency: Option<Urgency>, what: &str| {
            let advice = "a deploy has probably changed the type or the codec. Give the new one a \
                          namespace of its own, or wait until the reads have replaced the old \
                          entries. This shows one";
            let key = key_option(found.examples.first()?);
            Some(Problem {
                urgency: urgency?,
                message: format!("{} of {} {what}", found.count, of.max(found.count)),
                cure: Cure::new(advice, evidence.lines.on_inputs("decode", namespace, &key)),
                ..CHECK.problem(namespace, found, of)
            })
        };
        let (reads, entries) = (evidence.reads.of(namespace), evidence.entries_of(namespace));
        let count =
            reads.of(ReadOutcome::Rejected) + reads.of(ReadOutcome::Entry(Verdict::BadPayload));
        // No race makes a payload fail the codec that the user has named, so one is enough.
        let of_entries =
            urgency_of_misses(notes.bad_payloads.count, entries).or(Some(Urgency::Warning));
        joined(
            problem(
                &notes.bad_payloads,
                entries,
                of_entries,
                "entries have a payload that their codec refuses",
            ),
            problem(
                &Occurrences { count, ..notes.rejected_reads.clone() },
                reads.reads(),
                urgency_of_misses(count, reads.reads()),
                "reads got a current value that the service could not decode",
            ),
        )
    });
    problems.collect()
}
