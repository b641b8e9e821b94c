//! Moves what is damaged out of a cache, beside running builds.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::path::Path;

use super::{BuildCache, Result, at};
use crate::codec::gocache::{FileKind, Id};
use crate::input::gocache::{OutputFile, Survey, if_present};

/// An output that has to go, with the entries that name it.
pub(crate) struct Removal<'a> {
    output_id: Id,
    pub file: &'a OutputFile,
    /// If not, it is a program that may have been linked from a damaged archive, which its own hash
    /// would not show.
    pub is_damaged: bool,
    pub action_ids: Vec<Id>,
}

impl<'a> Removal<'a> {
    /// Programs come first: if the repair is cut short, the damage must still be there to show
    /// that they have to go.
    pub fn plan(survey: &'a Survey) -> Vec<Self> {
        let mut removals = BTreeMap::new();
        for (&output_id, output) in &survey.outputs {
            let is_damaged = survey.damaged.binary_search(&output_id).is_ok();
            let is_program = output.file.is_program || output.kind == "executable";
            if is_damaged || (is_program && !survey.damaged.is_empty()) {
                let (file, action_ids) = (&output.file, Vec::new());
                removals.insert(output_id, Self { output_id, file, is_damaged, action_ids });
            }
        }
        for entry in survey.entries.iter().map(|surveyed| surveyed.entry) {
            removals.entry(entry.output_id).and_modify(|r| r.action_ids.push(entry.action_id));
        }
        let mut plan: Vec<_> = removals.into_values().collect();
        plan.sort_by_key(|removal| removal.is_damaged);
        plan
    }
}

impl BuildCache {
    /// Moves the files to the same places under `backup`. Returns false, and moves nothing, if a
    /// build has made the output right or removed it.
    pub(crate) fn move_out(&self, removal: &Removal<'_>, backup: &Path) -> Result<bool> {
        let _exclusive = self.lock(File::lock);
        let output_id = &removal.output_id;
        let Some(file) = self.output_file(output_id)? else { return Ok(false) };
        if removal.is_damaged
            && file.hash(&mut io::sink()).map_err(at(&file.path))? == Some(*output_id)
        {
            return Ok(false);
        }
        let is_moved = self.move_file(FileKind::Output, output_id, backup)?;
        for action_id in &removal.action_ids {
            if self.entry(action_id)?.is_some_and(|entry| entry.output_id == *output_id) {
                self.move_file(FileKind::Action, action_id, backup)?;
            }
        }
        Ok(is_moved)
    }

    /// A copy, not a rename: it works across file systems, and is on disk before the file goes.
    fn move_file(&self, kind: FileKind, id: &Id, backup: &Path) -> Result<bool> {
        let copy = kind.path(backup, id);
        let folder = copy.parent().unwrap_or(backup);
        fs::create_dir_all(folder).map_err(at(folder))?;
        let copied = copy_synced(&kind.path(&self.root, id), &copy).inspect_err(|_| {
            _ = fs::remove_file(&copy).or_else(|_| fs::remove_dir_all(&copy));
        });
        if if_present(copied).map_err(at(&copy))?.is_none() {
            return Ok(false);
        }
        let folders = [folder, backup, &backup.join("..")];
        folders.into_iter().try_for_each(sync_directory).map_err(at(backup))?;
        self.remove_file(kind, id)
    }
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
