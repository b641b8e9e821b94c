//! What `replay --exec`, `mtimes`, and `stats` of a file of `serve` leave out.

use crate::report::reasons;

reasons! {
    /// Requests that `replay --exec` did not send: damaged ones, commands that the program does not
    /// announce, and those after it broke off.
    UNSENT_REQUESTS = Incomplete "unsent_requests", "request(s) not sent";
    /// Cases of the conformance suite that could not be tried.
    SKIPPED_CASES = Incomplete "skipped_cases", "skipped case(s)";
    /// Lines in a file of `serve --stats-file` that are cut, or are no counts of a go command.
    UNREAD_STATS_LINES = Incomplete "unread_stats_lines", "line(s) that hold no counts";
    /// `mtimes`: the folders of version control, Go caches, and files such as sockets.
    LEFT_ALONE = Harmless "left_alone", "path(s) of version control, a Go cache or a device";
    /// `mtimes`: files with a hard link outside the directory, whose time would change too.
    LINKED_OUTSIDE = Incomplete "linked_outside", "file(s) with a hard link outside the directory";
}
