//! One pass over the inputs: filters, the limit and the totals, between the readers and a sink.

use std::time::{Duration, Instant};

use super::causes::{FileCauses, has_zero_page};
use super::content::Damaged;
use super::{Needs, Outcome, Record, Settings, Sink, SourceKind, Stop};
use crate::input::{ScanStep, Tail, Window};
use crate::pipeline::filter::Unmatched;
use crate::report::{Action, Code, Finding, Origin, Reason, Totals};

/// A live input that never pauses has its results shown this often.
const SHOWING_INTERVAL: Duration = Duration::from_millis(200);

pub(crate) struct Run<'a> {
    pub settings: &'a Settings,
    pub sink: &'a mut dyn Sink,
    pub needs: Needs,
    pub totals: Totals,
    /// Whether a sound record need only be counted.
    pub only_counts: bool,
    /// Whether each record must be shown to the filters.
    is_selective: bool,
    pub unmatched: Unmatched,
    /// The latest time of a captured packet, in Unix nanoseconds.
    pub last_packet_at: Option<i64>,
    pub file_causes: Option<Box<dyn FileCauses>>,
    first_source: Option<String>,
    shown: u64,
    /// Whether the current input has had a sound record. Kept only for `repair --one`.
    has_record: bool,
}

impl<'a> Run<'a> {
    pub fn new(settings: &'a Settings, sink: &'a mut dyn Sink) -> Self {
        let (needs, unmatched) = (sink.needs(), Unmatched::new(settings));
        let is_selective = !unmatched.is_empty();
        let only_counts =
            !(needs.records || needs.repairs || is_selective || settings.record_limit.is_some());
        Self {
            settings,
            sink,
            needs,
            totals: Totals::default(),
            only_counts,
            is_selective,
            unmatched,
            last_packet_at: None,
            file_causes: None,
            first_source: None,
            shown: 0,
            has_record: false,
        }
    }

    /// An input has been recognised.
    pub fn begin(&mut self, source: &str, kind: SourceKind) -> Outcome {
        if let Some(printer) = self.sink.printer() {
            printer.progress.begin(source, kind == SourceKind::RedisServer);
        }
        self.first_source.get_or_insert_with(|| source.into());
        self.has_record = false;
        self.sink.begin(source, kind)
    }

    /// Shows how many bytes of the current input, or keys of a server, have been read.
    pub fn progress(&mut self, done: u64, total: Option<u64>) {
        if let Some(printer) = self.sink.printer() {
            printer.progress.update(done, total);
        }
    }

    /// Counts what is not read or not judged. See [`Totals::pass_over`].
    pub fn pass_over(&mut self, reason: Reason, count: u64) {
        self.totals.pass_over(reason, count);
    }

    /// Whether the filters let a record through. Call it once for each: it counts those left out.
    #[inline]
    pub(crate) fn selects(&mut self, record: &Record<'_>) -> bool {
        !self.is_selective
            || self.selects_if_named(record, self.settings.filters.selects_name(record))
    }

    /// Like [`Self::selects`], where the caller has applied `--key` and `--namespace`.
    pub(crate) fn selects_if_named(&mut self, record: &Record<'_>, is_named: bool) -> bool {
        if !self.is_selective {
            return true;
        }
        let checked = match is_named {
            true => self.settings.filters.check_content(record, self.settings),
            false => Err(Reason::FILTERED_RECORDS),
        };
        if let Err(reason) = checked {
            self.pass_over(reason, 1);
        }
        if !self.unmatched.is_empty() {
            self.unmatched.see_record(record, checked.is_ok(), self.settings);
        }
        // It may have matched, so its faults are told. But it is neither shown nor changed.
        let only_checks = !(self.needs.records || self.needs.repairs || self.needs.redis_state);
        checked.is_ok() || only_checks && checked == Err(Reason::WHERE_ERRORS)
    }

    /// Whether the filters let a Redis value through that is no frame.
    pub(crate) fn selects_damage(&mut self, origin: &Origin<'_>, value: &[u8]) -> bool {
        let filters = &self.settings.filters;
        let may_match = filters.selects_damage(origin, value);
        // One that only may have matched is reported. But a repair takes only what is asked for.
        let is_undecided = may_match
            && self.needs.repairs
            && filters.condition.as_ref().is_some_and(|c| c.decide_damage(origin).is_none());
        let is_selected = may_match && !is_undecided;
        self.pass_over(Reason::FILTERED_RECORDS, u64::from(!may_match));
        self.pass_over(Reason::WHERE_ERRORS, u64::from(is_undecided));
        self.unmatched.see_place(origin, is_selected, self.settings);
        is_selected
    }

    pub(crate) fn warn_of_unmatched(&mut self) -> Outcome {
        if let Some(condition) = &self.settings.filters.condition {
            if condition.is_endless() {
                let problem = "a function of --where calls itself too deeply, or without end";
                return Err(Stop::Input(problem.into()));
            }
            if let Some((words, printer)) = condition.first_error().zip(self.sink.printer()) {
                let words =
                    if words.is_empty() { String::new() } else { format!(" ({words} ...)") };
                printer.hint(format_args!(
                    "--where ends in an error{words}: try it in jq, on `decode --json`"
                ));
            }
        }
        // What was not read may have matched.
        if self.totals.failures > 0 {
            return Ok(());
        }
        let source = std::mem::take(&mut self.first_source).unwrap_or_default();
        let remedy = self.totals.coverage().counts().find_map(|(reason, _)| match reason {
            Reason::WHERE_ERRORS => {
                Some("--where fails on some records, or asks for a payload that cannot be read")
            }
            Reason::UNTIMED_RECORDS => {
                Some("this input does not tell when its records were written")
            }
            _ => None,
        });
        for message in self.unmatched.messages(self.settings) {
            let finding = Finding::new(Code::FILTER_UNMATCHED, Origin::of(&source), message);
            self.report(Finding { own_remedy: remedy, ..finding })?;
        }
        Ok(())
    }

    /// Hands over a record that the filters have let through.
    #[inline]
    pub(crate) fn emit(&mut self, record: &Record<'_>) -> Outcome {
        self.check_limit()?;
        if self.needs.repairs
            && let Some(code) = self.code_if_beyond_the_one(record)
        {
            let message = "--one expects one record, but another follows it";
            let finding = Finding::new(code, record.origin, message);
            return self.reject(finding, &record.origin, record.wire);
        }
        if has_zero_page(record.wire) {
            self.warn_of_zero_page(record)?;
        }
        self.shown += 1;
        self.totals.records += u64::from(record.is_sound);
        if self.needs.records {
            self.sink.record(record)?;
        }
        let is_in_stream = || {
            (record.origin.stored.is_none() || record.origin.flow.is_some())
                && record.content.described().trailing_code().is_some()
        };
        if self.needs.repairs && is_in_stream() {
            if record.is_sound {
                self.sink.kept(&record.origin, record.wire)?;
            } else {
                self.sink.dropped(&record.origin, record.wire)?;
            }
        }
        Ok(())
    }

    /// The code to reject a record with, if `--one` is given and a sound one has come before it.
    fn code_if_beyond_the_one(&mut self, record: &Record<'_>) -> Option<Code> {
        let Origin { stored, flow, .. } = record.origin;
        let code = record.content.described().trailing_code()?;
        let counts = self.settings.is_one && record.is_sound && stored.is_none() && flow.is_none();
        (counts && std::mem::replace(&mut self.has_record, true)).then_some(code)
    }

    /// Also called between records, so that a live input is not waited on once the limit is met.
    #[inline]
    pub(crate) fn check_limit(&self) -> Outcome {
        if self.settings.record_limit == Some(self.shown) { Err(Stop::Enough) } else { Ok(()) }
    }

    #[inline(always)]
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
    pub(crate) fn report(&mut self, mut finding: Finding<'_>) -> Outcome {
        self.name_cause(&mut finding);
        if let Some(damaged) = finding.damaged {
            self.show_damage(&finding, 0, damaged.bytes)?;
        }
        if !self.settings.shows_bodies {
            finding.hide_content();
        }
        if finding.origin.stored.is_some() && !self.unmatched.is_empty() {
            self.unmatched.see_place(&finding.origin, true, self.settings);
        }
        self.totals.add_findings(finding.code, 1);
        self.sink.finding(&finding)
    }

    /// Hands over the bytes of a finding's damage as a record, if the sink wants such records.
    pub(crate) fn show_damage(
        &mut self,
        finding: &Finding<'_>,
        skipped: u64,
        bytes: &[u8],
    ) -> Outcome {
        let Some(record) = Damaged::record(finding, skipped, bytes).filter(|_| self.needs.damage)
        else {
            return Ok(());
        };
        // Damage in a stream tells no key, so --key and --namespace cannot rule it out.
        if self.settings.filters.check_content(&record, self.settings).is_err() {
            return Ok(());
        }
        self.unmatched.see_place(&record.origin, true, self.settings);
        self.emit(&record)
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

    /// See [`drive`].
    pub(crate) fn drive(
        &mut self,
        window: &mut Window,
        scan: impl FnMut(&mut Self, &[u8], u64, Tail) -> Outcome<ScanStep>,
    ) -> Outcome {
        drive(self, window, scan)
    }
}

impl AsMut<Self> for Run<'_> {
    fn as_mut(&mut self) -> &mut Self {
        self
    }
}

/// Calls `scan` on the window until it is used up. `scan` is called at least once at the end.
pub(crate) fn drive<'a, R: AsMut<Run<'a>>>(
    reader: &mut R,
    window: &mut Window,
    mut scan: impl FnMut(&mut R, &[u8], u64, Tail) -> Outcome<ScanStep>,
) -> Outcome {
    let mut shown_at = Instant::now();
    loop {
        // A record that our own failure cut short is not the input's fault.
        let tail = if window.is_abandoned() { Tail::Paused } else { window.tail() };
        let step = scan(reader, window.at_hand(), window.offset(), tail)?;
        if step.consumed == 0 && window.is_abandoned() {
            return window.take_fault().map_or(Ok(()), |fault| Err(fault.into()));
        }
        window.consume(step.consumed);
        let run = reader.as_mut();
        let (done, total) = window.progress();
        run.progress(done, total);
        if window.is_finished() {
            return Ok(());
        }
        run.check_limit()?;
        if tail == Tail::Paused || window.is_live() && shown_at.elapsed() >= SHOWING_INTERVAL {
            run.sink.idle()?;
            shown_at = Instant::now();
        }
        // Asking for a share more keeps a long record from being parsed again for each read.
        let held = window.at_hand().len();
        let needed =
            if step.needed > held { step.needed.max(held + held / 4) } else { step.needed };
        window.fill(needed.max(1));
    }
}
