//! What a replay did, and what it could not do.

use std::collections::BTreeMap;

use anyhow::Result;
use hashbrown::HashSet;

use super::position::KeptFinding;
use crate::codec::keys::Layout;
use crate::pipeline::filter::Unmatched;
use crate::report::{Code, Coverage, Reason};

/// The namespaces of each release whose versions the input does not hold.
pub(super) type Unversioned = HashSet<(Layout, Vec<u8>)>;

/// Why an operation was left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Skip {
    UnnamedOpcode,
    OtherOperation,
    UnreadWrite,
    Damaged,
    UnknownVersion,
    Unjudged,
    BareSingle,
    BareSwap,
    ForeignKey,
    OtherDatabase,
    OtherLayout,
    OutputForRedis,
    KeptOutOfRedis,
    AlreadyInRedis,
}

impl Skip {
    /// Its name in `skipped_by_reason`, what it counts as in `passed_over`, and its explanation.
    pub fn describe(self) -> (&'static str, Reason, &'static str) {
        match self {
            Self::UnnamedOpcode => (
                "unnamed_opcode",
                Reason::UNNAMED_OPCODES,
                "LoomCache opcodes without a name: name them with --profile",
            ),
            Self::OtherOperation => (
                "other_operation",
                Reason::OTHER_OPERATIONS,
                "operations that change no cache entry, such as AUTH",
            ),
            Self::UnreadWrite => (
                "unread_write",
                Reason::UNREAD_WRITES,
                "requests that may change an entry, and cannot be read or followed",
            ),
            Self::Damaged => {
                ("damaged", Reason::UNSERVABLE_VALUES, "damaged records, which nothing may serve")
            }
            Self::UnknownVersion => (
                "unknown_version",
                Reason::UNKNOWN_VERSIONS,
                "frames and keys of a later cascache than v4: upgrade cachescope",
            ),
            Self::Unjudged => (
                "unjudged",
                Reason::UNJUDGED_ENTRIES,
                "entries that may have been invalidated in a part that the input lacks",
            ),
            Self::BareSingle => (
                "bare_single",
                Reason::KEYLESS_RECORDS,
                "singles, whose frames hold no key: give --as-key",
            ),
            Self::BareSwap => (
                "bare_swap",
                Reason::KEYLESS_RECORDS,
                "CAS payloads, which name no map or key without their messages",
            ),
            Self::ForeignKey => (
                "foreign_key",
                Reason::KEYLESS_RECORDS,
                "frames whose key is not known, or not one where cascache v1 to v4 would look",
            ),
            Self::OtherDatabase => (
                "other_database",
                Reason::UNSTORABLE_ENTRIES,
                "keys of a namespace that another Redis database had first",
            ),
            Self::OtherLayout => (
                "other_layout",
                Reason::UNSTORABLE_ENTRIES,
                "frames that the release which uses this namespace cannot read: give --layout to store them anyway",
            ),
            Self::OutputForRedis => (
                "output_for_redis",
                Reason::UNSTORABLE_ENTRIES,
                "Go's puts and gets, since Redis holds no files: give --store DIR",
            ),
            Self::KeptOutOfRedis => (
                "kept_out_of_redis",
                Reason::UNSERVABLE_VALUES,
                "entries that are stale by the input's or the server's versions, or expired by now",
            ),
            Self::AlreadyInRedis => (
                "already_in_redis",
                Reason::KEPT_VALUES,
                "entries for which the server has a value of its own, which stays",
            ),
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
    /// Reads in traffic whose client was not seen to read the version.
    pub unjudged_reads: u64,
    /// The replay's own, beside the input's.
    pub findings: BTreeMap<Code, u64>,
    pub skipped: BTreeMap<Skip, u64>,
    /// Those of [`Skip::ForeignKey`] that are someone else's values, and only start as frames do.
    pub(super) lookalikes: u64,
    /// Whether a namespace had no version key, so that its frames were taken to be fresh.
    pub trusts_stamps: bool,
    /// Whether some answers were not compared, for lack of memory.
    pub has_uncompared_answers: bool,
    /// The namespaces whose frames need version keys, of which the input has none.
    pub(super) unversioned: Unversioned,
    /// The entries that the store serves although nothing tells their versions.
    pub(super) trusted_entries: u64,
    pub has_bulk_in_history: bool,
    /// The Redis keys under which two servers in traffic show different things.
    pub disputed_keys: HashSet<Vec<u8>>,
    /// What is passed over without being skipped.
    pub(super) coverage: Coverage,
    pub(super) unmatched: Unmatched,
    pub(super) unreported: Vec<KeptFinding>,
}

impl Tally {
    pub fn diverged(&self) -> u64 {
        self.findings.get(&Code::REPLAY_DIVERGED).copied().unwrap_or(0)
    }

    pub(super) fn report(&mut self, finding: KeptFinding) {
        *self.findings.entry(finding.code).or_default() += 1;
        self.unreported.push(finding);
    }

    /// Never fails: a step can end with it.
    pub(super) fn skip(&mut self, reason: Skip) -> Result<()> {
        *self.skipped.entry(reason).or_default() += 1;
        Ok(())
    }

    /// What was skipped has found its place after all.
    pub(super) fn take_back_skip(&mut self, reason: Skip) {
        if let Some(count @ 2..) = self.skipped.remove(&reason) {
            self.skipped.insert(reason, count - 1);
        }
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
