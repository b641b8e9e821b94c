//! Entries and records with an error of their own, by the cause of their damage.

use std::collections::{BTreeMap, BTreeSet};

use super::{CacheEvidence, Check, Requirement};
use crate::codec::damage::DamageCause;
use crate::codec::escape::counted;
use crate::commands::doctor::observations::Occurrences;
use crate::report::{Basis, Cure, Finding, Problem, ProblemDetail, Urgency};

pub(super) const CHECK: Check =
    Check { code: "entries.corrupt", requires: Requirement::Values, find };

/// Further namespaces are counted together, as those of no namespace.
const MOST_GROUPS: usize = 1000;

#[derive(Default)]
struct CorruptGroup {
    found: Occurrences,
    codes: BTreeSet<&'static str>,
    /// That of the first finding.
    remedy: &'static str,
}

/// By namespace and cause.
#[derive(Default)]
pub(in crate::commands::doctor) struct CorruptEntries(
    BTreeMap<(Option<Vec<u8>>, Option<DamageCause>), CorruptGroup>,
);

impl CorruptEntries {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn add(&mut self, finding: &Finding<'_>) {
        let (namespace, key) = finding.origin.names();
        let mut name = (namespace.map(Vec::from), finding.cause.as_ref().map(|found| found.cause));
        if self.0.len() >= MOST_GROUPS && !self.0.contains_key(&name) {
            name.0 = None;
        }
        let new = || CorruptGroup { remedy: finding.remedy(), ..CorruptGroup::default() };
        let group = self.0.entry(name).or_insert_with(new);
        match key.or(finding.origin.stored.map(|stored| stored.key)) {
            Some(key) => group.found.add(key),
            None => group.found.count += 1,
        }
        group.found.is_assumed |= finding.cause_basis() == Some(Basis::Assumed);
        group.codes.insert(finding.code.name);
    }
}

fn find(evidence: &CacheEvidence<'_>) -> Vec<Problem> {
    let problems = evidence.seen.corrupt.0.iter().map(|((namespace, cause), group)| {
        let codes = Vec::from_iter(group.codes.iter().copied()).join(", ");
        let why = cause.map(|cause| format!(": {}", cause.words())).unwrap_or_default();
        let noun = if namespace.is_some() { "corrupt entry" } else { "corrupt record" };
        let (of, cure) = match namespace {
            Some(namespace) => (
                evidence.entries_of(namespace).max(evidence.reads.of(namespace).reads()),
                Cure::new(
                    "find what wrote them: `cachescope validate` shows each. This deletes them, and keeps a copy",
                    evidence.lines.repair(namespace, ""),
                ),
            ),
            None => (0, Cure::new(format!("{}. This shows each", group.remedy), evidence.lines.validate())),
        };
        let cause = cause.map(|cause| ("cause", ProblemDetail::Text(cause.name().into())));
        let problem = CHECK.problem(b"", &group.found, of);
        Problem {
            urgency: Urgency::Critical,
            namespace: namespace.clone(),
            // The bytes prove that they are corrupt, whatever is assumed of the cause.
            basis: Basis::Proved,
            message: format!("{} ({codes}){why}", counted(group.found.count, noun)),
            cure,
            details: Vec::from_iter(cause.into_iter().flat_map(|cause| {
                [cause, ("cause_basis", ProblemDetail::Text(problem.basis.name().into()))]
            })),
            ..problem
        }
    });
    problems.collect()
}
