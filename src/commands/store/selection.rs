//! Which entries `store list` and `store export` are about.

use anyhow::Result;
use globset::{Candidate, GlobMatcher};

use super::judged::Judged;
use super::keyspace::AfterPage;
use super::location::Sources;
use super::print;
use crate::codec::Format;
use crate::codec::keys::Role;
use crate::engine::build_cache::CachedOutput;
use crate::engine::store::Scan;
use crate::report::{Printer, Reason, ReportOptions, Status, Totals};

#[derive(Default)]
pub(crate) struct Selection {
    pub format: Option<Format>,
    pub namespace: Option<Vec<u8>>,
    pub key: Option<GlobMatcher>,
    pub limit: Option<usize>,
}

impl Selection {
    pub(super) fn limit(&self) -> usize {
        self.limit.unwrap_or(usize::MAX)
    }

    pub(super) fn wants_key(&self, key: &[u8]) -> bool {
        self.key.as_ref().is_none_or(|glob| glob.is_match_candidate(&Candidate::from_bytes(key)))
    }

    /// Passes on the CASC and LoomCache entries that are served and hold a wanted key, a page at a
    /// time. Returns the count of what could not be judged.
    pub(super) fn walk(
        &self,
        sources: &Sources,
        report: &ReportOptions,
        mut visit: impl FnMut(&[&Judged<'_>]) -> Result<AfterPage>,
    ) -> Result<Totals> {
        let mut totals = Totals::default();
        let mut keyspace = sources.open(self.namespace.as_deref(), report)?;
        totals.pass_over(Reason::UNREAD_INPUTS, sources.missing().count() as u64);
        let roles: &[_] = match self.format {
            None => &[Some(Role::Single), Some(Role::Bulk), None],
            Some(Format::Casc) => &[Some(Role::Single), Some(Role::Bulk)],
            Some(Format::Loom) => &[None],
            Some(_) => return Ok(totals),
        };
        keyspace.warn_of_scan(report);
        let scan = || Scan::new(roles, self.namespace.as_deref());
        keyspace.walk(scan, &mut totals, |_, _, page, totals| {
            let may_hold_wanted = |entry: &&Judged<'_>| match entry.row.kind.role() {
                Some(Role::Bulk) if entry.members.is_empty() => !entry.is_served(),
                Some(Role::Bulk) => entry.members.iter().any(|member| self.wants_key(member.key)),
                _ => self.wants_key(&entry.row.key),
            };
            let wanted = page.iter().filter(may_hold_wanted);
            let served =
                wanted.filter(|entry| !entry.count_if_unjudged(totals) && entry.is_served());
            visit(&served.collect::<Vec<_>>())
        })?;
        Ok(totals)
    }

    /// Says on standard error what the listing has left out, and returns the exit status.
    pub(super) fn finish(&self, totals: &Totals, report: &ReportOptions) -> Result<Status> {
        let mut printer = Printer::aside(report)?;
        let is_filtered = self.format.is_some() || self.namespace.is_some() || self.key.is_some();
        if is_filtered && totals.records == 0 && totals.coverage().is_complete() {
            printer.note("nothing that is served matches: check --format, --namespace and --key");
        }
        printer.instead_of_summary(totals)?;
        print::advise(&mut printer, totals);
        Ok(printer.finish(totals, Status::Clean)?)
    }

    /// Passes on Go's outputs that are wanted.
    pub(super) fn for_each_output(
        &self,
        sources: &Sources,
        mut visit: impl FnMut(CachedOutput) -> Result<()>,
    ) -> Result<()> {
        if self.format.is_some_and(|format| format != Format::Cacheprog)
            || self.namespace.as_ref().is_some_and(|name| !name.is_empty())
        {
            return Ok(());
        }
        for cache in sources.build_caches()? {
            for output in cache.list() {
                let output = output?;
                if self.wants_key(const_hex::encode(output.entry.action_id).as_bytes()) {
                    visit(output)?;
                }
            }
        }
        Ok(())
    }
}
