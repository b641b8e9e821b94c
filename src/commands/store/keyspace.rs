//! The stores of one cache, taken together, and what they prove about an entry.
//!
//! A missing version key proves something only if it could be nowhere else: the namespace must be
//! shown to keep its versions in these stores, and the key must belong on one of these shards. A
//! version key that is there decides, unless the namespace plainly gets by without them.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};

use anyhow::Result;

use super::judged::{Grounds, Judged, State};
use crate::codec::casc::{self, Stamp};
use crate::codec::keys::{Layout, Role};
use crate::engine::Store;
use crate::engine::store::{Address, Census, Extent, Kind, Row, Scan};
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
    /// By part and namespace.
    censuses: HashMap<(usize, Vec<u8>), Census>,
    /// What the user must be told before the first scan.
    scan_notes: Vec<String>,
}

/// How a walk goes on after a page.
#[derive(PartialEq, Eq)]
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
            censuses: HashMap::new(),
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
    /// part. Keys that it passes over are counted in `totals`.
    pub fn walk<'s>(
        &mut self,
        new_scan: impl Fn() -> Scan<'s>,
        totals: &mut Totals,
        mut visit: impl FnMut(&mut Self, usize, &[Judged<'_>], &mut Totals) -> Result<Next>,
    ) -> Result<()> {
        for part in 0..self.parts.len() {
            let mut scan = new_scan();
            let mut next = Next::Page;
            while next != Next::Stop
                && let Some(rows) = self.parts[part].scan(&mut scan)?
            {
                let page = self.judge(part, &rows)?;
                next = visit(self, part, &page, totals)?;
                if next == Next::SkipGreaterKeys {
                    scan.skip_greater_keys();
                }
            }
            totals.pass_over(Reason::UNKNOWN_VERSIONS, scan.unknown_keys);
            totals.pass_over(Reason::STRAY_KEYS, scan.stray_keys);
            if next == Next::Stop {
                break;
            }
        }
        Ok(())
    }

    /// Judges entries that were read from a part.
    pub fn judge<'a>(&mut self, part: usize, rows: &'a [Row]) -> Result<Vec<Judged<'a>>> {
        let mut page: Vec<_> = rows.iter().map(Judged::by_frame).collect();
        let addresses: Vec<_> = page.iter().flat_map(Judged::version_addresses).collect();
        let versions = self.read_versions(&addresses)?;
        let (mut rest, mut refused) = (&versions[..], Vec::new());
        for (index, entry) in page.iter_mut().enumerate() {
            let found;
            (found, rest) = rest.split_at(entry.version_addresses().count());
            let grounds = entry.check_versions(found);
            if self.is_embedded() {
                continue;
            }
            if entry.is_served() && found.iter().any(|found| !found.is_empty()) {
                let row = entry.row;
                self.with_versions.extend(row.kind.layout().map(|l| (l, row.namespace.clone())));
            }
            refused.extend(grounds.map(|grounds| (index, grounds)));
        }
        // After the whole page, whose hits may spare a search for one.
        for (index, grounds) in refused {
            if !self.is_proof(part, page[index].row, &grounds)? {
                page[index].state = State::Unjudged;
            }
        }
        Ok(page)
    }

    /// No service uses an embedded store, so no version of its entries is anywhere else.
    fn is_embedded(&self) -> bool {
        self.parts.iter().all(|part| part.extent() == Extent::Everything)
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

    /// Whether the service would refuse the entry on these grounds too.
    fn is_proof(&mut self, part: usize, row: &Row, grounds: &Grounds<'_>) -> Result<bool> {
        let Kind::Casc(role, layout) = row.kind else { return Ok(true) };
        // From v3 on, an invalidation takes the single away, so a stale one is odd in itself.
        let is_fenced_single = role == Role::Single && layout >= Layout::V3;
        if grounds.missing.is_empty() && !(is_fenced_single && self.version_stores.is_empty()) {
            return Ok(true);
        }
        if !self.keeps_versions(layout, &row.namespace)? {
            return Ok(grounds.missing.is_empty() && self.has_a_version_each(part, layout, row)?);
        }
        if grounds.has_other_version {
            return Ok(true);
        }
        // From v2 on, a hash tag puts a single and its version key on the same shard.
        if self.has_every_shard || layout != Layout::V1 && role == Role::Single {
            return Ok(true);
        }
        if layout == Layout::V1 {
            return Ok(false);
        }
        let singles = grounds
            .missing
            .iter()
            .map(|key| Address::casc(Role::Single, layout, &row.namespace, key));
        let starts = self.parts[part].read_starts(&singles.collect::<Vec<_>>())?;
        Ok(starts.iter().any(|start| !start.is_empty()))
    }

    /// Whether the namespace of `row` has as many version keys as singles. Fewer are leftovers.
    fn has_a_version_each(&mut self, part: usize, layout: Layout, row: &Row) -> Result<bool> {
        let census = match self.censuses.entry((part, row.namespace.clone())) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => place.insert(self.parts[part].census(&row.namespace)?),
        };
        Ok(census.of(layout).versions >= census.of(layout).singles)
    }

    /// Whether some value of the namespace has the stamp that its version key holds. A version key
    /// alone would not do: it may be a stray one, or the work of `store invalidate`.
    pub fn keeps_versions(&mut self, layout: Layout, namespace: &[u8]) -> Result<bool> {
        if self.is_embedded() {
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
}

/// Whether the start of a single has the stamp that this version key holds.
pub(super) fn has_stamp_of(layout: Layout, start: &[u8], version: &[u8]) -> bool {
    let wire = layout.wire_version();
    let header = Stamp::parse(wire, version).and_then(|stamp| casc::encode_single(stamp, b"").ok());
    header.is_some_and(|header| start.starts_with(&header[..casc::PREAMBLE + wire.stamp_length()]))
}
