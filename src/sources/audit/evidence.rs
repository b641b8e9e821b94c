//! What is kept of each input until the last one has been read, and of each keyspace afterwards.

use std::cell::{Cell, OnceCell};

use hashbrown::HashMap;

use super::log_order::HeldFindings;
use super::names::{KeyIds, VersionKeyId};
use super::revival::GenerationLoss;
use super::version_index::{HeldStamp, InputVersions, OpenClaims};
use super::waiting::WaitingEntries;
use crate::codec::keys::Role;
use crate::engine::verdict::{Facts, NamespaceEvidence};
use crate::input::redis::client::Client;
use crate::input::url::ServerUrl;
use crate::sources::Reading;

/// The inputs of a run.
#[derive(Default)]
pub(crate) struct Audits {
    pub(super) names: KeyIds,
    pub(super) inputs: Vec<AuditedInput>,
    /// Set while the inputs of `--versions` are read: their entries are ignored.
    pub(super) takes_only_versions: bool,
    /// See [`Reading::take_versions_from`].
    pub(super) version_servers: Vec<ServerUrl>,
    /// See [`Reading::ask_servers_only_about`].
    pub(super) only_key: Option<Vec<u8>>,
    pub(super) held_findings: HeldFindings,
    pub(super) judged: Vec<JudgedKeyspace>,
}

/// One dump, log or server.
pub(super) struct AuditedInput {
    /// The names of its files. The first stands for all.
    pub sources: Vec<String>,
    pub facts: Facts,
    /// Whether `--versions` names it.
    pub is_for_versions: bool,
    /// Whether a key of cascache v1 was skipped for the sake of one key.
    pub has_skipped_v1: bool,
    pub server: Option<Client>,
    pub versions: InputVersions,
    /// What its server has said since the scan. `None` is a key that is not there.
    pub reread: HashMap<VersionKeyId, Option<HeldStamp>>,
    /// The claims that its own versions do not settle.
    pub open_claims: OpenClaims,
    pub waiting: WaitingEntries,
    pub keys: KeyHashes,
    pub lost_generations: Vec<(VersionKeyId, GenerationLoss)>,
}

impl AuditedInput {
    /// What it shows under a version key.
    pub fn held(&self, id: VersionKeyId) -> Option<HeldStamp> {
        self.reread.get(&id).copied().unwrap_or_else(|| self.versions.get(id))
    }
}

/// A hash of each of cascache's keys in one input. They are sorted only if they are asked for.
#[derive(Default)]
pub(super) struct KeyHashes {
    unsorted: Cell<Vec<u64>>,
    sorted: OnceCell<Vec<u64>>,
}

impl KeyHashes {
    /// A single and its version key have the same id, but are different keys.
    #[inline(always)]
    fn hash(id: VersionKeyId, role: Role) -> u64 {
        if role == Role::Version { id.hash_code() } else { !id.hash_code() }
    }

    #[inline(always)]
    pub fn push(&mut self, id: VersionKeyId, role: Role) {
        self.unsorted.get_mut().push(Self::hash(id, role));
    }

    fn sorted(&self) -> &[u64] {
        self.sorted.get_or_init(|| {
            let mut hashes = self.unsorted.take();
            hashes.sort_unstable();
            hashes
        })
    }

    pub fn has_single(&self, id: VersionKeyId) -> bool {
        self.sorted().binary_search(&Self::hash(id, Role::Single)).is_ok()
    }

    /// Shards share no key, and snapshots of different days do.
    pub fn overlap(&self, other: &Self) -> bool {
        self.sorted().iter().any(|hash| other.sorted().binary_search(hash).is_ok())
    }
}

/// What the verdicts of one input, or of all the inputs under `--shards`, rested on.
pub(crate) struct JudgedKeyspace {
    pub facts: Facts,
    /// See [`AuditedInput::has_skipped_v1`].
    pub has_skipped_v1: bool,
    /// Those that have an entry or a version key.
    pub namespaces: Vec<JudgedNamespace>,
}

/// One namespace of one release in one database.
pub(crate) struct JudgedNamespace {
    pub namespace: Vec<u8>,
    pub evidence: NamespaceEvidence,
}

impl Reading<'_> {
    /// Spares a server most of its keys. Where a version key may be on another server, it is not
    /// known in time which ones are needed, and so all are read.
    pub fn ask_servers_only_about(&mut self, key: Option<&[u8]>) {
        let redis = &self.settings.redis;
        let is_alone = !redis.are_shards && redis.version_inputs.is_empty();
        self.audits.only_key = key.filter(|_| is_alone).map(Vec::from);
    }

    /// Empty until every input has been read.
    pub fn judged_keyspaces(&mut self) -> Vec<JudgedKeyspace> {
        std::mem::take(&mut self.audits.judged)
    }
}
