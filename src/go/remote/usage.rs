//! What this go command has used, kept for the lists that the next one fetches ahead by.

use std::collections::HashMap;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use super::plan::Plan;
use super::pool::Pool;
use crate::codec::gocache::Id;
use crate::input::remote::lists;
use crate::input::remote::lists::{BuildName, ListRow};

/// Lists that were read longer ago are read again before they are added to, since other jobs
/// write them too.
const FRESH_FOR: Duration = Duration::from_secs(5);

/// The actions of one run, in the order of their first use.
#[derive(Default)]
pub(super) struct Usage {
    pub rows: Vec<ListRow>,
    positions: HashMap<Id, usize>,
}

impl Usage {
    pub fn row(&mut self, action_id: &Id) -> &mut ListRow {
        let position = *self.positions.entry(*action_id).or_insert_with(|| {
            self.rows.push(ListRow { action_id: *action_id, size: 0, seen_at: 0 });
            self.rows.len() - 1
        });
        &mut self.rows[position]
    }
}

#[derive(Default)]
struct StoredList {
    rows: Vec<ListRow>,
    needs_rewrite: bool,
}

/// The lists of one build, as the remote has them.
pub(super) struct StoredLists {
    names: [Id; 3],
    read: OnceLock<(Vec<StoredList>, Instant)>,
}

impl StoredLists {
    pub fn of(build: &BuildName) -> Self {
        Self { names: build.lists(), read: OnceLock::new() }
    }

    fn fetch(&self, pool: &Pool) -> Vec<StoredList> {
        let keys = self.names.iter().map(|name| pool.service.keys().list(name)).collect();
        let values = pool.get(keys, 0).into_iter().flatten().map(Option::unwrap_or_default);
        values
            .map(|v| StoredList { rows: lists::decode(&v.bytes), needs_rewrite: v.needs_rewrite })
            .collect()
    }

    fn first_read(&self, pool: &Pool) -> &(Vec<StoredList>, Instant) {
        self.read.get_or_init(|| (self.fetch(pool), Instant::now()))
    }

    pub fn plan(&self, pool: &Pool) -> Plan {
        Plan::new(self.first_read(pool).0.iter().map(|list| &list.rows[..]))
    }

    /// Writes each list that `used` adds something to. A list is a hint, so a failure is not reported.
    pub fn update(&self, pool: &Pool, used: &[ListRow]) {
        let recheck_after = pool.service.recheck_after();
        let is_outdated = |list: &StoredList| {
            let was_seen = |row: &ListRow| row.was_seen_within(recheck_after);
            let listed: HashMap<_, _> =
                list.rows.iter().map(|row| (row.action_id, was_seen(row))).collect();
            list.needs_rewrite
                || used.iter().any(|row| listed.get(&row.action_id) != Some(&was_seen(row)))
        };
        let (stored, read_at) = self.first_read(pool);
        if !stored.iter().any(is_outdated) {
            return;
        }
        let latest = (read_at.elapsed() > FRESH_FOR).then(|| self.fetch(pool));
        let mut values = Vec::new();
        for (index, list) in latest.as_ref().unwrap_or(stored).iter().enumerate() {
            if is_outdated(list) {
                // The first list is this command's own.
                let earlier = if index == 0 { &[] } else { &list.rows[..] };
                let key = pool.service.keys().list(&self.names[index]);
                values.push((key, lists::encode(used, earlier)));
            }
        }
        _ = pool.put(values);
    }
}
