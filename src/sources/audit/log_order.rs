//! Puts the findings about a log's own bytes among those about its entries, which come only at the end.

use std::collections::VecDeque;

use hashbrown::HashMap;

use super::revival::LogPosition;
use crate::input::Tail;
use crate::pipeline::{LogRecords, Outcome, Run};
use crate::report::{Code, Finding, Origin};
use crate::sources::Reading;

struct HeldFinding {
    code: Code,
    offset: u64,
    length: usize,
    message: String,
}

/// By source, each in the order of its offsets.
#[derive(Default)]
pub(super) struct HeldFindings(HashMap<String, VecDeque<HeldFinding>>);

impl Reading<'_> {
    /// Reports damage to a log's commands. `finding` has only a code, a place and a message.
    ///
    /// It does not wait where the entries are not judged, where the run may stop before they are, or
    /// where someone is watching a live pipe.
    pub fn report_in_log_order(&mut self, finding: Finding<'_>, tail: Tail) -> Outcome {
        let judges_entries = !self.needs.redis_state
            && self.needs.log_records != LogRecords::EveryWriteUnjudged
            && !self.audits.takes_only_versions;
        if !judges_entries || self.settings.record_limit.is_some() || tail == Tail::Paused {
            return self.finding(finding);
        }
        let Finding { code, origin, message, .. } = finding;
        let held =
            HeldFinding { code, offset: origin.offset, length: origin.length as usize, message };
        self.audits.held_findings.0.entry_ref(origin.source).or_default().push_back(held);
        Ok(())
    }
}

impl HeldFindings {
    /// Reports those that come before a position in the log whose parts are `sources`.
    pub fn report_before(
        &mut self,
        (part, offset): LogPosition,
        sources: &[String],
        run: &mut Run<'_>,
    ) -> Outcome {
        for (index, source) in (0..=part).zip(sources) {
            let Some(held) = self.0.get_mut(source) else { continue };
            while let Some(next) = held.pop_front_if(|next| (index, next.offset) < (part, offset)) {
                let origin = Origin::of(source).at(next.offset, next.length);
                run.finding(Finding::new(next.code, origin, next.message))?;
            }
        }
        Ok(())
    }

    /// Reports what is left of logs that could not be read to their end.
    pub fn report_rest(&mut self, run: &mut Run<'_>) -> Outcome {
        let mut sources: Vec<_> = self.0.keys().cloned().collect();
        sources.sort();
        sources.chunks(1).try_for_each(|source| self.report_before(END_OF_LOG, source, run))
    }
}

pub(super) const END_OF_LOG: LogPosition = (u16::MAX, u64::MAX);
