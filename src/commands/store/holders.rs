//! The entries that hold one key, and which of them a read would serve.

use std::cmp::Reverse;

use anyhow::Result;

use super::judged::{Judged, State};
use super::key::Key;
use super::keyspace::Keyspace;
use crate::codec::casc::Stamp;
use crate::codec::escape::printable;
use crate::codec::keys::{Layout, Role};
use crate::engine::store::{Address, Row, Scan};
use crate::engine::{MissReason, survey};

/// A single, a bulk or a map's value that holds a key.
pub(crate) struct Holder {
    /// The index of the store that it is in.
    pub(super) part: usize,
    pub row: Row,
    pub state: State,
    /// The key's own stamp and value in it. A frame that is refused has neither.
    pub stamp: Option<Stamp>,
    pub value: Option<Vec<u8>>,
    /// Which member is not fresh, in words.
    failure: Option<String>,
}

/// Orders the entries that serve one key. The least wins.
pub(super) type Rank = (Option<Role>, Reverse<Option<Layout>>, [u8; 8]);

/// A single comes before a bulk, and a newer layout before an older. Bulks go by their digest.
pub(super) fn rank(row: &Row) -> Rank {
    (
        row.kind.role(),
        Reverse(row.kind.layout()),
        row.key.first_chunk().copied().unwrap_or_default(),
    )
}

impl Holder {
    fn new(part: usize, entry: &Judged<'_>, key: &Key) -> Self {
        let own = entry.members.iter().find(|member| member.key == key.name);
        let failure = entry.describe_failure();
        let (stamp, value) = (own.and_then(|own| own.stamp), own.map(|own| own.value.into()));
        Self { part, row: entry.row.clone(), state: entry.state, stamp, value, failure }
    }

    /// Why it is not served.
    pub fn explain(&self) -> String {
        let name = printable(self.row.storage_key().unwrap_or_default());
        let state = match (self.state, self.row.kind.role()) {
            (State::Refused(MissReason::Stale), Some(Role::Bulk)) => {
                format!("the bulk {name} holds the key, and is stale")
            }
            (State::Refused(_), Some(Role::Bulk)) => {
                format!("the bulk {name} holds the key, and is not served")
            }
            (State::Refused(reason), _) => reason.to_string(),
            _ => format!("{name} holds the key"),
        };
        match &self.failure {
            Some(failure) => format!("{state} ({failure})"),
            None => state,
        }
    }
}

/// The holder that decides a read: the first that is served, else one that may be, else the first.
pub(crate) fn deciding(holders: &[Holder]) -> Option<&Holder> {
    let first_with = |state| holders.iter().find(|holder| holder.state == state);
    first_with(State::Served).or(first_with(State::Unjudged)).or(holders.first())
}

/// The entries at these addresses of the key, in their order.
pub(super) fn at(
    keyspace: &mut Keyspace,
    key: &Key,
    addresses: &[Address<'_>],
) -> Result<Vec<Holder>> {
    let mut holders = Vec::new();
    for part in 0..keyspace.parts.len() {
        let found = addresses.iter().zip(keyspace.parts[part].read(addresses)?);
        let rows = found.filter_map(|(address, value)| {
            let (kind, namespace, key) = (address.kind, key.namespace.clone(), key.name.clone());
            Some(Row { kind, namespace, key, value: value?, expires_at: None })
        });
        let rows: Vec<_> = rows.collect();
        holders.extend(keyspace.judge(part, &rows)?.iter().map(|e| Holder::new(part, e, key)));
    }
    holders.sort_by_key(|holder| rank(&holder.row));
    Ok(holders)
}

pub(super) fn singles(keyspace: &mut Keyspace, key: &Key) -> Result<Vec<Holder>> {
    let layouts = key.possible_layouts().into_iter();
    at(keyspace, key, &layouts.map(|layout| key.address(Role::Single, layout)).collect::<Vec<_>>())
}

/// Passes on each bulk that holds the key. On Redis this reads every bulk of the namespace.
pub(super) fn for_each_bulk(
    keyspace: &mut Keyspace,
    key: &Key,
    mut visit: impl FnMut(&mut Keyspace, Holder) -> Result<()>,
) -> Result<()> {
    let holds_key = |row: &Row| {
        key.layout.is_none_or(|layout| row.kind.layout() == Some(layout))
            && survey::content(row).is_ok_and(|members| members.iter().any(|m| m.key == key.name))
    };
    for part in 0..keyspace.parts.len() {
        let mut scan = Scan::bulks_holding(&key.namespace, &key.name);
        while let Some(mut rows) = keyspace.parts[part].scan(&mut scan)? {
            rows.retain(holds_key);
            for entry in keyspace.judge(part, &rows)? {
                visit(keyspace, Holder::new(part, &entry, key))?;
            }
        }
    }
    Ok(())
}
