//! The keys and values that an entry of a store holds.

use super::store::{Kind, Result, Row};
use super::versioned::{MissReason, gate};
use crate::codec::casc::{Frame, Item, Stamp};
use crate::codec::keys::{Current, Layout, Role, StorageKey};
use crate::engine::verdict::check_frame;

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
        Kind::Casc(role, layout) => Ok(items_of(role, layout, &row.key, &row.value)?
            .into_iter()
            .map(Served::from)
            .collect()),
    }
}

impl<'a> From<Item<'a>> for Served<'a> {
    fn from(Item { key, stamp, payload }: Item<'a>) -> Self {
        Self { key, stamp: Some(stamp), value: payload }
    }
}

/// What the single or the bulk under this key holds, if it passes the check of its frame.
pub(crate) fn items_of<'a>(
    role: Role,
    layout: Layout,
    key: &'a [u8],
    bytes: &'a [u8],
) -> Result<Vec<Item<'a>>, MissReason> {
    match check_frame(&StorageKey::of(layout, role, b"", key), bytes) {
        Ok(frame) => Ok(items_in(key, &frame)),
        Err(fault) => Err(gate::refusal(layout, bytes, &fault)),
    }
}

/// A bulk's members, sorted, or else the single of `key`.
pub(crate) fn items_in<'a>(key: &'a [u8], frame: &Frame<'a>) -> Vec<Item<'a>> {
    match frame {
        Frame::Single(single) => vec![Item::new(key, single.stamp, single.payload)],
        Frame::Bulk(bulk) => bulk.last_wins(),
    }
}
