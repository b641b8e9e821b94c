//! What can be wrong with Go's cache directory.

use crate::report::reasons;
use crate::report::{Reason, codes};

codes! {
    "Go's cache directory";
    /// An output has the right size and the wrong content, and go would use it.
    GOCACHE_HASH = Error "gocache.hash",
        "`cachescope repair DIR --apply -o BACKUP`, then delete the binaries built since";
    /// Repair removed a cached program, which may hold a damaged archive.
    GOCACHE_PROGRAM = Note "gocache.program", "go links it again by itself";
    /// An output is cut, or being written.
    GOCACHE_SIZE = Warning "gocache.size", "go rebuilds it by itself";
    /// An entry is malformed.
    GOCACHE_ENTRY = Warning "gocache.entry", "go rebuilds it by itself";
    /// An entry's output is not there.
    GOCACHE_MISSING = Warning "gocache.missing", "normal after a trim: go rebuilds it by itself";
    /// A file cannot be read.
    GOCACHE_UNREADABLE = Error "gocache.unreadable",
        "check the file's permissions, and the disk",
        hides Reason::UNREAD_FILES;
}

reasons! {}
