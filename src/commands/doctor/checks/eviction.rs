//! A server that evicts keys, under a policy that can take generations. A lost fence only costs a
//! miss, but a lost generation brings invalidated bulks back.

use super::{CacheEvidence, Check, Requirement, critical_if, is_at_least_percent};
use crate::codec::escape::counted;
use crate::commands::doctor::census::NEVER;
use crate::commands::doctor::observations::Occurrences;
use crate::input::redis::client::Eviction;
use crate::report::{Cure, Problem, ProblemDetail};

pub(super) const CHECK: Check =
    Check { code: "server.evicts_versions", requires: Requirement::Server, find };

/// Of `maxmemory`. A server that uses less has evicted keys, but is not doing so at the moment.
const FULL_PERCENT: u64 = 80;

fn find(evidence: &CacheEvidence<'_>) -> Vec<Problem> {
    let is_full =
        |server: &Eviction| is_at_least_percent(server.used_memory, FULL_PERCENT, server.maxmemory);
    let evicting = evidence.seen.servers.iter().filter(|server| {
        server.evicted_keys > 0 && server.maxmemory > 0 && server.policy != "noeviction"
    });
    let Some(server) = evicting.max_by_key(|server| (is_full(server), server.evicted_keys)) else {
        return Vec::new();
    };
    let (census, takes_any_key) = (evidence.census(), !server.policy.starts_with("volatile"));
    let (mut found, mut generations) = (Occurrences::default(), 0);
    for version in census.versions.iter().filter(|version| version.layout.has_generations()) {
        generations += 1;
        if takes_any_key || version.expires_at != NEVER {
            found.add(census.key(&version.key));
        }
    }
    // Values without any generation may have lost them all already.
    let mut layouts = evidence.namespaces().flat_map(|(_, notes)| &notes.layouts);
    if found.count == 0 && !(takes_any_key && layouts.any(|layout| layout.has_generations())) {
        return Vec::new();
    }
    let advice = "give the server more memory. Give values a lifetime and generations none, and evict \
                  only keys that have one";
    vec![Problem {
        urgency: critical_if(is_full(server)),
        namespace: None,
        message: format!(
            "the server has evicted {}, and its policy {} can take generations. Bulks then serve \
             invalidated values again",
            counted(server.evicted_keys, "key"),
            server.policy
        ),
        cure: Cure::new(advice, evidence.lines.redis("CONFIG SET maxmemory-policy volatile-lru")),
        details: vec![
            ("policy", ProblemDetail::Text(server.policy.clone())),
            ("evicted_keys", ProblemDetail::Number(server.evicted_keys)),
        ],
        ..CHECK.problem(b"", &found, generations)
    }]
}
