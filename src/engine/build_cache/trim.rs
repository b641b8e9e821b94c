//! Keeps a build cache within its limits.

use std::collections::HashSet;
use std::fs::{self, File};
use std::time::{Duration, SystemTime};

use super::put::STAGED_PREFIX;
use super::{BuildCache, REFRESH_AFTER, Result, is_older};
use crate::codec::gocache::{ENTRY_LENGTH, FileKind, Id};

/// A build, or the caller of `go list`, may still hold a file that was used this recently.
const HELD_FOR: Duration = Duration::from_secs(3600 + REFRESH_AFTER.as_secs());

/// What [`BuildCache::trim`] keeps. The default sets no limit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The most bytes that outputs and entries may take together.
    pub max_size: Option<u64>,
    /// The longest that a file may go unused.
    pub max_age: Option<Duration>,
}

/// What [`BuildCache::trim`] did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Trimmed {
    /// How many entries were removed.
    pub entries: u64,
    /// How many outputs were removed.
    pub outputs: u64,
    /// The bytes of both.
    pub freed_bytes: u64,
    /// The bytes that are left. Files used in the last hour can keep this above the limit.
    pub kept_bytes: u64,
}

struct Candidate {
    kind: FileKind,
    id: Id,
    size: u64,
    used_at: SystemTime,
    /// The output that it is, or names. A malformed entry names none.
    output_id: Option<Id>,
}

impl BuildCache {
    /// Removes the least recently used files until the cache is within `limits`, and what can no
    /// longer be reached: an entry without its output, an output without an entry, a put that was
    /// abandoned. An output that was used in the last hour always stays.
    pub fn trim(&self, limits: Limits) -> Result<Trimmed> {
        self.remove_abandoned_puts();
        let mut files = Vec::new();
        for file in self.files() {
            let (kind, id) = file?;
            files.extend(self.candidate(kind, id)?);
        }
        files.sort_unstable_by_key(|file| file.used_at);
        let kept_bytes = files.iter().map(|file| file.size).sum();
        let mut trimmed = Trimmed { kept_bytes, ..Trimmed::default() };

        // What is useless goes first, so that nothing useful has to make room for it.
        let files = self.remove_unreachable(files, &mut trimmed)?;
        let files = self.remove_where(files, &mut trimmed, |file, trimmed| {
            let is_over = limits.max_size.is_some_and(|size| trimmed.kept_bytes > size)
                || limits.max_age.is_some_and(|age| is_older(file.used_at, age));
            is_over && is_older(file.used_at, HELD_FOR)
        })?;
        self.remove_unreachable(files, &mut trimmed)?;
        Ok(trimmed)
    }

    fn candidate(&self, kind: FileKind, id: Id) -> Result<Option<Candidate>> {
        let candidate = |size, used_at, output_id| Candidate { kind, id, size, used_at, output_id };
        Ok(match kind {
            FileKind::Action => self.entry_file(&id)?.map(|file| {
                let output_id = file.content.ok().map(|entry| entry.output_id);
                candidate(ENTRY_LENGTH as u64, file.used_at, output_id)
            }),
            FileKind::Output => (self.output_file(&id)?)
                .map(|file| candidate(file.size().unwrap_or(0), file.used_at, Some(id))),
        })
    }

    fn remove_unreachable(
        &self,
        files: Vec<Candidate>,
        trimmed: &mut Trimmed,
    ) -> Result<Vec<Candidate>> {
        let ids = |kind| -> HashSet<Id> {
            files.iter().filter(|file| file.kind == kind).filter_map(|f| f.output_id).collect()
        };
        let (named, present) = (ids(FileKind::Action), ids(FileKind::Output));
        self.remove_where(files, trimmed, |file, _| match (file.kind, file.output_id) {
            (FileKind::Output, _) => !named.contains(&file.id) && is_older(file.used_at, HELD_FOR),
            // The output may have been put after its folder was listed.
            (FileKind::Action, Some(id)) => {
                !present.contains(&id) && matches!(self.output_file(&id), Ok(None))
            }
            (FileKind::Action, None) => true,
        })
    }

    /// Returns the files that stay.
    fn remove_where(
        &self,
        files: Vec<Candidate>,
        trimmed: &mut Trimmed,
        is_unwanted: impl Fn(&Candidate, &Trimmed) -> bool,
    ) -> Result<Vec<Candidate>> {
        let mut kept = Vec::with_capacity(files.len());
        for file in files {
            if !is_unwanted(&file, trimmed) || !self.remove_if_unused(&file)? {
                kept.push(file);
                continue;
            }
            match file.kind {
                FileKind::Action => trimmed.entries += 1,
                FileKind::Output => trimmed.outputs += 1,
            }
            trimmed.freed_bytes += file.size;
            trimmed.kept_bytes -= file.size;
        }
        Ok(kept)
    }

    /// Says whether the file is gone. It stays if it has been used since it was listed.
    fn remove_if_unused(&self, file: &Candidate) -> Result<bool> {
        let _exclusive = self.lock(File::lock);
        let path = file.kind.path(&self.root, &file.id);
        if fs::metadata(path).and_then(|now| now.modified()).is_ok_and(|at| at != file.used_at) {
            return Ok(false);
        }
        self.remove_file(file.kind, &file.id).map(|_| true)
    }

    fn remove_abandoned_puts(&self) {
        for file in fs::read_dir(&self.root).into_iter().flatten().flatten() {
            let written_at = || file.metadata().and_then(|metadata| metadata.modified());
            if file.file_name().as_encoded_bytes().starts_with(STAGED_PREFIX.as_bytes())
                && written_at().is_ok_and(|time| is_older(time, HELD_FOR))
            {
                _ = fs::remove_file(file.path());
            }
        }
    }
}
