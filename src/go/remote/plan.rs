//! Decides what to fetch ahead: the rows of a list that lie near what go has just asked for.
//!
//! Go's order varies a little from run to run, and a build that has left a list stops following it.

use std::collections::{HashMap, VecDeque};
use std::ops::Range;

use crate::codec::gocache::Id;
use crate::input::remote::lists::ListRow;
use crate::input::remote::pieces::PIECE_SIZE;

const ROWS_AHEAD: usize = 512;
const ROWS_BEHIND: usize = 32;

/// The most bytes of output in one call, unless a single output has more.
const BATCH_BYTES: u64 = 4 << 20;

#[derive(Default)]
pub(super) struct Plan {
    /// The lists one after another, with each action once.
    rows: Vec<ListRow>,
    /// The part of `rows` that came from each list.
    sections: Vec<Range<usize>>,
    positions: HashMap<Id, usize>,
    was_queued: Vec<bool>,
    queue: VecDeque<usize>,
}

impl Plan {
    /// `lists` start with the command's own.
    pub fn new<'a>(lists: impl IntoIterator<Item = &'a [ListRow]>) -> Self {
        let mut plan = Self::default();
        for list in lists {
            let start = plan.rows.len();
            for row in list {
                plan.positions.entry(row.action_id).or_insert_with(|| {
                    plan.rows.push(*row);
                    plan.rows.len() - 1
                });
            }
            plan.sections.push(start..plan.rows.len());
        }
        plan.was_queued = vec![false; plan.rows.len()];
        plan
    }

    pub fn row(&self, action_id: &Id) -> Option<ListRow> {
        Some(self.rows[*self.positions.get(action_id)?])
    }

    /// Whether this command, or another of its project, has left a list.
    pub fn knows_the_project(&self) -> bool {
        self.sections.iter().take(2).any(|section| !section.is_empty())
    }

    /// Queues the start of the command's own list, which needs no request to confirm it.
    pub fn start(&mut self) {
        if self.sections.first().is_some_and(|own| !own.is_empty()) {
            self.queue_around(0);
        }
    }

    pub fn follow(&mut self, action_id: &Id) {
        if let Some(&position) = self.positions.get(action_id) {
            self.queue_around(position);
        }
    }

    fn queue_around(&mut self, position: usize) {
        let Some(section) = self.sections.iter().find(|s| s.contains(&position)) else { return };
        let ahead = position..section.end.min(position + ROWS_AHEAD);
        let behind = section.start.max(position.saturating_sub(ROWS_BEHIND))..position;
        for index in ahead.chain(behind) {
            if !std::mem::replace(&mut self.was_queued[index], true) {
                self.queue.push_back(index);
            }
        }
    }

    pub fn has_work(&self) -> bool {
        !self.queue.is_empty()
    }

    pub fn next_batch(&mut self, most_rows: usize) -> Vec<ListRow> {
        let (mut batch, mut bytes) = (Vec::new(), 0);
        while batch.len() < most_rows
            && bytes < BATCH_BYTES
            && let Some(index) = self.queue.pop_front()
        {
            bytes += u64::from(self.rows[index].size);
            batch.push(self.rows[index]);
            // Its further pieces take a round trip of their own, which nothing else should wait for.
            if u64::from(self.rows[index].size) > PIECE_SIZE {
                break;
            }
        }
        batch
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::sha256;

    fn row(number: u32) -> ListRow {
        ListRow { action_id: sha256(&number.to_be_bytes()), size: 0, seen_at: number }
    }

    fn queued(plan: &mut Plan) -> Vec<u32> {
        plan.next_batch(usize::MAX).iter().map(|row| row.seen_at).collect()
    }

    #[test]
    fn an_output_of_several_pieces_ends_its_batch() {
        let rows = [row(0), ListRow { size: PIECE_SIZE as u32 + 1, ..row(1) }, row(2)];
        let mut plan = Plan::new([&rows[..]]);
        plan.start();
        assert_eq!([queued(&mut plan), queued(&mut plan)], [vec![0, 1], vec![2]]);
    }

    #[test]
    fn only_the_neighbours_of_a_request_in_its_own_list_are_fetched() {
        let own: Vec<_> = (0..600).map(row).collect();
        let shared: Vec<_> = (500..5000).map(row).collect();
        let mut plan = Plan::new([&own[..], &shared[..]]);
        plan.start();
        assert!(queued(&mut plan).into_iter().eq(0..512));
        plan.follow(&row(400).action_id);
        assert!(queued(&mut plan).into_iter().eq(512..600));
        plan.follow(&row(9999).action_id);
        assert!(!plan.has_work());
        plan.follow(&row(2000).action_id);
        assert!(queued(&mut plan).into_iter().eq((2000..2512).chain(1968..2000)));
    }
}
