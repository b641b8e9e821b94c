//! The places where an output may be: the store, a seed, and a remote.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::remote::{Exchange, Traffic};
use super::upkeep::{self, Scratch};
use super::{Warn, lock};
use crate::codec::cacheprog::BodyDigest;
use crate::codec::gocache::{ActionEntry, Id};
use crate::engine::build_cache::{
    BuildCache, BuildCacheError, CachedOutput, Condition, Limits, StagedOutput, Trimmed, unix_nanos,
};
use crate::input::gocache::{EntryFile, OutputFile};

/// Up to this size, checking an output takes no longer than handing it to another thread.
const QUICK_TO_CHECK: u64 = 1 << 20;

/// A full disk fails every put, and the first few messages say it all.
const MAX_WARNINGS: u64 = 20;

pub(crate) struct Settings {
    pub store: PathBuf,
    pub verify: bool,
    pub read_only: bool,
    pub limits: Limits,
    pub seed: Option<PathBuf>,
    pub remote: Option<Exchange>,
    pub warn: Warn,
}

/// What one session did.
#[derive(Clone, Default)]
pub(crate) struct Totals {
    pub local_hits: u64,
    pub seed_hits: u64,
    pub remote_hits: u64,
    pub misses: u64,
    pub puts: u64,
    pub put_bytes: u64,
    pub hashed_bytes: u64,
    pub damaged: u64,
    pub traffic: Option<Traffic>,
    pub trimmed: Option<Trimmed>,
    warnings: u64,
}

pub(super) enum Lookup {
    Done(Option<CachedOutput>),
    Slow(SlowLookup),
}

/// A get that has a large file to hash, or must ask elsewhere.
pub(super) struct SlowLookup {
    action_id: Id,
    unverified: Option<Box<(ActionEntry, OutputFile)>>,
}

pub(crate) struct Tiers {
    settings: Settings,
    store: BuildCache,
    /// Where a read-only session keeps what it must hand to go as files.
    scratch: Option<Scratch>,
    verified: Mutex<HashMap<Id, OutputFile>>,
    totals: Mutex<Totals>,
}

impl Tiers {
    pub fn open(settings: Settings) -> Result<Self, BuildCacheError> {
        let directory = BuildCache::directory_in(&settings.store);
        let (store, scratch) = if settings.read_only {
            (BuildCache::open(directory)?, Some(Scratch::create()?))
        } else {
            let store = BuildCache::create(directory)?;
            upkeep::mark_served(&settings.store)?;
            (store, None)
        };
        Ok(Self { settings, store, scratch, verified: Mutex::default(), totals: Mutex::default() })
    }

    pub(super) fn useful_threads(&self) -> usize {
        let cores = std::thread::available_parallelism().map_or(2, usize::from);
        // A thread that waits for a remote needs no core.
        cores.clamp(if self.settings.remote.is_some() { 16 } else { 2 }, 32)
    }

    fn writable(&self) -> &BuildCache {
        self.scratch.as_ref().map_or(&self.store, Scratch::cache)
    }

    pub(super) fn look_up(&self, action_id: Id) -> Lookup {
        let mut caches = self.scratch.iter().map(Scratch::cache).chain([&self.store]);
        let claimed = caches.find_map(|cache| self.or_warn(cache.claim(&action_id)).flatten());
        if let Some((entry, file)) = claimed {
            if self.is_trusted(&entry, &file) {
                lock(&self.totals).local_hits += 1;
                return Lookup::Done(Some(CachedOutput { entry, path: file.path }));
            }
            if file.metadata.len() > QUICK_TO_CHECK {
                let unverified = Some(Box::new((entry, file)));
                return Lookup::Slow(SlowLookup { action_id, unverified });
            }
            if let Some(output) = self.verify(entry, file) {
                return Lookup::Done(Some(output));
            }
        }
        let lookup = SlowLookup { action_id, unverified: None };
        if self.settings.seed.is_some() || self.settings.remote.is_some() {
            return Lookup::Slow(lookup);
        }
        Lookup::Done(self.finish_lookup(lookup))
    }

    pub(super) fn finish_lookup(&self, lookup: SlowLookup) -> Option<CachedOutput> {
        let found = (lookup.unverified.and_then(|claimed| self.verify(claimed.0, claimed.1)))
            .or_else(|| self.copy_from_seed(&lookup.action_id))
            .or_else(|| self.download(&lookup.action_id));
        lock(&self.totals).misses += u64::from(found.is_none());
        found
    }

    fn is_trusted(&self, entry: &ActionEntry, file: &OutputFile) -> bool {
        let is_verified =
            || lock(&self.verified).get(&entry.output_id).is_some_and(|f| f.is_unchanged(file));
        file.size() == Some(entry.size) && (!self.settings.verify || is_verified())
    }

    fn verify(&self, entry: ActionEntry, file: OutputFile) -> Option<CachedOutput> {
        let condition = self.or_warn(self.store.examine(&entry, &file))?;
        lock(&self.totals).hashed_bytes += file.metadata.len();
        match condition {
            Condition::Sound => {
                let output = CachedOutput { entry, path: file.path.clone() };
                lock(&self.verified).insert(entry.output_id, file);
                lock(&self.totals).local_hits += 1;
                return Some(output);
            }
            Condition::Unusable => {}
            Condition::Damaged => {
                let is_removed = !self.settings.read_only
                    && self.or_warn(self.store.discard(&entry, &file)).is_some();
                let fate = if is_removed { "has been removed" } else { "is not used" };
                self.report_damage(&format!("{} is damaged, and {fate}", file.path.display()));
            }
        }
        None
    }

    /// Copied, not linked: go rewrites and trims its own cache without asking.
    fn copy_from_seed(&self, action_id: &Id) -> Option<CachedOutput> {
        let seed = self.settings.seed.as_ref()?;
        let entry = EntryFile::read(seed, action_id).ok()??.content.ok()?;
        let file = OutputFile::find(seed, &entry.output_id).ok()??;
        // A cached program has a correct hash even if it was linked from a damaged archive.
        if file.is_program || file.size() != Some(entry.size) {
            return None;
        }
        match self.import(&entry, File::open(&file.path).ok()?) {
            Err(BuildCacheError::WrongOutputId { .. }) => {
                self.report_damage(&format!("{} is damaged, and is not used", file.path.display()));
                None
            }
            copied => self.or_warn(copied).inspect(|_| lock(&self.totals).seed_hits += 1),
        }
    }

    fn download(&self, action_id: &Id) -> Option<CachedOutput> {
        let remote = self.settings.remote.as_ref()?;
        let mut download = remote.download(action_id)?;
        let entry = download.entry;
        match self.import(&entry, &mut download) {
            Err(BuildCacheError::WrongOutputId { .. }) if download.lacks_a_piece() => None,
            Err(BuildCacheError::WrongOutputId { .. }) => {
                let (id, remote) = (const_hex::encode(entry.output_id), remote.name());
                self.report_damage(&format!("output {id} on {remote} is damaged, and is not used"));
                None
            }
            copied => self.or_warn(copied).inspect(|_| lock(&self.totals).remote_hits += 1),
        }
    }

    fn import(
        &self,
        entry: &ActionEntry,
        body: impl Read,
    ) -> Result<CachedOutput, BuildCacheError> {
        let put_at = UNIX_EPOCH + Duration::from_nanos(entry.put_at.unsigned_abs());
        self.writable().import(&entry.action_id, &entry.output_id, put_at, body)
    }

    pub(super) fn stage(&self) -> Result<StagedOutput, BuildCacheError> {
        self.writable().stage()
    }

    pub(super) fn commit(
        &self,
        staged: StagedOutput,
        action_id: Id,
        body: BodyDigest,
    ) -> Result<CachedOutput, BuildCacheError> {
        let put_at = unix_nanos(SystemTime::now());
        let entry = ActionEntry { action_id, output_id: body.sha256, size: body.size, put_at };
        let output = self.writable().commit(staged, entry)?;
        if let Some(remote) = &self.settings.remote {
            remote.upload_later(output.clone());
        }
        let mut totals = lock(&self.totals);
        totals.puts += 1;
        totals.put_bytes += body.size;
        Ok(output)
    }

    /// Finishes the uploads and trims. `paths_are_held` is for a go command that ended without
    /// `close`, as `go list` does when it hands the paths on.
    pub(super) fn finish(&self, paths_are_held: bool) -> Totals {
        let traffic = self.settings.remote.as_ref().map(Exchange::finish);
        let trimmed = match &self.scratch {
            Some(scratch) => {
                scratch.release(paths_are_held);
                None
            }
            None => {
                let Settings { store, limits, .. } = &self.settings;
                self.or_warn(upkeep::trim_if_due(store, &self.store, *limits)).flatten()
            }
        };
        Totals { traffic, trimmed, ..lock(&self.totals).clone() }
    }

    pub(super) fn report_failed_put(&self, problem: &str) {
        self.warn(&format!("a put was refused: {problem}"));
    }

    fn report_damage(&self, what: &str) {
        lock(&self.totals).damaged += 1;
        self.warn(&format!("{what}: its content is not what was put"));
    }

    fn or_warn<T>(&self, result: Result<T, BuildCacheError>) -> Option<T> {
        result.inspect_err(|error| self.warn(&error.to_string())).ok()
    }

    fn warn(&self, message: &str) {
        let mut totals = lock(&self.totals);
        totals.warnings += 1;
        match totals.warnings {
            ..=MAX_WARNINGS => (self.settings.warn)(message),
            count if count == MAX_WARNINGS + 1 => {
                (self.settings.warn)("further warnings are left out");
            }
            _ => {}
        }
    }
}
