//! The SQL for entries. Each function runs inside a transaction.

use rusqlite::{Connection, OptionalExtension, Result};

use super::members::NewMembers;
use super::spaces;
use crate::codec::keys::Role;
use crate::engine::store::{Address, Change, Kind, Row, Scan, Step};
use crate::os::now_millis;

/// A statement for many rows takes half the time of as many statements for one.
const ROWS_AT_ONCE: usize = 64;
const PAGE_ROWS: usize = 2048;
const PAGE_BYTES: usize = 8 << 20;

pub(super) struct Entries<'a> {
    db: &'a Connection,
    now: i64,
    last_space: Option<(Kind, Vec<u8>, i64)>,
}

impl<'a> Entries<'a> {
    pub fn new(db: &'a Connection) -> Self {
        Self { db, now: now_millis(), last_space: None }
    }

    pub fn get(&mut self, address: Address<'_>) -> Result<Option<Vec<u8>>> {
        Ok(self.get_with_expiry(address)?.map(|(value, _)| value))
    }

    pub fn get_with_expiry(
        &mut self,
        address: Address<'_>,
    ) -> Result<Option<(Vec<u8>, Option<i64>)>> {
        let Some(space) = self.find_space(address)? else { return Ok(None) };
        let sql = "SELECT value, expires_at FROM entries WHERE space = ? AND key = ?
                   AND (replayed OR expires_at IS NULL OR expires_at > ?)";
        let mut select = self.db.prepare_cached(sql)?;
        select.query_row((space, address.key, self.now), |row| row.try_into()).optional()
    }

    /// A replayed entry's expiry is on the recording's clock, and does not count.
    pub fn enforced_expiry(&mut self, address: Address<'_>) -> Result<Option<i64>> {
        let Some(space) = self.find_space(address)? else { return Ok(None) };
        let sql = "SELECT expires_at FROM entries WHERE space = ? AND key = ? AND NOT replayed";
        let mut select = self.db.prepare_cached(sql)?;
        Ok(select.query_row((space, address.key), |row| row.get(0)).optional()?.flatten())
    }

    pub fn take(&mut self, step: &Step<'_>) -> Result<bool> {
        if let Some((address, expected)) = step.guard
            && !expected.is_met_by(self.get(address)?.as_deref())
        {
            return Ok(false);
        }
        let mut members = NewMembers::default();
        for change in &step.changes {
            self.add_members(&mut members, change)?;
            self.apply(change, false)?;
        }
        members.insert(self.db).map(|()| true)
    }

    fn add_members<'c>(&mut self, members: &mut NewMembers<'c>, change: &Change<'c>) -> Result<()> {
        if let (Some(Role::Bulk), Some(frame)) = (change.address.kind.role(), change.value) {
            members.add(self.make_space(change.address)?, change.address.key, frame);
        }
        Ok(())
    }

    pub fn load(&mut self, changes: &mut dyn Iterator<Item = Change<'_>>) -> Result<()> {
        let row = |index: usize| {
            let first = 3 + index * 3;
            format!("(?1, ?{}, ?{}, 1, ?2, ?{})", first, first + 1, first + 2)
        };
        let rows: Vec<_> = (0..ROWS_AT_ONCE).map(row).collect();
        let sql = format!("INSERT INTO entries VALUES {}", rows.join(","));
        let mut insert = self.db.prepare_cached(&sql)?;
        let mut run: Vec<Change<'_>> = Vec::with_capacity(ROWS_AT_ONCE);
        let mut members = NewMembers::default();
        for change in changes {
            self.add_members(&mut members, &change)?;
            let Address { kind, namespace, .. } = change.address;
            let continues = |first: &Change<'_>| {
                (first.address.kind, first.address.namespace) == (kind, namespace)
            };
            if change.value.is_none() || !run.first().is_none_or(continues) {
                run.drain(..).try_for_each(|waiting| self.apply(&waiting, true))?;
            }
            if change.value.is_none() {
                self.apply(&change, true)?;
                continue;
            }
            run.push(change);
            if run.len() == ROWS_AT_ONCE {
                insert.raw_bind_parameter(1, self.make_space(change.address)?)?;
                insert.raw_bind_parameter(2, self.now)?;
                for (index, put) in run.drain(..).enumerate() {
                    insert.raw_bind_parameter(3 + index * 3, put.address.key)?;
                    insert.raw_bind_parameter(4 + index * 3, put.expires_at)?;
                    insert.raw_bind_parameter(5 + index * 3, put.value)?;
                }
                insert.raw_execute()?;
            }
        }
        run.iter().try_for_each(|waiting| self.apply(waiting, true))?;
        members.insert(self.db)
    }

    fn apply(&mut self, change: &Change<'_>, is_replayed: bool) -> Result<()> {
        let key = change.address.key;
        if let Some(value) = change.value {
            let space = self.make_space(change.address)?;
            let sql = "INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?)";
            let row = (space, key, change.expires_at, is_replayed, self.now, value);
            self.db.prepare_cached(sql)?.execute(row)?;
        } else if let Some(space) = self.find_space(change.address)? {
            let sql = "DELETE FROM entries WHERE space = ? AND key = ?";
            self.db.prepare_cached(sql)?.execute((space, key))?;
        }
        Ok(())
    }

    fn find_space(&mut self, address: Address<'_>) -> Result<Option<i64>> {
        if let Some((kind, namespace, id)) = &self.last_space
            && (*kind, &namespace[..]) == (address.kind, address.namespace)
        {
            return Ok(Some(*id));
        }
        let id = spaces::find(self.db, address)?;
        self.last_space = id.map(|id| (address.kind, address.namespace.into(), id));
        Ok(id)
    }

    fn make_space(&mut self, address: Address<'_>) -> Result<i64> {
        self.find_space(address)?.map_or_else(|| spaces::create(self.db, address), Ok)
    }
}

/// The next rows of one space, in the order of their keys.
pub(super) fn next_page(
    db: &Connection,
    scan: &mut Scan<'_>,
    has_member_index: bool,
) -> Result<Option<Vec<Row>>> {
    const IS_WANTED: &str =
        "(replayed OR expires_at IS NULL OR expires_at > ?3) AND written_at >= ?4";
    let Some((space, kind, namespace)) = spaces::next_wanted(db, scan)? else { return Ok(None) };
    let member = scan.member.filter(|_| has_member_index);
    let sql = match member {
        None => format!(
            "SELECT key, value, expires_at FROM entries
             WHERE space = ?1 AND key >= ?2 AND {IS_WANTED} ORDER BY key"
        ),
        Some(_) => format!(
            "SELECT key, value, expires_at FROM members CROSS JOIN entries USING (space)
             WHERE space = ?1 AND member = ?5 AND bulk >= ?2 AND key = bulk AND {IS_WANTED}
             ORDER BY bulk"
        ),
    };
    let mut select = db.prepare_cached(&sql)?;
    let (first_key, since) = (std::mem::take(&mut scan.next_key), scan.written_since);
    let mut found = match member {
        None => select.query((space, first_key, now_millis(), since))?,
        Some(member) => select.query((space, first_key, now_millis(), since, member))?,
    };
    let (mut page, mut bytes) = (Vec::new(), 0);
    scan.space = space + 1;
    while let Some(row) = found.next()? {
        let key: Vec<u8> = row.get(0)?;
        if page.len() == PAGE_ROWS || bytes > PAGE_BYTES {
            (scan.space, scan.next_key) = (space, key);
            break;
        }
        let (value, expires_at): (Vec<u8>, _) = (row.get(1)?, row.get(2)?);
        bytes += key.len() + value.len();
        page.push(Row { kind, namespace: namespace.clone(), key, value, expires_at });
    }
    Ok(Some(page))
}
