//! Finds each entry's counterpart on the other side.

use crate::commands::state::{Entry, Name, State};
use crate::report::Verdict;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Added,
    Removed,
    Changed,
}

/// An entry's row before and after. At least one is there.
pub(super) struct Change(pub [Option<usize>; 2]);

impl Change {
    pub fn kind(&self) -> Kind {
        match self.0 {
            [None, _] => Kind::Added,
            [_, None] => Kind::Removed,
            _ => Kind::Changed,
        }
    }

    /// The entry's name, and its database if either side tells it.
    pub fn name<'a>(&self, states: &'a [State; 2]) -> (Name<'a>, Option<u32>) {
        let sides = || self.0.iter().zip(states).filter_map(|(row, state)| Some(((*row)?, state)));
        let (row, state) = sides().next().expect("a change has a side");
        (state.table.name(row), sides().find_map(|(row, state)| state.table.entry(row).db))
    }
}

#[derive(Default)]
pub(super) struct Comparison {
    /// By namespace and key.
    pub changes: Vec<Change>,
    pub same: u64,
    pub uncompared: u64,
    /// Those that the filters leave out on both sides.
    pub unselected: u64,
}

impl Comparison {
    pub fn of(states: &[State; 2]) -> Self {
        let [before, after] = states.each_ref().map(|state| &state.table);
        let has_gaps = states.each_ref().map(State::has_gaps);
        let mut comparison = Self::default();
        let mut add = |old: Option<usize>, new: Option<usize>| {
            let entries = [old.map(|row| before.entry(row)), new.map(|row| after.entry(row))];
            comparison.add(Change([old, new]), entries, has_gaps);
        };
        let mut is_paired = vec![false; after.len()];
        for old in before.live_rows() {
            // A store, and so a replay, does not keep the database.
            let own = before.entry(old).db;
            let new = after.find(before.name(old), |db| db == own || db.is_none() || own.is_none());
            let new = new.filter(|&row| {
                after.entry(row).verdict != Verdict::Expired
                    && !std::mem::replace(&mut is_paired[row], true)
            });
            add(Some(old), new);
        }
        after.live_rows().filter(|&row| !is_paired[row]).for_each(|new| add(None, Some(new)));
        comparison.changes.sort_by_cached_key(|change| {
            let (name, db) = change.name(states);
            (name.format.name(), name.logical(), name.key, db)
        });
        comparison
    }

    fn add(&mut self, change: Change, entries: [Option<&Entry>; 2], has_gaps: [bool; 2]) {
        let count = match entries {
            _ if !entries.iter().flatten().any(|entry| entry.is_selected) => &mut self.unselected,
            [None, _] if has_gaps[0] => &mut self.uncompared,
            [_, None] if has_gaps[1] => &mut self.uncompared,
            [Some(old), Some(new)] if old.fingerprint == new.fingerprint => {
                match [old.verdict, new.verdict] {
                    [old, new] if old == new => &mut self.same,
                    // The unjudged side keeps the result from being complete.
                    [Verdict::Hit, Verdict::Unjudged] | [Verdict::Unjudged, Verdict::Hit] => {
                        &mut self.same
                    }
                    verdicts if verdicts.contains(&Verdict::Unjudged) => &mut self.uncompared,
                    _ => return self.changes.push(change),
                }
            }
            _ => return self.changes.push(change),
        };
        *count += 1;
    }
}
