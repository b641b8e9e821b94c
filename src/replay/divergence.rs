//! A recorded answer that the writes before it do not explain.

use std::rc::Rc;

use super::registers::Registers;
use super::stage::Stage;
use super::{Result, Tally, place_of};
use crate::codec::Format;
use crate::codec::escape::quoted;
use crate::engine::Store;
use crate::engine::history::Event;
use crate::report::{Code, Finding, Flow, Origin, Stored};

/// An [`Origin`] that can be kept.
#[derive(Clone)]
pub(super) struct Spot {
    source: Rc<str>,
    flow: Option<Flow>,
    pub captured_at: Option<i64>,
    pub offset: u64,
    length: u64,
    stored: Option<(Option<u32>, Box<[u8]>)>,
}

impl Spot {
    /// `source` is the last one's name, which is shared if it is this one's too.
    pub fn new(origin: &Origin<'_>, source: &mut Rc<str>) -> Self {
        if **source != *origin.source {
            *source = origin.source.into();
        }
        let Origin { captured_at, offset, length, .. } = *origin;
        let stored = origin.stored.map(|stored| (stored.db, stored.key.into()));
        Self {
            source: source.clone(),
            flow: origin.flow.cloned(),
            captured_at,
            offset,
            length,
            stored,
        }
    }

    pub fn origin(&self) -> Origin<'_> {
        let Self { captured_at, offset, length, .. } = *self;
        let flow = self.flow.as_ref();
        let stored =
            self.stored.as_ref().map(|(db, key)| Stored { db: *db, key, expires_at: None });
        Origin { captured_at, offset, length, flow, stored, ..Origin::of(&self.source) }
    }
}

pub(crate) struct Divergence {
    pub(super) spot: Spot,
    pub(super) format: Format,
    pub(super) namespace: Vec<u8>,
    pub(super) key: Vec<u8>,
    /// The request: `get`, `compare_and_swap`.
    pub(super) op: &'static str,
    pub(super) expected: String,
    pub(super) found: String,
}

impl Divergence {
    pub(super) fn finding(&self) -> Finding<'_> {
        let Self { op, expected, found, .. } = self;
        let name = match self.format {
            Format::Cacheprog => quoted(&self.key),
            _ => format!("{} in {}", quoted(&self.key), quoted(&self.namespace)),
        };
        let message = format!(
            "{op} of {name} was answered with {found}, but the recorded writes lead to {expected}"
        );
        Finding::new(Code::REPLAY_DIVERGED, self.spot.origin(), message)
            .contrasting((expected, found))
    }

    /// Counts it, adds it to its key's history, and has it reported.
    pub(super) fn raise<S: Store + ?Sized + 'static>(
        self,
        stage: &mut Stage<S>,
        tally: &mut Tally,
    ) -> Result {
        let origin = self.spot.origin();
        let event = Event::new(self.format, &self.namespace, &self.key, self.op);
        stage.record(&Event { outcome: "diverged", place: place_of(&origin), ..event })?;
        *tally.findings.entry(Code::REPLAY_DIVERGED).or_default() += 1;
        tally.reports.push(self);
        Ok(())
    }
}

/// Raises each suspicion that no write up to `now` has cleared.
pub(super) fn raise_due<S: Store + ?Sized + 'static>(
    registers: &mut Registers<Divergence>,
    now: i64,
    stage: &mut Stage<S>,
    tally: &mut Tally,
) -> Result {
    tally.has_unjudged |= registers.has_overflowed;
    std::iter::from_fn(|| registers.next_report(now)).try_for_each(|due| due.raise(stage, tally))
}
