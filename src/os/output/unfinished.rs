//! Temporary files and directories that never stay behind.
//!
//! Each is removed when it is dropped, or when a signal ends the program. `kill -9` allows neither,
//! so each is also locked while it is in use, and the next run removes those that nobody locks.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

use crate::os::sync::lock;

const PREFIX: &str = ".cachescope-";
const RANDOM_LETTERS: usize = 6;
/// In a directory whose entries are being moved out, the list of all that it had.
const MOVE_LIST: &str = ".moving";

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// While this is held, a signal waits.
fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    lock(&UNFINISHED)
}

/// Removes everything that is unfinished, and calls `exit` with whether there was anything.
#[cfg(unix)]
pub(crate) fn remove_unfinished(exit: impl FnOnce(bool)) {
    let paths = unfinished();
    paths.iter().for_each(|path| remove(path));
    exit(!paths.is_empty());
}

pub(crate) struct Unfinished {
    path: PathBuf,
    _lock: Option<File>,
}

impl Unfinished {
    pub fn file_in(folder: &Path) -> io::Result<(File, Self)> {
        Self::create(folder, |path| File::create_new(path))
    }

    /// A directory that only its owner may enter.
    pub fn directory_in(folder: &Path) -> io::Result<Self> {
        #[cfg_attr(not(unix), allow(unused_mut))]
        let mut builder = fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        Ok(Self::create(folder, |path| builder.create(path))?.1)
    }

    /// A directory for work in progress, among the system's temporary files.
    pub fn scratch_directory() -> io::Result<Self> {
        Self::directory_in(&std::env::temp_dir())
            .map_err(|error| super::cannot_write("a temporary directory", error))
    }

    fn create<T>(folder: &Path, make: impl Fn(&Path) -> io::Result<T>) -> io::Result<(T, Self)> {
        remove_abandoned(folder);
        let mut paths = unfinished();
        loop {
            let mut names = tempfile::Builder::new();
            names.prefix(PREFIX).rand_bytes(RANDOM_LETTERS);
            let (made, path) = names.make_in(folder, &make)?.keep()?;
            // Windows would keep our own writes out of a locked file.
            let lock = File::open(&path).ok().filter(|file| cfg!(unix) && file.lock().is_ok());
            // Before it was locked, another run may have taken it for abandoned.
            if path.exists() {
                paths.push(path.clone());
                return Ok((made, Self { path, _lock: lock }));
            }
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Runs the step that puts the result in place, with signals held off.
    pub fn publish<T>(self, step: impl FnOnce(&Path) -> T) -> T {
        let _held = unfinished();
        step(&self.path)
    }

    /// Moves the entries of this directory into `target`, which must have none of their names.
    /// If that is broken off, removing this directory takes the moved ones back.
    pub fn publish_entries(self, target: &Path) -> io::Result<()> {
        self.publish(|staged| {
            let entries = fs::read_dir(staged)?.collect::<io::Result<Vec<_>>>()?;
            let mut list = String::new();
            for entry in &entries {
                let name = entry.file_name();
                if target.join(&name).symlink_metadata().is_ok() {
                    let message =
                        format!("it already holds {}: give a new directory", name.display());
                    return Err(io::Error::other(message));
                }
                list += &(identity(entry)? + "\n");
            }
            fs::write(staged.join(MOVE_LIST), list)?;
            for entry in entries {
                fs::rename(entry.path(), target.join(entry.file_name()))?;
            }
            fs::remove_file(staged.join(MOVE_LIST))
        })
    }
}

impl Drop for Unfinished {
    fn drop(&mut self) {
        let mut paths = unfinished();
        remove(&self.path);
        paths.retain(|path| *path != self.path);
    }
}

/// One line that a move leaves as it is, and that an edit or another file of that name changes.
fn identity(entry: &fs::DirEntry) -> io::Result<String> {
    let metadata = entry.metadata()?;
    let age = metadata.modified()?.duration_since(std::time::UNIX_EPOCH).unwrap_or_default();
    let name = const_hex::encode(entry.file_name().as_encoded_bytes());
    Ok(format!("{name} {} {}", metadata.len(), age.as_nanos()))
}

fn entries_of(folder: &Path) -> impl Iterator<Item = fs::DirEntry> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten()
}

fn remove(path: &Path) {
    if let (Ok(list), Some(target)) = (fs::read_to_string(path.join(MOVE_LIST)), path.parent()) {
        let moved: std::collections::HashSet<_> = list.lines().collect();
        for entry in entries_of(target) {
            if identity(&entry).is_ok_and(|line| moved.contains(&*line)) {
                _ = fs::rename(entry.path(), path.join(entry.file_name()));
            }
        }
    }
    // A directory is tried again, since another thread may still be adding to it.
    if fs::remove_file(path).is_err() {
        _ = (0..5).any(|_| fs::remove_dir_all(path).is_ok() || !path.exists());
    }
}

/// Removes what this user's killed runs have left in `folder`.
fn remove_abandoned(folder: &Path) {
    for entry in entries_of(folder).filter(is_our_temporary) {
        if let Ok(file) = File::open(entry.path())
            && file.try_lock().is_ok()
        {
            remove(&entry.path());
        }
    }
}

#[cfg(unix)]
fn is_our_temporary(entry: &fs::DirEntry) -> bool {
    use std::os::unix::fs::MetadataExt;

    let is_random = |letters: &[u8]| {
        letters.len() == RANDOM_LETTERS && letters.iter().all(u8::is_ascii_alphanumeric)
    };
    let is_ours = |found: fs::Metadata| {
        (found.is_file() || found.is_dir()) && found.uid() == rustix::process::geteuid().as_raw()
    };
    entry.file_name().as_encoded_bytes().strip_prefix(PREFIX.as_bytes()).is_some_and(is_random)
        && entry.metadata().is_ok_and(is_ours)
}

/// Without locks, nothing tells an abandoned one from one in use.
#[cfg(not(unix))]
fn is_our_temporary(_: &fs::DirEntry) -> bool {
    false
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_move_that_was_broken_off_is_taken_back_but_for_what_was_edited_since() {
        let target = tempfile::tempdir().unwrap();
        let staged = target.path().join(".cachescope-killed");
        fs::create_dir(&staged).unwrap();
        for name in ["moved", "edited", "waiting"] {
            fs::write(staged.join(name), name).unwrap();
        }
        let list: Vec<_> = entries_of(&staged).map(|entry| identity(&entry).unwrap()).collect();
        fs::write(staged.join(MOVE_LIST), list.join("\n")).unwrap();
        for name in ["moved", "edited"] {
            fs::rename(staged.join(name), target.path().join(name)).unwrap();
        }
        fs::write(target.path().join("edited"), "by its owner").unwrap();

        let in_use = Unfinished::directory_in(target.path()).unwrap();
        remove_abandoned(target.path());

        let mut left: Vec<_> = entries_of(target.path()).map(|entry| entry.path()).collect();
        left.sort();
        assert_eq!(left, [in_use.path().into(), target.path().join("edited")]);
    }
}
