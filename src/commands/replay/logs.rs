//! Judges the state that each log ends in. The readers of dumps and servers judge theirs themselves.

use std::io;

use super::casc::RecordedKeyspace;
use crate::pipeline::{Outcome, Settings, Sink, SourceKind};
use crate::report::{Finding, Reason, Severity, Totals, Verdict};
use crate::sources::Reading;

/// Passes on what is wrong with an entry. A stale one is normal, and the store keeps it.
struct EntryErrors<'a> {
    reporter: &'a mut dyn Sink,
    totals: &'a mut Totals,
}

impl Sink for EntryErrors<'_> {
    fn finding(&mut self, finding: &Finding<'_>) -> Outcome {
        if finding.code.severity != Severity::Error || finding.origin.stored.is_none() {
            return Ok(());
        }
        self.totals.add_findings(finding.code, 1);
        self.reporter.finding(finding)
    }
}

pub(super) fn judge_logs(
    keyspaces: &mut [RecordedKeyspace],
    settings: &Settings,
    reporter: &mut dyn Sink,
    totals: &mut Totals,
) -> io::Result<()> {
    let is_log =
        |own: &&mut RecordedKeyspace| own.kind == SourceKind::RedisLog && !own.is_for_versions;
    let logs: Vec<_> = keyspaces.iter_mut().filter(is_log).map(|own| own.for_judging()).collect();
    if logs.is_empty() {
        return Ok(());
    }
    let filters = settings.filters.of_names();
    let settings = Settings { filters, record_limit: None, ..settings.clone() };
    let mut errors = EntryErrors { reporter, totals };
    let mut reading = Reading::new(&settings, &mut errors);
    reading.judge_keyspaces(logs)?;
    let judged = reading.into_totals();
    let unjudged = judged.verdicts.get(&Verdict::Unjudged).copied().unwrap_or(0);
    totals.pass_over(Reason::UNJUDGED_ENTRIES, unjudged);
    Ok(())
}
