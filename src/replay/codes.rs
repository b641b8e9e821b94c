//! What a replay can find.

use crate::report::codes;
use crate::report::reasons;

codes! {
    "Replay";
    /// A recorded answer is not what the recorded writes lead to.
    REPLAY_DIVERGED = Error "replay.diverged",
        "`cachescope store history` shows the key's operations. An eviction, or a writer that the \
         recording misses, looks the same";
}

reasons! {}
