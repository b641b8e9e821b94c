//! Go's build cache directory as an input.

pub(crate) mod codes;
mod two_outputs;

use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};
use std::{fs, io};

pub(crate) use self::two_outputs::SeenArchives;
use crate::codec::gocache::{ENTRY_LENGTH, FileKind, OutputName};
use crate::input::gocache::{Fault, FaultKind, GoCacheSurvey, SurveyedEntry, list_folder};
use crate::pipeline::content::{EntryRecord, LocalOutput};
use crate::pipeline::{Content, Outcome, Record, SourceKind};
use crate::report::{Code, Finding, Origin, Reason, Totals};
use crate::sources::Reading;

/// Lies in a cache from the start of a repair to its end.
pub(crate) const REPAIR_JOURNAL: &str = "cachescope.repair";
/// What go itself keeps beside the 256 folders.
const GO_FILES: [&str; 5] = ["README", "trim.txt", "testexpire.txt", "log.txt", "fuzz"];

pub(crate) fn is_go_cache(directory: &Path) -> bool {
    let has = |name: &str| directory.join(name).exists();
    has("trim.txt") && has("README")
        || has("cachescope.lock")
        || has(REPAIR_JOURNAL)
        || has("00") && has("ff") && has("README")
        || (0..=u8::MAX)
            .any(|byte| list_folder(directory, byte).is_ok_and(|files| !files.is_empty()))
}

pub(crate) fn read(run: &mut Reading<'_>, root: &Path) -> Outcome {
    let source = run.source_of(root);
    run.begin(&source, SourceKind::GoCache)?;
    let survey = survey(root, |done| run.progress(done, None))?;
    count_passed_over(root, &survey, &mut run.totals)?;
    let journal = root.join(REPAIR_JOURNAL);
    if journal.exists() {
        let (source, message) = (run.source_of(&journal), "a repair has begun here, and not ended");
        run.finding(Finding::new(Code::GOCACHE_UNFINISHED, Origin::of(&source), message))?;
    }
    for fault in &survey.faults {
        let source = run.source_of(&fault.path);
        run.finding(finding(&survey, fault, &source))?;
    }
    let wants_damaged = run.needs.damaged_outputs || run.needs.damage;
    for surveyed in &survey.entries {
        let entry = &surveyed.entry;
        let is_wanted = survey.sound_output(entry).is_some()
            || wants_damaged && survey.is_damaged(&entry.output_id);
        if is_wanted {
            let output = &survey.outputs[&entry.output_id].file.path;
            let sources = [&FileKind::Action.path(root, &entry.action_id), output];
            let [source, disk_path] = sources.map(|path| run.source_of(path));
            let record = record(&survey, surveyed, &source, &disk_path);
            if let (Content::GoEntry(found), true) = (&record.content, record.is_sound)
                && let Some(finding) =
                    run.go_archives.add(found, &surveyed.provenance, record.origin)
            {
                run.finding(finding)?;
            }
            run.record(&record)?;
        }
    }
    Ok(())
}

/// `progress` is told, on this thread, how many bytes have been hashed.
pub(crate) fn survey(root: &Path, mut progress: impl FnMut(u64)) -> io::Result<GoCacheSurvey> {
    let (hashed, sizes) = std::sync::mpsc::channel();
    std::thread::scope(|scope| {
        let survey = scope.spawn(move || GoCacheSurvey::take(root, &|size| _ = hashed.send(size)));
        let mut done = 0;
        // Polled, so that the hashing threads never have to wake this one.
        while !survey.is_finished() {
            std::thread::sleep(Duration::from_millis(1));
            done += sizes.try_iter().sum::<u64>();
            progress(done);
        }
        survey.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// For an entry whose output is there. `source` names the entry's file, `disk_path` the output's.
pub(crate) fn record<'a>(
    survey: &'a GoCacheSurvey,
    SurveyedEntry { entry, used_at, provenance }: &'a SurveyedEntry,
    source: &'a str,
    disk_path: &'a str,
) -> Record<'a> {
    let output = &survey.outputs[&entry.output_id];
    let used_at = used_at.duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos() as i64;
    let content = Content::GoEntry(EntryRecord {
        entry,
        kind: output.kind,
        name: &output.name,
        written_by: provenance.written_by.as_deref(),
        file: Some(LocalOutput { shown_path: disk_path, used_at }),
        output: &output.file.path,
    });
    let record = Record::new(Origin::of(source).at(0, ENTRY_LENGTH), content, &[]);
    Record { is_sound: survey.sound_output(entry).is_some(), ..record }
}

pub(crate) fn finding<'a>(survey: &GoCacheSurvey, fault: &Fault, source: &'a str) -> Finding<'a> {
    let code = match fault.kind {
        FaultKind::Hash => Code::GOCACHE_HASH,
        FaultKind::Size => Code::GOCACHE_SIZE,
        FaultKind::Entry => Code::GOCACHE_ENTRY,
        FaultKind::Missing => Code::GOCACHE_MISSING,
        FaultKind::Unreadable => Code::GOCACHE_UNREADABLE,
    };
    let length = fs::metadata(&fault.path).map_or(0, |metadata| metadata.len());
    let output = fault.output_id.and_then(|id| survey.outputs.get(&id));
    let put = fault.output_id.and_then(|id| survey.sizes_put.get_key_value(&id));
    Finding::new(code, Origin { length, ..Origin::of(source) }, fault.message.clone())
        .caused_by(put.and_then(|(id, &size)| super::causes::explain_output(&fault.path, id, size)))
        .about_output(output.map_or(OutputName::NONE, |output| &output.name))
}

/// Counts everything in the cache that the survey has not judged.
pub(crate) fn count_passed_over(
    root: &Path,
    survey: &GoCacheSurvey,
    totals: &mut Totals,
) -> io::Result<()> {
    totals.pass_over(Reason::GO_CACHE_EXTRAS, survey.other_files);
    totals.pass_over(Reason::CHANGING_OUTPUTS, survey.changing_outputs());
    for file in fs::read_dir(root)? {
        let file = file?;
        let name = file.file_name();
        let name = name.to_string_lossy();
        let is_hex =
            name.len() == 2 && name.bytes().all(|b| matches!(b, b'0'..=b'9' | b'a'..=b'f'));
        if GO_FILES.contains(&&*name) || name.starts_with('.') || name.starts_with("cachescope.") {
            totals.pass_over(Reason::GO_CACHE_EXTRAS, 1);
        } else if !is_hex || !file.path().is_dir() {
            totals.pass_over(Reason::FILES_IN_GO_CACHE, 1);
        }
    }
    Ok(())
}
