//! Looks for an output in the store, then in a seed, then in a remote.

use std::sync::Arc;
use std::time::SystemTime;

use super::local::{Claimed, Local};
use crate::codec::cacheprog::BodyDigest;
use crate::codec::gocache::{ActionEntry, Id};
use crate::engine::build_cache::{BuildCacheError, CachedOutput, StagedOutput, unix_nanos};
use crate::go::remote::RemoteCache;

/// Up to this size, checking an output takes no longer than handing it to another thread.
const QUICK_TO_CHECK: u64 = 1 << 20;

pub(super) enum Lookup {
    Done(Option<CachedOutput>),
    Slow(SlowLookup),
}

/// A get that has a large file to check, or must ask elsewhere.
pub(super) struct SlowLookup {
    action_id: Id,
    unchecked: Option<Box<Claimed>>,
}

pub(super) struct Tiers {
    pub local: Arc<Local>,
    pub remote: Option<RemoteCache>,
}

impl Tiers {
    pub fn useful_threads(&self) -> usize {
        let cores = std::thread::available_parallelism().map_or(2, usize::from);
        // A thread that waits for a remote needs no core.
        cores.clamp(if self.remote.is_some() { 16 } else { 2 }, 32)
    }

    pub fn look_up(&self, action_id: Id) -> Lookup {
        self.remote.iter().for_each(|remote| remote.note_get(&action_id));
        if let Some(claimed) = self.local.claim(&action_id) {
            if claimed.file.metadata.len() > QUICK_TO_CHECK && !self.local.is_trusted(&claimed) {
                return Lookup::Slow(SlowLookup { action_id, unchecked: Some(claimed.into()) });
            }
            if let Some(output) = self.hit_in_store(claimed) {
                return Lookup::Done(Some(output));
            }
        }
        let lookup = SlowLookup { action_id, unchecked: None };
        if self.local.has_seed() || self.remote.is_some() {
            return Lookup::Slow(lookup);
        }
        Lookup::Done(self.finish_lookup(lookup))
    }

    pub fn finish_lookup(&self, lookup: SlowLookup) -> Option<CachedOutput> {
        let found = (lookup.unchecked.and_then(|claimed| self.hit_in_store(*claimed)))
            .or_else(|| self.hit_in_seed(&lookup.action_id))
            .or_else(|| self.hit_in_remote(&lookup.action_id));
        self.local.tally.misses.add(found.is_none().into());
        found
    }

    fn hit_in_store(&self, claimed: Claimed) -> Option<CachedOutput> {
        let (output, tally) = (self.local.check(claimed)?, &self.local.tally);
        let was_downloaded = self.remote.as_ref().is_some_and(|remote| remote.note_hit(&output));
        if was_downloaded { &tally.remote_hits } else { &tally.local_hits }.add(1);
        Some(output)
    }

    fn hit_in_seed(&self, action_id: &Id) -> Option<CachedOutput> {
        let output = self.local.copy_from_seed(action_id)?;
        self.remote.iter().for_each(|remote| _ = remote.note_hit(&output));
        self.local.tally.seed_hits.add(1);
        Some(output)
    }

    fn hit_in_remote(&self, action_id: &Id) -> Option<CachedOutput> {
        self.remote.as_ref()?.download(action_id);
        self.hit_in_store(self.local.claim(action_id)?)
    }

    pub fn put(
        &self,
        staged: StagedOutput,
        action_id: Id,
        body: BodyDigest,
    ) -> Result<CachedOutput, BuildCacheError> {
        let put_at = unix_nanos(SystemTime::now());
        let entry = ActionEntry { action_id, output_id: body.sha256, size: body.size, put_at };
        let output = self.local.commit(staged, entry)?;
        self.remote.iter().for_each(|remote| remote.note_put(&output));
        self.local.tally.puts.add(1);
        self.local.tally.put_bytes.add(body.size);
        Ok(output)
    }
}
