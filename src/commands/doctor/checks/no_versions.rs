//! A namespace with fences and no version keys.

use super::{CacheEvidence, Check, Requirement};
use crate::report::{Cure, Problem};

pub(super) const CHECK: Check = Check { code: "versions.none", requires: Requirement::Keys, find };

fn find(evidence: &CacheEvidence<'_>) -> Vec<Problem> {
    // A hit shows that the service has its versions somewhere.
    let suspects = evidence.namespaces().filter(|(namespace, notes)| {
        notes.fences_with_no_versions.count > 0 && evidence.reads.of(namespace).hits() == 0
    });
    let problems = suspects.map(|(namespace, notes)| {
        let found = &notes.fences_with_no_versions;
        let problem = CHECK.problem(namespace, found, evidence.entries_of(namespace));
        let advice = "if the service keeps its versions in memory, all is well. If it keeps them on \
                      another server, or should have them here, name that server";
        Problem {
            message: format!(
                "{} of {} entries have a fence, but the namespace has no version keys here: either \
                 they are elsewhere, or every read misses",
                problem.count, problem.of
            ),
            cure: Cure::new(advice, evidence.lines.on_inputs("doctor", namespace, "--versions \"$VERSIONS_URL\"")),
            ..problem
        }
    });
    problems.collect()
}
