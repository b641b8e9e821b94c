//! Keeps a build cache within its limits.

use std::collections::HashSet;
use std::fs::{self, File};
use std::thread;
use std::time::{Duration, SystemTime};

use super::holds::{HeldOutputs, PASSED_ON_FOR};
use super::put::STAGED_PREFIX;
use super::{BuildCache, REFRESH_AFTER, Result, is_older};
use crate::codec::gocache::{ENTRY_LENGTH, FileKind, Id};

/// An hour, and the time by which a file's last use may be out of date.
const RECENT: Duration = PASSED_ON_FOR.saturating_add(REFRESH_AFTER);

/// Builds wait while files are removed, so the lock is let go after this many.
const REMOVALS_A_LOCK: usize = 256;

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
    /// The bytes that are left. Files that are in use can keep this above the limit.
    pub kept_bytes: u64,
}

struct TrimCandidate {
    kind: FileKind,
    id: Id,
    size: u64,
    used_at: SystemTime,
    /// The output that it is, or names. A malformed entry names none.
    output_id: Option<Id>,
}

/// What stays whatever the limits are, beside the outputs that a running go command holds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Spare {
    /// All that was used in the last hour, since a program without a hold may have its path.
    Recent,
    /// Only what a go command has passed on to its caller in the last hour.
    PassedOn,
    /// Nothing, not even the entries of held outputs.
    Nothing,
}

/// One trim, as far as it has come.
struct Trim {
    spare: Spare,
    held: HeldOutputs,
    done: Trimmed,
}

impl Trim {
    fn spares(&self, file: &TrimCandidate) -> bool {
        let Some(output_id) = &file.output_id else { return false };
        let is_recent = || !is_older(file.used_at, RECENT);
        let is_held = self.held.is_held(output_id);
        match self.spare {
            Spare::Recent => is_held || is_recent(),
            Spare::PassedOn => is_held || self.held.may_be_in_use(output_id) && is_recent(),
            Spare::Nothing => is_held && file.kind == FileKind::Output,
        }
    }
}

impl BuildCache {
    /// Removes the least recently used files until the cache is within `limits`, and what can no
    /// longer be reached: an entry without its output, an output without an entry, a put that was
    /// abandoned. An output stays if it was used in the last hour, or if a go command holds it.
    ///
    /// # Errors
    ///
    /// If the cache cannot be locked or listed, or a file cannot be removed.
    pub fn trim(&self, limits: Limits) -> Result<Trimmed> {
        self.trim_sparing(limits, Spare::Recent)
    }

    /// Like [`Self::trim`], but having been used in the last hour is no reason to stay.
    pub(crate) fn trim_unheld(&self, limits: Limits) -> Result<Trimmed> {
        self.trim_sparing(limits, Spare::PassedOn)
    }

    /// Removes every entry, and every output that no running go command holds.
    pub(crate) fn clear(&self) -> Result<Trimmed> {
        let (files, mut trim) = self.start_trim(Spare::Nothing)?;
        self.remove_where(files, &mut trim, |_, _| true)?;
        Ok(trim.done)
    }

    fn trim_sparing(&self, limits: Limits, spare: Spare) -> Result<Trimmed> {
        let (files, mut trim) = self.start_trim(spare)?;
        // What is useless goes first, so that nothing useful has to make room for it.
        let files = self.remove_unreachable(files, &mut trim)?;
        let files = self.remove_where(files, &mut trim, |file, done| {
            limits.max_size.is_some_and(|size| done.kept_bytes > size || size == 0)
                || limits.max_age.is_some_and(|age| is_older(file.used_at, age))
        })?;
        self.remove_unreachable(files, &mut trim)?;
        Ok(trim.done)
    }

    /// Lists the files, the least recently used first.
    fn start_trim(&self, spare: Spare) -> Result<(Vec<TrimCandidate>, Trim)> {
        self.remove_abandoned_puts();
        let mut files = Vec::new();
        for file in self.files() {
            let (kind, id) = file?;
            files.extend(self.candidate(kind, id)?);
        }
        files.sort_unstable_by_key(|file| file.used_at);
        let done = Trimmed { kept_bytes: files.iter().map(|f| f.size).sum(), ..Trimmed::default() };
        Ok((files, Trim { spare, held: HeldOutputs::of(&self.root), done }))
    }

    fn candidate(&self, kind: FileKind, id: Id) -> Result<Option<TrimCandidate>> {
        let candidate =
            |size, used_at, output_id| TrimCandidate { kind, id, size, used_at, output_id };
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
        files: Vec<TrimCandidate>,
        trim: &mut Trim,
    ) -> Result<Vec<TrimCandidate>> {
        let ids = |kind| -> HashSet<Id> {
            files.iter().filter(|file| file.kind == kind).filter_map(|f| f.output_id).collect()
        };
        let (named, present) = (ids(FileKind::Action), ids(FileKind::Output));
        let mut kept = Vec::with_capacity(files.len());
        let mut orphans = Vec::new();
        for file in files {
            match (file.kind, file.output_id) {
                // A put files its output first, and its entry a moment later.
                (FileKind::Output, _) if !named.contains(&file.id) => {
                    if is_older(file.used_at, RECENT) { &mut orphans } else { &mut kept }
                        .push(file);
                }
                // The output may have been put after its folder was listed.
                (FileKind::Action, Some(id))
                    if !present.contains(&id) && matches!(self.output_file(&id), Ok(None)) =>
                {
                    orphans.push(TrimCandidate { output_id: None, ..file });
                }
                (FileKind::Action, None) => orphans.push(file),
                _ => kept.push(file),
            }
        }
        kept.extend(self.remove_where(orphans, trim, |_, _| true)?);
        Ok(kept)
    }

    /// Returns the files that stay.
    fn remove_where(
        &self,
        files: Vec<TrimCandidate>,
        trim: &mut Trim,
        is_unwanted: impl Fn(&TrimCandidate, &Trimmed) -> bool,
    ) -> Result<Vec<TrimCandidate>> {
        let mut kept = Vec::with_capacity(files.len());
        let (mut exclusive, mut tried) = (None, 0);
        for file in files {
            if !is_unwanted(&file, &trim.done) || trim.spares(&file) {
                kept.push(file);
                continue;
            }
            if tried % REMOVALS_A_LOCK == 0 {
                if exclusive.take().is_some() {
                    thread::sleep(Duration::from_millis(1));
                }
                // An output is added to a hold under the lock, so none is missed while we have it.
                exclusive = self.lock(File::lock);
                trim.held.read();
            }
            tried += 1;
            if trim.spares(&file) || trim.spare != Spare::Nothing && self.was_used_since(&file) {
                kept.push(file);
                continue;
            }
            self.remove_file(file.kind, &file.id)?;
            match file.kind {
                FileKind::Action => trim.done.entries += 1,
                FileKind::Output => trim.done.outputs += 1,
            }
            trim.done.freed_bytes += file.size;
            trim.done.kept_bytes -= file.size;
        }
        Ok(kept)
    }

    fn was_used_since(&self, listed: &TrimCandidate) -> bool {
        let metadata = fs::metadata(listed.kind.path(&self.root, &listed.id));
        metadata.and_then(|now| now.modified()).is_ok_and(|time| time != listed.used_at)
    }

    fn remove_abandoned_puts(&self) {
        for file in fs::read_dir(&self.root).into_iter().flatten().flatten() {
            let written_at = || file.metadata().and_then(|metadata| metadata.modified());
            if file.file_name().as_encoded_bytes().starts_with(STAGED_PREFIX.as_bytes())
                && written_at().is_ok_and(|time| is_older(time, RECENT))
            {
                _ = fs::remove_file(file.path());
            }
        }
    }
}
