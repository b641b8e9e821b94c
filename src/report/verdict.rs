//! What cascache would do on reading an entry in Redis.

use std::fmt;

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

impl Basis {
    pub fn name(self) -> &'static str {
        match self {
            Self::Proved => "proved",
            Self::Assumed => "assumed",
        }
    }
}

/// What an assumed verdict leaves open, and what would settle it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Assumption {
    pub reason: &'static str,
    pub remedy: Option<&'static str>,
}

impl fmt::Display for Assumption {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.reason)?;
        self.remedy.map_or(Ok(()), |remedy| write!(f, ". To settle it, {remedy}"))
    }
}
