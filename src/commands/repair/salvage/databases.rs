//! Which database the keys behind a hole are in.
//!
//! A dump names each database once, before its keys, and says how many those are. Databases come in
//! rising order. So a hole may have held the start of the next one, and the counts may rule that out.

use crate::input::redis::rdb::DumpContext;

/// No key takes fewer bytes: its type, and one each for its name and its value.
const SMALLEST_KEY: u64 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum DatabaseNumber {
    Known(u32),
    /// Nothing speaks against the one before the hole.
    Assumed(u32),
    /// There are too many keys for the one before the hole.
    Unknown,
}

/// Keys that stand together, with no hole and no change of database between them.
#[derive(Clone, Copy, Default)]
pub(super) struct Stretch {
    pub offset: u64,
    pub keys: u64,
    /// As last named.
    db: u32,
    selections: u64,
    announced_keys: Option<u64>,
    /// The keys that were read, and the bytes that were not, between that naming and here.
    earlier_keys: u64,
    lost_bytes: u64,
}

#[derive(Default)]
pub(super) struct Stretches {
    pub all: Vec<Stretch>,
    /// Since the last key.
    lost_bytes: u64,
}

impl Stretches {
    pub fn add_hole(&mut self, length: u64) {
        self.lost_bytes += length.max(1);
    }

    /// Returns the index of the key's stretch.
    pub fn add_key(&mut self, offset: u64, context: &DumpContext) -> usize {
        let DumpContext { db, selections, announced_keys, .. } = *context;
        let (last, lost) = (self.all.last().copied(), std::mem::take(&mut self.lost_bytes));
        let new = Stretch { offset, db, selections, announced_keys, ..Stretch::default() };
        match last.filter(|last| last.selections == selections) {
            Some(_) if lost == 0 => {}
            Some(last) => self.all.push(Stretch {
                earlier_keys: last.earlier_keys + last.keys,
                lost_bytes: last.lost_bytes + lost,
                ..new
            }),
            None => self.all.push(Stretch { lost_bytes: lost, ..new }),
        }
        let index = self.all.len() - 1;
        self.all[index].keys += 1;
        index
    }

    /// Call this where the reader finds a database named, so that holes before that do not count.
    pub fn forget_holes(&mut self) {
        self.lost_bytes = 0;
    }

    /// That of each stretch.
    pub fn databases(&self) -> Vec<DatabaseNumber> {
        let (mut later, mut next_db) = (None::<&Stretch>, None);
        let mut databases = Vec::new();
        for stretch in self.all.iter().rev() {
            if let Some(later) = later.filter(|later| later.selections != stretch.selections) {
                next_db = Some(later.db);
            }
            databases.push(stretch.database(next_db));
            later = Some(stretch);
        }
        databases.reverse();
        databases
    }
}

impl Stretch {
    /// `next_db` is the next one that the dump names.
    fn database(&self, next_db: Option<u32>) -> DatabaseNumber {
        let step = next_db.and_then(|next| next.checked_sub(self.db));
        let left = self.announced_keys.map(|all| all.saturating_sub(self.earlier_keys));
        match left {
            _ if self.lost_bytes == 0 || step == Some(1) => DatabaseNumber::Known(self.db),
            Some(left) if left < self.keys && step == Some(2) => DatabaseNumber::Known(self.db + 1),
            Some(left) if left < self.keys => DatabaseNumber::Unknown,
            Some(left) if left > self.lost_bytes / SMALLEST_KEY => DatabaseNumber::Known(self.db),
            _ => DatabaseNumber::Assumed(self.db),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_counts_and_the_next_database_decide() {
        let after_hole = |keys, lost_bytes, next_db| {
            let (announced_keys, earlier_keys) = (Some(100), 60);
            Stretch { db: 2, announced_keys, earlier_keys, keys, lost_bytes, ..Stretch::default() }
                .database(next_db)
        };
        assert_eq!(after_hole(30, 100, None), DatabaseNumber::Known(2));
        assert_eq!(after_hole(30, 4096, Some(3)), DatabaseNumber::Known(2));
        assert_eq!(after_hole(30, 4096, None), DatabaseNumber::Assumed(2));
        assert_eq!(after_hole(41, 4096, Some(4)), DatabaseNumber::Known(3));
        assert_eq!(after_hole(41, 4096, None), DatabaseNumber::Unknown);
    }
}
