//! Many clients that miss one key at the same time, and each load it from its source.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use hashbrown::HashMap;

use super::{CacheEvidence, Check, Requirement};
use crate::codec::escape::{counted, quoted};
use crate::commands::doctor::cures::key_option;
use crate::commands::doctor::observations::Occurrences;
use crate::pipeline::{Access, AccessKind};
use crate::report::{Cure, Problem, ProblemDetail};

pub(super) const CHECK: Check =
    Check { code: "keys.stampede", requires: Requirement::Replies, find };

/// How many loads of one key must be under way at once.
const LEAST_LOADS: u32 = 10;
/// A write that comes later than this after the misses, or after the first write, is not theirs.
const LONGEST_LOAD_NANOS: i64 = 30_000_000_000;
const LONGEST_FILLING_NANOS: i64 = 5_000_000_000;
const MOST_OPEN_MISSES: usize = 50_000;
const MOST_KEYS: usize = 1000;
const MOST_PROBLEMS: usize = 5;

/// The misses of one key, and the writes that follow them.
#[derive(Clone, Copy, Default)]
struct Refill {
    /// Those before the first write.
    misses: u32,
    /// The writes that no later miss accounts for, so each was loading when the first came.
    overlapping_writes: i32,
    /// The most that `overlapping_writes` has been.
    loads: u32,
    /// When the refill is over, in Unix nanoseconds.
    ends_at: i64,
    is_assumed: bool,
}

#[derive(Default)]
struct Stampedes {
    times: u64,
    loads: u64,
    most_loads: u32,
    is_assumed: bool,
}

#[derive(Default)]
pub(in crate::commands::doctor) struct StampedeWatch {
    /// By a hash of the key.
    refills: HashMap<u64, Refill, foldhash::fast::RandomState>,
    /// By namespace and key.
    found: BTreeMap<(Vec<u8>, Vec<u8>), Stampedes>,
    hasher: foldhash::quality::RandomState,
}

impl StampedeWatch {
    #[inline]
    pub fn see(&mut self, access: &Access<'_>) {
        // `MONITOR` shows no replies, so there any read may have been a miss.
        let is_miss = match access.kind {
            AccessKind::Read(outcome) if outcome.is_hit() == Some(true) => return,
            AccessKind::Read(outcome)
                if outcome.is_hit().is_none() && access.origin.flow.is_some() =>
            {
                return;
            }
            AccessKind::Read(outcome) => outcome.is_hit().is_some(),
            AccessKind::Write | AccessKind::Invalidation => false,
        };
        let Some(now) = access.origin.captured_at else { return };
        let hash = self.hasher.hash_one((access.key.layout, access.key.namespace, access.key.key));
        let mut refill =
            self.refills.remove(&hash).filter(|r| now <= r.ends_at).unwrap_or_default();
        match access.kind {
            AccessKind::Read(_) if refill.loads == 0 => {
                refill.misses = refill.misses.saturating_add(1);
                refill.ends_at = now.saturating_add(LONGEST_LOAD_NANOS);
                refill.is_assumed |= !is_miss;
            }
            AccessKind::Read(_) => {
                refill.overlapping_writes = refill.overlapping_writes.saturating_sub(is_miss.into())
            }
            AccessKind::Invalidation if refill.loads == 0 && refill.misses > 0 => {}
            AccessKind::Write if refill.misses >= LEAST_LOADS => {
                self.write(&mut refill, access, now)
            }
            AccessKind::Write | AccessKind::Invalidation => return,
        }
        if refill.loads < refill.misses {
            self.keep(hash, refill, now);
        }
    }

    fn write(&mut self, refill: &mut Refill, access: &Access<'_>, now: i64) {
        if refill.loads == 0 {
            refill.ends_at = now.saturating_add(LONGEST_FILLING_NANOS);
        }
        refill.overlapping_writes += 1;
        if refill.overlapping_writes <= refill.loads as i32 {
            return;
        }
        refill.loads += 1;
        let name = (access.key.namespace.into(), access.key.key.into());
        if refill.loads >= LEAST_LOADS
            && (self.found.len() < MOST_KEYS || self.found.contains_key(&name))
        {
            let (found, is_new) =
                (self.found.entry(name).or_default(), refill.loads == LEAST_LOADS);
            found.times += u64::from(is_new);
            found.loads += u64::from(if is_new { LEAST_LOADS } else { 1 });
            found.most_loads = found.most_loads.max(refill.loads);
            found.is_assumed |= refill.is_assumed;
        }
    }

    fn keep(&mut self, hash: u64, refill: Refill, now: i64) {
        if self.refills.len() >= MOST_OPEN_MISSES {
            self.refills.retain(|_, refill| now <= refill.ends_at && refill.misses >= LEAST_LOADS);
            // Clearing what is still large keeps the time linear.
            if self.refills.len() >= MOST_OPEN_MISSES / 2 {
                self.refills.clear();
            }
        }
        self.refills.insert(hash, refill);
    }
}

fn find(evidence: &CacheEvidence<'_>) -> Vec<Problem> {
    let mut keys: Vec<_> = evidence.seen.stampedes.found.iter().collect();
    keys.sort_by_key(|(_, found)| std::cmp::Reverse(found.loads));
    let others = keys.len().saturating_sub(MOST_PROBLEMS) as u64;
    let problems = keys.into_iter().take(MOST_PROBLEMS).map(|((namespace, key), seen)| {
        let found = Occurrences {
            count: seen.loads,
            examples: vec![key.clone()],
            is_assumed: seen.is_assumed,
        };
        let mut message = format!(
            "up to {} clients at once missed the key {} and loaded it: {} in {}",
            seen.most_loads,
            quoted(key),
            counted(seen.loads, "load"),
            counted(seen.times, "stampede"),
        );
        if others > 0 {
            message += &format!(". {} had stampedes too", counted(others, "unlisted key"));
        }
        let advice = "let one caller load a key while the others wait for it, as with Go's \
                      singleflight. This shows what happened to it";
        Problem {
            message,
            cure: Cure::new(
                advice,
                evidence.lines.on_inputs("explain", namespace, &key_option(key)),
            ),
            details: vec![("key", ProblemDetail::Key(key.clone()))],
            ..CHECK.problem(namespace, &found, evidence.reads.of(namespace).reads())
        }
    });
    problems.collect()
}
