//! The index from a key to the bulks that hold it, which format 2 added.
//!
//! A bulk's name is the digest of its members, so replacing a bulk leaves its rows true. The rows of
//! a deleted bulk lead nowhere, and stay until the store is trimmed.

use rusqlite::{Connection, Result};

use crate::codec::casc::{self, Frame};

const INSERT: &str = "INSERT INTO members VALUES (?, ?, ?)";

/// Rows on their way into the index.
#[derive(Default)]
pub(super) struct NewMembers<'a>(Vec<(i64, &'a [u8], &'a [u8])>);

impl<'a> NewMembers<'a> {
    pub fn add(&mut self, space: i64, digest: &'a [u8], frame: &'a [u8]) {
        if let Ok(Frame::Bulk(bulk)) = casc::decode(frame) {
            self.0.extend(bulk.items().map(|item| (space, item.key, digest)));
        }
    }

    pub fn insert(mut self, db: &Connection) -> Result<()> {
        if self.0.is_empty() {
            return Ok(());
        }
        // In order, each page of the index is written once.
        self.0.sort_unstable();
        let mut insert = db.prepare_cached(INSERT)?;
        self.0.into_iter().try_for_each(|row| insert.execute(row).map(drop))
    }
}

pub(super) fn create_index(db: &Connection) -> Result<()> {
    db.execute_batch(
        "CREATE TABLE members (
             space  INTEGER NOT NULL,
             member BLOB NOT NULL,
             bulk   BLOB NOT NULL,
             PRIMARY KEY (space, member, bulk) ON CONFLICT IGNORE
         ) WITHOUT ROWID",
    )?;
    for_each_bulk(db, |members| members.insert(db))
}

pub(super) fn forget_removed_bulks(db: &Connection) -> Result<()> {
    db.execute_batch(
        "DELETE FROM members WHERE NOT EXISTS
         (SELECT 1 FROM entries WHERE entries.space = members.space AND key = bulk)",
    )
}

pub(super) fn count_unindexed_bulks(db: &Connection) -> Result<u64> {
    let mut find = db.prepare("SELECT 1 FROM members WHERE (space, member, bulk) = (?, ?, ?)")?;
    let mut count = 0;
    for_each_bulk(db, |members| {
        let is_whole =
            members.0.into_iter().try_fold(true, |all, row| Ok(all && find.exists(row)?));
        is_whole.map(|is_whole| count += u64::from(!is_whole))
    })?;
    Ok(count)
}

fn for_each_bulk(
    db: &Connection,
    mut visit: impl FnMut(NewMembers<'_>) -> Result<()>,
) -> Result<()> {
    let sql = "SELECT space, key, value FROM entries
               WHERE space IN (SELECT id FROM spaces WHERE kind = 'bulk')";
    let mut select = db.prepare(sql)?;
    let mut bulks = select.query([])?;
    while let Some(bulk) = bulks.next()? {
        let mut members = NewMembers::default();
        members.add(bulk.get(0)?, bulk.get_ref(1)?.as_bytes()?, bulk.get_ref(2)?.as_bytes()?);
        visit(members)?;
    }
    Ok(())
}
