//! What can be wrong with Go's cache directory.

use crate::report::{Reason, codes, reasons};

codes! {
    "Go's cache directory";
    /// An output has the right size and the wrong content, and go would use it.
    GOCACHE_HASH = Error "gocache.hash",
        "`cachescope repair DIR --apply -o BACKUP`, then delete the binaries built since";
    /// Repair removed a cached program, which may hold a damaged archive.
    GOCACHE_PROGRAM = Note "gocache.program", "go links it again by itself";
    /// Repair removed an entry that was put after a damaged output, and may be built from it.
    GOCACHE_LATER = Note "gocache.later", "go rebuilds it by itself";
    /// A repair was cut short.
    GOCACHE_UNFINISHED = Warning "gocache.unfinished", "run the same `cachescope repair` again";
    /// One action has made two different archives, so it has an input that go does not hash.
    GOCACHE_TWO_OUTPUTS = Warning "gocache.two_outputs",
        "look for C headers and tools outside the package, which go does not hash; `go build -a` replaces what is cached";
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

reasons! {
    /// Files in a Go cache that no build takes an output from: `README`, `trim.txt`, the fuzzing
    /// corpus, locks and temporary files.
    GO_CACHE_EXTRAS = Harmless "go_cache_extras", "file(s) of a Go cache that hold no output";
    /// Files and folders at the top of a Go cache that are no part of it. Name each by itself to
    /// have it read.
    FILES_IN_GO_CACHE = Incomplete "files_in_go_cache", "foreign file(s) in a Go cache";
    /// Outputs that a running build changed each time that they were read.
    CHANGING_OUTPUTS = Incomplete "changing_outputs", "output(s) being written";
}
