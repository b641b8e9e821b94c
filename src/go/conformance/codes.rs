//! The mistakes that a cache program can make.
//!
//! One is an error only where the go command fails or builds wrongly. So a few codes have the other
//! severity in some places, and all are warnings after a request that go never sends.

use crate::report::codes;

codes! {
    "Cache programs, under `replay --exec`";
    /// The first response is missing, or announces nothing.
    EXEC_HANDSHAKE = Error "exec.handshake",
        "go stops, or waits for ever: send ID 0 with KnownCommands before reading";
    /// Standard output holds something other than responses. A warning once go has stopped reading.
    EXEC_PROTOCOL = Error "exec.protocol", "go stops: log to standard error";
    /// A response has an unknown or repeated ID.
    EXEC_ID = Error "exec.id", "go stops: answer each request once";
    /// The program went silent.
    EXEC_TIMEOUT = Error "exec.timeout",
        "go waits for ever: flush each response, or raise --timeout";
    /// The program ended with requests unanswered.
    EXEC_EXIT = Error "exec.exit", "go stops: answer with Err instead";
    /// The program ended without answering `close`, or outlived its input. An error if it hangs at
    /// `close`, or answers it with `Err`.
    EXEC_CLOSE = Warning "exec.close",
        "answer close without Err, then exit: go waits until standard output ends";
    /// The program dropped work in flight at the end of its input.
    EXEC_LOST = Warning "exec.lost", "a later build does that work again: finish it before exiting";
    /// The program ended with a status other than 0.
    EXEC_STATUS = Warning "exec.status",
        "go does not look at it, but a wrapper may: read the program's standard error";
    /// A sound put got `Err`.
    EXEC_PUT_REFUSED = Error "exec.put_refused",
        "go stops if it cannot store a package index: read the text of Err";
    /// A get got `Err`.
    EXEC_GET_REFUSED = Warning "exec.get_refused",
        "go takes it for a miss: send Miss for what is not there";
    /// An unknown command got no `Err`.
    EXEC_NOT_REFUSED = Warning "exec.not_refused", "refuse what was not announced";
    /// A get missed an action that was put.
    EXEC_MISS = Warning "exec.miss", "go does the work again: store before answering the put";
    /// A get hit an action that was never put.
    EXEC_FALSE_HIT = Error "exec.false_hit",
        "go uses another action's output: key by the whole action ID";
    /// A hit has another `OutputID` than the last put. A warning if it is that of an earlier put.
    EXEC_OUTPUT_ID = Error "exec.output_id", "go uses another output: keep the latest OutputID";
    /// A hit has another `Size` than was put. A warning if go would notice, and take it for a miss.
    EXEC_SIZE = Error "exec.size",
        "go notices a cut file by its size alone: store the size, and do not take it from the file";
    /// A hit has no `Time`, or not the put's.
    EXEC_TIME = Warning "exec.time", "`go clean -testcache` does nothing: store the time of the put";
    /// `DiskPath` is missing, relative or unreadable. A warning if go would take it for a miss.
    EXEC_DISK_PATH = Error "exec.disk_path",
        "go cannot open the output: give an absolute path to a regular file";
    /// The file is not the output. A warning if go would notice, and take it for a miss.
    EXEC_CONTENT = Error "exec.content",
        "go can build a wrong program without a word: write the file whole, then rename it";
    /// `DiskPath` has a file extension.
    EXEC_EXTENSION = Warning "exec.extension",
        "tools that read `go list -compiled` leave such files out: drop the extension";
    /// The file holds a program, and is not executable.
    EXEC_MODE = Warning "exec.mode",
        "go puts no programs today, but runs one that a get finds: use mode 0755";
    /// A file changed or vanished while go could hold it.
    EXEC_HELD = Error "exec.held",
        "a running build fails: never rewrite an output, nor remove one that go may still read";
}
