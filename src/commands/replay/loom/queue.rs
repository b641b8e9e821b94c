//! Requests that wait for their answers, in the order in which they were sent.

use std::collections::VecDeque;

use hashbrown::HashMap;

use crate::codec::loom::{Operation, StatusMeaning};
use crate::commands::replay::position::SourcePosition;
use crate::commands::replay::registers::{OPEN, Span};

/// Beyond any of these, the oldest request counts as unanswered.
const MOST_REQUESTS: usize = 65_536;
const MOST_BYTES: usize = 16 << 20;
const MOST_NANOS: i64 = 60_000_000_000;

/// A connection, and a correlation id.
pub(super) type Ticket = (u64, i32);

#[derive(Clone, Copy)]
pub(super) struct MapRequest<'a> {
    pub operation: Operation,
    pub map: &'a [u8],
    pub key: &'a [u8],
    pub value: &'a [u8],
    /// False if the filters leave it out. It still replaces or removes what the key holds.
    pub is_selected: bool,
}

pub(super) struct RecordedAnswer {
    /// `None` for a response whose meaning the profile does not give.
    pub outcome: Option<StatusMeaning>,
    /// Whether the server has not even looked at the request.
    pub is_turned_away: bool,
    pub value: Vec<u8>,
    pub position: SourcePosition,
}

pub(super) struct QueuedRequest {
    operation: Operation,
    is_selected: bool,
    /// The map, the key and the value.
    bytes: Vec<u8>,
    lengths: (usize, usize),
    ticket: Ticket,
    pub position: SourcePosition,
    pub span: Span,
    pub answer: Option<Box<RecordedAnswer>>,
}

impl QueuedRequest {
    pub fn request(&self) -> MapRequest<'_> {
        let (map, rest) = self.bytes.split_at(self.lengths.0);
        let (key, value) = rest.split_at(self.lengths.1);
        MapRequest { operation: self.operation, map, key, value, is_selected: self.is_selected }
    }

    fn size(&self) -> usize {
        self.bytes.len() + self.answer.as_ref().map_or(0, |answer| answer.value.len())
    }
}

#[derive(Default)]
pub(super) struct Queue {
    exchanges: VecDeque<QueuedRequest>,
    /// The number of exchanges that have left.
    departed: usize,
    waiting: HashMap<Ticket, usize, foldhash::fast::RandomState>,
    bytes: usize,
}

impl Queue {
    pub fn ask(
        &mut self,
        ticket: Ticket,
        request: MapRequest<'_>,
        position: SourcePosition,
        start: i64,
    ) {
        let MapRequest { operation, map, key, value, is_selected } = request;
        let (bytes, lengths) = ([map, key, value].concat(), (map.len(), key.len()));
        self.bytes += bytes.len();
        self.waiting.insert(ticket, self.departed + self.exchanges.len());
        let span = Span { start, end: OPEN };
        self.exchanges.push_back(QueuedRequest {
            operation,
            is_selected,
            bytes,
            lengths,
            ticket,
            position,
            span,
            answer: None,
        });
    }

    /// Another request has taken the ticket, so its next answer is not for the one that waits.
    pub fn cancel(&mut self, ticket: Ticket) {
        self.waiting.remove(&ticket);
    }

    /// A gap may hide both an answer and the next request under its ticket.
    pub fn cancel_all(&mut self) {
        self.waiting.clear();
    }

    pub fn answer(&mut self, ticket: Ticket, end: i64, answer: impl FnOnce() -> RecordedAnswer) {
        let Some(number) = self.waiting.remove(&ticket) else { return };
        let (exchange, answer) = (&mut self.exchanges[number - self.departed], answer());
        self.bytes += answer.value.len();
        (exchange.span.end, exchange.answer) = (end, Some(Box::new(answer)));
    }

    pub fn is_full(&self) -> bool {
        self.exchanges.len() > MOST_REQUESTS || self.bytes > MOST_BYTES && self.exchanges.len() > 1
    }

    /// The oldest exchange, once it is answered or cannot be waited for any longer.
    pub fn next(&mut self, is_forced: bool) -> Option<QueuedRequest> {
        let (first, last) = (self.exchanges.front()?, self.exchanges.back()?);
        let times = first.position.captured_at.zip(last.position.captured_at);
        let is_overdue = is_forced
            || self.is_full()
            || times.is_some_and(|(first, last)| last.saturating_sub(first) > MOST_NANOS);
        if first.answer.is_none() && self.waiting.get(&first.ticket) == Some(&self.departed) {
            if !is_overdue {
                return None;
            }
            self.waiting.remove(&first.ticket);
        }
        self.departed += 1;
        self.bytes -= first.size();
        self.exchanges.pop_front()
    }
}
