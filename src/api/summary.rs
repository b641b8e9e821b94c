//! What a whole job has counted.

use std::fmt;

use crate::report::{Severity, Totals, Verdict, text};

/// The counts of a whole job. It prints as the command's last lines do.
#[derive(Clone, Debug)]
pub struct Summary {
    totals: Totals,
    applied: Option<u64>,
}

impl Summary {
    pub(super) fn new(totals: Totals, applied: Option<u64>) -> Self {
        Self { totals, applied }
    }

    /// The sound records.
    pub fn records(&self) -> u64 {
        self.totals.records
    }

    /// The findings of this severity.
    pub fn findings(&self, severity: Severity) -> u64 {
        self.totals.count(severity)
    }

    /// Each verdict on Redis entries, such as `hit` or `stale`, with its count.
    pub fn entries(&self) -> impl Iterator<Item = (&'static str, u64)> {
        self.totals.verdicts.iter().map(|(verdict, &count)| (verdict.name(), count))
    }

    /// The Redis entries that have this verdict.
    pub fn entries_with(&self, verdict: Verdict) -> u64 {
        self.totals.verdicts.get(&verdict).copied().unwrap_or(0)
    }

    /// The writes and deletions that a replay has applied.
    pub fn applied(&self) -> u64 {
        self.applied.unwrap_or(0)
    }

    /// False if anything that could hold cache data was not read, judged or replayed. If so, the
    /// lack of errors is no all-clear.
    pub fn is_complete(&self) -> bool {
        self.totals.coverage().is_complete()
    }

    /// Each reason that something was passed over for, with its count.
    pub fn passed_over(&self) -> impl Iterator<Item = (&'static str, u64)> {
        let counts: Vec<_> = self.totals.coverage().counts().collect();
        counts.into_iter().map(|(reason, count)| (reason.name, count))
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(applied) = self.applied {
            writeln!(f, "{applied} applied")?;
        }
        f.write_str(text::plain_summary(&self.totals).trim_end())
    }
}
