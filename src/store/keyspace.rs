//! The stores of one cache, taken together, and what they prove about an entry.
//!
//! A version key that is there decides. One that is missing proves something only if it could be
//! nowhere else: the namespace must be shown to keep its versions in these stores, and the key must
//! belong on one of these shards.

use std::collections::HashSet;

use anyhow::Result;

use super::judged::{Judged, State};
use crate::codec::casc::{self, Stamp};
use crate::codec::keys::{Current, Layout, Role};
use crate::engine::store::{Address, Extent, Kind, Row, Scan};
use crate::engine::{Store, gate, survey};
use crate::report::{Reason, ReportOptions, Totals};

pub(super) struct Keyspace {
    /// One store, or the shards of one keyspace.
    pub parts: Vec<Box<dyn Store>>,
    pub version_stores: Vec<Box<dyn Store>>,
    has_every_shard: bool,
    /// The only namespace that is looked at, if any.
    scope: Option<Vec<u8>>,
    /// The namespaces that are shown to keep their versions here.
    with_versions: HashSet<(Layout, Vec<u8>)>,
    has_read_all_versions: bool,
    /// What the user must be told before the first scan.
    scan_notes: Vec<String>,
}

/// How a walk goes on after a page.
pub(super) enum Next {
    Page,
    /// See [`Scan::skip_greater_keys`].
    SkipGreaterKeys,
    Stop,
}

impl Keyspace {
    pub fn new(
        parts: Vec<Box<dyn Store>>,
        version_stores: Vec<Box<dyn Store>>,
        is_every_shard: bool,
        scope: Option<&[u8]>,
    ) -> Self {
        let is_cluster = parts.iter().all(|part| part.extent() != Extent::OneServer);
        Self {
            has_every_shard: is_every_shard || is_cluster || !version_stores.is_empty(),
            parts,
            version_stores,
            scope: scope.map(Vec::from),
            with_versions: HashSet::new(),
            has_read_all_versions: false,
            scan_notes: Vec::new(),
        }
    }

    pub fn read_gently(&mut self) -> Result<()> {
        for store in self.parts.iter_mut().chain(&mut self.version_stores) {
            self.scan_notes.extend(store.read_gently()?);
        }
        Ok(())
    }

    /// Says what harm a scan does that the server gives no way to avoid.
    pub fn warn_of_scan(&mut self, report: &ReportOptions) {
        self.scan_notes.drain(..).for_each(|note| report.note(note));
    }

    /// Judges each entry that a scan finds, and passes each page to `visit` with the index of its
    /// part. Keys of an unknown release are counted in `totals`.
    pub fn walk<'s>(
        &mut self,
        new_scan: impl Fn() -> Scan<'s>,
        totals: &mut Totals,
        mut visit: impl FnMut(&mut Self, usize, &[Judged<'_>], &mut Totals) -> Result<Next>,
    ) -> Result<()> {
        for part in 0..self.parts.len() {
            let mut scan = new_scan();
            while let Some(rows) = self.parts[part].scan(&mut scan)? {
                totals.pass_over(Reason::UNKNOWN_VERSIONS, std::mem::take(&mut scan.unknown_keys));
                let page = self.judge(part, &rows)?;
                match visit(self, part, &page, totals)? {
                    Next::Page => {}
                    Next::SkipGreaterKeys => scan.skip_greater_keys(),
                    Next::Stop => return Ok(()),
                }
            }
            totals.pass_over(Reason::UNKNOWN_VERSIONS, scan.unknown_keys);
        }
        Ok(())
    }

    /// Judges entries that were read from a part.
    pub fn judge<'a>(&mut self, part: usize, rows: &'a [Row]) -> Result<Vec<Judged<'a>>> {
        let mut page: Vec<_> = rows.iter().map(check_frame).collect();
        let addresses: Vec<_> = page.iter().flat_map(version_addresses).collect();
        let mut versions = self.read_versions(&addresses)?.into_iter();
        let mut in_doubt = Vec::new();
        for (index, entry) in page.iter_mut().enumerate() {
            let found: Vec<_> = versions.by_ref().take(version_addresses(entry).count()).collect();
            let missing = check_versions(entry, &found);
            if !missing.is_empty() {
                in_doubt.push((index, missing));
            } else if entry.is_served() && found.iter().any(|found| !found.is_empty()) {
                self.remember_versions_of(entry.row);
            }
        }
        for (index, missing) in in_doubt {
            if !self.proves_absence(part, page[index].row, &missing)? {
                page[index].state = State::Unjudged;
            }
        }
        Ok(page)
    }

    /// What each version key holds. Shards may disagree, after keys have moved between them.
    pub fn read_versions(&mut self, addresses: &[Address<'_>]) -> Result<Vec<Vec<Vec<u8>>>> {
        let read = |stores: &mut [Box<dyn Store>]| -> Result<_> {
            let mut found = vec![Vec::new(); addresses.len()];
            for store in stores {
                found.iter_mut().zip(store.read(addresses)?).for_each(|(all, one)| all.extend(one));
            }
            Ok(found)
        };
        let both = read(&mut self.version_stores)?.into_iter().zip(read(&mut self.parts)?);
        Ok(both.map(|(named, beside)| if named.is_empty() { beside } else { named }).collect())
    }

    /// Whether the version key of one of these members of `row` could be nowhere else.
    fn proves_absence(&mut self, part: usize, row: &Row, members: &[&[u8]]) -> Result<bool> {
        let Kind::Casc(role, layout) = row.kind else { return Ok(true) };
        if !self.keeps_versions(layout, &row.namespace)? {
            return Ok(false);
        }
        // From v2 on, a hash tag puts a single and its version key on the same shard.
        if self.has_every_shard || layout != Layout::V1 && role == Role::Single {
            return Ok(true);
        }
        if layout == Layout::V1 {
            return Ok(false);
        }
        let singles =
            members.iter().map(|key| Address::casc(Role::Single, layout, &row.namespace, key));
        let starts = self.parts[part].read_starts(&singles.collect::<Vec<_>>())?;
        Ok(starts.iter().any(|start| !start.is_empty()))
    }

    /// Whether some value of the namespace has the stamp that its version key holds. A version key
    /// alone would not do: it may be a stray one, or the work of `store invalidate`.
    pub fn keeps_versions(&mut self, layout: Layout, namespace: &[u8]) -> Result<bool> {
        if self.parts.iter().all(|part| part.extent() == Extent::Everything) {
            return Ok(true);
        }
        let wanted = (layout, namespace.to_vec());
        if self.has_read_all_versions || self.with_versions.contains(&wanted) {
            return Ok(self.with_versions.contains(&wanted));
        }
        let scope = self.scope.clone();
        for index in 0..self.version_stores.len() + self.parts.len() {
            let mut scan = Scan::new(&[Some(Role::Version)], scope.as_deref());
            while let Some(store) = self.version_stores.iter_mut().chain(&mut self.parts).nth(index)
                && let Some(versions) = store.scan(&mut scan)?
            {
                self.match_singles(versions)?;
                // With many namespaces, one whole pass is cheaper than a part of one for each.
                if scope.is_some() && self.with_versions.contains(&wanted) {
                    return Ok(true);
                }
            }
        }
        self.has_read_all_versions = true;
        Ok(self.with_versions.contains(&wanted))
    }

    fn match_singles(&mut self, mut versions: Vec<Row>) -> Result<()> {
        let name = |row: &Row| row.kind.layout().map(|layout| (layout, row.namespace.clone()));
        versions.retain(|row| name(row).is_some_and(|name| !self.with_versions.contains(&name)));
        let singles = versions.iter().filter_map(|row| {
            Some(Address::casc(Role::Single, row.kind.layout()?, &row.namespace, &row.key))
        });
        let singles: Vec<_> = singles.collect();
        for part in &mut self.parts {
            for (row, start) in versions.iter().zip(part.read_starts(&singles)?) {
                let is_match =
                    |(layout, _): &(Layout, _)| has_stamp_of(*layout, &start, &row.value);
                self.with_versions.extend(name(row).filter(is_match));
            }
        }
        Ok(())
    }

    fn remember_versions_of(&mut self, row: &Row) {
        self.with_versions.extend(row.kind.layout().map(|layout| (layout, row.namespace.clone())));
    }
}

/// Whether the start of a single has the stamp that this version key holds.
pub(super) fn has_stamp_of(layout: Layout, start: &[u8], version: &[u8]) -> bool {
    let wire = layout.wire_version();
    let header = Stamp::parse(wire, version).and_then(|stamp| casc::encode_single(stamp, b"").ok());
    header.is_some_and(|header| start.starts_with(&header[..casc::PREAMBLE + wire.stamp_length()]))
}

fn check_frame(row: &Row) -> Judged<'_> {
    let (members, state) = match survey::content(row) {
        Ok(members) => (members, State::Served),
        Err(reason) => (Vec::new(), State::Refused(reason)),
    };
    Judged { row, members, state, failure: None }
}

/// The version keys that a read of the entry looks at. v4 reads its fence even for a bad frame.
fn version_addresses<'a>(entry: &Judged<'a>) -> impl Iterator<Item = Address<'a>> {
    let row = entry.row;
    let is_bad_v4 = row.kind == Kind::Casc(Role::Single, Layout::V4) && entry.members.is_empty();
    let keys =
        entry.members.iter().map(|member| member.key).chain(is_bad_v4.then_some(&row.key[..]));
    keys.filter_map(|key| {
        Some(Address::casc(Role::Version, row.kind.layout()?, &row.namespace, key))
    })
}

/// Compares each member with what its version key holds. If the entry is refused only because
/// version keys are missing, returns their members.
fn check_versions<'a>(entry: &mut Judged<'a>, versions: &[Vec<Vec<u8>>]) -> Vec<&'a [u8]> {
    let mut missing = Vec::new();
    let Some(layout) = entry.row.kind.layout() else { return missing };
    for (index, found) in versions.iter().enumerate() {
        let first = found.first().map(Vec::as_slice);
        let Some(member) = entry.members.get(index) else {
            entry.state = gate::current(layout, first).map_or_else(State::Refused, |_| entry.state);
            break;
        };
        let Some(stamp) = member.stamp else { continue };
        let Err(reason) = gate::fresh(layout, stamp, first) else { continue };
        if found.iter().any(|other| gate::fresh(layout, stamp, Some(other)).is_ok()) {
            continue;
        }
        if first.is_some() || missing.is_empty() {
            let current = gate::current(layout, first).unwrap_or(Current::Unreadable);
            (entry.state, entry.failure) = (State::Refused(reason), Some((index, current)));
        }
        if first.is_some() {
            return Vec::new();
        }
        missing.push(member.key);
    }
    missing
}
