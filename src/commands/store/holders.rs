//! The entries that hold one key, and what a read of it comes to.

use std::cmp::Reverse;

use anyhow::Result;

use super::judged::{Judged, key_of};
use super::key::Key;
use super::keyspace::JoinedStores;
use crate::codec::casc::Stamp;
use crate::codec::escape::printable_bytes;
use crate::codec::keys::{Layout, Role};
use crate::engine::store::{Address, Row, Scan};
use crate::engine::verdict::{self, Judgement, Read, Seen, answer_read};
use crate::engine::{MissReason, survey};
use crate::report::Verdict;

/// A single, a bulk or a map's value that holds a key.
pub(crate) struct HoldingEntry {
    /// The index of the store that it is in.
    pub(super) part: usize,
    pub row: Row,
    pub judgement: Judgement,
    /// The key's own stamp and value in it. A frame that is refused has neither.
    pub stamp: Option<Stamp>,
    pub value: Option<Vec<u8>>,
    /// The stamp that fails, and its key's version.
    pub fault: Option<(Stamp, Option<Stamp>)>,
    /// Why its frame or a stamp is refused, in words.
    pub failure: Option<String>,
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

impl HoldingEntry {
    fn new(part: usize, entry: &Judged<'_>, key: &[u8]) -> Self {
        let own = entry.members.iter().find(|member| member.key == key);
        let failure = entry.describe_failure();
        let (stamp, value) = (own.and_then(|own| own.stamp), own.map(|own| own.value.into()));
        let (judgement, fault) = (entry.judgement, entry.failed_stamps());
        Self { part, row: entry.row.clone(), judgement, stamp, value, fault, failure }
    }

    /// `None` for a map's value.
    fn ranked(&self) -> Option<verdict::Holder<'_>> {
        Some(verdict::Holder { key: key_of(&self.row)?, judgement: self.judgement })
    }

    pub(super) fn is_bulk(&self) -> bool {
        self.row.kind.role() == Some(Role::Bulk)
    }

    pub(super) fn storage_key(&self) -> String {
        printable_bytes(&self.row.storage_key().unwrap_or_default())
    }

    /// Why it is not served.
    pub(super) fn explain(&self) -> String {
        let name = self.storage_key();
        let state = match MissReason::of(self.judgement) {
            Some(MissReason::Stale) if self.is_bulk() => {
                format!("the bulk {name} holds the key, and is stale")
            }
            Some(_) if self.is_bulk() => {
                format!("the bulk {name} holds the key, and is not served")
            }
            Some(reason) => reason.to_string(),
            None => format!("{name} holds the key"),
        };
        match &self.failure {
            Some(failure) => format!("{state} ({failure})"),
            None => state,
        }
    }
}

/// Puts the holder that answers a read first, and gives what the read comes to.
pub(super) fn answer(
    keyspace: &JoinedStores,
    namespace: &[u8],
    holders: &mut [HoldingEntry],
) -> Read {
    holders.sort_by(|one, other| {
        let [one, other] = [one, other].map(|holder| holder.ranked().map(|ranked| ranked.rank()));
        one.cmp(&other)
    });
    let best = holders.first().and_then(HoldingEntry::ranked);
    if let (Some(map_value), None) = (holders.first(), best) {
        return map_value.judgement.into();
    }
    // If any release's keys look like a shard, the single may be on another.
    let looks = Layout::NEWEST_FIRST.map(|layout| keyspace.evidence(layout, namespace));
    let evidence = looks.iter().find(|look| look.looks_like_a_shard()).unwrap_or(&looks[0]);
    answer_read(best, keyspace.facts.answer(Seen::Never), evidence)
}

/// The entries at these addresses of the key.
pub(super) fn at(
    keyspace: &mut JoinedStores,
    key: &Key,
    addresses: &[Address<'_>],
) -> Result<Vec<HoldingEntry>> {
    let mut holders = Vec::new();
    for part in 0..keyspace.parts.len() {
        let found = addresses.iter().zip(keyspace.parts[part].read(addresses)?);
        let rows = found.filter_map(|(address, value)| {
            let (kind, namespace, key) = (address.kind, key.namespace.clone(), key.name.clone());
            Some(Row { kind, namespace, key, value: value?, expires_at: None })
        });
        let rows: Vec<_> = rows.collect();
        holders
            .extend(keyspace.judge(&rows)?.iter().map(|e| HoldingEntry::new(part, e, &key.name)));
    }
    Ok(holders)
}

pub(super) fn singles(keyspace: &mut JoinedStores, key: &Key) -> Result<Vec<HoldingEntry>> {
    let layouts = key.possible_layouts().into_iter();
    let addresses: Vec<_> = layouts.map(|layout| key.address(Role::Single, layout)).collect();
    at(keyspace, key, &addresses)
}

/// Passes on each bulk that holds the key. On Redis this reads every bulk of the namespace.
pub(super) fn for_each_bulk(
    keyspace: &mut JoinedStores,
    key: &Key,
    visit: impl FnMut(&mut JoinedStores, HoldingEntry) -> Result<()>,
) -> Result<()> {
    for_each_bulk_holding(keyspace, key.layout, &key.namespace, &key.name, visit)
}

fn for_each_bulk_holding(
    keyspace: &mut JoinedStores,
    layout: Option<Layout>,
    namespace: &[u8],
    name: &[u8],
    mut visit: impl FnMut(&mut JoinedStores, HoldingEntry) -> Result<()>,
) -> Result<()> {
    let holds_key = |row: &Row| {
        layout.is_none_or(|layout| row.kind.layout() == Some(layout))
            && survey::content(row).is_ok_and(|members| members.iter().any(|m| m.key == name))
    };
    for part in 0..keyspace.parts.len() {
        let mut scan = Scan::bulks_holding(namespace, name);
        while let Some(mut rows) = keyspace.parts[part].scan(&mut scan)? {
            rows.retain(holds_key);
            for entry in keyspace.judge(&rows)? {
                visit(keyspace, HoldingEntry::new(part, &entry, name))?;
            }
        }
    }
    Ok(())
}

/// Whether a stale single must stay. If its stamp is above its key's generation, that generation was
/// lost. A bulk from before the single may then be current again, and would answer in its place.
pub(super) fn hides_a_revived_bulk(
    keyspace: &mut JoinedStores,
    single: &Row,
    failed_stamps: Option<(Stamp, Option<Stamp>)>,
) -> Result<bool> {
    let is_ahead = matches!(
        failed_stamps,
        Some((Stamp::Generation(written), Some(Stamp::Generation(current)))) if written > current
    );
    if !is_ahead || single.kind.role() != Some(Role::Single) {
        return Ok(false);
    }
    let (layout, mut hides_one) = (single.kind.layout(), false);
    for_each_bulk_holding(keyspace, layout, &single.namespace, &single.key, |_, bulk| {
        hides_one |= bulk.judgement.verdict == Verdict::Hit;
        Ok(())
    })?;
    Ok(hides_one)
}
