//! Shares outputs between machines: what `serve` fetches from a remote, and what it sends there.

mod blob;
mod cache;
mod downloads;
mod plan;
mod pool;
mod uploads;
mod usage;

use std::io::Read;

pub(crate) use self::blob::Blob;
pub(crate) use self::cache::{Remotes, Traffic};
use crate::codec::gocache::{ActionEntry, EntryProvenance, Id, WrittenOutput};
use crate::engine::build_cache::CachedOutput;
use crate::input::gocache::EntryNote;

/// The cache on this machine: where downloads go, and uploads come from.
pub(crate) trait LocalCache: Send + Sync {
    /// Whether the action can be answered without a remote.
    fn has(&self, action_id: &Id) -> bool;

    /// Files `body` under `entry` if it has the entry's hash.
    fn import(&self, entry: &ActionEntry, note: &EntryNote, body: &mut dyn Read) -> Imported;

    fn provenance(&self, entry: &ActionEntry) -> EntryProvenance;

    /// A remote has another archive for an action that go has just put.
    fn note_differing(&self, put: &CachedOutput, cached: WrittenOutput);
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Imported {
    Stored,
    WrongHash,
    /// The local disk is at fault, and the user has been told.
    Failed,
}
