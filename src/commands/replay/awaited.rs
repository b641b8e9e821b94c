//! Keeps the history in order while reads in traffic wait for their outcomes.
//!
//! A read is replayed as soon as its reply has come. What it came to is told a moment later, as an
//! access, since that depends on the version and the deletion that may follow.

use std::collections::VecDeque;
use std::hash::BuildHasher;

use hashbrown::HashSet;

use crate::codec::Format;
use crate::codec::casc::Stamp;
use crate::engine::history::{HistoryLine, OperationSite};
use crate::report::Origin;

/// Far more than wait for an access. Beyond it, the oldest read stays unjudged.
const MOST_HELD: usize = 200_000;

/// A hash of where a read's command lies, and of its key.
type ReadId = u64;

struct OwnedEvent {
    format: Format,
    namespace: Option<Vec<u8>>,
    key: Option<Vec<u8>>,
    op: String,
    outcome: String,
    version: Option<Stamp>,
    size: Option<u64>,
    time: Option<i64>,
    source: String,
    flow: String,
    offset: Option<u64>,
}

impl OwnedEvent {
    fn of(event: &HistoryLine<'_>) -> Self {
        let HistoryLine { format, namespace, key, op, outcome, version, size, place } = *event;
        let (namespace, key) = (namespace.map(Vec::from), key.map(Vec::from));
        let [op, outcome, source, flow] = [op, outcome, place.source, place.flow].map(String::from);
        let OperationSite { time, offset, .. } = place;
        Self { format, namespace, key, op, outcome, version, size, time, source, flow, offset }
    }

    fn borrowed(&self) -> HistoryLine<'_> {
        let Self { format, version, size, time, offset, .. } = *self;
        let (namespace, key) = (self.namespace.as_deref(), self.key.as_deref());
        let place = OperationSite { time, source: &self.source, flow: &self.flow, offset };
        HistoryLine {
            format,
            namespace,
            key,
            op: &self.op,
            outcome: &self.outcome,
            version,
            size,
            place,
        }
    }
}

enum HeldBack {
    /// The events of this read follow, up to the next [`Self::EndOfRead`].
    Read(ReadId),
    EndOfRead,
    Event(Box<OwnedEvent>),
}

/// What is held starts with a read, unless it is empty.
#[derive(Default)]
pub(super) struct AwaitedReads {
    held: VecDeque<HeldBack>,
    ids: HashSet<ReadId>,
    hasher: foldhash::quality::RandomState,
}

impl AwaitedReads {
    fn id_of(&self, origin: &Origin<'_>) -> ReadId {
        let (connection, key) =
            (origin.flow.map(|flow| flow.connection), origin.stored.map(|at| at.key));
        self.hasher.hash_one((connection, origin.offset, key))
    }

    /// The events up to [`Self::end_read`] are those of the read at `origin`.
    pub fn begin_read(&mut self, origin: &Origin<'_>) {
        let id = self.id_of(origin);
        self.ids.insert(id);
        self.held.push_back(HeldBack::Read(id));
    }

    pub fn end_read(&mut self, record: &mut impl FnMut(&HistoryLine<'_>)) {
        self.held.push_back(HeldBack::EndOfRead);
        if self.held.len() > MOST_HELD {
            self.release_first(None, record);
        }
    }

    /// Gives the event to `record`, at once or when the reads before it have their outcomes.
    pub fn record(&mut self, event: &HistoryLine<'_>, record: &mut impl FnMut(&HistoryLine<'_>)) {
        match self.held.is_empty() {
            true => record(event),
            false => self.held.push_back(HeldBack::Event(Box::new(OwnedEvent::of(event)))),
        }
        if self.held.len() > 2 * MOST_HELD {
            self.release_all(record);
        }
    }

    /// Returns whether the read at `origin` was replayed. Outcomes come in the order of their reads.
    pub fn settle(
        &mut self,
        origin: &Origin<'_>,
        outcome: &str,
        record: &mut impl FnMut(&HistoryLine<'_>),
    ) -> bool {
        let id = self.id_of(origin);
        let is_awaited = self.ids.contains(&id);
        while self.ids.contains(&id) {
            let is_first = matches!(self.held.front(), Some(HeldBack::Read(first)) if *first == id);
            self.release_first(is_first.then_some(outcome), record);
        }
        // One command may ask for a key twice.
        if let Some(HeldBack::Read(next)) = self.held.front() {
            self.ids.insert(*next);
        }
        is_awaited
    }

    pub fn release_all(&mut self, record: &mut impl FnMut(&HistoryLine<'_>)) {
        while !self.held.is_empty() {
            self.release_first(None, record);
        }
    }

    /// Records the first read's events, with `outcome` if there is one, and all up to the next read.
    fn release_first(
        &mut self,
        mut outcome: Option<&str>,
        record: &mut impl FnMut(&HistoryLine<'_>),
    ) {
        if let Some(HeldBack::Read(id)) =
            self.held.pop_front_if(|held| matches!(held, HeldBack::Read(_)))
        {
            self.ids.remove(&id);
        }
        while let Some(held) = self.held.pop_front_if(|held| !matches!(held, HeldBack::Read(_))) {
            match held {
                HeldBack::Event(event) => {
                    let event = event.borrowed();
                    record(&HistoryLine { outcome: outcome.unwrap_or(event.outcome), ..event });
                }
                HeldBack::EndOfRead | HeldBack::Read(_) => outcome = None,
            }
        }
    }
}
