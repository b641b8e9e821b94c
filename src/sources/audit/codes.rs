//! What can be wrong with one of cascache's entries in Redis.

use crate::report::{Reason, codes, reasons};

codes! {
    "cascache in Redis";
    /// The kind, wire version, hash tag, members or Redis type do not fit the key.
    CASC_KEY_MISMATCH = Error "casc.key_mismatch",
        "find what else writes to this key; `cachescope repair` deletes the entry";
    /// A fence key of cascache v4 is not 16 bytes long, or is all zero. Reads of its key fail.
    CASC_BAD_FENCE = Error "casc.bad_fence",
        "invalidate the key, as `cachescope store invalidate` does; deleting its value would not help";
    /// A version key of cascache v1 to v3 holds no generation or fence. No value of its key is served.
    CASC_BAD_VERSION = Error "casc.bad_version",
        "`cachescope store invalidate` replaces a fence; set a generation above any that it has had";
    /// A bulk serves a value that was invalidated, because the key's generation was lost.
    CASC_REVIVED = Warning "casc.revived",
        "invalidate the key, as `cachescope store invalidate` does, and keep Redis from evicting or \
         expiring generations";
    /// The stamp, or that of a member, is not the current version.
    CASC_STALE = Warning "casc.stale",
        "normal for a bulk after an invalidation; `cachescope repair --stale` frees the memory";
    /// A fenced entry has no version key.
    CASC_VERSION_MISSING = Warning "casc.version_missing",
        "check whether Redis evicts or expires version keys before their values";
    /// A key or a frame is of a cascache release after v4. Only an input's first one is reported.
    CASC_UNKNOWN_RELEASE = Warning "casc.unknown_release",
        "upgrade cachescope to have such entries checked; no command deletes them";
    /// A namespace has entries, but no version keys, or only stray ones.
    CASC_NO_VERSIONS = Note "casc.no_versions",
        "if the versions are in another file, server or database, give --versions; if they are in \
         the service's memory, they cannot be checked";
    /// Entries are newer than the versions that they were compared with.
    CASC_OLDER_VERSIONS = Note "casc.older_versions",
        "give --versions the live server that holds them, or a later dump of it";
    /// Entries need version keys that are, or may be, in another shard.
    CASC_OTHER_SHARD = Note "casc.other_shard",
        "name every part of the keyspace, even if it has only one, and give --shards";
    /// A directory of Redis's files also holds another program's log, which may quote frames.
    INPUT_OTHER_LOG = Note "input.other_log", "name the log to have it checked, or --exclude it",
        hides Reason::UNREAD_FILES;
}

reasons! {
    /// Entries of a live server that were deleted or expired before they could be judged.
    VANISHED_ENTRIES = Harmless "vanished_entries", "value(s) removed during the scan";
}
