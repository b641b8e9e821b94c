//! What is kept of each input until the last one has been read.

use hashbrown::HashMap;

use super::names::{Name, Names};
use super::version_index::{Claim, Held, Versions};
use super::waiting::Waiting;
use crate::input::redis::client::Client;

/// How much of its keyspace an input shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum View {
    /// Every key of one server, which may be one shard of several.
    Whole,
    /// Every key of every node of a Cluster.
    Cluster,
    /// Every key of one node of a Cluster.
    ClusterNode,
    /// Some keys are lost, so an absent version proves nothing.
    Partial,
    /// Any byte may be wrong, so a version that differs proves nothing either.
    Altered,
}

/// The inputs of a run.
#[derive(Default)]
pub(crate) struct Audits {
    pub(super) names: Names,
    pub(super) inputs: Vec<Evidence>,
    /// Set while the inputs of `--versions` are read: their entries are ignored.
    pub(super) takes_only_versions: bool,
}

/// One dump, log or server.
pub(super) struct Evidence {
    /// The names of its files. The first stands for all.
    pub sources: Vec<String>,
    pub view: View,
    /// Whether `--versions` names it.
    pub is_for_versions: bool,
    pub server: Option<Client>,
    pub versions: Versions,
    /// What its server has said since the scan. `None` is a key that is not there.
    pub reread: HashMap<Name, Option<Held>>,
    /// The claims of the waiting entries that its own versions do not settle.
    pub open_claims: Vec<Claim>,
    pub waiting: Waiting,
    /// A hash of each of cascache's keys, to tell another day's snapshot from another shard.
    pub key_hashes: Vec<u64>,
    pub bad_fences: Vec<BadFence>,
}

/// A fence key of cascache v4 that holds no fence.
pub(super) struct BadFence {
    pub db: u32,
    pub key: Vec<u8>,
    pub part: u16,
    pub offset: u64,
    pub length: usize,
    /// What `key_hashes` holds if the key has a value too.
    pub value_hash: u64,
}

impl Evidence {
    /// What it shows under a version key.
    pub fn held(&self, name: Name) -> Option<Held> {
        self.reread.get(&name).copied().unwrap_or_else(|| self.versions.get(name))
    }

    pub fn is_whole(&self) -> bool {
        !matches!(self.view, View::Partial | View::Altered)
    }

    /// Both must have sorted their `key_hashes`.
    pub fn shares_a_key_with(&self, other: &Self) -> bool {
        self.key_hashes.iter().any(|hash| other.key_hashes.binary_search(hash).is_ok())
    }
}
