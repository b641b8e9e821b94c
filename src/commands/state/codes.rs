//! What `diff` and `explain` pass over.

crate::report::reasons! {
    /// Entries of which `diff` cannot tell whether they differ: one side was not read whole and
    /// lacks them, or has no verdict for the bytes that the other refuses
    UNCOMPARED_ENTRIES = Incomplete "uncompared_entries", "key(s) that cannot be compared";
    /// Blocks of a store's history that cannot be read
    DAMAGED_HISTORY = Incomplete "damaged_history", "damaged block(s) of history";
    /// The key of `explain`, where the evidence does not tell what a read of it would get
    UNDECIDED_KEYS = Incomplete "undecided_keys", "undecided key(s)";
}
