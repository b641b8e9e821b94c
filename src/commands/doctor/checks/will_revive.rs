//! Stale bulks that will be current again once a generation expires, as a missing one counts as 0.

use super::{CacheEvidence, Check, Requirement};
use crate::commands::doctor::census::{HeldBulk, HeldVersion, KeyCensus, NEVER};
use crate::commands::doctor::observations::Occurrences;
use crate::commands::stats::MemoryPart;
use crate::report::{Cure, Problem, ProblemDetail, Urgency};

pub(super) const CHECK: Check =
    Check { code: "versions.will_revive", requires: Requirement::Keys, find };

/// The generation whose expiry makes a stale bulk current, if that comes while all else still fits.
fn reviving_version<'c>(bulk: &HeldBulk, census: &'c KeyCensus) -> Option<&'c HeldVersion> {
    let (mut last_to_expire, mut fits_until) = (None::<&HeldVersion>, bulk.expires_at);
    for member in &bulk.members {
        let version = census.version(member.version);
        match (member.generation?, version) {
            (0, None | Some(HeldVersion { generation: Some(0), .. })) => {}
            (0, Some(version)) => {
                let later = last_to_expire.filter(|last| last.expires_at > version.expires_at);
                last_to_expire = later.or(Some(version));
            }
            (written, Some(version)) if version.generation == Some(written) => {
                fits_until = fits_until.min(version.expires_at);
            }
            _ => return None,
        }
    }
    last_to_expire.filter(|version| version.expires_at < fits_until)
}

fn find(evidence: &CacheEvidence<'_>) -> Vec<Problem> {
    let census = evidence.census();
    let mut found = evidence.for_each_namespace::<(Occurrences, Option<i64>)>();
    for bulk in &census.bulks {
        if let Some(version) = reviving_version(bulk, census) {
            let (bulks, first) = &mut found[bulk.namespace as usize];
            bulks.add(census.key(&version.key));
            *first = Some(first.unwrap_or(NEVER).min(version.expires_at));
        }
    }
    let problems = evidence.namespaces().zip(found).filter_map(|((namespace, _), (bulks, first))| {
        let (first, of) = (first?, evidence.memory.of(namespace, MemoryPart::Bulk).keys);
        let advice = "give the service's generations a longer lifetime than its bulks, or none. If \
                      this one server has all the keys, this deletes the stale bulks";
        Some(Problem {
            urgency: Urgency::Critical,
            message: format!(
                "{} of {of} bulks will serve an invalidated value again when its generation \
                 expires, the first {}",
                bulks.count,
                evidence.when(first)
            ),
            cure: Cure::new(advice, evidence.lines.repair_by_own_versions(namespace)),
            details: vec![("first_at", ProblemDetail::Time(first))],
            ..CHECK.problem(namespace, &bulks, of)
        })
    });
    problems.collect()
}
