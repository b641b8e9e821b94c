//! Looks for an output in the store, then in a seed, then in the remotes.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex};
use std::time::SystemTime;

use super::local::{Claimed, Local, LocalHit};
use crate::codec::cacheprog::BodyDigest;
use crate::codec::gocache::{ActionEntry, Id};
use crate::engine::build_cache::{BuildCacheError, CachedOutput, StagedOutput, unix_nanos};
use crate::go::remote::Remotes;
use crate::os::sync::lock;

/// Up to this size, checking an output takes no longer than handing it to another thread.
const QUICK_TO_CHECK: u64 = 1 << 20;

pub(super) enum LookupStep {
    Done(Option<CachedOutput>),
    Slow(SlowLookup),
}

/// A get that has a large file to check, or must ask elsewhere.
pub(super) struct SlowLookup {
    action_id: Id,
    unchecked: Option<Box<Claimed>>,
}

/// Chooses the hits that are answered as misses, so that go builds them again.
pub(super) struct RecheckSample {
    share: f64,
    /// Differs between runs, so that in time every package has its turn.
    random: RandomState,
    /// The actions that go has built in this run.
    built: Mutex<HashSet<Id>>,
}

impl RecheckSample {
    pub fn new(share: f64) -> Self {
        Self { share, random: RandomState::new(), built: Mutex::default() }
    }

    fn has_drawn(&self, action_id: &Id) -> bool {
        f64::from(self.random.hash_one(action_id) as u32) < self.share * 2f64.powi(32)
    }

    fn withholds(&self, output: &CachedOutput) -> bool {
        let action_id = &output.entry.action_id;
        self.has_drawn(action_id) && !lock(&self.built).contains(action_id) && output.is_archive()
    }

    fn note_put(&self, action_id: &Id) {
        if self.has_drawn(action_id) {
            lock(&self.built).insert(*action_id);
        }
    }
}

pub(super) struct Tiers {
    pub local: Arc<Local>,
    pub remotes: Remotes,
    pub recheck: RecheckSample,
}

impl Tiers {
    pub fn useful_threads(&self) -> usize {
        let cores = std::thread::available_parallelism().map_or(2, usize::from);
        // A thread that waits for a remote needs no core.
        cores.clamp(if self.remotes.is_empty() { 2 } else { 16 }, 32)
    }

    pub fn look_up(&self, action_id: Id) -> LookupStep {
        self.remotes.note_get(&action_id);
        if let Some(claimed) = self.local.claim(&action_id) {
            if claimed.file.metadata.len() > QUICK_TO_CHECK && !self.local.is_checked(&claimed) {
                return LookupStep::Slow(SlowLookup { action_id, unchecked: Some(claimed.into()) });
            }
            if let Some(hit) = self.local.check(claimed) {
                return LookupStep::Done(self.answer(Some(hit)));
            }
        }
        if self.local.has_seed() || !self.remotes.is_empty() {
            return LookupStep::Slow(SlowLookup { action_id, unchecked: None });
        }
        LookupStep::Done(self.answer(None))
    }

    pub fn finish_lookup(
        &self,
        SlowLookup { action_id, unchecked }: SlowLookup,
    ) -> Option<CachedOutput> {
        let in_store = || self.local.check(self.local.claim(&action_id)?);
        let hit = (unchecked.and_then(|claimed| self.local.check(*claimed)))
            .or_else(|| self.local.copy_from_seed(&action_id))
            .or_else(|| self.remotes.download(&action_id, in_store));
        self.answer(hit)
    }

    /// Counts the end of a lookup, and returns what go is given.
    fn answer(&self, mut hit: Option<LocalHit>) -> Option<CachedOutput> {
        let tally = &self.local.tally;
        tally
            .rechecked
            .add(hit.take_if(|hit| self.recheck.withholds(&hit.output)).is_some().into());
        let counter = match &hit {
            None => &tally.misses,
            Some(hit) if self.remotes.note_hit(&hit.output, hit.may_upload) => &tally.remote_hits,
            Some(hit) if hit.is_from_seed => &tally.seed_hits,
            Some(_) => &tally.local_hits,
        };
        counter.add(1);
        hit.map(|hit| hit.output)
    }

    pub fn put(
        &self,
        staged: StagedOutput,
        action_id: Id,
        body: BodyDigest,
    ) -> Result<CachedOutput, BuildCacheError> {
        let put_at = unix_nanos(SystemTime::now());
        let entry = ActionEntry { action_id, output_id: body.sha256, size: body.size, put_at };
        let output = self.local.put(staged, entry)?;
        self.recheck.note_put(&action_id);
        self.remotes.note_put(&output);
        self.local.tally.puts.add(1);
        self.local.tally.put_bytes.add(body.size);
        Ok(output)
    }
}
