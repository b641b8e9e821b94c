//! `store check`

use std::path::Path;

use anyhow::Result;

use super::judged::{Judged, State};
use super::keyspace::Next;
use super::location::Sources;
use super::print;
use crate::codec::casc;
use crate::codec::escape::{counted, printable, quoted};
use crate::codec::keys::{Role, StorageKey};
use crate::commands::catalogue;
use crate::engine::store::{Row, Scan, WRONG_TYPE};
use crate::engine::{BuildCache, EmbeddedStore, MissReason, StoreError, history};
use crate::report::terminal::{RED, YELLOW};
use crate::report::{
    Code, Finding, Origin, Printer, Reason, ReportOptions, Severity, Status, Totals,
};

const EVERYTHING: &[Option<Role>] =
    &[Some(Role::Single), Some(Role::Bulk), Some(Role::Version), None];

pub(crate) fn run(sources: &Sources, report: &ReportOptions) -> Result<Status> {
    sources.require_existing()?;
    let mut check = Check { printer: Printer::stdout(report)?.outliving_reader(), stale: 0 };
    let mut totals = Totals::default();
    totals.pass_over(Reason::UNREAD_INPUTS, sources.missing().count() as u64);
    if let Err(error) = check.entries(sources, &mut totals) {
        let Some(StoreError::Damaged { store, reason }) = error.downcast_ref() else {
            return Err(error);
        };
        check.finding(Code::STORE_DATABASE, store, None, reason, &mut totals)?;
    }
    if totals.findings.contains_key(&Code::STORE_DATABASE) {
        totals.pass_over(Reason::UNREAD_FILES, 1);
    }
    for cache in sources.build_caches()? {
        check.outputs(&cache, &mut totals)?;
    }
    check.finish(&totals)
}

struct Check {
    printer: Printer,
    stale: u64,
}

impl Check {
    fn entries(&mut self, sources: &Sources, totals: &mut Totals) -> Result<()> {
        for directory in sources.directories() {
            self.database(&directory, totals)?;
        }
        if totals.count(Severity::Error) > 0 {
            return Ok(());
        }
        let mut keyspace = sources.open(None, &self.printer.options)?;
        keyspace.warn_of_scan(&self.printer.options);
        keyspace.walk(
            || Scan::new(EVERYTHING, None),
            totals,
            |keyspace, part, page, totals| {
                let name = keyspace.parts[part].name();
                page.iter().try_for_each(|entry| self.entry(name, entry, totals))?;
                Ok(Next::Page)
            },
        )?;
        for part in &mut keyspace.parts {
            let mut damaged = 0;
            for shard in 0..=u8::MAX {
                damaged += history::read_shard(&mut **part, shard, &mut |_| ())?;
            }
            if damaged > 0 {
                let message = format!("{} of history cannot be read", counted(damaged, "block"));
                self.finding(Code::STORE_HISTORY, part.name(), None, &message, totals)?;
            }
        }
        Ok(())
    }

    fn database(&mut self, directory: &Path, totals: &mut Totals) -> Result<()> {
        let mut store = EmbeddedStore::open_existing(directory)?;
        let mut problems = store.check_database()?;
        if problems.is_empty()
            && let count @ 1.. = store.count_unindexed_bulks()?
        {
            problems.push(format!("the index of members lacks {}", counted(count, "bulk")));
        }
        let name = directory.to_string_lossy();
        problems
            .iter()
            .try_for_each(|text| self.finding(Code::STORE_DATABASE, &name, None, text, totals))
    }

    fn entry(&mut self, source: &str, entry: &Judged<'_>, totals: &mut Totals) -> Result<()> {
        use MissReason::{Stale, VersionMissing, VersionUnreadable};
        let row = entry.row;
        entry.count_if_unjudged(totals);
        let (code, problem) = match (row.kind.role(), entry.state) {
            (Some(Role::Version), State::Served) | (_, State::Unjudged) => return Ok(()),
            (Some(Role::Version), _) => (Code::STORE_VERSION, "is no generation or fence".into()),
            (_, State::Served) => {
                totals.records += 1;
                return Ok(());
            }
            (_, State::Refused(Stale | VersionMissing | VersionUnreadable))
                if !entry.members.is_empty() =>
            {
                self.stale += 1;
                return Ok(());
            }
            _ => (Code::STORE_ENTRY, frame_problem(entry)),
        };
        let role = match row.kind.role() {
            Some(Role::Version) => "version of",
            role => role.map_or("value", Role::name),
        };
        let (key, namespace) = (quoted(&row.key), quoted(&row.namespace));
        let message = format!("the {role} {key} in the namespace {namespace} {problem}");
        self.finding(code, source, Some(row), &message, totals)
    }

    fn outputs(&mut self, cache: &BuildCache, totals: &mut Totals) -> Result<()> {
        for fault in cache.check()? {
            let code = catalogue::codes().find(|code| code.name == fault.kind.code());
            let code = code.unwrap_or(Code::GOCACHE_UNREADABLE);
            self.finding(code, &fault.path.to_string_lossy(), None, &fault.message, totals)?;
        }
        totals.records += cache.list().filter(Result::is_ok).count() as u64;
        Ok(())
    }

    /// A store's entries have no offset, so a finding names the namespace and the key instead.
    fn finding(
        &mut self,
        code: Code,
        source: &str,
        row: Option<&Row>,
        message: &str,
        totals: &mut Totals,
    ) -> Result<()> {
        totals.add_findings(code, 1);
        if !self.printer.count(&Finding::new(code, Origin::of(source), message)) {
            return Ok(());
        }
        let severity = code.severity.name();
        let style = if code.severity == Severity::Error { RED } else { YELLOW };
        Ok(self.printer.row(
            "finding",
            |object| {
                object.word("severity", severity).word("code", code.name).text("source", source);
                if let Some(row) = row {
                    object.bytes("namespace", &row.namespace).bytes("key", &row.key);
                    row.storage_key().map(|key| object.bytes("storage_key", &key));
                }
                object.text("message", message);
            },
            |paint| {
                let (source, label) = (printable(source), paint.apply(style, severity));
                format!("{source}: {label}[{}]: {}\n", code.name, printable(message))
            },
        )?)
    }

    fn finish(mut self, totals: &Totals) -> Result<Status> {
        let (errors, warnings) = (totals.count(Severity::Error), totals.count(Severity::Warning));
        let stale = self.stale;
        self.printer.hidden_findings()?;
        self.printer.summary(
            &totals.coverage(),
            |summary| {
                summary.number("records", totals.records).number("stale", stale);
                summary.number("errors", errors).number("warnings", warnings);
            },
            |_| {
                let (errors, warnings) = (counted(errors, "error"), counted(warnings, "warning"));
                let sound = counted(totals.records, "sound entry");
                format!("{sound}, {stale} stale, {errors}, {warnings}\n")
            },
        )?;
        print::advise(&mut self.printer, totals);
        Ok(self.printer.finish(totals, totals.status())?)
    }
}

fn frame_problem(entry: &Judged<'_>) -> String {
    let row = entry.row;
    if let Some(number) = entry.unknown_wire() {
        return format!("has wire version {number}, which this cachescope does not know");
    }
    let detail = match casc::decode(&row.value) {
        _ if row.value == WRONG_TYPE => Some("the key holds another type than a string".into()),
        Err(error) => Some(error.to_string()),
        Ok(frame) => row.storage_key().and_then(|key| StorageKey::parse(&key)?.mismatch(&frame)),
    };
    format!("is no frame of its kind and layout: {}", detail.unwrap_or_default())
}
