//! Hashes every output and reads every entry, on all cores.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::time::SystemTime;

use super::fault::{Fault, FaultKind};
use super::files::{EntryFile, OutputFile, list_folder_and_others};
use super::hashed::{HashResult, HashedOutput, hash_output};
use super::note::EntryNote;
use crate::codec::escape::counted;
use crate::codec::gocache::{ActionEntry, EntryProvenance, FileKind, Id};
use crate::os::cores::on_all_cores;

pub(crate) struct SurveyedEntry {
    pub entry: ActionEntry,
    pub used_at: SystemTime,
    pub provenance: EntryProvenance,
}

/// What a cache directory holds, and what is wrong with it.
#[derive(Default)]
pub(crate) struct GoCacheSurvey {
    /// The well-formed entries, in the order of their IDs.
    pub entries: Vec<SurveyedEntry>,
    pub outputs: BTreeMap<Id, HashedOutput>,
    /// The outputs with a [`FaultKind::Hash`], in the order of their IDs.
    pub damaged: Vec<Id>,
    /// The size that each output was put with which does not hash to its name.
    pub sizes_put: BTreeMap<Id, u64>,
    /// In the order of their paths.
    pub faults: Vec<Fault>,
    /// Files in the 256 folders that have neither an entry's name nor an output's.
    pub other_files: u64,
}

impl GoCacheSurvey {
    /// `progress` is told the size of each output that has been hashed.
    pub fn take(root: &Path, progress: &(dyn Fn(u64) + Sync)) -> io::Result<Self> {
        std::fs::read_dir(root)?;
        let mut survey = Self::default();
        let mut outputs = Vec::new();
        let folders = on_all_cores(0..=u8::MAX, |byte| Folder::read(root, byte));
        // Go writes an output before its entry, so the outputs are looked for after the entries.
        for folder in folders {
            survey.other_files += folder.other_files;
            survey.entries.extend(folder.entries);
            survey.faults.extend(folder.faults);
            outputs.extend(folder.outputs);
        }
        outputs.extend(survey.entries.iter().map(|surveyed| (surveyed.entry.output_id, 0)));
        outputs.sort_unstable_by_key(|&(id, size)| (id, Reverse(size)));
        outputs.dedup_by_key(|&mut (id, _)| id);
        // The largest first, so that no core is left alone with one at the end.
        outputs.sort_unstable_by_key(|&(_, size)| Reverse(size));
        let hash = |&(id, size): &(Id, u64)| {
            let hashed = hash_output(root, &id);
            progress(size);
            (id, hashed)
        };
        for (id, (output, error)) in on_all_cores(outputs.iter(), hash) {
            survey.outputs.extend(output.map(|output| (id, output)));
            let path = || FileKind::Output.path(root, &id);
            survey.faults.extend(error.map(|error| Fault::unreadable(path(), &error)));
        }
        survey.entries.sort_unstable_by_key(|surveyed| surveyed.entry.action_id);
        survey.judge(root);
        Ok(survey)
    }

    /// The output of an entry, if go can use the two and they are right.
    pub fn sound_output(&self, entry: &ActionEntry) -> Option<&HashedOutput> {
        let output = self.outputs.get(&entry.output_id)?;
        (output.state == HashResult::Sound && output.file.size() == Some(entry.size))
            .then_some(output)
    }

    pub fn is_damaged(&self, output_id: &Id) -> bool {
        self.damaged.binary_search(output_id).is_ok()
    }

    /// How many outputs changed each time that they were read.
    pub fn changing_outputs(&self) -> u64 {
        self.outputs.values().filter(|output| output.state == HashResult::Changing).count() as u64
    }

    fn judge(&mut self, root: &Path) {
        let mut report = |kind, path, message, id| {
            self.faults.push(Fault { kind, path, message, output_id: Some(id) })
        };
        let mut sizes_put = BTreeMap::new();
        for SurveyedEntry { entry, .. } in &self.entries {
            let path = || FileKind::Action.path(root, &entry.action_id);
            let Some(output) = self.outputs.get(&entry.output_id) else {
                let id = const_hex::encode(entry.output_id);
                report(
                    FaultKind::Missing,
                    path(),
                    format!("its output {id} is not there"),
                    entry.output_id,
                );
                continue;
            };
            let size = output.file.metadata.len();
            if output.state != HashResult::Sound {
                // Go uses the output if any one of its entries has its size.
                let known = sizes_put.entry(entry.output_id).or_insert(entry.size);
                *known = if entry.size == size { size } else { *known };
            } else if size != entry.size {
                let said = counted(entry.size, "byte");
                let message = format!("the entry says {said}, but its sound output has {size}");
                report(FaultKind::Size, path(), message, entry.output_id);
            }
        }
        for (id, output) in &self.outputs {
            let size = output.file.metadata.len();
            let (kind, message) = match (output.state, sizes_put.get(id)) {
                (HashResult::Sound | HashResult::Unreadable, _) => continue,
                (HashResult::Wrong(found), Some(&put)) if put == size => {
                    self.damaged.push(*id);
                    let found = const_hex::encode(found);
                    let problem = "the size is right, but the content is not what was put";
                    (FaultKind::Hash, format!("{problem}: its SHA-256 is {found}, not its name"))
                }
                (HashResult::Wrong(_), Some(put)) => {
                    let found = counted(size, "byte");
                    (FaultKind::Size, format!("the output has {found}, but {put} were put"))
                }
                (HashResult::Wrong(_), None) => (
                    FaultKind::Size,
                    "the output does not hash to its name, and no entry says what size it should \
                     have: it is being written, or was cut"
                        .into(),
                ),
                (HashResult::Changing, _) => {
                    (FaultKind::Size, "the output is being written".into())
                }
                (HashResult::Shapeless, _) => (
                    FaultKind::Size,
                    "expected a regular file, or a directory with exactly one".into(),
                ),
            };
            report(kind, output.file.path.clone(), message, *id);
        }
        sizes_put.retain(|id, _| matches!(self.outputs[id].state, HashResult::Wrong(_)));
        self.sizes_put = sizes_put;
        self.faults.sort_by(|a, b| a.path.cmp(&b.path));
    }
}

/// One of the 256 folders, with its entries read and its outputs measured.
#[derive(Default)]
struct Folder {
    entries: Vec<SurveyedEntry>,
    outputs: Vec<(Id, u64)>,
    faults: Vec<Fault>,
    other_files: u64,
}

impl Folder {
    fn read(root: &Path, first_byte: u8) -> Self {
        let mut folder = Self::default();
        let files;
        (files, folder.other_files) =
            list_folder_and_others(root, first_byte).unwrap_or_else(|error| {
                folder
                    .faults
                    .push(Fault::unreadable(root.join(const_hex::encode([first_byte])), &error));
                Default::default()
            });
        for (kind, id) in files {
            if kind == FileKind::Output {
                let file = OutputFile::find(root, &id).ok().flatten();
                folder.outputs.push((id, file.and_then(|file| file.size()).unwrap_or(0)));
                continue;
            }
            match EntryFile::read(root, &id) {
                Ok(None) => {}
                Ok(Some(EntryFile { content: Ok(entry), used_at })) => {
                    // Go's own cache has no notes, and is spared the search for them.
                    let note = (folder.other_files > 0).then(|| EntryNote::read(root, &entry));
                    let provenance = note.unwrap_or_default().provenance;
                    folder.entries.push(SurveyedEntry { entry, used_at, provenance });
                }
                Ok(Some(EntryFile { content: Err(message), .. })) => {
                    let path = kind.path(root, &id);
                    folder.faults.push(Fault {
                        kind: FaultKind::Entry,
                        path,
                        message,
                        output_id: None,
                    });
                }
                Err(error) => folder.faults.push(Fault::unreadable(kind.path(root, &id), &error)),
            }
        }
        folder
    }
}
