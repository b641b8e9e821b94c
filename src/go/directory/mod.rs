//! Go's build cache directory as an input.

pub(crate) mod codes;

use std::path::Path;
use std::time::UNIX_EPOCH;

use crate::codec::gocache::{ENTRY_LENGTH, FileKind};
use crate::formats::Content;
use crate::formats::cacheprog::EntryRecord;
use crate::input::gocache::{Fault, FaultKind, Survey, list_folder};
use crate::inspect::{Outcome, Record, Run, SourceKind};
use crate::report::{Code, Finding, Origin};

pub(crate) fn is_go_cache(directory: &Path) -> bool {
    let has = |name: &str| directory.join(name).exists();
    has("trim.txt") && has("README")
        || has("cachescope.lock")
        || has("00") && has("ff") && has("README")
        || (0..=u8::MAX)
            .any(|byte| list_folder(directory, byte).is_ok_and(|files| !files.is_empty()))
}

pub(crate) fn finding<'a>(fault: &Fault, source: &'a str) -> Finding<'a> {
    let code = match fault.kind {
        FaultKind::Hash => Code::GOCACHE_HASH,
        FaultKind::Size => Code::GOCACHE_SIZE,
        FaultKind::Entry => Code::GOCACHE_ENTRY,
        FaultKind::Missing => Code::GOCACHE_MISSING,
        FaultKind::Unreadable => Code::GOCACHE_UNREADABLE,
    };
    let length = std::fs::metadata(&fault.path).map_or(0, |metadata| metadata.len());
    Finding::new(code, Origin { length, ..Origin::of(source) }, fault.message.clone())
}

/// `progress` is told, on this thread, how many bytes have been hashed.
pub(crate) fn survey(root: &Path, mut progress: impl FnMut(u64)) -> std::io::Result<Survey> {
    let (hashed, sizes) = std::sync::mpsc::channel();
    std::thread::scope(|scope| {
        let survey = scope.spawn(move || Survey::take(root, &|size| _ = hashed.send(size)));
        let mut done = 0;
        // Polled, so that the hashing threads never have to wake this one.
        while !survey.is_finished() {
            std::thread::sleep(std::time::Duration::from_millis(1));
            done += sizes.try_iter().sum::<u64>();
            progress(done);
        }
        survey.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

pub(crate) fn read(run: &mut Run<'_>, root: &Path) -> Outcome {
    run.begin(&root.display().to_string(), SourceKind::GoCache)?;
    let survey = survey(root, |done| run.sink.progress(done, None))?;
    for fault in &survey.faults {
        run.finding(finding(fault, &fault.path.display().to_string()))?;
    }
    for surveyed in &survey.entries {
        let entry = &surveyed.entry;
        let Some(output) = survey.sound_output(entry) else { continue };
        let source = FileKind::Action.path(root, &entry.action_id).display().to_string();
        let used_at =
            surveyed.used_at.duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos() as i64;
        let content = Content::GoEntry(EntryRecord {
            entry,
            kind: output.kind,
            used_at,
            output: &output.file.path,
        });
        run.record(&Record::new(Origin::of(&source).at(0, ENTRY_LENGTH), content, &[]))?;
    }
    Ok(())
}
