//! What can be wrong with a LoomCache message.

use crate::codec::ErrorKind;
use crate::report::{Code, SALVAGE, codes, reasons};

codes! {
    "LoomCache messages";
    /// The bytes do not start with `0xDC`.
    LOOM_MAGIC = Error "loom.magic", SALVAGE;
    /// The body length is negative, or less than map and key take.
    LOOM_LENGTH = Error "loom.length", SALVAGE;
    /// The bytes end inside a message.
    LOOM_TRUNCATED = Error "loom.truncated", SALVAGE;
    /// Bytes follow the last message.
    LOOM_TRAILING = Error "loom.trailing", "`cachescope repair` drops the extra bytes";
    /// The version is not 2; once a stream. An error for each message if the profile names another.
    LOOM_VERSION = Warning "loom.version",
        "check the release of the sender; name the right version in the profile";
    /// A flag is set that the profile does not explain; once a stream.
    LOOM_FLAGS = Warning "loom.flags",
        "name the bit in the profile, under [compression] or [flags]";
    /// A flag announces a frame that cannot be unpacked; once a stream.
    LOOM_COMPRESSION = Warning "loom.compression",
        "check the flag bits and `covers` in the profile";
    /// A request in a capture has no response.
    LOOM_UNANSWERED = Warning "loom.unanswered",
        "look at the server's log for that time, unless the capture ends or has a gap there";
}

pub(super) fn of_decode_error(kind: ErrorKind) -> Code {
    match kind {
        ErrorKind::Magic => Code::LOOM_MAGIC,
        ErrorKind::Truncated => Code::LOOM_TRUNCATED,
        ErrorKind::Trailing => Code::LOOM_TRAILING,
        _ => Code::LOOM_LENGTH,
    }
}

reasons! {}
