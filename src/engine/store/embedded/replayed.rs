//! What a replay needs in order to follow a recording's clock and its flushes, and to keep what its
//! inputs did not show.
//!
//! The two tables for that are optional, so that a release which does not know them still opens
//! the store. A note on an entry is its `replayed` column, which any later write of the entry resets.

use std::collections::BTreeSet;

use rusqlite::Connection;

use super::tables::Entries;
use super::{EmbeddedStore, spaces};
use crate::codec::keys::{self, Layout, Role, StorageKey};
use crate::engine::store::{Address, KeyEvidence, KeyNote, ReplayFacts, Result};
use crate::engine::verdict::{Facts, Moment, VersionKeys};
use crate::os::now_millis;

const TABLES: &str = "
    CREATE TABLE IF NOT EXISTS replay_facts (known TEXT PRIMARY KEY) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS replay_notes (
        storage_key BLOB PRIMARY KEY ON CONFLICT REPLACE,
        note        TEXT NOT NULL,
        value       BLOB
    ) WITHOUT ROWID";

/// The `replayed` column is 0 for the store's own entries, and 1 for a replayed one with no note.
const DOUBTFUL: u8 = 2;
const ADOPTED: u8 = 3;

const VERSION_KEYS: [(&str, VersionKeys); 3] = [
    ("one_node", VersionKeys::OfOneNode),
    ("every_shard", VersionKeys::OfEveryShard),
    ("all_versions", VersionKeys::All),
];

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

    pub(crate) fn replay_facts(&mut self) -> Result<ReplayFacts> {
        self.database.reading(|db| {
            if !has_tables(db)? {
                // An earlier release kept no facts. What it replayed was at best one whole dump.
                let sql = "SELECT 1 FROM entries WHERE replayed
                           AND space IN (SELECT id FROM spaces WHERE kind != 'map')";
                let facts =
                    if db.prepare(sql)?.exists([])? { Facts::WHOLE } else { Facts::OWN_CACHE };
                return Ok(ReplayFacts { facts, ..ReplayFacts::OWN_CACHE });
            }
            let mut select = db.prepare("SELECT known FROM replay_facts")?;
            let known: BTreeSet<String> =
                select.query_map([], |row| row.get(0))?.collect::<rusqlite::Result<_>>()?;
            let version_keys = VERSION_KEYS.iter().find(|(name, _)| known.contains(*name));
            let facts = Facts {
                saw_every_key: known.contains("every_key"),
                lost_no_write: known.contains("no_lost_write"),
                is_unaltered: known.contains("unaltered"),
                version_keys: version_keys.map_or(VersionKeys::NotKnown, |found| found.1),
                time: if known.contains("current") { Moment::Now } else { Moment::NotKnown },
            };
            Ok(ReplayFacts {
                facts,
                is_of_one_moment: known.contains("one_moment"),
                is_every_entry_judged: known.contains("all_judged"),
            })
        })
    }

    pub(crate) fn set_replay_facts(&mut self, all: ReplayFacts) -> Result<()> {
        let ReplayFacts { facts, is_of_one_moment, is_every_entry_judged } = all;
        let flags = [
            ("every_key", facts.saw_every_key),
            ("no_lost_write", facts.lost_no_write),
            ("unaltered", facts.is_unaltered),
            ("current", all == ReplayFacts::OWN_CACHE),
            ("one_moment", is_of_one_moment),
            ("all_judged", is_every_entry_judged),
        ];
        let version_keys = VERSION_KEYS.map(|(name, kind)| (name, facts.version_keys == kind));
        self.database.writing(|db| {
            db.execute_batch(TABLES)?;
            db.execute("DELETE FROM replay_facts", [])?;
            let mut known = flags.iter().chain(&version_keys).filter(|(_, is_known)| *is_known);
            known.try_for_each(|(name, _)| {
                db.execute("INSERT INTO replay_facts VALUES (?)", [name]).map(drop)
            })
        })
    }

    /// A doubtful key that has no entry becomes [`KeyNote::Unknown`].
    pub(crate) fn add_notes(&mut self, notes: &[(Vec<u8>, KeyNote)]) -> Result<()> {
        self.database.writing(|db| {
            db.execute_batch(TABLES)?;
            let mut mark =
                db.prepare("UPDATE entries SET replayed = ? WHERE space = ? AND key = ?")?;
            let mut insert = db.prepare("INSERT INTO replay_notes VALUES (?, ?, ?)")?;
            for (storage_key, note) in notes {
                let Some(name) = StorageKey::parse(storage_key) else { continue };
                let address = Address::casc(name.role, name.layout, name.namespace, name.key);
                let mut mark =
                    |column| mark.execute((column, spaces::find(db, address)?, name.key));
                let (word, value) = match note {
                    KeyNote::Adopted => mark(ADOPTED).map(|_| (None, None))?,
                    KeyNote::Doubtful | KeyNote::Unknown => {
                        ((mark(DOUBTFUL)? == 0).then_some("unknown"), None)
                    }
                    KeyNote::Absent => (Some("absent"), None),
                    KeyNote::Unservable(value) => (Some("unservable"), Some(value)),
                };
                word.map(|word| insert.execute((storage_key, word, value))).transpose()?;
            }
            Ok(())
        })
    }

    /// Visits the keys that have only a note, and then the entries, versions first. An entry
    /// outdates a note on its key.
    pub(crate) fn for_each_key_as_evidence<E>(
        &mut self,
        mut visit: impl FnMut(KeyEvidence<'_>) -> Result<(), E>,
    ) -> Result<Result<(), E>> {
        self.database.reading(|db| {
            if has_tables(db)? {
                let mut select = db.prepare("SELECT storage_key, note, value FROM replay_notes")?;
                let mut rows = select.query([])?;
                while let Some(row) = rows.next()? {
                    let note = Some(match row.get_ref(1)?.as_str()? {
                        "absent" => KeyNote::Absent,
                        "unservable" => KeyNote::Unservable(row.get(2)?),
                        _ => KeyNote::Unknown,
                    });
                    let storage_key = row.get_ref(0)?.as_bytes()?;
                    let key = KeyEvidence { storage_key, value: None, note, is_replayed: true };
                    if let Err(error) = visit(key) {
                        return Ok(Err(error));
                    }
                }
            }
            let mut select = db.prepare(
                "SELECT namespace, layout, key, value, replayed
                 FROM spaces CROSS JOIN entries ON space = id
                 WHERE kind = ? AND (replayed OR expires_at IS NULL OR expires_at > ?)",
            )?;
            for role in [Role::Version, Role::Single, Role::Bulk] {
                let mut rows = select.query((role.name(), now_millis()))?;
                while let Some(row) = rows.next()? {
                    let bytes = |column: usize| -> rusqlite::Result<_> {
                        Ok(row.get_ref(column)?.as_bytes()?)
                    };
                    let Some(layout) = Layout::from_name(bytes(1)?) else { continue };
                    let replayed: u8 = row.get(4)?;
                    let key = KeyEvidence {
                        storage_key: &keys::storage_key(layout, role, bytes(0)?, bytes(2)?),
                        value: Some(bytes(3)?),
                        note: match replayed {
                            DOUBTFUL => Some(KeyNote::Doubtful),
                            ADOPTED => Some(KeyNote::Adopted),
                            _ => None,
                        },
                        is_replayed: replayed > 0,
                    };
                    if let Err(error) = visit(key) {
                        return Ok(Err(error));
                    }
                }
            }
            Ok(Ok(()))
        })
    }
}

fn has_tables(db: &Connection) -> rusqlite::Result<bool> {
    db.prepare("SELECT 1 FROM sqlite_schema WHERE name = 'replay_facts'")?.exists([])
}
