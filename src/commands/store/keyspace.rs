//! The stores of one cache, taken together: their entries, each with its verdict.

use anyhow::Result;

use super::judged::Judged;
use super::surveys::{Depth, Surveys};
use crate::codec::casc::{self, Stamp};
use crate::codec::keys::{Current, Layout};
use crate::engine::Store;
use crate::engine::gate::seen_in;
use crate::engine::store::{Address, Extent, Row, Scan};
use crate::engine::verdict::{
    EntryToJudge, Facts, Moment, NamespaceEvidence, Seen, VersionKeys, VersionRead, judge,
};
use crate::report::{Reason, ReportOptions, Totals};

pub(super) struct JoinedStores {
    /// One store, or the shards of one keyspace.
    pub parts: Vec<Box<dyn Store>>,
    pub version_stores: Vec<Box<dyn Store>>,
    pub facts: Facts,
    /// The only namespace that is looked at, if any.
    pub scope: Option<Vec<u8>>,
    pub surveys: Surveys,
    /// If so, a survey stops at a sample.
    pub is_for_one_key: bool,
    /// What the user must be told before the first scan.
    scan_notes: Vec<String>,
}

/// How a walk goes on after a page.
#[derive(PartialEq, Eq)]
pub(super) enum AfterPage {
    Page,
    /// See [`Scan::skip_greater_keys`].
    SkipGreaterKeys,
    Stop,
}

impl JoinedStores {
    pub fn new(
        parts: Vec<Box<dyn Store>>,
        version_stores: Vec<Box<dyn Store>>,
        is_every_shard: bool,
        scope: Option<&[u8]>,
    ) -> Self {
        let version_keys_of = |extent| match extent {
            // No service uses an embedded store, so no version of its entries is anywhere else.
            Extent::Everything => VersionKeys::All,
            Extent::OneServer if !is_every_shard => VersionKeys::NotKnown,
            _ => VersionKeys::OfEveryShard,
        };
        let version_keys = parts.iter().map(|part| version_keys_of(part.extent())).min();
        Self {
            facts: Facts {
                version_keys: version_keys.unwrap_or_default(),
                time: Moment::Now,
                ..Facts::WHOLE
            },
            parts,
            version_stores,
            scope: scope.map(Vec::from),
            surveys: Surveys::default(),
            is_for_one_key: false,
            scan_notes: Vec::new(),
        }
    }

    pub fn prepare_harmless_scan(&mut self) -> Result<()> {
        self.scan_notes.clear();
        for store in self.parts.iter_mut().chain(&mut self.version_stores) {
            self.scan_notes.extend(store.prepare_harmless_scan()?);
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
        mut visit: impl FnMut(&mut Self, usize, &[Judged<'_>], &mut Totals) -> Result<AfterPage>,
    ) -> Result<()> {
        for part in 0..self.parts.len() {
            let mut scan = new_scan();
            let mut next = AfterPage::Page;
            while next != AfterPage::Stop
                && let Some(rows) = self.parts[part].scan(&mut scan)?
            {
                let page = self.judge(&rows)?;
                next = visit(self, part, &page, totals)?;
                if next == AfterPage::SkipGreaterKeys {
                    scan.skip_greater_keys();
                }
            }
            totals.pass_over(Reason::UNKNOWN_VERSIONS, scan.unknown_keys);
            totals.pass_over(Reason::STRAY_KEYS, scan.stray_keys);
            if next == AfterPage::Stop {
                break;
            }
        }
        Ok(())
    }

    /// Judges entries that were read from a part.
    pub fn judge<'a>(&mut self, rows: &'a [Row]) -> Result<Vec<Judged<'a>>> {
        let mut page: Vec<_> = rows.iter().map(Judged::by_frame).collect();
        let addresses: Vec<_> = page.iter().flat_map(Judged::version_addresses).collect();
        let versions = self.read_versions(&addresses)?;
        let mut rest = &versions[..];
        for entry in &mut page {
            let found;
            (found, rest) = rest.split_at(entry.version_addresses().count());
            self.check_versions(entry, found)?;
        }
        Ok(page)
    }

    /// `found` has what the stores hold under the version key of each member.
    ///
    /// A survey costs a server a scan. So it is made only for a verdict that is not proved without it,
    /// and goes only as deep as can change that verdict.
    fn check_versions(&mut self, entry: &mut Judged<'_>, found: &[Vec<Vec<u8>>]) -> Result<()> {
        let Some((key, frame)) = entry.frame else { return Ok(()) };
        let seen = entry.members.iter().zip(found).map(|(member, held)| {
            let mut all = held.iter().map(|bytes| seen_in(key.layout, bytes));
            // A key that has moved may be on two shards. The entry gets the benefit of the doubt.
            let matching = member.stamp.map(|stamp| Seen::Holding(Current::Is(stamp)));
            all.clone().find(|seen| Some(*seen) == matching).or(all.next()).unwrap_or(Seen::Never)
        });
        let seen: Vec<_> = seen.collect();
        let (facts, is_as_late_as_value) = (self.facts, self.has_current_versions());
        for depth in [Depth::Sample, Depth::Whole, Depth::Whole] {
            let version_of = |name: &[u8]| {
                let index = entry.members.binary_search_by_key(&name, |member| member.key);
                let answer = facts.answer(index.map_or(Seen::Hidden, |index| seen[index]));
                (VersionRead { answer, is_as_late_as_value }, self.surveys.placement(&key, name))
            };
            let evidence = self.evidence(key.layout, key.namespace);
            let to_judge = EntryToJudge::new(key, frame);
            let judged = judge(&to_judge, &evidence, version_of);
            (entry.judgement, entry.stamp_fault) = (judged.judgement, judged.stamp_fault);
            let Some(doubt) = entry.judgement.doubt else { break };
            if depth == Depth::Whole
                && !self.needs_whole_survey(&key, doubt, seen.contains(&Seen::Never))
            {
                break;
            }
            self.survey_if_allowed(depth, key.layout, key.namespace)?;
        }
        Ok(())
    }

    /// What is known of a namespace so far.
    pub fn evidence(&self, layout: Layout, namespace: &[u8]) -> NamespaceEvidence {
        let (survey, is_named) =
            self.surveys.of(layout, namespace, !self.version_stores.is_empty());
        let version_keys = if is_named { VersionKeys::All } else { self.facts.version_keys };
        NamespaceEvidence { facts: Facts { version_keys, ..self.facts }, survey }
    }

    pub fn is_embedded(&self) -> bool {
        self.facts.version_keys == VersionKeys::All
    }

    /// A directory that was filled by a replay may be behind a server.
    fn has_current_versions(&self) -> bool {
        self.is_embedded() || self.version_stores.iter().all(|s| s.extent() != Extent::Everything)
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
}

/// Whether the start of a single has the stamp that this version key holds.
pub(super) fn has_stamp_of(layout: Layout, start: &[u8], version: &[u8]) -> bool {
    let wire = layout.wire_version();
    let header = Stamp::parse(wire, version).and_then(|stamp| casc::encode_single(stamp, b"").ok());
    header.is_some_and(|header| start.starts_with(&header[..casc::PREAMBLE + wire.stamp_length()]))
}
