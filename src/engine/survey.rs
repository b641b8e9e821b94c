//! The keys and values that an entry of a store holds.

use super::store::{Kind, Result, Row};
use super::versioned::{MissReason, gate};
use crate::codec::casc::{Item, Stamp};
use crate::codec::keys::{Current, Layout, Role, bulk_digest};

/// A key and its value, as a read would serve them.
pub(crate) struct Served<'a> {
    pub key: &'a [u8],
    pub stamp: Option<Stamp>,
    pub value: &'a [u8],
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
