//! What can be wrong with a remote cache.

use crate::report::{Reason, codes, reasons};

const DELETE_IT: &str = "`serve` takes it for a miss, and a job that may write replaces it; `cachescope repair` deletes it";

codes! {
    "Remote caches";
    /// An action's value does not start with a well-formed entry.
    REMOTE_ENTRY = Error "remote.entry", DELETE_IT;
    /// An output cannot be unpacked, or does not hash to its ID.
    REMOTE_HASH = Error "remote.hash", DELETE_IT;
    /// A piece of an output is not there.
    REMOTE_MISSING = Warning "remote.missing", "normal after an eviction: the next build uploads it again";
    /// Object storage holds no entry under this URL.
    REMOTE_EMPTY = Warning "remote.empty", "give the URL that `serve --remote` has";
    /// A web server does not list its folders, or cuts a list short, so older entries were not checked.
    REMOTE_UNLISTED = Warning "remote.unlisted",
        "turn on `autoindex` in nginx, or allow WebDAV's PROPFIND",
        hides Reason::UNLISTED_REMOTES;
}

reasons! {
    /// Web servers that hold a Go cache, and do not list it.
    UNLISTED_REMOTES = Incomplete "unlisted_remotes", "remote(s) that cannot be listed";
    /// Objects that a remote lists, and then does not have. They were deleted meanwhile, or the
    /// server hides them.
    UNREAD_OBJECTS = Incomplete "unread_objects", "listed object(s) that could not be read";
    /// Objects beside a Go cache that `serve` did not write.
    OTHER_OBJECTS = Harmless "other_objects", "other object(s)";
}
