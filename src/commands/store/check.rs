//! `store check`

use std::io;
use std::path::Path;

use anyhow::Result;

use super::judged::{Judged, key_of};
use super::keyspace::AfterPage;
use super::location::Sources;
use super::on_servers::Servers;
use super::print;
use crate::codec::escape::{counted, printable, quoted, quoted_name};
use crate::codec::keys::{Role, StorageKey};
use crate::commands::catalogue;
use crate::engine::store::Scan;
use crate::engine::{BuildCache, EmbeddedStore, StoreError, history};
use crate::pipeline::{JudgedValue, Outcome, Sink, Stop};
use crate::report::terminal::{RED, YELLOW};
use crate::report::{
    Code, Finding, Origin, Printer, Reason, ReportOptions, Severity, Status, Stored, Totals,
    Verdict,
};

const EVERYTHING: &[Option<Role>] =
    &[Some(Role::Single), Some(Role::Bulk), Some(Role::Version), None];
const MAPS: &[Option<Role>] = &[None];

pub(crate) fn run(sources: &Sources, report: &ReportOptions) -> Result<Status> {
    sources.require_existing()?;
    let printer = Printer::stdout(report)?.outliving_reader();
    let mut check = StoreChecker { printer, stale: 0, totals: Totals::default() };
    check.totals.pass_over(Reason::UNREAD_INPUTS, sources.missing().count() as u64);
    if let Err(error) = check.entries(sources) {
        let Some(StoreError::Damaged { store, reason }) = error.downcast_ref() else {
            return Err(error);
        };
        check.report(Code::STORE_DATABASE, store, None, reason)?;
    }
    if check.totals.findings.contains_key(&Code::STORE_DATABASE) {
        check.totals.pass_over(Reason::UNREAD_FILES, 1);
    }
    for cache in sources.build_caches()? {
        check.outputs(&cache)?;
    }
    check.finish()
}

struct StoreChecker {
    printer: Printer,
    stale: u64,
    totals: Totals,
}

/// A server's findings, as `validate` makes them, under the codes of `store check`.
impl Sink for StoreChecker {
    fn printer(&mut self) -> Option<&mut Printer> {
        Some(&mut self.printer)
    }

    fn finding(&mut self, finding: &Finding<'_>) -> Outcome {
        let Finding { code, origin: Origin { source, stored, .. }, message, .. } = finding;
        let key = stored.and_then(|stored| StorageKey::find(stored.key));
        let (code, message) = match (key, code.severity) {
            _ if *code == Code::CASC_REVIVED => (*code, message.clone()),
            (_, Severity::Warning | Severity::Note) => return Ok(()),
            (Some(key), _) if [Code::CASC_BAD_FENCE, Code::CASC_BAD_VERSION].contains(code) => {
                describe(&StorageKey::of(key.layout, Role::Version, key.namespace, key.key), "")
            }
            (Some(key), _) => describe(&key, message),
            (None, _) => (*code, message.clone()),
        };
        self.report(code, source, *stored, &message).map_err(Stop::Output)
    }

    fn verdict(&mut self, value: &JudgedValue<'_>) -> Outcome {
        self.stale += u64::from(value.stamp_fault.is_some());
        Ok(())
    }
}

impl StoreChecker {
    fn entries(&mut self, sources: &Sources) -> Result<()> {
        for directory in sources.directories() {
            self.database(&directory)?;
        }
        if self.totals.count(Severity::Error) > 0 {
            return Ok(());
        }
        let mut keyspace = sources.open(None, &self.printer.options)?;
        let mut roles = EVERYTHING;
        if let Some(servers) = Servers::of(sources) {
            let mut read = servers.read(self)?;
            // Only the findings that have been shown count, and under the codes that they had then.
            read.findings = std::mem::take(&mut self.totals.findings);
            read.records = read.verdicts.get(&Verdict::Hit).copied().unwrap_or(0);
            (self.totals, roles) = (read, MAPS);
            if self.totals.failures > 0 {
                return Ok(());
            }
        } else {
            keyspace.warn_of_scan(&self.printer.options);
        }
        let mut passed_over = Totals::default();
        keyspace.walk(
            || Scan::new(roles, None),
            &mut passed_over,
            |keyspace, part, page, _| {
                let name = keyspace.parts[part].name();
                page.iter().try_for_each(|entry| self.entry(name, entry))?;
                Ok(AfterPage::Page)
            },
        )?;
        passed_over.coverage().counts().for_each(|(reason, n)| self.totals.pass_over(reason, n));
        for part in &mut keyspace.parts {
            let mut damaged = 0;
            for shard in 0..=u8::MAX {
                damaged += history::read_shard(&mut **part, shard, &mut |_| ())?;
            }
            if damaged > 0 {
                let message = format!("{} of history cannot be read", counted(damaged, "block"));
                self.report(Code::STORE_HISTORY, part.name(), None, &message)?;
            }
        }
        Ok(())
    }

    fn database(&mut self, directory: &Path) -> Result<()> {
        let mut store = EmbeddedStore::open_existing(directory)?;
        let mut problems = store.check_database()?;
        if problems.is_empty()
            && let count @ 1.. = store.count_unindexed_bulks()?
        {
            problems.push(format!("the index of members lacks {}", counted(count, "bulk")));
        }
        let name = directory.to_string_lossy();
        Ok(problems
            .iter()
            .try_for_each(|text| self.report(Code::STORE_DATABASE, &name, None, text))?)
    }

    fn entry(&mut self, source: &str, entry: &Judged<'_>) -> io::Result<()> {
        entry.count_if_unjudged(&mut self.totals);
        let is_version = entry.row.kind.role() == Some(Role::Version);
        match (entry.judgement.verdict, key_of(entry.row), entry.row.storage_key()) {
            (Verdict::Hit, ..) => self.totals.records += u64::from(!is_version),
            (Verdict::Corrupt | Verdict::WrongKey, Some(name), Some(key)) => {
                let (code, message) =
                    describe(&name, &entry.describe_failure().unwrap_or_default());
                let stored = Stored { db: None, key: &key, expires_at: None };
                self.report(code, source, Some(stored), &message)?;
            }
            _ => self.stale += u64::from(entry.stamp_fault.is_some()),
        }
        Ok(())
    }

    fn outputs(&mut self, cache: &BuildCache) -> Result<()> {
        for fault in cache.check()? {
            let code = catalogue::codes().find(|code| code.name == fault.kind.code());
            let code = code.unwrap_or(Code::GOCACHE_UNREADABLE);
            self.report(code, &fault.path.to_string_lossy(), None, &fault.message)?;
        }
        self.totals.records += cache.list().filter(Result::is_ok).count() as u64;
        Ok(())
    }

    /// A store's entries have no offset, so a finding names the namespace and the key instead.
    fn report(
        &mut self,
        code: Code,
        source: &str,
        stored: Option<Stored<'_>>,
        message: &str,
    ) -> io::Result<()> {
        self.totals.add_findings(code, 1);
        if !self.printer.count(&Finding::new(code, Origin::of(source), message)) {
            return Ok(());
        }
        let severity = code.severity.name();
        let style = if code.severity == Severity::Error { RED } else { YELLOW };
        let db = stored.and_then(|stored| stored.db).filter(|&db| db > 0);
        self.printer.row(
            "finding",
            |object| {
                object.word("severity", severity).word("code", code.name).text("source", source);
                if let Some(key) = stored.and_then(|stored| StorageKey::find(stored.key)) {
                    object.bytes("namespace", key.namespace).bytes("key", key.key);
                }
                stored.map(|stored| object.bytes("storage_key", stored.key));
                db.map(|db| object.number("db", db));
                object.text("message", message);
            },
            |paint| {
                let (source, label) = (printable(source), paint.apply(style, severity));
                let db = db.map(|db| format!(", db {db}")).unwrap_or_default();
                format!("{source}{db}: {label}[{}]: {}\n", code.name, printable(message))
            },
        )
    }

    fn finish(mut self) -> Result<Status> {
        let totals = &self.totals;
        let (errors, warnings) = (totals.count(Severity::Error), totals.count(Severity::Warning));
        let stale = self.stale;
        self.printer.hidden_findings()?;
        self.printer.summary(
            &totals.coverage(),
            |summary| {
                summary.number("records", totals.records).number("stale", stale);
                summary.number("errors", errors).number("warnings", warnings);
                totals.write_assumed(summary);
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

/// The code and the message for a fault of what is under `key`. `detail` is for a value.
fn describe(key: &StorageKey<'_>, detail: &str) -> (Code, String) {
    let name = format!("{} in the namespace {}", quoted(key.key), quoted_name(key.namespace));
    match key.role {
        Role::Version => {
            (Code::STORE_VERSION, format!("the version of {name} is no generation or fence"))
        }
        role => {
            let role = role.name();
            (
                Code::STORE_ENTRY,
                format!("the {role} {name} is no frame of its kind and layout: {detail}"),
            )
        }
    }
}
