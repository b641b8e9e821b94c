//! The outputs on this machine: in the store, and in a seed.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::SystemTime;

use super::ServeOptions;
use super::scratch::ScratchCache;
use super::tally::ServeTally;
use super::trust::Trust;
use crate::codec::gocache::{
    ActionEntry, ENTRY_LENGTH, EntryProvenance, Id, Naming, WrittenOutput,
};
use crate::engine::build_cache::{
    BuildCache, BuildCacheError, CachedOutput, OutputCondition, StagedOutput, unix_nanos,
};
use crate::go::remote::{Imported, LocalCache};
use crate::input::gocache::{EntryFile, EntryNote, OutputFile, copy_hashed};
use crate::os::sync::lock;

type Result<T> = std::result::Result<T, BuildCacheError>;

/// An output that is held, and may be damaged.
pub(super) struct Claimed {
    pub entry: ActionEntry,
    pub file: OutputFile,
    may_upload: bool,
}

/// An output that go can be given.
pub(super) struct LocalHit {
    pub output: CachedOutput,
    pub may_upload: bool,
    pub is_from_seed: bool,
}

pub(super) struct Local {
    pub store: BuildCache,
    /// Takes the place of the store for all that a read-only run adds.
    pub scratch: Option<ScratchCache>,
    pub tally: ServeTally,
    seed: Option<PathBuf>,
    trust: Trust,
    label: Option<String>,
    /// The actions that the user has been told have two outputs.
    differing: Mutex<HashSet<Id>>,
    verifies: bool,
    verified: Mutex<HashMap<Id, OutputFile>>,
    /// The actions whose files are here, and have proved to be of no use.
    unusable: Mutex<HashSet<Id>>,
}

impl Local {
    pub fn open(options: &ServeOptions) -> Result<Self> {
        let directory = BuildCache::directory_in(&options.store);
        let (store, scratch) = if options.is_read_only {
            (BuildCache::open(directory)?.holding(false), Some(ScratchCache::open()?))
        } else {
            let store = BuildCache::create(directory)?;
            mark_served(&options.store)?;
            (store.holding(true), None)
        };
        let (seed, verifies) = (options.seed.clone(), options.verifies);
        let (trust, label) = (Trust::of(options), options.label.clone());
        let (tally, differing, verified, unusable) = Default::default();
        Ok(Self {
            store,
            scratch,
            tally,
            seed,
            trust,
            label,
            differing,
            verifies,
            verified,
            unusable,
        })
    }

    pub fn has_seed(&self) -> bool {
        self.seed.is_some()
    }

    pub fn claim(&self, action_id: &Id) -> Option<Claimed> {
        if let Some(scratch) = &self.scratch
            && let Some(entry) = scratch.entry(action_id)
        {
            let file = self.tally.or_warn(scratch.outputs.claim_output(&entry.output_id))??;
            return Some(Claimed { entry, file, may_upload: false });
        }
        if lock(&self.unusable).contains(action_id) {
            return None;
        }
        let (entry, file) = self.tally.or_warn(self.store.claim(action_id))??;
        if self.trust.takes_everything() {
            return Some(Claimed { entry, file, may_upload: false });
        }
        let owner = self.store.note(&entry).owner;
        let may_upload = self.trust.may_upload(&owner);
        self.trust.may_use(&owner).then_some(Claimed { entry, file, may_upload })
    }

    /// Whether [`Self::check`] need not read the file.
    pub fn is_checked(&self, Claimed { entry, file, .. }: &Claimed) -> bool {
        let is_verified =
            || lock(&self.verified).get(&entry.output_id).is_some_and(|f| f.is_unchanged(file));
        file.size() == Some(entry.size) && (!self.verifies || is_verified())
    }

    /// The output, if it is what was put. One that is damaged is removed.
    pub fn check(&self, claimed: Claimed) -> Option<LocalHit> {
        let output = CachedOutput { entry: claimed.entry, path: claimed.file.path.clone() };
        let hit = LocalHit { output, may_upload: claimed.may_upload, is_from_seed: false };
        if self.is_checked(&claimed) {
            return Some(hit);
        }
        let Claimed { entry, file, .. } = claimed;
        self.tally.verified_bytes.add(file.metadata.len());
        match self.tally.or_warn(self.store.examine(&entry, &file)) {
            Some(OutputCondition::Sound) => {
                lock(&self.verified).insert(entry.output_id, file);
                return Some(hit);
            }
            Some(OutputCondition::Damaged) => {
                let is_removed = self.scratch.is_none()
                    && self.tally.or_warn(self.store.discard(&entry, &file)).is_some();
                let fate = if is_removed { "has been removed" } else { "is not used" };
                self.tally
                    .report_damage(&format!("{} is damaged, and {fate}", file.path.display()));
            }
            Some(OutputCondition::Unusable) | None => {}
        }
        lock(&self.unusable).insert(entry.action_id);
        None
    }

    fn find_in_seed(&self, action_id: &Id) -> Option<(ActionEntry, OutputFile, EntryNote)> {
        let seed = self.seed.as_ref()?;
        let entry = EntryFile::read(seed, action_id).ok()??.content.ok()?;
        let file = OutputFile::find(seed, &entry.output_id).ok()??;
        let note = EntryNote::read(seed, &entry);
        // A cached program has a correct hash even if it was linked from a damaged archive.
        let is_usable = !file.is_program && file.size() == Some(entry.size);
        (is_usable && self.trust.may_use(&note.owner)).then_some((entry, file, note))
    }

    /// Copied, not linked: go rewrites and trims its own cache without asking.
    pub fn copy_from_seed(&self, action_id: &Id) -> Option<LocalHit> {
        let (entry, file, note) = self.find_in_seed(action_id)?;
        let copied =
            match File::open(&file.path).map(|mut body| self.copy(&entry, &note, &mut body)) {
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
        let may_upload = self.trust.may_upload(&note.owner);
        copied.map(|output| LocalHit { output, may_upload, is_from_seed: true })
    }

    /// Files an output that was put elsewhere, if `body` has its hash.
    fn copy(
        &self,
        entry: &ActionEntry,
        note: &EntryNote,
        body: &mut dyn Read,
    ) -> Result<CachedOutput> {
        let mut staged = self.stage()?;
        let (found, _) = copy_hashed(body, entry.size, &mut staged)
            .map_err(|error| BuildCacheError::Io { path: staged.path().into(), error })?;
        if found != entry.output_id {
            return Err(BuildCacheError::WrongOutputId { claimed: entry.output_id, found });
        }
        // A test result from the future would outlast `go clean -testcache`.
        let put_at = entry.put_at.min(unix_nanos(SystemTime::now()));
        let output = self.outputs().commit_output(staged, ActionEntry { put_at, ..*entry })?;
        self.file_entry(&output.entry, note)?;
        if let Ok(file) = OutputFile::at(output.path.clone()) {
            lock(&self.verified).insert(entry.output_id, file);
        }
        Ok(output)
    }

    /// Where new outputs go.
    fn outputs(&self) -> &BuildCache {
        self.scratch.as_ref().map_or(&self.store, |scratch| &scratch.outputs)
    }

    pub fn stage(&self) -> Result<StagedOutput> {
        self.outputs().stage()
    }

    /// Files what go has built, and warns if the action had another archive here.
    pub fn put(&self, staged: StagedOutput, entry: ActionEntry) -> Result<CachedOutput> {
        let output = self.outputs().commit_output(staged, entry)?;
        let cached = self.cached_entry(&entry.action_id);
        let differs_from = cached
            .filter(|(cached, _)| cached.output_id != entry.output_id && output.is_archive())
            .map(|(cached, note)| WrittenOutput::new(&cached.output_id, note.provenance));
        differs_from.iter().for_each(|cached| self.warn_of_differing(&output, cached));
        self.file_entry(&entry, &self.own_note(differs_from))?;
        Ok(output)
    }

    /// Whoever owns it: that a branch's archive differs from main's is worth knowing too.
    fn cached_entry(&self, action_id: &Id) -> Option<(ActionEntry, EntryNote)> {
        let in_scratch = self.scratch.as_ref().and_then(|scratch| scratch.noted_entry(action_id));
        let in_store = || self.store.entry(action_id).ok()?.map(|e| (e, self.store.note(&e)));
        let in_seed = || self.find_in_seed(action_id).map(|(entry, _, note)| (entry, note));
        in_scratch.or_else(in_store).or_else(in_seed)
    }

    fn own_note(&self, differs_from: Option<WrittenOutput>) -> EntryNote {
        let provenance = EntryProvenance { written_by: self.label.clone(), differs_from };
        EntryNote { owner: self.trust.own.clone(), provenance }
    }

    fn warn_of_differing(&self, put: &CachedOutput, cached: &WrittenOutput) {
        if !lock(&self.differing).insert(put.entry.action_id) {
            return;
        }
        let mut naming = Naming::default();
        _ = OutputFile::at(put.path.clone()).and_then(|file| file.copy_to(&mut naming));
        let ours = WrittenOutput::new(&put.entry.output_id, self.own_note(None).provenance);
        self.tally.differing_outputs.add(1);
        self.tally.warn(&format!(
            "{} (this build). Look for an input that go does not hash, such as a C header outside \
             the package",
            cached.contrast(&ours, naming.finish().package.as_deref())
        ));
    }

    fn file_entry(&self, entry: &ActionEntry, note: &EntryNote) -> Result<()> {
        match &self.scratch {
            Some(scratch) => scratch.link(entry, note),
            None => self.store.write_note(entry, note).and_then(|()| self.store.link(entry))?,
        }
        lock(&self.unusable).remove(&entry.action_id);
        self.tally.added_bytes.add(entry.size + ENTRY_LENGTH as u64);
        Ok(())
    }
}

impl LocalCache for Local {
    fn has(&self, action_id: &Id) -> bool {
        let is_in_scratch = self.scratch.as_ref().is_some_and(|s| s.entry(action_id).is_some());
        let is_in_store = || {
            let output = self.store.peek(action_id).ok().flatten();
            output.is_some_and(|output| self.trust.may_use(&self.store.note(&output.entry).owner))
        };
        !lock(&self.unusable).contains(action_id)
            && (is_in_scratch || is_in_store() || self.find_in_seed(action_id).is_some())
    }

    fn import(&self, entry: &ActionEntry, note: &EntryNote, body: &mut dyn Read) -> Imported {
        match self.copy(entry, note, body) {
            Err(BuildCacheError::WrongOutputId { .. }) => Imported::WrongHash,
            copied => self.tally.or_warn(copied).map_or(Imported::Failed, |_| Imported::Stored),
        }
    }

    fn provenance(&self, entry: &ActionEntry) -> EntryProvenance {
        self.store.note(entry).provenance
    }

    fn note_differing(&self, put: &CachedOutput, cached: WrittenOutput) {
        self.warn_of_differing(put, &cached);
        if self.scratch.is_none() {
            self.tally.or_warn(self.store.write_note(&put.entry, &self.own_note(Some(cached))));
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
