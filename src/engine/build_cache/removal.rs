//! Moves entries and outputs out of a cache, beside running builds.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::Path;

use super::{BuildCache, Result, at};
use crate::codec::gocache::{FileKind, Id};
use crate::input::gocache::if_present;

/// Entries that have to go, and perhaps the output that they name.
pub(crate) struct Removal {
    pub action_ids: Vec<Id>,
    pub output_id: Id,
    pub takes_output: bool,
    /// Whether it is called off if the output hashes to its name by now.
    pub is_for_damage: bool,
}

impl BuildCache {
    /// Moves the files to the same places under `backup`. Returns false if a build has left
    /// nothing to move, or has made the output right.
    pub(crate) fn move_out(&self, removal: &Removal, backup: &Path) -> Result<bool> {
        let _exclusive = self.lock(File::lock);
        let output_id = &removal.output_id;
        if removal.is_for_damage
            && let Some(file) = self.output_file(output_id)?
            && file.hash(&mut io::sink()).map_err(at(&file.path))? == Some(*output_id)
        {
            return Ok(false);
        }
        // The output goes last, so that no entry is left without one if this is cut short.
        let mut is_moved = false;
        for action_id in &removal.action_ids {
            if self.entry(action_id)?.is_some_and(|entry| entry.output_id == *output_id) {
                is_moved |= self.move_file(FileKind::Action, action_id, backup)?;
            }
        }
        if removal.takes_output {
            is_moved |= self.move_file(FileKind::Output, output_id, backup)?;
        }
        Ok(is_moved)
    }

    fn move_file(&self, kind: FileKind, id: &Id, backup: &Path) -> Result<bool> {
        let (original, kept) = (kind.path(&self.root, id), kind.path(backup, id));
        let folder = kept.parent().unwrap_or(backup);
        if !folder.is_dir() {
            let synced = || [backup, &backup.join("..")].into_iter().try_for_each(sync_directory);
            fs::create_dir_all(folder).and_then(|()| synced()).map_err(at(folder))?;
        }
        // A rename cannot replace the copy of a program that an interrupted repair has left.
        if original.is_dir() && kept.is_dir() {
            return self.remove_file(kind, id);
        }
        match if_present(fs::rename(&original, &kept)) {
            Err(error) if error.kind() == ErrorKind::CrossesDevices => {}
            renamed => return Ok(renamed.map_err(at(&original))?.is_some()),
        }
        let is_copied = if_present(copy_whole(&original, &kept)).map_err(at(&kept))?.is_some();
        Ok(is_copied && self.remove_file(kind, id)?)
    }
}

/// The copy appears whole or not at all, and is on disk when this returns.
fn copy_whole(original: &Path, copy: &Path) -> io::Result<()> {
    let folder = copy.parent().unwrap_or(copy);
    let unfinished = folder.with_file_name("unfinished");
    let discard = || _ = fs::remove_file(&unfinished).or_else(|_| fs::remove_dir_all(&unfinished));
    discard();
    copy_synced(original, &unfinished).inspect_err(|_| discard())?;
    fs::rename(&unfinished, copy)?;
    sync_directory(folder)
}

/// Keeps modes and times, so that the copy can be put back as it was.
fn copy_synced(original: &Path, copy: &Path) -> io::Result<()> {
    let metadata = fs::metadata(original)?;
    if metadata.is_dir() {
        fs::create_dir(copy)?;
        for file in fs::read_dir(original)? {
            let file = file?;
            if file.file_type()?.is_file() {
                copy_synced(&file.path(), &copy.join(file.file_name()))?;
            }
        }
        return sync_directory(copy);
    }
    let mut target = File::create_new(copy)?;
    io::copy(&mut File::open(original)?, &mut target)?;
    target.set_permissions(metadata.permissions())?;
    target.set_modified(metadata.modified()?)?;
    target.sync_all()
}

/// Only Unix can open a directory in order to sync it.
fn sync_directory(directory: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(directory)?.sync_all() } else { Ok(()) }
}
