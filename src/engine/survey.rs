//! Walks a store, and judges each entry as a read would.

use super::store::{Address, Kind, Result, Row, Scan, Store};
use super::versioned::{MissReason, gate};
use crate::codec::casc::{Item, Stamp};
use crate::codec::keys::{Current, Layout, Role, bulk_digest};

/// A key and its value, as a read would serve them.
pub(crate) struct Served<'a> {
    pub key: &'a [u8],
    pub stamp: Option<Stamp>,
    pub value: &'a [u8],
}

/// An entry, with what it serves or why it does not. A sound version serves nothing.
pub(crate) type Verdict<'a> = (&'a Row, Result<Vec<Served<'a>>, MissReason>);

/// Passes each page of a scan to `visit`, which may use the store.
pub(crate) fn walk<E: From<super::StoreError>>(
    store: &mut dyn Store,
    mut scan: Scan<'_>,
    mut visit: impl FnMut(&mut dyn Store, &[Verdict<'_>]) -> Result<(), E>,
) -> Result<(), E> {
    while let Some(rows) = store.scan(&mut scan)? {
        let verdicts = judge(store, &rows)?;
        visit(store, &verdicts)?;
    }
    Ok(())
}

pub(crate) fn judge<'a>(store: &mut dyn Store, rows: &'a [Row]) -> Result<Vec<Verdict<'a>>> {
    let mut verdicts: Vec<_> = rows.iter().map(|row| (row, content(row))).collect();
    let mut addresses = Vec::new();
    for (row, content) in &verdicts {
        if let (Kind::Casc(_, layout), Ok(members)) = (row.kind, content) {
            let version =
                |m: &Served<'a>| Address::casc(Role::Version, layout, &row.namespace, m.key);
            addresses.extend(members.iter().map(version));
        }
    }
    let mut versions = store.read(&addresses)?.into_iter();
    for (row, content) in &mut verdicts {
        let (Kind::Casc(_, layout), Ok(members)) = (row.kind, &*content) else { continue };
        let mut refusal = None;
        for (stamp, version) in members.iter().filter_map(|m| m.stamp).zip(&mut versions) {
            refusal = refusal.or(gate::fresh(layout, stamp, version.as_deref()).err());
        }
        if let Some(reason) = refusal {
            *content = Err(reason);
        }
    }
    Ok(verdicts)
}

/// The keys and values that an entry holds, if it passes the check of its frame.
pub(crate) fn content(row: &Row) -> Result<Vec<Served<'_>>, MissReason> {
    match row.kind {
        Kind::Map => Ok(vec![Served { key: &row.key, stamp: None, value: &row.value }]),
        Kind::Casc(Role::Version, layout) => match Current::read(layout, Some(&row.value)) {
            Current::Is(_) => Ok(Vec::new()),
            _ => Err(MissReason::Corrupt),
        },
        Kind::Casc(role, layout) => {
            let items = items_of(role, layout, &row.key, &row.value)?.into_iter();
            Ok(items
                .map(|i| Served { key: i.key, stamp: Some(i.stamp), value: i.payload })
                .collect())
        }
    }
}

/// What the single or the bulk under this key holds, if it passes the frame gate.
pub(crate) fn items_of<'a>(
    role: Role,
    layout: Layout,
    key: &'a [u8],
    frame: &'a [u8],
) -> Result<Vec<Item<'a>>, MissReason> {
    if role == Role::Single {
        let single = gate::single(layout, frame)?;
        return Ok(vec![Item::new(key, single.stamp, single.payload)]);
    }
    let members = gate::members(layout, frame)?;
    // Only a read of the keys that the digest names finds this bulk.
    if bulk_digest(members.iter().map(|member| member.key)) != key {
        return Err(MissReason::Incomplete);
    }
    Ok(members)
}
