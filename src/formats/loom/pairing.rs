//! Pairs each LoomCache response with its request.

use std::collections::VecDeque;

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;

use crate::codec::escape::counted;
use crate::codec::loom::{Message, Operation};
use crate::pipeline::content::Answered;
use crate::pipeline::{Outcome, Run};
use crate::report::{Code, Finding, Flow, Origin};

/// Beyond this many waiting requests, the older half is given up.
const MOST_WAITING: usize = 100_000;
/// So many requests with not one message back are one finding: the capture has one direction only.
const MOST_WITHOUT_ANY_ANSWER: usize = 10_000;
/// A request that has waited this long when its id is used again was abandoned.
const ABANDONED_AFTER_NANOS: i64 = 1_000_000_000;

#[derive(Clone, Copy)]
struct WaitingRequest {
    offset: u64,
    length: u32,
    opcode: u8,
    is_selected: bool,
    time: Option<i64>,
}

struct WaitingRequests {
    first: WaitingRequest,
    /// Later requests under the same id, which are answered in order.
    others: VecDeque<WaitingRequest>,
}

/// A request is known by its id, and by whether the client sent it.
type RequestId = (i32, bool);

#[derive(Default)]
pub(crate) struct LoomPairing {
    waiting: HashMap<RequestId, WaitingRequests, foldhash::fast::RandomState>,
    count: usize,
    /// The offset of the latest request that has been answered.
    latest_answered: u64,
    has_spoken: [bool; 2],
    not_tracked: u64,
    pub has_gaps: bool,
}

impl LoomPairing {
    pub fn cost(&self) -> usize {
        self.count.max(self.waiting.capacity() / 7 * 8 + 1)
            * size_of::<(RequestId, WaitingRequests)>()
    }

    /// For a response, returns its request and whether the filters selected that.
    #[inline]
    pub fn observe(
        &mut self,
        message: &Message<'_>,
        origin: &Origin<'_>,
        is_selected: bool,
        run: &mut Run<'_>,
    ) -> Outcome<Option<(Answered, bool)>> {
        let is_from_client = origin.flow.is_some_and(|flow| flow.is_from_client);
        self.has_spoken[usize::from(is_from_client)] = true;
        let opposite = (message.correlation_id, !is_from_client);
        let is_response = match run.settings.profile.operation(message.opcode) {
            Some(Operation::Response(_)) => true,
            Some(Operation::Other) | None => !is_from_client,
            Some(_) => false,
        };
        if is_response {
            return Ok(self.answer(opposite, origin.captured_at));
        }
        if self.count >= MOST_WITHOUT_ANY_ANSWER && !self.has_spoken[usize::from(!is_from_client)] {
            self.not_tracked += 1;
            return Ok(None);
        }
        let Origin { offset, length, captured_at: time, .. } = *origin;
        let request = WaitingRequest {
            offset,
            length: length as u32,
            opcode: message.opcode,
            is_selected,
            time,
        };
        self.count += 1;
        match self.waiting.entry((message.correlation_id, is_from_client)) {
            Entry::Vacant(place) => {
                _ = place.insert(WaitingRequests { first: request, others: VecDeque::new() })
            }
            Entry::Occupied(place) => {
                let waiting = place.into_mut();
                waiting.others.push_back(request);
                let age =
                    time.zip(waiting.first.time).map_or(0, |(now, then)| now.saturating_sub(then));
                if (age >= ABANDONED_AFTER_NANOS || self.latest_answered > waiting.first.offset)
                    && let Some(next) = waiting.others.pop_front()
                {
                    let abandoned = std::mem::replace(&mut waiting.first, next);
                    self.count -= 1;
                    self.report(message.correlation_id, abandoned, *origin, run)?;
                }
            }
        }
        if self.count > MOST_WAITING {
            let older = self.give_up(is_from_client, MOST_WAITING / 2);
            older
                .into_iter()
                .try_for_each(|(id, request)| self.report(id, request, *origin, run))?;
        }
        Ok(None)
    }

    #[inline]
    fn answer(&mut self, name: RequestId, time: Option<i64>) -> Option<(Answered, bool)> {
        let Entry::Occupied(mut place) = self.waiting.entry(name) else { return None };
        let request = match place.get_mut().others.pop_front() {
            Some(next) => std::mem::replace(&mut place.get_mut().first, next),
            None => place.remove().first,
        };
        self.count -= 1;
        self.latest_answered = self.latest_answered.max(request.offset);
        let latency_nanos =
            time.zip(request.time).map(|(now, then)| now.saturating_sub(then).max(0));
        Some((Answered { opcode: request.opcode, latency_nanos }, request.is_selected))
    }

    /// Removes and returns one side's waiting requests, but for the latest `kept`.
    fn give_up(&mut self, is_from_client: bool, kept: usize) -> Vec<(i32, WaitingRequest)> {
        let waiting = self.waiting.extract_if(|name, _| name.1 == is_from_client);
        let mut all: Vec<_> = waiting
            .flat_map(|((id, _), waiting)| {
                [waiting.first].into_iter().chain(waiting.others).map(move |request| (id, request))
            })
            .collect();
        all.sort_unstable_by_key(|(_, request)| request.offset);
        for (id, request) in all.split_off(all.len().saturating_sub(kept)) {
            (self.waiting.entry((id, is_from_client)))
                .and_modify(|waiting| waiting.others.push_back(request))
                .or_insert(WaitingRequests { first: request, others: VecDeque::new() });
        }
        self.count -= all.len();
        all
    }

    fn report(
        &self,
        id: i32,
        request: WaitingRequest,
        flow: Origin<'_>,
        run: &mut Run<'_>,
    ) -> Outcome {
        if !request.is_selected {
            return Ok(());
        }
        let name = run
            .settings
            .profile
            .opcode_name(request.opcode)
            .map_or(format!("opcode {:#04x}", request.opcode), Into::into);
        let aside = if self.has_gaps { ", though it may be in a gap of the capture" } else { "" };
        let origin = Origin {
            captured_at: request.time,
            ..flow.at(request.offset, request.length as usize)
        };
        run.finding(Finding::new(
            Code::LOOM_UNANSWERED,
            origin,
            format!("request {id} ({name}) has no response{aside}"),
        ))
    }

    pub fn finish(&mut self, source: &str, flows: [&Flow; 2], run: &mut Run<'_>) -> Outcome {
        for flow in flows {
            let (origin, left) = (
                Origin { flow: Some(flow), ..Origin::of(source) },
                self.give_up(flow.is_from_client, 0),
            );
            if self.not_tracked > 0 && !left.is_empty() {
                let requests =
                    counted(std::mem::take(&mut self.not_tracked) + left.len() as u64, "request");
                let message = format!(
                    "{requests} went by with no message back: the capture may hold one direction only"
                );
                run.finding(Finding::new(Code::LOOM_UNANSWERED, origin, message))?;
            } else {
                left.into_iter()
                    .try_for_each(|(id, request)| self.report(id, request, origin, run))?;
            }
        }
        Ok(())
    }
}
