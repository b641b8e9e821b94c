//! The note that `serve` keeps beside an entry, as `<action id>-n`.
//!
//! It is a file, and no extended attribute, so that it outlasts the archive that a CI system makes
//! of a store. Go and earlier releases pass over it.

use std::io::Read;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::files::{if_present, open_without_waiting};
use crate::codec::gocache::{ActionEntry, EntryProvenance, FileKind, Id};

/// Where an entry came from, and so which jobs may use it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct EntryNote {
    pub owner: EntryOwner,
    #[serde(flatten)]
    pub provenance: EntryProvenance,
}

/// The remote that an entry belongs to.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum EntryOwner {
    /// It was put with no remote in view, as on a developer's machine.
    #[default]
    ThisMachine,
    /// It was put by a job that could write to the remote of this identity, or came from there.
    Remote(String),
    /// It was put by a job that was not trusted with any remote.
    Untrusted,
    /// The note cannot be read, or is about another output.
    Unknown,
}

#[derive(Serialize, Deserialize)]
struct NoteFile {
    output_id: String,
    #[serde(flatten)]
    note: EntryNote,
}

impl EntryNote {
    pub fn path(root: &Path, action_id: &Id) -> PathBuf {
        let name = format!("{}-n", const_hex::encode(action_id));
        FileKind::Action.path(root, action_id).with_file_name(name)
    }

    /// An entry without a note has the default one.
    pub fn read(root: &Path, entry: &ActionEntry) -> Self {
        let read = || {
            let path = Self::path(root, &entry.action_id);
            let Some(file) = if_present(open_without_waiting(&path)).ok()? else {
                return Some(Self::default());
            };
            let mut json = Vec::with_capacity(512);
            file.take(EntryProvenance::LONGEST as u64).read_to_end(&mut json).ok()?;
            let NoteFile { output_id, note } = serde_json::from_slice(&json).ok()?;
            (output_id == const_hex::encode(entry.output_id)).then_some(note)
        };
        read().unwrap_or_else(|| Self { owner: EntryOwner::Unknown, ..Self::default() })
    }

    pub fn encode(&self, entry: &ActionEntry) -> Vec<u8> {
        let file = NoteFile { output_id: const_hex::encode(entry.output_id), note: self.clone() };
        serde_json::to_vec(&file).unwrap_or_default()
    }
}
