//! `repair --restore` for a Go cache. The outputs that their names prove go into a new directory.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail};

use crate::codec::damage::Original;
use crate::codec::gocache::FileKind;
use crate::commands::repair::RepairOptions;
use crate::commands::repair::report::RepairReport;
use crate::os::output::{OutputDirectory, make_parent};
use crate::report::{Action, Origin, Status, Totals};
use crate::sources::go_cache;

pub fn restore(options: &RepairOptions, root: &Path) -> Result<Status> {
    let output = options.output.as_deref().filter(|_| !options.is_dry_run);
    if output == Some(Path::new("-")) {
        bail!("the outputs of a Go cache are restored into a directory: give -o DIR");
    }
    output.map(|output| super::refuse_inside(root, output)).transpose()?;
    let directory = output.map(OutputDirectory::create).transpose()?;
    let write = |kind: FileKind, id, bytes: &[u8]| {
        let Some(path) = directory.as_ref().map(|out| kind.path(out.path(), id)) else {
            return Ok(());
        };
        make_parent(&path)
            .and_then(|_| fs::write(&path, bytes))
            .context("cannot write what is restored")
    };
    let cannot_read = || format!("cannot read {}", root.display());
    let survey = go_cache::survey(root, |_| {}).with_context(cannot_read)?;
    let (mut report, mut totals) = (RepairReport::on_stdout(&options.report)?, Totals::default());
    go_cache::count_passed_over(root, &survey, &mut totals).with_context(cannot_read)?;
    let mut restored = BTreeSet::new();
    for fault in &survey.faults {
        let source = fault.path.display().to_string();
        let mut finding = go_cache::finding(&survey, fault, &source);
        let original = finding.cause.as_ref().map(|found| &found.original);
        if let (Some(Original::Record(original)), Some(id)) = (original, &fault.output_id) {
            write(FileKind::Output, id, original)?;
            restored.insert(*id);
            let whole = Origin { offset: 0, ..finding.origin };
            finding = finding.repaired(Action::Restored, &whole);
        }
        super::tell(finding, &mut report, &mut totals);
    }
    for entry in survey.entries.iter().map(|surveyed| &surveyed.entry) {
        if restored.contains(&entry.output_id) {
            let bytes = fs::read(FileKind::Action.path(root, &entry.action_id));
            write(FileKind::Action, &entry.action_id, &bytes.with_context(cannot_read)?)?;
        }
        let is_sound = restored.contains(&entry.output_id) || survey.sound_output(entry).is_some();
        totals.records += u64::from(is_sound);
    }
    let written = output.filter(|_| !restored.is_empty());
    directory.filter(|_| written.is_some()).map(OutputDirectory::commit).transpose()?;
    let outcome = match written {
        Some(path) => {
            format!("the cache is unchanged, and what is restored is in {}", path.display())
        }
        None if restored.is_empty() => "no output can be restored".into(),
        None => "this was a dry run: give -o DIR".into(),
    };
    let status = if report.remaining > 0 { Status::Faulty } else { Status::Clean };
    Ok(report.finish(&totals, written.is_some(), &outcome, status)?)
}
