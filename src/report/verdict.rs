//! What cascache would do on reading an entry in Redis.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Verdict {
    Hit,
    Corrupt,
    WrongKey,
    Stale,
    VersionMissing,
    BadPayload,
    Expired,
    /// The frame is sound, and its version cannot be known.
    Unjudged,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        match self {
            Self::Hit => "hit",
            Self::Corrupt => "corrupt",
            Self::WrongKey => "wrong_key",
            Self::Stale => "stale",
            Self::VersionMissing => "version_missing",
            Self::BadPayload => "bad_payload",
            Self::Expired => "expired",
            Self::Unjudged => "unjudged",
        }
    }
}

/// How sure a verdict is. Only a proved one deletes anything.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Basis {
    Proved,
    Assumed,
}

#[allow(dead_code)]
impl Basis {
    pub fn name(self) -> &'static str {
        match self {
            Self::Proved => "proved",
            Self::Assumed => "assumed",
        }
    }
}
