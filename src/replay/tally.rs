//! What a replay did, and what it could not do.

use std::collections::BTreeMap;

use super::Result;
use super::divergence::Divergence;
use crate::report::Code;

/// Why an operation was left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Skip {
    UnnamedOpcode,
    OtherOperation,
    Damaged,
    BareSingle,
    BareSwap,
    ForeignKey,
    OtherDatabase,
    OutputForRedis,
    KeptOutOfRedis,
}

impl Skip {
    pub fn name(self) -> &'static str {
        match self {
            Self::UnnamedOpcode => "unnamed_opcode",
            Self::OtherOperation => "other_operation",
            Self::Damaged => "damaged",
            Self::BareSingle => "bare_single",
            Self::BareSwap => "bare_swap",
            Self::ForeignKey => "foreign_key",
            Self::OtherDatabase => "other_database",
            Self::OutputForRedis => "output_for_redis",
            Self::KeptOutOfRedis => "kept_out_of_redis",
        }
    }

    pub fn explanation(self) -> &'static str {
        match self {
            Self::UnnamedOpcode => "LoomCache opcodes without a name: name them with --profile",
            Self::OtherOperation => "operations that change no cache entry, such as AUTH",
            Self::Damaged => "damaged records, which nothing may serve",
            Self::BareSingle => "singles, whose frames hold no key: give --as-key",
            Self::BareSwap => "CAS payloads, which name no map or key without their messages",
            Self::ForeignKey => "frames under keys where cascache v1 to v3 would not look",
            Self::OtherDatabase => "keys of a namespace that another Redis database had first",
            Self::OutputForRedis => {
                "Go's puts and gets, since Redis holds no files: give --store DIR"
            }
            Self::KeptOutOfRedis => {
                "entries that are stale by the server's versions, or expired by now"
            }
        }
    }
}

#[derive(Default)]
pub(crate) struct Tally {
    /// Writes, deletions and changes of version.
    pub applied: u64,
    /// Writes whose condition failed, or that the server refused.
    pub refused: u64,
    pub hits: u64,
    pub misses: u64,
    /// The replay's own, beside the input's.
    pub findings: BTreeMap<Code, u64>,
    pub skipped: BTreeMap<Skip, u64>,
    /// Whether the recording had no version keys, so that its frames were taken to be fresh.
    pub trusts_stamps: bool,
    /// Whether some answers were not compared, for lack of memory.
    pub has_unjudged: bool,
    pub(super) reports: Vec<Divergence>,
}

impl Tally {
    /// Never fails: a step can end with it.
    pub(super) fn skip(&mut self, reason: Skip) -> Result {
        *self.skipped.entry(reason).or_default() += 1;
        Ok(())
    }

    pub(super) fn read(&mut self, is_hit: bool) -> &'static str {
        *if is_hit { &mut self.hits } else { &mut self.misses } += 1;
        if is_hit { "hit" } else { "miss" }
    }

    /// Counts a write that lands only if its value is sound.
    pub(super) fn verified(&mut self, is_sound: bool) -> &'static str {
        if is_sound {
            return self.write(true);
        }
        *self.skipped.entry(Skip::Damaged).or_default() += 1;
        "corrupt"
    }

    pub(super) fn write(&mut self, is_applied: bool) -> &'static str {
        *if is_applied { &mut self.applied } else { &mut self.refused } += 1;
        if is_applied { "stored" } else { "refused" }
    }
}
