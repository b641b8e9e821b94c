//! The outputs on this machine: in the store, and in a seed.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::SystemTime;

use super::options::ServeOptions;
use super::scratch::Scratch;
use super::tally::Tally;
use crate::codec::gocache::{ActionEntry, ENTRY_LENGTH, Id};
use crate::engine::build_cache::{
    BuildCache, BuildCacheError, CachedOutput, Condition, StagedOutput, unix_nanos,
};
use crate::go::remote::{Imported, LocalCache};
use crate::input::gocache::{EntryFile, OutputFile, copy_hashed};
use crate::os::sync::lock;

type Result<T> = std::result::Result<T, BuildCacheError>;

/// An output that is held, and may be damaged.
pub(super) struct Claimed {
    pub entry: ActionEntry,
    pub file: OutputFile,
}

pub(super) struct Local {
    pub store: BuildCache,
    /// Takes the place of the store for all that a read-only run adds.
    pub scratch: Option<Scratch>,
    pub tally: Tally,
    seed: Option<PathBuf>,
    verifies: bool,
    verified: Mutex<HashMap<Id, OutputFile>>,
    /// The actions whose files are here, and have proved to be of no use.
    unusable: Mutex<HashSet<Id>>,
}

impl Local {
    pub fn open(options: &ServeOptions) -> Result<Self> {
        let directory = BuildCache::directory_in(&options.store);
        let (store, scratch) = if options.is_read_only {
            (BuildCache::open(directory)?.holding(false), Some(Scratch::open()?))
        } else {
            let store = BuildCache::create(directory)?;
            mark_served(&options.store)?;
            (store.holding(true), None)
        };
        let (seed, verifies) = (options.seed.clone(), options.verifies);
        let (tally, verified, unusable) = Default::default();
        Ok(Self { store, scratch, tally, seed, verifies, verified, unusable })
    }

    pub fn has_seed(&self) -> bool {
        self.seed.is_some()
    }

    pub fn claim(&self, action_id: &Id) -> Option<Claimed> {
        let claimed = match self.scratch.as_ref().and_then(|s| Some((s, s.entry(action_id)?))) {
            Some((scratch, entry)) => (scratch.outputs.claim_output(&entry.output_id))
                .map(|file| file.map(|file| (entry, file))),
            None if lock(&self.unusable).contains(action_id) => return None,
            None => self.store.claim(action_id),
        };
        self.tally.or_warn(claimed)?.map(|(entry, file)| Claimed { entry, file })
    }

    /// Whether [`Self::check`] need not read the file.
    pub fn is_trusted(&self, Claimed { entry, file }: &Claimed) -> bool {
        let is_verified =
            || lock(&self.verified).get(&entry.output_id).is_some_and(|f| f.is_unchanged(file));
        file.size() == Some(entry.size) && (!self.verifies || is_verified())
    }

    /// The output, if it is what was put. One that is damaged is removed.
    pub fn check(&self, claimed: Claimed) -> Option<CachedOutput> {
        let output = CachedOutput { entry: claimed.entry, path: claimed.file.path.clone() };
        if self.is_trusted(&claimed) {
            return Some(output);
        }
        let Claimed { entry, file } = claimed;
        self.tally.verified_bytes.add(file.metadata.len());
        match self.tally.or_warn(self.store.examine(&entry, &file)) {
            Some(Condition::Sound) => {
                lock(&self.verified).insert(entry.output_id, file);
                return Some(output);
            }
            Some(Condition::Damaged) => {
                let is_removed = self.scratch.is_none()
                    && self.tally.or_warn(self.store.discard(&entry, &file)).is_some();
                let fate = if is_removed { "has been removed" } else { "is not used" };
                self.tally
                    .report_damage(&format!("{} is damaged, and {fate}", file.path.display()));
            }
            Some(Condition::Unusable) | None => {}
        }
        lock(&self.unusable).insert(entry.action_id);
        None
    }

    fn find_in_seed(&self, action_id: &Id) -> Option<(ActionEntry, OutputFile)> {
        let seed = self.seed.as_ref()?;
        let entry = EntryFile::read(seed, action_id).ok()??.content.ok()?;
        let file = OutputFile::find(seed, &entry.output_id).ok()??;
        // A cached program has a correct hash even if it was linked from a damaged archive.
        (!file.is_program && file.size() == Some(entry.size)).then_some((entry, file))
    }

    /// Copied, not linked: go rewrites and trims its own cache without asking.
    pub fn copy_from_seed(&self, action_id: &Id) -> Option<CachedOutput> {
        let (entry, file) = self.find_in_seed(action_id)?;
        let copied = match File::open(&file.path).map(|mut body| self.copy(&entry, &mut body)) {
            Ok(Err(BuildCacheError::WrongOutputId { .. })) => {
                let path = file.path.display();
                self.tally.report_damage(&format!("{path} is damaged, and is not used"));
                None
            }
            Ok(copied) => self.tally.or_warn(copied),
            Err(_) => None,
        };
        if copied.is_none() {
            lock(&self.unusable).insert(*action_id);
        }
        copied
    }

    /// Files an output that was put elsewhere, if `body` has its hash.
    fn copy(&self, entry: &ActionEntry, body: &mut dyn Read) -> Result<CachedOutput> {
        let mut staged = self.stage()?;
        let (found, _) = copy_hashed(body, entry.size, &mut staged)
            .map_err(|error| BuildCacheError::Io { path: staged.path().into(), error })?;
        if found != entry.output_id {
            return Err(BuildCacheError::WrongOutputId { claimed: entry.output_id, found });
        }
        // A test result from the future would outlast `go clean -testcache`.
        let put_at = entry.put_at.min(unix_nanos(SystemTime::now()));
        let output = self.commit(staged, ActionEntry { put_at, ..*entry })?;
        if let Ok(file) = OutputFile::at(output.path.clone()) {
            lock(&self.verified).insert(entry.output_id, file);
        }
        Ok(output)
    }

    pub fn stage(&self) -> Result<StagedOutput> {
        self.scratch.as_ref().map_or(&self.store, |scratch| &scratch.outputs).stage()
    }

    pub fn commit(&self, staged: StagedOutput, entry: ActionEntry) -> Result<CachedOutput> {
        let output = match &self.scratch {
            Some(scratch) => scratch.commit(staged, entry),
            None => self.store.commit(staged, entry),
        }?;
        lock(&self.unusable).remove(&entry.action_id);
        self.tally.added_bytes.add(entry.size + ENTRY_LENGTH as u64);
        Ok(output)
    }
}

impl LocalCache for Local {
    fn has(&self, action_id: &Id) -> bool {
        let is_in_scratch = self.scratch.as_ref().is_some_and(|s| s.entry(action_id).is_some());
        !lock(&self.unusable).contains(action_id)
            && (is_in_scratch
                || self.store.peek(action_id).is_ok_and(|output| output.is_some())
                || self.find_in_seed(action_id).is_some())
    }

    fn import(&self, entry: &ActionEntry, body: &mut dyn Read) -> Imported {
        match self.copy(entry, body) {
            Err(BuildCacheError::WrongOutputId { .. }) => Imported::WrongHash,
            copied => self.tally.or_warn(copied).map_or(Imported::Failed, |_| Imported::Stored),
        }
    }
}

fn mark_served(store: &Path) -> Result<()> {
    let path = BuildCache::served_marker(store);
    if path.exists() {
        return Ok(());
    }
    let text = "`cachescope serve` feeds real builds from this store.\n";
    fs::write(&path, text).map_err(|error| BuildCacheError::Io { path, error })
}
