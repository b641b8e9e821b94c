//! `store list`: one row for each key that a read would serve.

use std::rc::Rc;

use anyhow::Result;

use super::holders::{Rank, rank};
use super::judged::Judged;
use super::keyspace::AfterPage;
use super::location::Sources;
use super::print::{self, RowPrinter};
use super::selection::Selection;
use crate::codec::casc::Stamp;
use crate::codec::escape::{counted, excerpt, printable_name};
use crate::codec::json::{Object, rfc3339};
use crate::codec::keys::Role;
use crate::codec::{Format, sha256};
use crate::engine::build_cache::CachedOutput;
use crate::report::{Printer, Reason, ReportOptions, Status, Totals};

const HEADINGS: &[&str] = &["FORMAT", "NAMESPACE", "KEY", ">SIZE", "~VERSION", "EXPIRES"];

/// The rows in their order, and the count of what was left out.
pub(crate) fn collect(
    sources: &Sources,
    selection: &Selection,
    report: &ReportOptions,
) -> Result<(Vec<Listed>, Totals)> {
    let mut listing = FirstRows { limit: selection.limit(), rows: Vec::new(), is_cut: false };
    let mut totals =
        selection.walk(sources, report, |page| Ok(listing.add_page(page, selection)))?;
    selection.for_each_output(sources, |output| {
        listing.push(Listed::of_output(&output));
        Ok(())
    })?;
    listing.sort_and_cut();
    totals.records = listing.rows.len() as u64;
    totals.pass_over(Reason::STOPPED_INPUTS, listing.is_cut.into());
    Ok((listing.rows, totals))
}

pub(crate) fn run(
    sources: &Sources,
    selection: &Selection,
    report: &ReportOptions,
) -> Result<Status> {
    let (rows, totals) = collect(sources, selection, report)?;
    let mut printer = Printer::stdout(report)?;
    let mut table = RowPrinter::new(&mut printer, HEADINGS);
    for row in &rows {
        table.push(|object| row.write_json(object), || row.cells())?;
    }
    table.flush()?;
    printer.hint(counted(totals.records, "entry"));
    printer.close()?;
    selection.finish(&totals, report)
}

/// The first `limit` keys in order. It never holds more than twice as many.
struct FirstRows {
    limit: usize,
    rows: Vec<Listed>,
    /// Once rows have been cut off, the first `limit` are sorted, and no later name can count.
    is_cut: bool,
}

impl FirstRows {
    fn add_page(&mut self, page: &[&Judged<'_>], selection: &Selection) -> AfterPage {
        let mut namespace = Rc::<[u8]>::default();
        for &&Judged { row, ref members, .. } in page {
            if *namespace != row.namespace {
                namespace = row.namespace[..].into();
            }
            for member in members.iter().filter(|member| selection.wants_key(member.key)) {
                if self.is_too_late((row.kind.format(), &namespace, member.key)) {
                    continue;
                }
                self.push(Listed {
                    name: (row.kind.format(), namespace.clone(), member.key.into()),
                    rank: Some(rank(row)),
                    size: member.value.len() as u64,
                    sha256: sha256(member.value),
                    stamp: member.stamp,
                    expires_at: row.expires_at,
                });
            }
        }
        let last =
            page.last().map(|entry| entry.row).filter(|row| row.kind.role() != Some(Role::Bulk));
        match last {
            Some(row) if self.is_too_late((row.kind.format(), &row.namespace, &row.key)) => {
                AfterPage::SkipGreaterKeys
            }
            _ => AfterPage::Page,
        }
    }

    fn is_too_late(&self, name: (Format, &[u8], &[u8])) -> bool {
        self.is_cut
            && self.rows[..self.limit].last().is_none_or(|last| {
                let (format, namespace, key) = &last.name;
                name > (*format, &namespace[..], &key[..])
            })
    }

    fn push(&mut self, row: Listed) {
        self.rows.push(row);
        if self.rows.len() > self.limit.saturating_mul(2) {
            self.sort_and_cut();
        }
    }

    fn sort_and_cut(&mut self) {
        self.rows.sort_unstable_by(|a, b| (&a.name, a.rank).cmp(&(&b.name, b.rank)));
        self.rows.dedup_by(|later, first| later.name == first.name);
        self.is_cut |= self.rows.len() > self.limit;
        self.rows.truncate(self.limit);
    }
}

pub(crate) struct Listed {
    /// The format, the namespace and the key.
    pub name: (Format, Rc<[u8]>, Box<[u8]>),
    rank: Option<Rank>,
    pub size: u64,
    pub sha256: [u8; 32],
    pub stamp: Option<Stamp>,
    /// Unix milliseconds.
    pub expires_at: Option<i64>,
}

impl Listed {
    fn of_output(CachedOutput { entry, .. }: &CachedOutput) -> Self {
        let key = const_hex::encode(entry.action_id).into_bytes().into();
        let (name, size, sha256) =
            ((Format::Cacheprog, Rc::default(), key), entry.size, entry.output_id);
        Self { name, rank: None, size, sha256, stamp: None, expires_at: None }
    }

    fn expiry_in_nanos(&self) -> Option<i128> {
        self.expires_at.map(|millis| i128::from(millis) * 1_000_000)
    }

    fn write_json(&self, object: &mut Object<'_>) {
        let (format, namespace, key) = &self.name;
        object.word("format", format.name()).bytes("namespace", namespace).bytes("key", key);
        object.number("size", self.size).hex("sha256", &self.sha256);
        print::write_stamp(object, self.stamp);
        if let Some(time) = self.expiry_in_nanos() {
            object.time("expires_at", time);
        }
    }

    fn cells(&self) -> Vec<String> {
        let (format, namespace, key) = &self.name;
        vec![
            format.name().into(),
            printable_name(namespace),
            excerpt(key, 80),
            self.size.to_string(),
            self.stamp.map_or("-".into(), |stamp| stamp.to_string()),
            // Whole seconds are enough for people, and leave room for the key.
            self.expires_at
                .and_then(|time| rfc3339(i128::from(time / 1000) * 1_000_000_000))
                .unwrap_or("-".into()),
        ]
    }
}
