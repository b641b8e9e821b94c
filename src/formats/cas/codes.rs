//! What can be wrong with a CAS payload.

use crate::codec::ErrorKind;
use crate::report::{Code, SALVAGE, codes};

codes! {
    "CAS payloads";
    /// A length is negative.
    CAS_LENGTH = Error "cas.length", SALVAGE;
    /// The bytes end inside the payload.
    CAS_TRUNCATED = Error "cas.truncated", SALVAGE;
    /// Bytes follow the payload.
    CAS_TRAILING = Error "cas.trailing", "`cachescope repair` drops the extra bytes";
    /// A value is not UTF-8.
    CAS_UTF8 = Error "cas.utf8", SALVAGE;
    /// After damage, nothing tells old values from new ones.
    CAS_PAIRING = Error "cas.pairing",
        "`cachescope repair --rejects FILE` keeps these bytes for a look by hand";
    /// After damage, old and new values were told apart by their looks. The pairs that follow may
    /// all be shifted by one.
    CAS_PAIRING_ASSUMED = Warning "cas.pairing_assumed",
        "check a few of the pairs that `cachescope decode` marks with `?`";
    /// The text `old|new` of releases before 1.4.
    CAS_LEGACY = Warning "cas.legacy",
        "upgrade the sender to LoomCache 1.4; `cachescope repair` converts the payload";
    /// That text, with more than one `|`.
    CAS_AMBIGUOUS = Error "cas.ambiguous",
        "choose a reading, and write it with `cachescope encode --format cas --old OLD --new NEW`";
}

pub(super) fn of_decode_error(kind: ErrorKind) -> Code {
    match kind {
        ErrorKind::Utf8 => Code::CAS_UTF8,
        ErrorKind::Truncated => Code::CAS_TRUNCATED,
        ErrorKind::Trailing => Code::CAS_TRAILING,
        _ => Code::CAS_LENGTH,
    }
}
