//! One pass over the inputs: filters, the limit and the totals, between the readers and a sink.

use super::{Needs, Outcome, Record, Settings, Sink, SourceKind, Stop};
use crate::formats::Content;
use crate::input::{Tail, Window};
use crate::report::{Action, Finding, Origin, Reason, Totals};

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
        let is_selective = !settings.filters.is_empty() || settings.record_limit.is_some();
        let only_counts = !(needs.records || needs.repairs || is_selective);
        Self { settings, sink, needs, totals: Totals::default(), only_counts, shown: 0 }
    }

    /// An input has been recognised.
    pub fn begin(&mut self, source: &str, kind: SourceKind) -> Outcome {
        if let Some(printer) = self.sink.printer() {
            printer.progress.begin(source, kind == SourceKind::RedisServer);
        }
        self.sink.begin(source, kind)
    }

    /// Counts what is not read or not judged. See [`Totals::pass_over`].
    pub fn pass_over(&mut self, reason: Reason, count: u64) {
        self.totals.pass_over(reason, count);
    }

    /// Whether the filters let a record through. Call it once for each: it counts those left out.
    #[inline]
    pub(crate) fn selects(&mut self, record: &Record<'_>) -> bool {
        let is_selected = self.settings.filters.is_empty() || self.settings.filters.selects(record);
        if !is_selected {
            self.pass_over(Reason::FILTERED_RECORDS, 1);
        }
        is_selected
    }

    /// Hands over a record that the filters have let through.
    #[inline]
    pub(crate) fn emit(&mut self, record: &Record<'_>) -> Outcome {
        self.check_limit()?;
        self.shown += 1;
        self.totals.records += u64::from(record.is_sound);
        if self.needs.records {
            self.sink.record(record)?;
        }
        let is_in_stream = (record.origin.stored.is_none() || record.origin.flow.is_some())
            && matches!(record.content, Content::Casc(_) | Content::Loom(_) | Content::Cas(_));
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
    pub(crate) fn check_limit(&self) -> Outcome {
        if self.settings.record_limit == Some(self.shown) { Err(Stop::Enough) } else { Ok(()) }
    }

    #[inline]
    pub(crate) fn record(&mut self, record: &Record<'_>) -> Outcome {
        if self.selects(record) { self.emit(record) } else { Ok(()) }
    }

    pub fn finding(&mut self, finding: Finding<'_>) -> Outcome {
        self.check_limit()?;
        let member = finding.versions.and_then(|versions| versions.member);
        if !self.settings.filters.selects_place(&finding.origin, member) {
            return Ok(());
        }
        self.report(finding)
    }

    /// Like [`Self::finding`], for one that the caller has found to pass the filters.
    pub(crate) fn report(&mut self, finding: Finding<'_>) -> Outcome {
        self.totals.add_findings(finding.code, 1);
        self.sink.finding(&finding)
    }

    /// Reports a finding about bytes that a repair leaves out.
    pub(crate) fn reject(
        &mut self,
        finding: Finding<'_>,
        origin: &Origin<'_>,
        bytes: &[u8],
    ) -> Outcome {
        self.finding(finding.repaired(Action::Dropped, origin))?;
        self.dropped(origin, bytes)
    }

    pub(crate) fn dropped(&mut self, origin: &Origin<'_>, bytes: &[u8]) -> Outcome {
        if self.needs.repairs && !bytes.is_empty() {
            self.sink.dropped(origin, bytes)
        } else {
            Ok(())
        }
    }

    /// Calls `scan` on the window until it is used up. `scan` is called at least once at the end.
    pub(crate) fn drive(
        &mut self,
        window: &mut Window,
        mut scan: impl FnMut(&mut Self, &[u8], u64, Tail) -> Outcome<crate::input::Step>,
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
