//! The repair of a Go cache directory, in place.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::Args;
use super::report::Report;
use crate::cli::Status;
use crate::cli::output::make_parent;
use crate::codec::escape::counted;
use crate::engine::build_cache::{BuildCache, FaultKind, Removal};
use crate::inspect::gocache::{finding, survey};
use crate::inspect::{Action, Code, Finding, Origin, Severity, SourceKind, Totals};
use crate::source::gocache::Survey;

const AFTERMATH: &str = "binaries that were built from the damaged cache may be wrong: delete them, \
                         and run `go clean -testcache`";

pub fn run(args: &Args, root: &Path) -> Result<Status> {
    ensure!(args.rejects.is_none(), "--rejects is for streams: here, -o keeps what is removed");
    let backup = args.backup()?;
    backup.map(|backup| refuse_inside(root, backup)).transpose()?;
    let mut report = Report::new(&args.reporting, args.folding, false);
    report.progress.begin(&root.display().to_string(), SourceKind::GoCache);
    let survey = survey(root, |done| report.progress.update(done, None))
        .with_context(|| format!("cannot read {}", root.display()))?;
    let sound = survey.entries.iter().filter(|found| survey.sound_output(&found.entry).is_some());
    let mut totals = Totals { records: sound.count() as u64, ..Totals::default() };

    for fault in survey.faults.iter().filter(|fault| fault.kind != FaultKind::Hash) {
        let source = fault.path.display().to_string();
        let finding = finding(fault, &source);
        *totals.findings.entry(finding.code).or_default() += 1;
        report.finding(&finding);
    }
    let (cache, plan) = (BuildCache::open(root)?, Removal::plan(&survey));
    let backup = backup.filter(|_| !plan.is_empty());
    if let Some(backup) = backup {
        (make_parent(backup).and_then(|_| fs::create_dir(backup)))
            .with_context(|| format!("cannot create {}", backup.display()))?;
    }
    for removal in &plan {
        let source = removal.file.path.display().to_string();
        let finding = explain(&survey, removal, &source);
        *totals.findings.entry(finding.code).or_default() += 1;
        let [deleted, spared] = report.lines(&finding);
        let is_moved = (backup.map(|backup| cache.move_out(removal, backup)).transpose())
            .context("the repair has stopped; what it has removed so far is in the backup")?;
        report.print(if is_moved == Some(false) { spared.replaced_meanwhile() } else { deleted });
    }

    let errors_left = if args.apply { report.remaining } else { totals.count(Severity::Error) };
    let outcome = match backup {
        Some(backup) => format!("what was removed is in {}", backup.display()),
        None if plan.is_empty() => "the cache is unchanged".into(),
        None => "this was a dry run: give --apply -o BACKUP".into(),
    };
    report.finish(&totals, backup.is_some(), &outcome);
    if !plan.is_empty() {
        args.reporting.note(AFTERMATH);
    }
    Ok(if errors_left > 0 { Status::Faulty } else { Status::Clean })
}

fn explain<'a>(survey: &Survey, removal: &Removal<'_>, source: &'a str) -> Finding<'a> {
    let origin = Origin { length: removal.file.metadata.len(), ..Origin::of(source) };
    let place = survey.faults.binary_search_by(|fault| fault.path.cmp(&removal.file.path));
    let mut explained = match place.ok().filter(|_| removal.is_damaged) {
        Some(index) => finding(&survey.faults[index], source),
        None => {
            let message = "this cached program may have been linked from a damaged output";
            Finding::new(Code::GOCACHE_PROGRAM, origin, message)
        }
    };
    let entries = counted(removal.action_ids.len() as u64, "entry");
    explained.message += &format!("; it goes with {entries}");
    explained.repaired(Action::Deleted, &origin)
}

/// `go clean -cache` would take a backup that lies in the cache with it.
fn refuse_inside(root: &Path, backup: &Path) -> Result<()> {
    let backup = std::path::absolute(backup)?;
    let existing = backup.ancestors().find_map(|folder| fs::canonicalize(folder).ok());
    let root = fs::canonicalize(root).with_context(|| format!("cannot read {}", root.display()))?;
    ensure!(
        !existing.is_some_and(|folder| folder.starts_with(root)),
        "{} lies inside the cache: give -o a path outside it",
        backup.display()
    );
    Ok(())
}
