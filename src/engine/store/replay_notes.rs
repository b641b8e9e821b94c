//! What a replay keeps beside its entries, so that its store, taken as evidence, answers no more
//! surely than the inputs did. The store's own reads ignore all of it.

use crate::engine::verdict::Facts;

/// What is known of everything that was replayed into a store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ReplayFacts {
    pub facts: Facts,
    /// Whether no input with versions may be older than an input with their values.
    pub is_of_one_moment: bool,
    /// If not, the store serves or refuses some entry on an assumption.
    pub is_every_entry_judged: bool,
}

impl ReplayFacts {
    /// Of a store into which no Redis key was replayed.
    pub const OWN_CACHE: Self =
        Self { facts: Facts::OWN_CACHE, is_of_one_moment: true, is_every_entry_judged: true };
}

/// What the inputs showed of one Redis key, where that is not simply the store's entry.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum KeyNote {
    /// A write that the inputs lack may have changed the entry.
    Doubtful,
    /// The version is a frame's own stamp. The inputs have no such key.
    Adopted,
    /// The key was deleted, has expired, or was read as nil.
    Absent,
    /// The key was written, with what is not known.
    Unknown,
    /// The key holds this value, which nothing may serve.
    Unservable(Vec<u8>),
}

/// A Redis key in a store.
pub(crate) struct KeyEvidence<'a> {
    pub storage_key: &'a [u8],
    /// The store's entry, if it has one.
    pub value: Option<&'a [u8]>,
    pub note: Option<KeyNote>,
    /// False for an entry that the store's own commands have written.
    pub is_replayed: bool,
}
