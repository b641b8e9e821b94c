//! The cause of the damage that a finding is about.

use std::collections::BTreeMap;

use super::{Basis, Finding};
use crate::codec::damage::{DamageCause, Explanation, Original};
use crate::codec::json::Object;
use crate::codec::redaction;

impl Finding<'_> {
    pub fn caused_by(self, explanation: Option<Explanation>) -> Self {
        Self { cause: explanation.map(Box::new), ..self }
    }

    pub fn cause_basis(&self) -> Option<Basis> {
        self.cause
            .as_ref()
            .map(|cause| if cause.is_proved { Basis::Proved } else { Basis::Assumed })
    }

    /// How sure `repair --restore` would be of the original, if it can bring back one that a plain
    /// repair does not keep.
    pub fn restoring_basis(&self) -> Option<Basis> {
        let original = &self.cause.as_ref()?.original;
        self.cause_basis().filter(|_| matches!(original, Original::Record(_) | Original::WholeFile))
    }

    /// Puts the cause into the message, and points at a flipped bit. Call it once.
    pub fn tell_cause(&mut self, shows_payloads: bool) {
        let (Some(basis), Some(found)) = (self.cause_basis(), self.cause.as_deref()) else {
            return;
        };
        let detail = found.detail.as_ref().map_or(String::new(), |detail| format!(": {detail}"));
        self.message += &format!(". Cause ({}): {}{detail}", basis.name(), found.cause.words());
        if let Some(field) =
            found.changed_field.as_ref().filter(|_| shows_payloads && !redaction::is_on())
        {
            self.message += &format!(". Undoing it gives {field}");
        }
        if let Some(flipped) = found.flipped_bit {
            self.point_at(flipped.offset);
        }
        self.own_remedy = match self.restoring_basis().filter(|_| self.origin.stored.is_none()) {
            Some(Basis::Proved) => Some("`cachescope repair --restore` writes the original"),
            Some(Basis::Assumed) => {
                Some("`cachescope repair --restore=assumed` writes the one original that fits")
            }
            None => self.own_remedy,
        };
    }

    /// `offset` counts from the start of the record, or else from that of the file.
    fn point_at(&mut self, offset: usize) {
        let Some(record) = self.damaged else {
            self.origin = self.origin.at(offset as u64, 1);
            return;
        };
        let Some(evidence) = &mut self.evidence else { return };
        evidence.marked = offset..offset + 1;
        // A value that its file holds in another form has no offsets there.
        if evidence.offset == record.offset {
            self.origin = self.origin.at(record.offset + offset as u64, 1);
        }
    }

    pub(super) fn write_cause(&self, object: &mut Object<'_>) {
        let (Some(basis), Some(found)) = (self.cause_basis(), &self.cause) else { return };
        object.word("cause", found.cause.name()).word("cause_basis", basis.name());
        found.flipped_bit.map(|flipped| object.number("bit", flipped.bit));
    }
}

/// How many findings have each cause.
#[derive(Clone, Debug, Default)]
pub(crate) struct CauseCounts(pub BTreeMap<DamageCause, u64>);

impl CauseCounts {
    pub fn add(&mut self, finding: &Finding<'_>) {
        if let Some(found) = &finding.cause {
            *self.0.entry(found.cause).or_default() += 1;
        }
    }

    pub(super) fn write_json(&self, summary: &mut Object<'_>) {
        if !self.0.is_empty() {
            let mut counts = Object::new(summary.field("causes"));
            self.0.iter().for_each(|(cause, &count)| _ = counts.number(cause.name(), count));
            counts.end();
        }
    }

    /// `causes: 500 latin1, 1 cut`, the commonest first, as a line. Nothing if there are none.
    pub(super) fn line(&self) -> String {
        let mut counts: Vec<_> = self.0.iter().collect();
        counts.sort_by_key(|(_, count)| std::cmp::Reverse(**count));
        let part = |(cause, count): (&DamageCause, _)| format!("{count} {}", cause.name());
        let parts: Vec<_> = counts.into_iter().map(part).collect();
        if parts.is_empty() { String::new() } else { format!("causes: {}\n", parts.join(", ")) }
    }
}
