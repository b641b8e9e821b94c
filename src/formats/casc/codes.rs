//! What can be wrong with a CASC frame.

use crate::codec::ErrorKind;
use crate::report::{Code, SALVAGE, codes};

codes! {
    "CASC frames";
    /// The bytes do not start with `CASC`.
    CASC_MAGIC = Error "casc.magic", SALVAGE;
    /// The wire version is not 1, 3 or 4.
    CASC_VERSION = Error "casc.version", SALVAGE;
    /// The kind is not 1 or 2.
    CASC_KIND = Error "casc.kind", SALVAGE;
    /// A length or count claims more than is there.
    CASC_TRUNCATED = Error "casc.truncated",
        "`cachescope repair` keeps the sound records, and the whole items of a cut bulk";
    /// Bytes follow the frame.
    CASC_TRAILING = Error "casc.trailing", "`cachescope repair` drops the extra bytes";
    /// A bulk item has an empty key.
    CASC_KEY_LENGTH = Error "casc.key_length", SALVAGE;
    /// A fence is all zero.
    CASC_FENCE = Error "casc.fence", SALVAGE;
    /// A whole bulk is under kind 1.
    CASC_BULK_KIND = Error "casc.bulk_kind",
        "the writer must use kind 2 for a bulk; `cachescope repair` rewrites it";
    /// The codec named by `--codec` cannot read the payload.
    CASC_PAYLOAD = Error "casc.payload",
        "check that --codec is the writer's; `cachescope repair` removes the entry";
    /// Bytes follow a MessagePack value. The library ignores them, so the codec may be another.
    CASC_PAYLOAD_TRAILING = Warning "casc.payload_trailing", "check that --codec is the writer's";
    /// The CRC-32C of a version 4 frame is not that of its fence and payload.
    CASC_CHECKSUM = Error "casc.checksum",
        "a byte of the fence, checksum or payload has changed: `cachescope repair` drops the frame";
}

pub(crate) fn of_decode_error(kind: ErrorKind) -> Code {
    match kind {
        ErrorKind::Version => Code::CASC_VERSION,
        ErrorKind::Kind => Code::CASC_KIND,
        ErrorKind::BulkKind => Code::CASC_BULK_KIND,
        ErrorKind::Truncated => Code::CASC_TRUNCATED,
        ErrorKind::Trailing => Code::CASC_TRAILING,
        ErrorKind::KeyLength => Code::CASC_KEY_LENGTH,
        ErrorKind::Fence => Code::CASC_FENCE,
        ErrorKind::Checksum => Code::CASC_CHECKSUM,
        _ => Code::CASC_MAGIC,
    }
}
