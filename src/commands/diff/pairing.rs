//! Finds each entry's counterpart on the other side.

use std::io;

use crate::commands::state::{CacheState, StateEntry};
use crate::engine::verdict::{Doubt, Judgement};
use crate::report::Verdict;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ChangeKind {
    Added,
    Removed,
    Changed,
}

/// An entry's row before and after. At least one is there.
pub(super) struct RowPair(pub [Option<usize>; 2]);

impl RowPair {
    pub fn kind(&self) -> ChangeKind {
        match self.0 {
            [None, _] => ChangeKind::Added,
            [_, None] => ChangeKind::Removed,
            _ => ChangeKind::Changed,
        }
    }

    /// A side that has the entry, and its row there.
    pub fn any_side(&self) -> (usize, usize) {
        let mut sides = (0..).zip(self.0).filter_map(|(side, row)| Some((side, row?)));
        sides.next().expect("a change has a side")
    }

    /// The entry's database, if either side tells it.
    pub fn db(&self, states: &[CacheState; 2]) -> Option<u32> {
        self.0.iter().zip(states).find_map(|(row, state)| state.table.entry((*row)?).db)
    }
}

#[derive(Default)]
pub(super) struct Comparison {
    /// By namespace and key.
    pub changes: Vec<RowPair>,
    pub same: u64,
    pub uncompared: u64,
    /// Those that the filters leave out on both sides.
    pub unselected: u64,
}

impl Comparison {
    pub fn of(states: &mut [CacheState; 2]) -> io::Result<Self> {
        let [before, after] = states.each_ref().map(|state| &state.table);
        let has_gaps = states.each_ref().map(CacheState::has_gaps);
        let mut comparison = Self::default();
        let mut add = |old: Option<usize>, new: Option<usize>| {
            let entries = [old.map(|row| before.entry(row)), new.map(|row| after.entry(row))];
            let is_absent =
                |side: usize, entry| states[side].shows_absence_of(entry, has_gaps[side]);
            comparison.add(RowPair([old, new]), entries, is_absent);
        };
        let mut is_paired = vec![false; after.len()];
        for old in before.live_rows() {
            // A store does not keep the database, and a capture may not tell it.
            let StateEntry { name, db: own, .. } = *before.entry(old);
            let new = after.find(name, |db| db == own || db.is_none() || own.is_none());
            let new = new.filter(|&row| {
                after.entry(row).judgement.verdict != Verdict::Expired
                    && !std::mem::replace(&mut is_paired[row], true)
            });
            add(Some(old), new);
        }
        after.live_rows().filter(|&row| !is_paired[row]).for_each(|new| add(None, Some(new)));
        comparison.sort(states).map(|()| comparison)
    }

    fn add<'a>(
        &mut self,
        change: RowPair,
        entries: [Option<&'a StateEntry>; 2],
        is_absent: impl Fn(usize, &'a StateEntry) -> bool,
    ) {
        let count = match entries {
            _ if !entries.iter().flatten().any(|entry| entry.is_selected) => &mut self.unselected,
            [None, Some(new)] if !is_absent(0, new) || may_be_outdated(new) => &mut self.uncompared,
            [Some(old), None] if !is_absent(1, old) || may_be_outdated(old) => &mut self.uncompared,
            [Some(old), Some(new)] if may_be_outdated(old) || may_be_outdated(new) => {
                &mut self.uncompared
            }
            [Some(old), Some(new)] if old.value_hash == new.value_hash => {
                match [old, new].map(|entry| entry.judgement.verdict) {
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

    fn sort(&mut self, states: &mut [CacheState; 2]) -> io::Result<()> {
        let mut named = Vec::new();
        for change in self.changes.drain(..) {
            let (side, row) = change.any_side();
            named.push((states[side].table.read_name(row)?, change.db(states), change));
        }
        let mut order: Vec<_> = named.iter().collect();
        order.sort_by_cached_key(|&(bytes, db, _)| {
            let name = bytes.name();
            (name.format.name(), name.logical(), name.key, *db)
        });
        self.changes.extend(order.into_iter().map(|(_, _, change)| RowPair(change.0)));
        Ok(())
    }
}

/// Whether the key may hold something else than this entry, or nothing.
fn may_be_outdated(entry: &StateEntry) -> bool {
    use Doubt::{LostWrites, SeveralKeyspaces, ValueNotShown};
    let Judgement { verdict, doubt, .. } = entry.judgement;
    verdict == Verdict::Unjudged
        && matches!(doubt, Some(LostWrites | SeveralKeyspaces | ValueNotShown))
}
