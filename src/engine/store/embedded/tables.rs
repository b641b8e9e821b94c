//! The SQL for entries. Each function runs inside a transaction.

use rusqlite::{Connection, OptionalExtension, Result};

use crate::codec::keys::{Layout, Role};
use crate::engine::store::{Address, Change, Kind, Row, Scan, Step, now};

/// A statement for many rows takes half the time of as many statements for one.
const ROWS_AT_ONCE: usize = 64;
const PAGE_ROWS: usize = 2048;
const PAGE_BYTES: usize = 8 << 20;

fn kind_columns(kind: Kind) -> (&'static str, &'static str) {
    match kind {
        Kind::Casc(role, layout) => (role.name(), layout.name()),
        Kind::Map => ("map", ""),
    }
}

fn kind_from_columns(kind: &str, layout: &str) -> Option<Kind> {
    let role = [Role::Single, Role::Bulk, Role::Version].into_iter().find(|r| r.name() == kind);
    match role {
        Some(role) => Some(Kind::Casc(role, Layout::from_name(layout.as_bytes())?)),
        None => (kind == "map").then_some(Kind::Map),
    }
}

pub(super) struct Entries<'a> {
    db: &'a Connection,
    now: i64,
    last_space: Option<(Kind, Vec<u8>, i64)>,
}

impl<'a> Entries<'a> {
    pub fn new(db: &'a Connection) -> Self {
        Self { db, now: now(), last_space: None }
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
        step.changes.iter().try_for_each(|change| self.apply(change, false))?;
        Ok(true)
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
        for change in changes {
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
        run.iter().try_for_each(|waiting| self.apply(waiting, true))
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
        let (kind, layout) = kind_columns(address.kind);
        let sql = "SELECT id FROM spaces WHERE namespace = ? AND kind = ? AND layout = ?";
        let mut select = self.db.prepare_cached(sql)?;
        let id =
            select.query_row((address.namespace, kind, layout), |row| row.get(0)).optional()?;
        self.last_space = id.map(|id| (address.kind, address.namespace.into(), id));
        Ok(id)
    }

    fn make_space(&mut self, address: Address<'_>) -> Result<i64> {
        if let Some(id) = self.find_space(address)? {
            return Ok(id);
        }
        let (kind, layout) = kind_columns(address.kind);
        let sql = "INSERT INTO spaces (namespace, kind, layout) VALUES (?, ?, ?)";
        self.db.prepare_cached(sql)?.insert((address.namespace, kind, layout))
    }
}

pub(super) fn next_page(db: &Connection, scan: &mut Scan<'_>) -> Result<Option<Vec<Row>>> {
    let Some((kind, namespace)) = find_wanted_space(db, scan)? else { return Ok(None) };
    let sql = "SELECT key, value, expires_at FROM entries WHERE space = ? AND key >= ?
               AND (replayed OR expires_at IS NULL OR expires_at > ?) AND written_at >= ?
               ORDER BY key";
    let mut select = db.prepare_cached(sql)?;
    let first_key = scan.position.take().unwrap_or_default();
    let mut found = select.query((scan.part, first_key, now(), scan.written_since))?;
    let (mut page, mut bytes) = (Vec::new(), 0);
    while let Some(row) = found.next()? {
        let key: Vec<u8> = row.get(0)?;
        if page.len() == PAGE_ROWS || bytes > PAGE_BYTES {
            scan.position = Some(key);
            return Ok(Some(page));
        }
        let (value, expires_at): (Vec<u8>, _) = (row.get(1)?, row.get(2)?);
        bytes += key.len() + value.len();
        page.push(Row { kind, namespace: namespace.clone(), key, value, expires_at });
    }
    scan.next_part();
    Ok(Some(page))
}

/// Moves the scan on to the first space, from its own, that it wants.
fn find_wanted_space(db: &Connection, scan: &mut Scan<'_>) -> Result<Option<(Kind, Vec<u8>)>> {
    let sql = "SELECT id, namespace, kind, layout FROM spaces WHERE id >= ? ORDER BY id";
    let mut select = db.prepare_cached(sql)?;
    let mut spaces = select.query([scan.part])?;
    while let Some(space) = spaces.next()? {
        let namespace: Vec<u8> = space.get(1)?;
        let kind = kind_from_columns(&space.get::<_, String>(2)?, &space.get::<_, String>(3)?);
        if let Some(kind) = kind.filter(|kind| scan.wants(*kind, &namespace)) {
            scan.part = space.get(0)?;
            return Ok(Some((kind, namespace)));
        }
    }
    Ok(None)
}
