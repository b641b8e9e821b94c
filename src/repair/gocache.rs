//! The repair of a Go cache directory, in place.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::RepairOptions;
use super::report::Report;
use crate::codec::escape::counted;
use crate::engine::build_cache::{BuildCache, FaultKind, Removal};
use crate::go::directory::{finding, survey};
use crate::input::gocache::Survey;
use crate::output::make_parent;
use crate::report::{Action, Code, Finding, Origin, Severity, Status, Totals};

const AFTERMATH: &str = "binaries that were built from the damaged cache may be wrong: delete them, \
                         and run `go clean -testcache`";

pub fn run(options: &RepairOptions, root: &Path) -> Result<Status> {
    ensure!(options.rejects.is_none(), "--rejects is for streams: here, -o keeps what is removed");
    let backup = options.backup()?;
    backup.map(|backup| refuse_inside(root, backup)).transpose()?;
    let mut report = Report::new(&options.report, false)?;
    report.printer.progress.begin(&root.display().to_string(), false);
    let survey = survey(root, |done| report.printer.progress.update(done, None))
        .with_context(|| format!("cannot read {}", root.display()))?;
    let sound = survey.entries.iter().filter(|found| survey.sound_output(&found.entry).is_some());
    let mut totals = Totals::default();
    totals.records = sound.count() as u64;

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

    let errors_left =
        if options.is_in_place { report.remaining } else { totals.count(Severity::Error) };
    let outcome = match backup {
        Some(backup) => format!("what was removed is in {}", backup.display()),
        None if plan.is_empty() => "the cache is unchanged".into(),
        None => "this was a dry run: give --apply -o BACKUP".into(),
    };
    let status = if errors_left > 0 { Status::Faulty } else { Status::Clean };
    let status = report.finish(&totals, backup.is_some(), &outcome, status)?;
    if !plan.is_empty() {
        options.report.note(AFTERMATH);
    }
    Ok(status)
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
