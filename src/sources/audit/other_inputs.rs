//! The inputs outside a keyspace that may hold its version keys.

use std::cell::{OnceCell, RefCell};

use hashbrown::HashMap;

use super::evidence::AuditedInput;
use super::names::VersionKeyId;

/// Inputs that hold the same key are snapshots of one shard, and so are much alike. Comparing with
/// every one of them would take quadratic time.
const MOST_COMPARED: usize = 32;

pub(super) struct OtherInputs {
    /// Those that `--versions` names.
    pub for_versions: Vec<usize>,
    /// Those that are each a keyspace, if there are several.
    separate: Vec<usize>,
    /// A hash of each of their version keys with its input, sorted. Most runs never need it.
    holders: OnceCell<Vec<(u64, usize)>>,
    shares_no_key: RefCell<HashMap<[usize; 2], bool>>,
}

impl OtherInputs {
    pub fn new(keyspaces: &[Vec<usize>], inputs: &[AuditedInput]) -> Self {
        Self {
            for_versions: (0..inputs.len()).filter(|&at| inputs[at].is_for_versions).collect(),
            separate: if keyspaces.len() > 1 { keyspaces.concat() } else { Vec::new() },
            holders: OnceCell::new(),
            shares_no_key: RefCell::default(),
        }
    }

    /// Whether a version key is in an input that shares no key with `own`, and so may be another shard.
    pub fn may_be_on_a_shard(&self, id: VersionKeyId, own: usize, inputs: &[AuditedInput]) -> bool {
        let holders = self.holders.get_or_init(|| {
            let of = |at: usize| inputs[at].versions.ids().map(move |id| (id.hash_code(), at));
            let mut holders: Vec<_> = self.separate.iter().copied().flat_map(of).collect();
            holders.sort_unstable();
            holders.dedup();
            holders
        });
        let from = &holders[holders.partition_point(|&(hash, _)| hash < id.hash_code())..];
        let holders = from.iter().take_while(|&&(hash, _)| hash == id.hash_code());
        holders.take(MOST_COMPARED).any(|&(_, other)| {
            let compare = || !inputs[own].keys.overlap(&inputs[other].keys);
            *self.shares_no_key.borrow_mut().entry([own, other]).or_insert_with(compare)
                && inputs[other].held(id).is_some()
        })
    }
}
