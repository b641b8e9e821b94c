//! Walks a store, and judges each entry as a read would.

use std::cmp::Reverse;

use super::store::{Address, Change, Expected, Kind, Result, Row, Scan, Step, Store};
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

fn content(row: &Row) -> Result<Vec<Served<'_>>, MissReason> {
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

/// A key's value in the fresh bulks of a namespace. Of several, the one that a listing shows.
pub(crate) fn find_in_bulks(
    store: &mut dyn Store,
    namespace: &[u8],
    key: &[u8],
) -> Result<Option<(Vec<u8>, Option<Stamp>)>> {
    let mut best: Option<(Rank, Vec<u8>, Option<Stamp>)> = None;
    walk(store, Scan::new(&[Some(Role::Bulk)], Some(namespace)), |_, verdicts| -> Result<()> {
        for (row, served) in verdicts {
            let member = served.iter().flatten().find(|member| member.key == key);
            if let Some(member) = member
                && best.as_ref().is_none_or(|best| rank(row) < best.0)
            {
                best = Some((rank(row), member.value.into(), member.stamp));
            }
        }
        Ok(())
    })?;
    Ok(best.map(|(_, value, stamp)| (value, stamp)))
}

/// Orders the entries that serve one key. The least wins.
pub(crate) type Rank = (Option<Role>, Reverse<Option<Layout>>, [u8; 8]);

/// A single comes before a bulk, and a newer layout before an older. Bulks go by their digest.
pub(crate) fn rank(row: &Row) -> Rank {
    let layout = if let Kind::Casc(_, layout) = row.kind { Some(layout) } else { None };
    (row.kind.role(), Reverse(layout), row.key.first_chunk().copied().unwrap_or_default())
}

/// Counts the singles and bulks that a read would refuse, and deletes them if `applies`. One that
/// has been replaced meanwhile stays.
pub(crate) fn remove_unservable(store: &mut dyn Store, applies: bool) -> Result<u64> {
    let mut count = 0;
    let scan = Scan::new(&[Some(Role::Single), Some(Role::Bulk)], None);
    walk(store, scan, |store, verdicts| -> Result<()> {
        let refused =
            verdicts.iter().filter(|(_, v)| v.as_ref().is_err_and(|reason| reason.removes_entry()));
        let steps: Vec<_> = refused
            .map(|(row, _)| Step::when(Expected::Value(&row.value), Change::delete(row.address())))
            .collect();
        count += if applies && !steps.is_empty() {
            store.commit(&steps)?.into_iter().filter(|&is_taken| is_taken).count()
        } else {
            steps.len()
        };
        Ok(())
    })?;
    Ok(count as u64)
}
