//! Invalidated values that a bulk serves again. The audit finds them, as `casc.revived`.

use super::{CacheEvidence, Check, Requirement};
use crate::codec::escape::counted;
use crate::commands::stats::MemoryPart;
use crate::report::{Cure, Problem, Urgency};

pub(super) const CHECK: Check =
    Check { code: "versions.revived", requires: Requirement::Keys, find };

fn find(evidence: &CacheEvidence<'_>) -> Vec<Problem> {
    let problems = evidence.namespaces().filter_map(|(namespace, notes)| {
        let (found, key) = (&notes.revived_members, notes.revived_members.examples.first()?);
        let advice = "keep Redis from evicting or expiring generations, and invalidate each key that \
                      `cachescope validate` calls casc.revived";
        Some(Problem {
            urgency: Urgency::Critical,
            message: format!(
                "bulks serve {} again, since their generations were lost",
                counted(found.count, "invalidated value")
            ),
            cure: Cure::new(advice, evidence.lines.invalidate(namespace, key)),
            ..CHECK.problem(namespace, found, evidence.memory.of(namespace, MemoryPart::Bulk).keys)
        })
    });
    problems.collect()
}
