//! What cascache would do on reading an entry in Redis.

use std::fmt;

/// What a read of an entry would come to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// It is served.
    Hit,
    /// The value is no sound frame.
    Corrupt,
    /// The frame is sound, but does not belong under its Redis key.
    WrongKey,
    /// Its key has been invalidated since it was written.
    Stale,
    /// Its version key is gone.
    VersionMissing,
    /// The codec cannot read its payload.
    BadPayload,
    /// Its time to live is over.
    Expired,
    /// The frame is sound, and its version cannot be known.
    Unjudged,
}

impl Verdict {
    /// The name used in JSON.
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
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Basis {
    /// The evidence shows it.
    Proved,
    /// It rests on how the keyspace looks.
    Assumed,
}

impl Basis {
    /// The name used in JSON.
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
