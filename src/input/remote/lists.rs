//! Lists of the actions that earlier go commands used, in their order, to fetch ahead by.
//!
//! A list is only a hint: a wrong one costs time, and cannot change what a build gets.

use std::collections::HashSet;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use crate::codec::gocache::Id;
use crate::codec::sha256;

const MAGIC: &[u8] = b"cachescope list 1\n";
const ROW_LENGTH: usize = 32 + 4 + 4;
const MOST_ROWS: usize = 100_000;

/// A list that several commands share is filled up to this with what the others used.
const SHARED_ROWS: usize = 12_000;

/// One action of a list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ListRow {
    pub action_id: Id,
    /// Of its output, or 0 if it has none. It only sizes the batches.
    pub size: u32,
    /// When a job last saw it in the remote, in minutes since 1970. 0 for never.
    pub seen_at: u32,
}

impl ListRow {
    pub fn was_seen_within(&self, time: Duration) -> bool {
        let minutes = this_minute().checked_sub(self.seen_at);
        minutes.is_some_and(|minutes| u64::from(minutes) < time.as_secs() / 60)
    }
}

pub(crate) fn this_minute() -> u32 {
    (SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs() / 60) as u32
}

/// What a go command is known by before its first request. The requests themselves would not do:
/// the first are for package indexes, whose IDs change with every checkout.
#[derive(Clone, Default)]
pub(crate) struct BuildName {
    /// The module, the toolchain and the target.
    pub project: Vec<u8>,
    /// The arguments, the flags, and the directory inside the module.
    pub command: Vec<u8>,
}

/// The list of whatever was used last, by any project. It is the only one with a fixed name.
pub(crate) fn recent_list() -> Id {
    sha256(b"recent")
}

impl BuildName {
    /// The lists that this command reads and writes: its own, then the shared ones.
    pub(crate) fn lists(&self) -> [Id; 3] {
        let project = sha256(&self.project);
        [sha256(&[&project[..], &self.command].concat()), project, recent_list()]
    }
}

/// What is no list counts as an empty one.
pub(crate) fn decode(value: &[u8]) -> Vec<ListRow> {
    let (rows, _) = value.strip_prefix(MAGIC).unwrap_or_default().as_chunks::<ROW_LENGTH>();
    let row = |bytes: &[u8; ROW_LENGTH]| {
        let number = |at: usize| u32::from_be_bytes(std::array::from_fn(|n| bytes[at + n]));
        ListRow {
            action_id: std::array::from_fn(|n| bytes[n]),
            size: number(32),
            seen_at: number(36),
        }
    };
    rows.iter().take(MOST_ROWS).map(row).collect()
}

/// The rows that were `used` now, followed by the `earlier` ones that there is room for.
pub(crate) fn encode(used: &[ListRow], earlier: &[ListRow]) -> Vec<u8> {
    let is_used: HashSet<_> = used.iter().map(|row| row.action_id).collect();
    let others = earlier.iter().filter(|row| !is_used.contains(&row.action_id));
    let mut value = MAGIC.to_vec();
    for row in used.iter().chain(others).take(used.len().clamp(SHARED_ROWS, MOST_ROWS)) {
        value.extend(row.action_id);
        value.extend(row.size.to_be_bytes());
        value.extend(row.seen_at.to_be_bytes());
    }
    value
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(numbers: impl IntoIterator<Item = u32>) -> Vec<ListRow> {
        let row = |n: u32| ListRow { action_id: sha256(&n.to_be_bytes()), size: n, seen_at: !n };
        numbers.into_iter().map(row).collect()
    }

    #[test]
    fn a_shared_list_keeps_the_latest_first_and_stays_bounded() {
        assert_eq!(decode(&encode(&rows([3, 1]), &rows([1, 2, 4]))), rows([3, 1, 2, 4]));
        assert_eq!(decode(&encode(&rows([0]), &rows(1..20_000))), rows(0..SHARED_ROWS as u32));
        assert_eq!(decode(&encode(&rows(0..13_000), &rows([13_001]))), rows(0..13_000));
        assert_eq!(decode(&[b'x'; 100]), []);
    }

    #[test]
    fn a_time_in_the_future_is_not_believed() {
        let seen = |seen_at| ListRow { seen_at, ..rows([0])[0] };
        let was_seen = [0, this_minute() - 5, this_minute() + 5]
            .map(|time| seen(time).was_seen_within(Duration::from_secs(3600)));
        assert_eq!(was_seen, [false, true, false]);
    }
}
