//! An output, compared with the hash that is its name.

use std::io;
use std::path::Path;
use std::time::Duration;

use super::files::OutputFile;
use crate::codec::gocache::{Id, Naming, OutputName};

/// How often a file that keeps changing is read.
const ATTEMPTS: u32 = 4;

pub(crate) struct HashedOutput {
    pub file: OutputFile,
    /// What it is, by its first bytes.
    pub kind: &'static str,
    pub name: OutputName,
    pub(super) state: HashResult,
}

impl HashedOutput {
    pub fn is_sound(&self) -> bool {
        self.state == HashResult::Sound
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum HashResult {
    Sound,
    /// It hashes to this instead of its name.
    Wrong(Id),
    /// It changed each time it was read.
    Changing,
    /// It is neither a regular file nor a directory with exactly one.
    Shapeless,
    Unreadable,
}

/// Returns the output if it is there, and the error if it could not be read.
pub(super) fn hash_output(root: &Path, id: &Id) -> (Option<HashedOutput>, Option<io::Error>) {
    let mut last = None;
    let settled = hash_until_settled(root, id, &mut last);
    (last, settled.err())
}

/// A wrong hash counts only if the file stood still while it was read.
fn hash_until_settled(root: &Path, id: &Id, last: &mut Option<HashedOutput>) -> io::Result<()> {
    let mut found = OutputFile::find(root, id)?;
    for attempt in 0..ATTEMPTS {
        let (kind, name, state) = ("data", OutputName::default(), HashResult::Unreadable);
        *last = found.map(|file| HashedOutput { file, kind, name, state });
        let Some(output) = last else { break };
        let mut naming = Naming::default();
        output.state = match output.file.hash(&mut naming)? {
            Some(hash) if hash == *id => HashResult::Sound,
            Some(hash) => HashResult::Wrong(hash),
            None => HashResult::Shapeless,
        };
        output.kind = naming.kind();
        if output.state == HashResult::Sound {
            output.name = naming.finish();
            break;
        }
        output.name = naming.finish_damaged();
        found = OutputFile::find(root, id)?;
        if found.as_ref().is_some_and(|later| output.file.is_unchanged(later)) {
            break;
        }
        output.state = HashResult::Changing;
        std::thread::sleep(Duration::from_millis(10) * attempt);
    }
    Ok(())
}
