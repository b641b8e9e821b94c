//! One pass over the inputs: filters, the limit and the totals, between the readers and a sink.

use std::collections::BTreeMap;

use super::{Action, Code, Content, Finding, Needs, Origin, Outcome, Record, Settings};
use super::{Severity, Sink, Stop, Verdict};
use crate::codec::json::Object;
use crate::source::{Tail, Window};

#[derive(Clone, Debug, Default)]
pub(crate) struct Totals {
    /// The sound ones.
    pub records: u64,
    pub findings: BTreeMap<Code, u64>,
    pub keys: Option<u64>,
    pub packets: Option<u64>,
    pub verdicts: BTreeMap<Verdict, u64>,
    /// Inputs that could not be read.
    pub failures: u64,
}

impl Totals {
    pub fn add_keys(&mut self, count: u64) {
        *self.keys.get_or_insert(0) += count;
    }

    pub fn count(&self, severity: Severity) -> u64 {
        self.findings.iter().filter(|(code, _)| code.severity == severity).map(|(_, n)| n).sum()
    }

    /// Starts the summary line. The caller may add to it, and ends it.
    pub fn summary<'a>(&self, out: &'a mut Vec<u8>) -> Object<'a> {
        let mut object = Object::new(out);
        object.word("type", "summary").number("records", self.records);
        object.number("errors", self.count(Severity::Error));
        object.number("warnings", self.count(Severity::Warning));
        self.keys.map(|keys| object.number("keys", keys));
        self.packets.map(|packets| object.number("packets", packets));
        if !self.verdicts.is_empty() {
            let mut verdicts = Object::new(object.field("entries"));
            self.verdicts.iter().for_each(|(verdict, &n)| _ = verdicts.number(verdict.name(), n));
            verdicts.end();
        }
        if self.failures > 0 {
            object.number("unread_inputs", self.failures);
        }
        object
    }
}

pub(crate) struct Run<'a> {
    pub settings: &'a Settings,
    pub sink: &'a mut dyn Sink,
    pub needs: Needs,
    pub totals: Totals,
    /// Whether a sound record need only be counted.
    pub only_counts: bool,
    shown: u64,
}

impl<'a> Run<'a> {
    pub fn new(settings: &'a Settings, sink: &'a mut dyn Sink) -> Self {
        let needs = sink.needs();
        let is_selective = settings.has_filters() || settings.record_limit.is_some();
        let only_counts = !(needs.records || needs.repairs || is_selective);
        Self { settings, sink, needs, totals: Totals::default(), only_counts, shown: 0 }
    }

    #[inline]
    pub(super) fn selects(&self, record: &Record<'_>) -> bool {
        !self.settings.has_filters() || self.settings.selects(record)
    }

    /// Hands over a record that the filters have let through.
    #[inline]
    pub(super) fn emit(&mut self, record: &Record<'_>) -> Outcome {
        self.check_limit()?;
        self.shown += 1;
        self.totals.records += u64::from(record.is_sound);
        if self.needs.records {
            self.sink.record(record)?;
        }
        let is_in_stream = (record.origin.stored.is_none() || record.origin.flow.is_some())
            && matches!(
                record.content,
                Content::Casc(_) | Content::Loom { .. } | Content::Cas { .. }
            );
        if self.needs.repairs && is_in_stream {
            if record.is_sound {
                self.sink.kept(&record.origin, record.wire)?;
            } else {
                self.sink.dropped(&record.origin, record.wire)?;
            }
        }
        Ok(())
    }

    /// Also called between records, so that a live input is not waited on once the limit is met.
    #[inline]
    pub(super) fn check_limit(&self) -> Outcome {
        if self.settings.record_limit == Some(self.shown) { Err(Stop::Enough) } else { Ok(()) }
    }

    #[inline]
    pub(super) fn record(&mut self, record: &Record<'_>) -> Outcome {
        if self.selects(record) { self.emit(record) } else { Ok(()) }
    }

    pub fn finding(&mut self, finding: Finding<'_>) -> Outcome {
        self.check_limit()?;
        let member = finding.versions.and_then(|versions| versions.member);
        if !self.settings.selects_place(&finding.origin, member) {
            return Ok(());
        }
        self.report(finding)
    }

    /// Like [`Self::finding`], for one that the caller has found to pass the filters.
    pub(super) fn report(&mut self, finding: Finding<'_>) -> Outcome {
        *self.totals.findings.entry(finding.code).or_default() += 1;
        self.sink.finding(&finding)
    }

    /// Reports a finding about bytes that a repair leaves out.
    pub(super) fn reject(
        &mut self,
        finding: Finding<'_>,
        origin: &Origin<'_>,
        bytes: &[u8],
    ) -> Outcome {
        self.finding(finding.repaired(Action::Dropped, origin))?;
        self.dropped(origin, bytes)
    }

    pub(super) fn dropped(&mut self, origin: &Origin<'_>, bytes: &[u8]) -> Outcome {
        if self.needs.repairs && !bytes.is_empty() {
            self.sink.dropped(origin, bytes)
        } else {
            Ok(())
        }
    }

    /// Calls `scan` on the window until it is used up. `scan` is called at least once at the end.
    pub(super) fn drive(
        &mut self,
        window: &mut Window,
        mut scan: impl FnMut(&mut Self, &[u8], u64, Tail) -> Outcome<crate::source::Step>,
    ) -> Outcome {
        loop {
            // A record that our own failure cut short is not the input's fault.
            let tail = if window.is_abandoned() { Tail::Paused } else { window.tail() };
            let step = scan(self, window.at_hand(), window.offset(), tail)?;
            if step.consumed == 0 && window.is_abandoned() {
                return window.take_fault().map_or(Ok(()), |fault| Err(fault.into()));
            }
            window.consume(step.consumed);
            let (done, total) = window.progress();
            self.sink.progress(done, total);
            if window.is_finished() {
                return Ok(());
            }
            self.check_limit()?;
            if window.tail() == Tail::Paused {
                self.sink.idle()?;
            }
            // Asking for a share more keeps a long record from being parsed again for each read.
            let held = window.at_hand().len();
            let needed =
                if step.needed > held { step.needed.max(held + held / 4) } else { step.needed };
            window.fill(needed.max(1));
        }
    }
}
