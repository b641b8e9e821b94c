//! Two releases of cascache with different values for one key. Each has keys of its own, and so
//! neither sees the other's invalidations.

use std::collections::BTreeSet;

use super::{CacheEvidence, Check, Requirement};
use crate::codec::keys::Layout;
use crate::commands::doctor::census::HeldSingle;
use crate::commands::doctor::observations::Occurrences;
use crate::report::{Cure, Problem, Urgency};

pub(super) const CHECK: Check =
    Check { code: "releases.disagree", requires: Requirement::Keys, find };

#[derive(Default)]
struct Disagreement {
    found: Occurrences,
    /// The keys that more than one release serves.
    shared: u64,
    layouts: BTreeSet<Layout>,
}

fn disagree(one: &HeldSingle, other: &HeldSingle) -> bool {
    let mean_the_same = one.meaning_hash.is_some() && one.meaning_hash == other.meaning_hash;
    one.layout != other.layout && one.payload_hash != other.payload_hash && !mean_the_same
}

fn find(evidence: &CacheEvidence<'_>) -> Vec<Problem> {
    let census = evidence.census();
    let is_mixed: Vec<_> =
        evidence.namespaces().map(|(_, notes)| notes.layouts.len() > 1).collect();
    let served =
        census.singles.iter().filter(|s| is_mixed[s.namespace as usize] && census.may_be_served(s));
    let mut singles: Vec<_> = served.collect();
    singles.sort_by_key(|single| (single.hash, single.layout));
    let mut disagreements = evidence.for_each_namespace::<Disagreement>();
    for of_one_key in singles.chunk_by(|one, other| one.hash == other.hash) {
        let first = of_one_key[0];
        let disagreement = &mut disagreements[first.namespace as usize];
        disagreement.shared +=
            u64::from(of_one_key.iter().any(|other| other.layout != first.layout));
        if let Some(other) = of_one_key.iter().find(|other| disagree(first, other)) {
            disagreement.found.add(census.key(&first.key));
            disagreement.layouts.extend([first.layout, other.layout]);
        }
    }
    let problems = evidence.namespaces().zip(disagreements).filter_map(|((namespace, notes), seen)| {
        let Disagreement { mut found, shared, layouts } = seen;
        found.is_assumed = notes.has_unsure_verdicts;
        let key = found.examples.first()?;
        let releases: Vec<_> = layouts.iter().map(|layout| layout.name()).collect();
        let advice = "run one release, or have each invalidate the other's keys too. This \
                      invalidates a key for all of them";
        Some(Problem {
            urgency: Urgency::Critical,
            message: format!(
                "cascache {} serve different values for {} of the {shared} keys that they share",
                releases.join(" and "),
                found.count
            ),
            cure: Cure::new(advice, evidence.lines.invalidate(namespace, key)),
            ..CHECK.problem(namespace, &found, shared)
        })
    });
    problems.collect()
}
