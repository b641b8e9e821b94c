//! Checking the database, and making it smaller. No version is ever removed.

use std::time::Duration;

use rusqlite::Connection;

use super::{EmbeddedStore, members};
use crate::engine::store::Result;
use crate::os::now_millis;

const IS_VALUE: &str = "space IN (SELECT id FROM spaces WHERE kind != 'version')";

/// What a removal took away.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Removed {
    pub entries: u64,
    pub history_blocks: u64,
}

impl EmbeddedStore {
    /// What SQLite finds wrong with its own file.
    pub(crate) fn check_database(&mut self) -> Result<Vec<String>> {
        self.database.reading(|db| {
            let mut check = db.prepare("PRAGMA integrity_check(20)")?;
            let lines = check.query_map([], |row| row.get::<_, String>(0))?;
            lines.filter(|line| !matches!(line.as_deref(), Ok("ok"))).collect()
        })
    }

    /// How many bulks lack a row in the index of members, so that a read would not find them.
    pub(crate) fn count_unindexed_bulks(&mut self) -> Result<u64> {
        if !self.database.has_member_index() {
            return Ok(0);
        }
        self.database.reading(members::count_unindexed_bulks)
    }

    /// The bytes of keys, values and history, versions aside.
    pub(crate) fn content_size(&mut self) -> Result<u64> {
        let sql = format!(
            "SELECT (SELECT total(length(key) + length(value)) FROM entries WHERE {IS_VALUE})
                  + (SELECT total(length(block)) FROM history)"
        );
        self.database
            .reading(|db| db.query_row(&sql, [], |row| row.get(0)))
            .map(|size: f64| size as u64)
    }

    /// Removes what has expired, what is older than `max_age`, and then the oldest of the rest
    /// until [`Self::content_size`] is within `max_size`.
    pub(crate) fn trim(
        &mut self,
        max_age: Option<Duration>,
        max_size: Option<u64>,
    ) -> Result<Removed> {
        let now = now_millis();
        let oldest = max_age.map_or(i64::MIN, |age| now - age.as_millis() as i64);
        let mut removed = self.database.writing(|db| {
            let sql = format!(
                "DELETE FROM entries WHERE {IS_VALUE}
                 AND (written_at <= ? OR (NOT replayed AND expires_at <= ?))"
            );
            let entries = db.execute(&sql, (oldest, now))? as u64;
            let blocks = db.execute("DELETE FROM history WHERE written_at <= ?", [oldest])?;
            Ok(Removed { entries, history_blocks: blocks as u64 })
        })?;
        if let Some(max_size) = max_size {
            let excess = self.content_size()?.saturating_sub(max_size);
            self.database.writing(|db| remove_oldest(db, excess as i64, &mut removed))?;
        }
        if self.database.has_member_index() {
            self.database.writing(members::forget_removed_bulks)?;
        }
        self.database.release_space()?;
        Ok(removed)
    }
}

fn remove_oldest(db: &Connection, excess: i64, removed: &mut Removed) -> rusqlite::Result<()> {
    if excess == 0 {
        return Ok(());
    }
    let sql = format!(
        "CREATE TEMP TABLE doomed AS SELECT id, space, key FROM (
             SELECT *, sum(size) OVER (
                 ORDER BY written_at, space, id, key ROWS UNBOUNDED PRECEDING) - size AS earlier
             FROM (SELECT written_at, NULL AS id, space, key, length(key) + length(value) AS size
                   FROM entries WHERE {IS_VALUE}
                   UNION ALL SELECT written_at, id, NULL, NULL, length(block) FROM history))
         WHERE earlier < ?"
    );
    db.execute(&sql, [excess])?;
    let entries = "DELETE FROM entries WHERE (space, key) IN (SELECT space, key FROM doomed)";
    removed.entries += db.execute(entries, [])? as u64;
    let history = "DELETE FROM history WHERE id IN (SELECT id FROM doomed)";
    removed.history_blocks += db.execute(history, [])? as u64;
    db.execute_batch("DROP TABLE doomed")
}
