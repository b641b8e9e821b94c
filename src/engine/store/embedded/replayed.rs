//! What a replay needs in order to follow a recording's clock and its flushes.

use std::collections::BTreeSet;

use super::EmbeddedStore;
use super::tables::Entries;
use crate::engine::store::{Address, Result};

impl EmbeddedStore {
    pub(crate) fn read_with_expiry(
        &mut self,
        address: Address<'_>,
    ) -> Result<Option<(Vec<u8>, Option<i64>)>> {
        self.database.reading(|db| Entries::new(db).get_with_expiry(address))
    }

    /// Removes what was replayed since a real time, and had expired by the recording's `clock`.
    pub(crate) fn expire_replayed(&mut self, since: i64, clock: i64) -> Result<()> {
        let sql = "DELETE FROM entries WHERE replayed AND written_at >= ? AND expires_at < ?";
        self.database.writing(|db| db.execute(sql, (since, clock)).map(drop))
    }

    /// Removes the replayed CASC entries of some namespaces, and names those that had any.
    pub(crate) fn remove_replayed(
        &mut self,
        is_chosen: impl Fn(&[u8]) -> bool,
    ) -> Result<BTreeSet<Vec<u8>>> {
        self.database.writing(|db| {
            let mut spaces = db.prepare("SELECT id, namespace FROM spaces WHERE kind != 'map'")?;
            let mut delete = db.prepare("DELETE FROM entries WHERE space = ? AND replayed")?;
            let mut emptied = BTreeSet::new();
            for space in spaces.query_map([], |row| <(i64, Vec<u8>)>::try_from(row))? {
                let (id, namespace) = space?;
                if is_chosen(&namespace) && delete.execute([id])? > 0 {
                    emptied.insert(namespace);
                }
            }
            Ok(emptied)
        })
    }
}
