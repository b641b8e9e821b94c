//! The IDs that a transcript has used.

use std::collections::BTreeMap;

/// Beyond this many gaps between IDs, the oldest IDs are forgotten.
const MOST_RANGES: usize = 100_000;

/// IDs as ranges, which stay few since go counts upwards.
#[derive(Default)]
pub(super) struct IdSet(BTreeMap<i64, i64>);

impl IdSet {
    pub fn contains(&self, id: i64) -> bool {
        self.0.range(..=id).next_back().is_some_and(|(_, &last)| id <= last)
    }

    /// Returns whether the ID is new.
    pub fn insert(&mut self, id: i64) -> bool {
        if self.contains(id) {
            return false;
        }
        let last = id.checked_add(1).and_then(|next| self.0.remove(&next)).unwrap_or(id);
        match self.0.range_mut(..id).next_back() {
            Some((_, end)) if *end + 1 == id => *end = last,
            _ => _ = self.0.insert(id, last),
        }
        if self.0.len() > MOST_RANGES {
            self.0.pop_first();
        }
        true
    }
}
