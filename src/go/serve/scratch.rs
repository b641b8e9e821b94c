//! Where a read-only run keeps what it must still hand to go as files.
//!
//! All such runs of one user share a temporary directory, so an output lies there once. It has no
//! entries: one run must not answer from what another has built.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Mutex;
use std::{fs, io};

use crate::codec::gocache::{ActionEntry, Id};
use crate::engine::build_cache::{BuildCache, BuildCacheError, HoldEnd, Limits};
use crate::input::gocache::EntryNote;
use crate::os::sync::lock;

const PREFIX: &str = "cachescope-read-only-";

pub(super) struct ScratchCache {
    pub outputs: BuildCache,
    entries: Mutex<HashMap<Id, (ActionEntry, EntryNote)>>,
}

impl ScratchCache {
    pub fn open() -> Result<Self, BuildCacheError> {
        let directory = private_directory()
            .map_err(|error| BuildCacheError::Io { path: std::env::temp_dir(), error })?;
        let outputs = BuildCache::create(BuildCache::directory_in(&directory))?.holding(true);
        Ok(Self { outputs, entries: Mutex::default() })
    }

    pub fn entry(&self, action_id: &Id) -> Option<ActionEntry> {
        lock(&self.entries).get(action_id).map(|(entry, _)| *entry)
    }

    pub fn noted_entry(&self, action_id: &Id) -> Option<(ActionEntry, EntryNote)> {
        lock(&self.entries).get(action_id).cloned()
    }

    pub fn link(&self, entry: &ActionEntry, note: &EntryNote) {
        lock(&self.entries).insert(entry.action_id, (*entry, note.clone()));
    }

    /// Removes what no run holds any more.
    pub fn tidy(&self) {
        _ = self.outputs.trim_unheld(Limits { max_size: Some(0), max_age: None });
    }

    pub fn release(&self, when: HoldEnd) {
        self.outputs.release(when);
    }
}

/// If another user has taken the usual name, this run gets a directory to itself.
#[cfg(unix)]
fn private_directory() -> io::Result<PathBuf> {
    use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};

    let user = rustix::process::geteuid().as_raw();
    let path = std::env::temp_dir().join(format!("{PREFIX}{user}"));
    _ = fs::DirBuilder::new().mode(0o700).create(&path);
    let is_private = |at: fs::Metadata| at.is_dir() && at.uid() == user && at.mode() & 0o077 == 0;
    if fs::symlink_metadata(&path).is_ok_and(is_private) {
        return Ok(path);
    }
    let mut builder = tempfile::Builder::new();
    Ok(builder.prefix(PREFIX).permissions(fs::Permissions::from_mode(0o700)).tempdir()?.keep())
}

/// Each user has a temporary directory of their own here.
#[cfg(not(unix))]
fn private_directory() -> io::Result<PathBuf> {
    let path = std::env::temp_dir().join(format!("{PREFIX}outputs"));
    fs::create_dir_all(&path).map(|()| path)
}
