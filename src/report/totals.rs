//! What a run has counted, and the exit status that follows from it.

use std::collections::BTreeMap;

use super::cause::CauseCounts;
use super::{Assumption, Code, Coverage, Reason, Severity, Verdict};
use crate::codec::json::{Object, push_string};

/// How a command ended. One that could not do its job returns an error instead, and exits with 2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Clean,
    /// The input has errors, or the answer is no.
    Faulty,
    /// Part of the job could not be done, and the reason has been printed.
    Failed,
    /// The exit status of another program, passed on.
    Passed(u8),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Totals {
    /// The sound ones.
    pub records: u64,
    pub findings: BTreeMap<Code, u64>,
    pub causes: CauseCounts,
    /// The wrappings that were taken off the inputs, the outermost first.
    unwrapped: Vec<&'static str>,
    /// CAS payloads whose old and new values were told apart by their looks.
    pub assumed_pairs: u64,
    pub keys: Option<u64>,
    pub packets: Option<u64>,
    pub verdicts: BTreeMap<Verdict, u64>,
    /// How many of `verdicts` rest on each assumption.
    pub assumed: BTreeMap<Assumption, u64>,
    /// Inputs that could not be read.
    pub failures: u64,
    /// Findings that are left out of `findings`: those of the baseline, and those of `--ignore`.
    pub known: Option<u64>,
    pub ignored: Option<u64>,
    passed_over: Coverage,
}

impl Totals {
    pub fn add_keys(&mut self, count: u64) {
        *self.keys.get_or_insert(0) += count;
    }

    pub fn count_verdict(&mut self, verdict: Verdict, assumption: Option<Assumption>) {
        *self.verdicts.entry(verdict).or_default() += 1;
        if let Some(assumption) = assumption {
            *self.assumed.entry(assumption).or_default() += 1;
        }
    }

    /// Notes the wrappings of an input, but for those that an earlier one has had.
    pub fn add_unwrapped(&mut self, names: &[&'static str]) {
        let new: Vec<_> = names.iter().filter(|name| !self.unwrapped.contains(name)).collect();
        self.unwrapped.extend(new);
    }

    pub fn add_findings(&mut self, code: Code, count: u64) {
        *self.findings.entry(code).or_default() += count;
    }

    /// Takes at most `most` findings out of the count, and returns how many. What they have hidden
    /// stays unread.
    pub fn take_findings(&mut self, code: Code, most: u64) -> u64 {
        let count = self.findings.remove(&code).unwrap_or(0);
        if count > most {
            self.findings.insert(code, count - most);
        }
        code.hides.inspect(|&&reason| self.pass_over(reason, count.min(most)));
        count.min(most)
    }

    /// Counts what is not read, judged or replayed. Failures, unjudged entries, and findings whose
    /// code `hides` something need no call: [`Self::coverage`] adds them.
    pub fn pass_over(&mut self, reason: Reason, count: u64) {
        self.passed_over.pass_over(reason, count);
    }

    pub fn coverage(&self) -> Coverage {
        let mut coverage = self.passed_over.clone();
        coverage.pass_over(Reason::UNREAD_INPUTS, self.failures);
        let unjudged = self.verdicts.get(&Verdict::Unjudged);
        coverage.pass_over(Reason::UNJUDGED_ENTRIES, unjudged.copied().unwrap_or(0));
        for (code, &count) in &self.findings {
            if let Some(&reason) = code.hides {
                coverage.pass_over(reason, count);
            }
        }
        coverage
    }

    pub fn count(&self, severity: Severity) -> u64 {
        self.findings.iter().filter(|(code, _)| code.severity == severity).map(|(_, n)| n).sum()
    }

    /// Whether an input failed, and nothing at all was read.
    pub fn has_only_failures(&self) -> bool {
        self.failures > 0 && self.records == 0 && self.findings.is_empty()
    }

    pub fn status(&self) -> Status {
        match (self.failures, self.count(Severity::Error)) {
            (0, 0) => Status::Clean,
            (0, _) => Status::Faulty,
            _ => Status::Failed,
        }
    }

    /// Adds `assumed`, unless every verdict is proved.
    pub fn write_assumed(&self, summary: &mut Object<'_>) {
        if !self.assumed.is_empty() {
            summary.number("assumed", self.assumed.values().sum::<u64>());
        }
    }

    /// Adds the fields that the summary of every reading command has.
    pub fn write_json(&self, summary: &mut Object<'_>) {
        summary.number("records", self.records);
        summary.number("errors", self.count(Severity::Error));
        summary.number("warnings", self.count(Severity::Warning));
        self.causes.write_json(summary);
        if !self.unwrapped.is_empty() {
            summary.array("unwrapped", &self.unwrapped, |out, name| push_string(out, name));
        }
        if self.assumed_pairs > 0 {
            summary.number("assumed_pairs", self.assumed_pairs);
        }
        self.known.map(|count| summary.number("known", count));
        self.ignored.map(|count| summary.number("ignored", count));
        self.keys.map(|keys| summary.number("keys", keys));
        self.packets.map(|packets| summary.number("packets", packets));
        if !self.verdicts.is_empty() {
            let mut verdicts = Object::new(summary.field("entries"));
            for (verdict, &count) in &self.verdicts {
                verdicts.number(verdict.name(), count);
            }
            verdicts.end();
        }
        self.write_assumed(summary);
        if self.failures > 0 {
            summary.number("unread_inputs", self.failures);
        }
    }
}
