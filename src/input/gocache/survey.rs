//! Hashes every output and reads every entry, on all cores.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::{Duration, SystemTime};

use super::{EntryFile, OutputFile, list_folder};
use crate::codec::escape::counted;
use crate::codec::gocache::{ActionEntry, FileKind, Id, output_kind};

/// Something wrong with one file of a build cache.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// The class of the fault.
    pub kind: FaultKind,
    /// The file.
    pub path: PathBuf,
    /// What was expected, and what was found.
    pub message: String,
}

/// The class of a [`Fault`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FaultKind {
    /// An output has the right size and the wrong content. The go command would use it.
    Hash,
    /// An output does not have the size that was put. The go command would rebuild it.
    Size,
    /// An entry is malformed. The go command would rebuild it.
    Entry,
    /// An entry names an output that is not there. The go command would rebuild it.
    Missing,
    /// A file could not be read, so nothing is known about it.
    Unreadable,
}

impl FaultKind {
    /// The finding code, such as `gocache.hash`.
    pub fn code(self) -> &'static str {
        match self {
            Self::Hash => "gocache.hash",
            Self::Size => "gocache.size",
            Self::Entry => "gocache.entry",
            Self::Missing => "gocache.missing",
            Self::Unreadable => "gocache.unreadable",
        }
    }

    /// Whether the fault is an error. The others heal by themselves.
    pub fn is_error(self) -> bool {
        matches!(self, Self::Hash | Self::Unreadable)
    }
}

pub(crate) struct SurveyedOutput {
    pub file: OutputFile,
    /// What it is, by its first bytes.
    pub kind: &'static str,
    state: State,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Sound,
    /// It hashes to this instead of its name.
    Wrong(Id),
    /// It changed each time it was read.
    Changing,
    Shapeless,
    Unreadable,
}

pub(crate) struct SurveyedEntry {
    pub entry: ActionEntry,
    pub used_at: SystemTime,
}

/// What a cache directory holds, and what is wrong with it.
#[derive(Default)]
pub(crate) struct Survey {
    /// The well-formed entries, in the order of their IDs.
    pub entries: Vec<SurveyedEntry>,
    pub outputs: BTreeMap<Id, SurveyedOutput>,
    /// The outputs with a [`FaultKind::Hash`], in the order of their IDs.
    pub damaged: Vec<Id>,
    /// In the order of their paths.
    pub faults: Vec<Fault>,
}

impl Survey {
    /// `progress` is told the size of each output that has been hashed.
    pub fn take(root: &Path, progress: &(dyn Fn(u64) + Sync)) -> io::Result<Self> {
        std::fs::read_dir(root)?;
        let mut survey = Self::default();
        let mut outputs = Vec::new();
        let first_bytes: Vec<u8> = (0..=u8::MAX).collect();
        // Go writes an output before its entry, so the outputs are looked for after the entries.
        for folder in on_all_cores(&first_bytes, |&byte| Folder::read(root, byte)) {
            survey.entries.extend(folder.entries);
            survey.faults.extend(folder.faults);
            outputs.extend(folder.outputs);
        }
        outputs.extend(survey.entries.iter().map(|surveyed| (surveyed.entry.output_id, 0)));
        outputs.sort_unstable_by_key(|&(id, size)| (id, Reverse(size)));
        outputs.dedup_by_key(|&mut (id, _)| id);
        // The largest first, so that no core is left alone with one at the end.
        outputs.sort_unstable_by_key(|&(_, size)| Reverse(size));
        let hashed = on_all_cores(&outputs, |(id, size)| {
            let hashed = hash_output(root, id);
            progress(*size);
            hashed
        });
        for ((id, _), (output, fault)) in outputs.iter().zip(hashed) {
            survey.outputs.extend(output.map(|output| (*id, output)));
            survey.faults.extend(fault);
        }
        survey.judge(root);
        Ok(survey)
    }

    /// The output of an entry, if go can use the two and they are right.
    pub fn sound_output(&self, entry: &ActionEntry) -> Option<&SurveyedOutput> {
        let output = self.outputs.get(&entry.output_id)?;
        (output.state == State::Sound && output.file.size() == Some(entry.size)).then_some(output)
    }

    fn judge(&mut self, root: &Path) {
        let mut report = |kind, path, message| self.faults.push(Fault { kind, path, message });
        let mut sizes_put = BTreeMap::new();
        for SurveyedEntry { entry, .. } in &self.entries {
            let path = || FileKind::Action.path(root, &entry.action_id);
            let Some(output) = self.outputs.get(&entry.output_id) else {
                let id = const_hex::encode(entry.output_id);
                report(FaultKind::Missing, path(), format!("its output {id} is not there"));
                continue;
            };
            let size = output.file.metadata.len();
            if output.state != State::Sound {
                // Go uses the output if any one of its entries has its size.
                let known = sizes_put.entry(entry.output_id).or_insert(entry.size);
                *known = if entry.size == size { size } else { *known };
            } else if size != entry.size {
                let said = counted(entry.size, "byte");
                let message = format!("the entry says {said}, but its sound output has {size}");
                report(FaultKind::Size, path(), message);
            }
        }
        for (id, output) in &self.outputs {
            let size = output.file.metadata.len();
            let (kind, message) = match (output.state, sizes_put.get(id)) {
                (State::Sound | State::Unreadable, _) => continue,
                (State::Wrong(found), Some(&put)) if put == size => {
                    self.damaged.push(*id);
                    let found = const_hex::encode(found);
                    let problem = "the size is right, but the content is not what was put";
                    (FaultKind::Hash, format!("{problem}: its SHA-256 is {found}, not its name"))
                }
                (State::Wrong(_), Some(put)) => {
                    let found = counted(size, "byte");
                    (FaultKind::Size, format!("the output has {found}, but {put} were put"))
                }
                (State::Wrong(_), None) => (
                    FaultKind::Size,
                    "the output does not hash to its name, and no entry says what size it should \
                     have: it is being written, or was cut"
                        .into(),
                ),
                (State::Changing, _) => (FaultKind::Size, "the output is being written".into()),
                (State::Shapeless, _) => (
                    FaultKind::Size,
                    "expected a regular file, or a directory with exactly one".into(),
                ),
            };
            report(kind, output.file.path.clone(), message);
        }
        self.faults.sort_by(|a, b| a.path.cmp(&b.path));
    }
}

/// One of the 256 folders, with its entries read and its outputs measured.
#[derive(Default)]
struct Folder {
    entries: Vec<SurveyedEntry>,
    outputs: Vec<(Id, u64)>,
    faults: Vec<Fault>,
}

impl Folder {
    fn read(root: &Path, first_byte: u8) -> Self {
        let mut folder = Self::default();
        let files = list_folder(root, first_byte).unwrap_or_else(|error| {
            folder.faults.push(unreadable(root.join(const_hex::encode([first_byte])), &error));
            Vec::new()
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
                    folder.entries.push(SurveyedEntry { entry, used_at });
                }
                Ok(Some(EntryFile { content: Err(message), .. })) => {
                    let path = kind.path(root, &id);
                    folder.faults.push(Fault { kind: FaultKind::Entry, path, message });
                }
                Err(error) => folder.faults.push(unreadable(kind.path(root, &id), &error)),
            }
        }
        folder
    }
}

fn unreadable(path: PathBuf, error: &io::Error) -> Fault {
    Fault { kind: FaultKind::Unreadable, path, message: format!("cannot be read: {error}") }
}

fn hash_output(root: &Path, id: &Id) -> (Option<SurveyedOutput>, Option<Fault>) {
    let mut last = None;
    let settled = hash_until_settled(root, id, &mut last);
    (last, settled.err().map(|error| unreadable(FileKind::Output.path(root, id), &error)))
}

/// A wrong hash counts only if the file stood still while it was read.
fn hash_until_settled(root: &Path, id: &Id, last: &mut Option<SurveyedOutput>) -> io::Result<()> {
    let mut found = OutputFile::find(root, id)?;
    for attempt in 0..4 {
        *last = found.map(|file| SurveyedOutput { file, kind: "data", state: State::Unreadable });
        let Some(output) = last else { break };
        let mut head = Head::default();
        let hash = output.file.hash(&mut head)?;
        output.kind = output_kind(&head.0);
        output.state = match hash {
            Some(hash) if hash == *id => State::Sound,
            Some(hash) => State::Wrong(hash),
            None => State::Shapeless,
        };
        if output.state == State::Sound {
            break;
        }
        found = OutputFile::find(root, id)?;
        if found.as_ref().is_some_and(|later| output.file.is_unchanged(later)) {
            break;
        }
        output.state = State::Changing;
        thread::sleep(Duration::from_millis(10) * attempt);
    }
    Ok(())
}

/// Keeps the first bytes that are written to it.
#[derive(Default)]
struct Head(Vec<u8>);

impl Write for Head {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.extend_from_slice(&bytes[..bytes.len().min(64 - self.0.len())]);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Starts the jobs in order, and returns their results in that order.
fn on_all_cores<J: Sync, R: Send>(jobs: &[J], work: impl Fn(&J) -> R + Sync) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let take_jobs = || {
        let take = || {
            let index = next.fetch_add(1, Ordering::Relaxed);
            Some((index, work(jobs.get(index)?)))
        };
        std::iter::from_fn(take).collect::<Vec<_>>()
    };
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let mut results = thread::scope(|scope| {
        // If a thread cannot be started, the others do its share.
        let start = |_| thread::Builder::new().spawn_scoped(scope, take_jobs).ok();
        let others: Vec<_> = (1..cores.min(jobs.len())).filter_map(start).collect();
        let mut results = take_jobs();
        for other in others {
            results.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    });
    results.sort_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, result)| result).collect()
}
