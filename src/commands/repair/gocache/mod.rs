//! The repair of a Go cache directory, in place.

mod journal;
mod plan;
mod restore;

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use self::journal::{DamagedOutputs, Journal};
use self::plan::{Ground, find_damage, plan};
use super::RepairOptions;
use super::report::RepairReport;
use crate::codec::escape::counted;
use crate::codec::gocache::{ENTRY_LENGTH, FileKind, Id};
use crate::engine::build_cache::{BuildCache, Removal};
use crate::input::gocache::GoCacheSurvey;
use crate::pipeline::Settings;
use crate::pipeline::filter::Unmatched;
use crate::report::{Action, Code, Finding, Origin, Reason, Severity, Status, Totals};
use crate::sources::go_cache;

const AFTERMATH: &str =
    "binaries that were built from the damaged cache may be wrong: delete them, and build again";

pub fn repair(options: &RepairOptions, settings: &Settings, root: &Path) -> Result<Status> {
    if settings.weakest_restored.is_some() {
        return restore::restore(options, root);
    }
    ensure!(options.rejects.is_none(), "--rejects is for streams: here, -o keeps what is removed");
    let cannot_read = || format!("cannot read {}", root.display());
    let journal = Journal::read(root).with_context(cannot_read)?;
    let backup = match options.output.as_deref() {
        Some(path) if options.is_in_place && journal.has_backup(path) => Some(path),
        _ => options.backup()?,
    };
    backup.map(|backup| refuse_inside(root, backup)).transpose()?;
    let mut report = RepairReport::on_stdout(&options.report)?;
    report.printer.progress.begin(&root.display().to_string(), false);
    let survey = go_cache::survey(root, |done| report.printer.progress.update(done, None))
        .with_context(cannot_read)?;
    let mut job = GoCacheRepair { root, survey: &survey, report, totals: Totals::default() };
    go_cache::count_passed_over(root, &survey, &mut job.totals).with_context(cannot_read)?;

    let selected = job.select_outputs(settings);
    let damage = find_damage(&survey, journal.damage.clone(), |id| selected.contains(id));
    let plan = plan(&survey, &damage);
    job.report_what_stays(&plan);
    let backup = backup.filter(|_| !plan.is_empty());
    backup.map(|backup| begin(&journal, &damage, backup)).transpose()?;
    job.carry_out(&plan, backup)?;
    if options.is_in_place {
        journal.remove().context("cannot end the repair")?;
    }

    let GoCacheRepair { report, totals, .. } = job;
    let is_faulty = match options.is_in_place {
        true => report.remaining > 0,
        false => totals.count(Severity::Error) > 0 || !plan.is_empty(),
    };
    let outcome = match backup {
        Some(backup) => format!("what was removed is in {}", backup.display()),
        None if plan.is_empty() => "the cache is unchanged".into(),
        None => "this was a dry run, and the cache is unchanged: give --apply -o BACKUP".into(),
    };
    let status = if is_faulty { Status::Faulty } else { Status::Clean };
    let status = report.finish(&totals, backup.is_some(), &outcome, status)?;
    if !plan.is_empty() {
        options.report.note(AFTERMATH);
    }
    Ok(status)
}

/// The journal comes first, so that a second run may use the same backup whenever this is killed.
fn begin(journal: &Journal, damage: &DamagedOutputs, backup: &Path) -> Result<()> {
    let begun =
        (journal.begin(damage, backup).context("cannot write into the cache")).and_then(|()| {
            fs::create_dir_all(backup)
                .with_context(|| format!("cannot create {}", backup.display()))
        });
    if begun.is_err() && !journal.is_unfinished {
        _ = journal.remove();
    }
    begun
}

fn tell(mut finding: Finding<'_>, report: &mut RepairReport, totals: &mut Totals) {
    finding.tell_cause(true);
    totals.add_findings(finding.code, 1);
    totals.causes.add(&finding);
    report.finding(&finding);
}

struct GoCacheRepair<'a> {
    root: &'a Path,
    survey: &'a GoCacheSurvey,
    report: RepairReport,
    totals: Totals,
}

impl GoCacheRepair<'_> {
    fn tell(&mut self, finding: &Finding<'_>) {
        tell(finding.clone(), &mut self.report, &mut self.totals);
    }

    /// Counts the entries, and returns the outputs of those that the filters let through.
    fn select_outputs(&mut self, settings: &Settings) -> BTreeSet<Id> {
        let (filters, mut unmatched) = (&settings.filters, Unmatched::new(settings));
        let mut selected = BTreeSet::new();
        for surveyed in &self.survey.entries {
            let entry = &surveyed.entry;
            let Some(output) = self.survey.outputs.get(&entry.output_id) else { continue };
            let source = FileKind::Action.path(self.root, &entry.action_id);
            let (source, disk_path) =
                (source.to_string_lossy(), output.file.path.to_string_lossy());
            let record = go_cache::record(self.survey, surveyed, &source, &disk_path);
            let checked = match filters.selects_name(&record) {
                true => filters.check_content(&record, settings),
                false => Err(Reason::FILTERED_RECORDS),
            };
            unmatched.see_record(&record, checked.is_ok(), settings);
            match checked {
                Ok(()) => {
                    self.totals.records += u64::from(record.is_sound);
                    selected.insert(entry.output_id);
                }
                Err(reason) => self.totals.pass_over(reason, 1),
            }
        }
        let source = self.root.to_string_lossy();
        for message in unmatched.messages(settings) {
            self.tell(&Finding::new(Code::FILTER_UNMATCHED, Origin::of(&source), message));
        }
        selected
    }

    fn report_what_stays(&mut self, plan: &[(Ground, Removal)]) {
        let damaged = plan.iter().filter(|(ground, _)| *ground == Ground::Damaged);
        let leaving: BTreeSet<_> = damaged.map(|(_, removal)| removal.output_id).collect();
        for fault in &self.survey.faults {
            if fault.output_id.is_some_and(|id| leaving.contains(&id)) {
                continue;
            }
            let source = fault.path.to_string_lossy();
            let mut finding = go_cache::finding(self.survey, fault, &source);
            if finding.code == Code::GOCACHE_HASH {
                finding.message += "; it stays, as the filters select none of its entries";
            }
            self.tell(&finding);
        }
    }

    /// Without a backup, it only says what it would do.
    fn carry_out(&mut self, plan: &[(Ground, Removal)], backup: Option<&Path>) -> Result<()> {
        let cache = BuildCache::open(self.root)?;
        for (ground, removal) in plan {
            let path = match removal.action_ids[..] {
                [action_id] if !removal.takes_output => {
                    FileKind::Action.path(self.root, &action_id)
                }
                _ => self.survey.outputs[&removal.output_id].file.path.clone(),
            };
            let source = path.to_string_lossy();
            let finding = self.explain(*ground, removal, &source);
            self.totals.add_findings(finding.code, 1);
            let [deleted, spared] = self.report.lines(&finding);
            let is_moved = (backup.map(|backup| cache.move_out(removal, backup)).transpose()).context(
                "the repair has stopped, and what it has removed is in the backup: run it again",
            )?;
            let is_spared = is_moved == Some(false);
            self.report.print(if is_spared { spared.replaced_meanwhile() } else { deleted });
        }
        Ok(())
    }

    fn explain<'s>(&self, ground: Ground, removal: &Removal, source: &'s str) -> Finding<'s> {
        let output = &self.survey.outputs[&removal.output_id];
        let (code, message) = match ground {
            Ground::PutLater => (
                Code::GOCACHE_LATER,
                "this entry was put after a damaged output, and may have been built from it",
            ),
            Ground::Program => (
                Code::GOCACHE_PROGRAM,
                "this cached program may have been linked from a damaged output",
            ),
            Ground::Damaged => (Code::GOCACHE_HASH, "the content is not what was put"),
        };
        let length =
            if removal.takes_output { output.file.metadata.len() } else { ENTRY_LENGTH as u64 };
        let origin = Origin { length, ..Origin::of(source) };
        let mut finding = Finding::new(code, origin, message).about_output(&output.name);
        if removal.takes_output {
            let entries = counted(removal.action_ids.len() as u64, "entry");
            finding.message += &format!("; it goes with {entries}");
        }
        finding.repaired(Action::Deleted, &origin)
    }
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
