//! What a replay can find.

use crate::report::{codes, reasons};

codes! {
    "Replay";
    /// A recorded answer is not what the recorded writes lead to.
    REPLAY_DIVERGED = Error "replay.diverged",
        "`cachescope store history` shows the key's operations. An eviction, or a writer that the \
         recording misses, looks the same";
    /// A request that may change an entry is not replayed. It is reported once for each kind.
    REPLAY_SKIPPED = Warning "replay.skipped",
        "the store may hold what the cache no longer did; for LoomCache, name every opcode with --profile";
}

reasons! {
    /// LoomCache messages whose opcode the profile does not name.
    UNNAMED_OPCODES = Incomplete "unnamed_opcodes", "message(s) with an unnamed opcode";
    /// Requests that may change an entry, in a way that a replay cannot follow.
    UNREAD_WRITES = Incomplete "unread_writes", "write(s) that cannot be followed";
    /// LoomCache writes that were replayed, though no answer says that they landed.
    UNCONFIRMED_WRITES = Incomplete "unconfirmed_writes", "unconfirmed write(s)";
    /// Frames and CAS payloads that name no key, and frames under keys that are not cascache's.
    KEYLESS_RECORDS = Incomplete "keyless_records", "record(s) with no key to go under";
    /// Entries that the store has no place for: those of a second Redis database, of another
    /// release than the namespace's, or Go's outputs in Redis.
    UNSTORABLE_ENTRIES = Incomplete "unstorable_entries", "record(s) that the store has no place for";
    /// Inputs with too many keys for every answer to be compared.
    UNCOMPARED_INPUTS = Incomplete "uncompared_inputs", "input(s) with answers that were not compared";
    /// Requests that change no entry, such as LoomCache's `AUTH`.
    OTHER_OPERATIONS = Harmless "other_operations", "other operation(s)";
    /// Values that are not stored, since they are damaged, stale or expired.
    UNSERVABLE_VALUES = Harmless "unservable_values", "value(s) that nothing may serve";
    /// Values that are not copied into a Redis, since it has its own for that key.
    KEPT_VALUES = Harmless "kept_values", "value(s) that the server has its own for";
}
