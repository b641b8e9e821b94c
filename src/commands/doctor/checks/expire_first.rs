//! Version keys that expire well before their values, which then miss.

use super::{CacheEvidence, Check, Requirement, critical_if, is_at_least_percent};
use crate::codec::keys::Layout;
use crate::commands::doctor::census::NEVER;
use crate::commands::doctor::observations::Occurrences;
use crate::commands::stats::MemoryPart;
use crate::report::{Cure, Problem, ProblemDetail};

pub(super) const CHECK: Check =
    Check { code: "versions.expire_first", requires: Requirement::Keys, find };

/// A version key that goes less than this before its value costs hardly a hit.
const LEAST_LEAD_MILLIS: i64 = 60_000;
const LEAST_COUNT: u64 = 3;
const LEAST_PERCENT: u64 = 10;
const CRITICAL_WITHIN_MILLIS: i64 = 3_600_000;

#[derive(Default)]
struct EarlyVersions {
    found: Occurrences,
    /// When the first expires, and its layout.
    first: Option<(i64, Layout)>,
    last_value_expiry: i64,
}

fn find(evidence: &CacheEvidence<'_>) -> Vec<Problem> {
    let (census, mut early) = (evidence.census(), evidence.for_each_namespace::<EarlyVersions>());
    for single in census.singles.iter().filter(|single| !single.needs_no_version) {
        let Some(version) = census.version(single.version) else { continue };
        // The value would lose more than half of the time that it has left.
        let lead = single.expires_at.saturating_sub(version.expires_at);
        if lead > LEAST_LEAD_MILLIS.max(version.expires_at.saturating_sub(census.now))
            && census.may_be_served(single)
        {
            let (early, end) =
                (&mut early[single.namespace as usize], (version.expires_at, single.layout));
            early.found.add(census.key(&single.key));
            early.first = Some(early.first.map_or(end, |first| first.min(end)));
            early.last_value_expiry = early.last_value_expiry.max(single.expires_at);
        }
    }
    let problems = evidence.namespaces().zip(early).filter_map(|((namespace, _), early)| {
        let (count, of) = (early.found.count, evidence.memory.of(namespace, MemoryPart::Single).keys);
        let (first, layout) =
            early.first.filter(|_| count >= LEAST_COUNT && is_at_least_percent(count, LEAST_PERCENT, of))?;
        let prolong = match early.last_value_expiry {
            NEVER => "PERSIST \"$key\"".into(),
            last => format!("EXPIREAT \"$key\" {} GT", last / 1000 + 1),
        };
        let advice = "give the service's version keys a longer lifetime than its values. This prolongs those that exist";
        Some(Problem {
            urgency: critical_if(first.saturating_sub(census.now) <= CRITICAL_WITHIN_MILLIS),
            message: format!(
                "the version keys of {count} of {of} values expire well before them, and then their \
                 reads miss. The first expires {}",
                evidence.when(first)
            ),
            cure: Cure::new(advice, evidence.lines.on_version_keys(layout, namespace, &prolong)),
            details: vec![("first_at", ProblemDetail::Time(first))],
            ..CHECK.problem(namespace, &early.found, of)
        })
    });
    problems.collect()
}
