//! The puts of all transcripts so far, by which a hit is judged.

use std::sync::Arc;

use hashbrown::HashMap;

use super::codes::Complaint;
use crate::codec::escape::counted;
use crate::codec::gocache::Id;
use crate::report::{Code, Reason, Severity};

/// Beyond this many actions, all are forgotten at the next chance.
const MOST_REMEMBERED: usize = 100_000;
const MOST_OUTPUTS_OF_AN_ACTION: usize = 16;

/// A request's place among those of all transcripts.
pub(super) type Order = u64;

struct KnownPut {
    order: Order,
    /// `None` if the put is damaged.
    output_id: Option<Id>,
}

pub(super) struct Hit<'a> {
    pub action_id: &'a [u8],
    pub output_id: Id,
    pub size: u64,
    /// That of its get.
    pub order: Order,
    pub place: &'a ResponsePosition,
}

/// Where a response is.
#[derive(Clone)]
pub(super) struct ResponsePosition {
    pub source: Arc<str>,
    pub offset: u64,
    pub length: usize,
}

pub(super) enum HitCheck {
    Right,
    Wrong(Complaint),
    Unjudged(Reason),
}

#[derive(Default)]
pub(crate) struct KnownPuts {
    by_action: HashMap<Vec<u8>, Vec<KnownPut>>,
    sizes_put: HashMap<Id, u64>,
    /// The first hit on each output that no put has shown yet, with the size that it gave.
    sizes_served: HashMap<Id, (u64, ResponsePosition)>,
    last_order: Order,
    /// Nothing that came after this order is missing from the evidence.
    whole_since: Order,
    /// The last order before this run of the go command.
    run_start: Order,
    has_forgotten: bool,
}

impl KnownPuts {
    pub(super) fn next_order(&mut self) -> Order {
        self.last_order += 1;
        self.last_order
    }

    /// Puts may have been made here that the evidence lacks.
    pub(super) fn note_gap(&mut self) {
        self.whole_since = self.last_order;
    }

    pub(super) fn begin_run(&mut self) {
        self.run_start = self.last_order;
    }

    pub(super) fn forget_if_full(&mut self) {
        if self.by_action.len() >= MOST_REMEMBERED {
            self.by_action.clear();
            self.sizes_put.clear();
            self.has_forgotten = true;
        }
    }

    /// `output` is the ID and the size of a body that has proved sound. Returns an earlier hit
    /// that this put shows to be wrong.
    pub(super) fn add(
        &mut self,
        action_id: &[u8],
        order: Order,
        output: Option<(Id, u64)>,
    ) -> Option<(ResponsePosition, Complaint)> {
        let puts = self.by_action.entry_ref(action_id).or_default();
        if puts.len() == MOST_OUTPUTS_OF_AN_ACTION {
            puts.remove(0);
        }
        puts.push(KnownPut { order, output_id: output.map(|(id, _)| id) });
        let (output_id, size) = output?;
        self.sizes_put.insert(output_id, size);
        let (served, place) = self.sizes_served.remove(&output_id)?;
        (served != size).then(|| (place, wrong_size(served, size)))
    }

    /// The outputs of an action's last two puts, if both are sound and they differ.
    pub(super) fn last_two_outputs(&self, action_id: &[u8]) -> Option<[Id; 2]> {
        let [earlier, later] = self.by_action.get(action_id)?.last_chunk()?;
        Some([earlier.output_id?, later.output_id?]).filter(|[earlier, later]| earlier != later)
    }

    /// The program has answered this put with an error.
    pub(super) fn withdraw(&mut self, action_id: &[u8], order: Order) {
        if let Some(puts) = self.by_action.get_mut(action_id) {
            puts.retain(|put| put.order != order);
        }
    }

    pub(super) fn judge(&mut self, hit: &Hit<'_>) -> HitCheck {
        // An output's ID is its hash, so it has one size whoever put it and whenever.
        match self.sizes_put.get(&hit.output_id) {
            Some(&size) if size != hit.size => return HitCheck::Wrong(wrong_size(hit.size, size)),
            None if self.sizes_served.len() < MOST_REMEMBERED => {
                let served = || (hit.size, hit.place.clone());
                self.sizes_served.entry(hit.output_id).or_insert_with(served);
            }
            _ => {}
        }
        self.judge_output(hit)
    }

    fn judge_output(&self, hit: &Hit<'_>) -> HitCheck {
        let puts = self.by_action.get(hit.action_id).map_or(&[][..], Vec::as_slice);
        let own = puts.iter().rfind(|put| put.output_id == Some(hit.output_id));
        let latest = puts.iter().rfind(|put| put.order < hit.order);
        let Some(&KnownPut { order: latest, output_id: Some(expected) }) = latest else {
            return match own {
                Some(_) => HitCheck::Right,
                None if self.has_forgotten => HitCheck::Unjudged(Reason::FORGOTTEN_REQUESTS),
                None => HitCheck::Unjudged(Reason::HITS_WITHOUT_PUT),
            };
        };
        let (expected, found) = (const_hex::encode(expected), const_hex::encode(hit.output_id));
        let is_whole = latest > self.whole_since && puts.iter().all(|put| put.output_id.is_some());
        HitCheck::Wrong(match own {
            Some(own) if own.order < latest && latest > self.run_start => (
                Code::PROG_STALE_HIT,
                format!("the hit has the output {found}, which {expected} has replaced"),
            ),
            Some(_) => return HitCheck::Right,
            None if is_whole => (
                Code::PROG_WRONG_HIT,
                format!("the hit has the output {found}, but {expected} was put"),
            ),
            None => (
                Code { severity: Severity::Warning, ..Code::PROG_WRONG_HIT },
                format!(
                    "the hit has the output {found}, but {expected} was put; that is wrong unless \
                     a put which the inputs lack came in between"
                ),
            ),
        })
    }
}

fn wrong_size(served: u64, put: u64) -> Complaint {
    let message =
        format!("the hit has the size {served}, but its output has {}", counted(put, "byte"));
    (Code::PROG_WRONG_HIT, message)
}
