//! What can be wrong with a Redis dump or log.

use crate::report::reasons;
use crate::report::{Reason, codes};

codes! {
    "Redis files";
    /// The dump ends early.
    RDB_TRUNCATED = Error "rdb.truncated",
        "copy the dump again; the keys before the cut have been read",
        hides Reason::CUT_INPUTS;
    /// A length, string or type cannot be read.
    RDB_CORRUPT = Error "rdb.corrupt",
        "the keys before it have been read; `cachescope carve` finds frames after it",
        hides Reason::UNREAD_RANGES;
    /// Some byte of the dump has changed.
    RDB_CHECKSUM = Error "rdb.checksum",
        "some byte has changed, perhaps inside a value: take a new dump";
    /// The log ends inside a command or transaction.
    AOF_TRUNCATED = Error "aof.truncated",
        "`redis-check-aof --fix` on a copy cuts the torn tail",
        hides Reason::CUT_INPUTS;
    /// Bytes that are no command. Reading goes on at the next.
    AOF_CORRUPT = Error "aof.corrupt",
        "the state may lack the commands that stood here",
        hides Reason::UNREAD_RANGES;
    /// The manifest names a file that is not there.
    AOF_MISSING = Error "aof.missing",
        "copy the whole directory again; Redis does not start without this file",
        hides Reason::UNREAD_FILES;
}

reasons! {}
