//! The SQL for spaces. A space holds one kind of entry, of one namespace and layout.

use rusqlite::{Connection, OptionalExtension, Result};

use crate::codec::keys::{Layout, Role};
use crate::engine::store::{Address, Census, Kind, Scan};

/// The kind of a row that has no entries, and stands for [`Census::noted`].
const NOTE: &str = "note";

fn columns<'a>(address: Address<'a>) -> (&'a [u8], &'static str, &'static str) {
    match address.kind {
        Kind::Casc(role, layout) => (address.namespace, role.name(), layout.name()),
        Kind::Map => (address.namespace, "map", ""),
    }
}

fn kind_from_columns(kind: &str, layout: &str) -> Option<Kind> {
    let role = [Role::Single, Role::Bulk, Role::Version].into_iter().find(|r| r.name() == kind);
    match role {
        Some(role) => Some(Kind::Casc(role, Layout::from_name(layout.as_bytes())?)),
        None => (kind == "map").then_some(Kind::Map),
    }
}

pub(super) fn find(db: &Connection, address: Address<'_>) -> Result<Option<i64>> {
    let sql = "SELECT id FROM spaces WHERE namespace = ? AND kind = ? AND layout = ?";
    db.prepare_cached(sql)?.query_row(columns(address), |row| row.get(0)).optional()
}

const INSERT: &str = "INSERT INTO spaces (namespace, kind, layout) VALUES (?, ?, ?)";

pub(super) fn create(db: &Connection, address: Address<'_>) -> Result<i64> {
    db.prepare_cached(INSERT)?.insert(columns(address))
}

/// The first space, from the scan's own on, that it wants: its ID, kind and namespace.
pub(super) fn next_wanted(
    db: &Connection,
    scan: &Scan<'_>,
) -> Result<Option<(i64, Kind, Vec<u8>)>> {
    let sql = "SELECT id, namespace, kind, layout FROM spaces WHERE id >= ? ORDER BY id";
    let mut select = db.prepare_cached(sql)?;
    let mut spaces = select.query([scan.space])?;
    while let Some(space) = spaces.next()? {
        let (id, namespace, kind, layout): (_, Vec<u8>, String, String) = space.try_into()?;
        let kind = kind_from_columns(&kind, &layout);
        if let Some(kind) = kind.filter(|kind| scan.wants(kind.role(), &namespace)) {
            return Ok(Some((id, kind, namespace)));
        }
    }
    Ok(None)
}

pub(super) fn census(db: &Connection, namespace: &[u8]) -> Result<Census> {
    let mut select = db.prepare("SELECT id, kind, layout FROM spaces WHERE namespace = ?")?;
    let mut count =
        db.prepare("SELECT count(*) FROM (SELECT 1 FROM entries WHERE space = ? LIMIT ?)")?;
    let mut census = Census::default();
    for space in select.query_map([namespace], |row| <(i64, String, String)>::try_from(row))? {
        let (id, kind, layout) = space?;
        if kind == NOTE {
            census.noted = Layout::from_name(layout.as_bytes());
        } else if let Some(Kind::Casc(role, layout)) = kind_from_columns(&kind, &layout) {
            let keys: u32 = count.query_row((id, Census::SAMPLE as u32), |row| row.get(0))?;
            census.add(layout, role, keys.into());
        }
    }
    Ok(census)
}

pub(super) fn note_layout(db: &Connection, namespace: &[u8], layout: Layout) -> Result<()> {
    db.execute("DELETE FROM spaces WHERE namespace = ? AND kind = ?", (namespace, NOTE))?;
    db.execute(INSERT, (namespace, NOTE, layout.name())).map(drop)
}
