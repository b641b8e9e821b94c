//! What can be wrong with one of cascache's entries in Redis.

use crate::report::codes;
use crate::report::reasons;

codes! {
    "cascache in Redis";
    /// The kind, wire version, hash tag, members or Redis type do not fit the key.
    CASC_KEY_MISMATCH = Error "casc.key_mismatch",
        "find what else writes to this key; `cachescope repair` deletes the entry";
    /// The stamp, or that of a member, is not the current version.
    CASC_STALE = Warning "casc.stale",
        "normal for a bulk after an invalidation; `cachescope repair --stale` frees the memory";
    /// A fenced entry has no version key.
    CASC_VERSION_MISSING = Warning "casc.version_missing",
        "check whether Redis evicts or expires version keys before their values";
    /// The input has no version key at all.
    CASC_NO_VERSIONS = Note "casc.no_versions",
        "if the versions are on another server or shard, validate that live";
}

reasons! {}
