//! What a read lets through: the frame gate and the version gate.

use std::fmt;

use crate::codec::casc::{self, Frame, Item, Single, Stamp};
use crate::codec::keys::{Current, Freshness, Layout};

/// Why a read served nothing. For every reason but `Absent`, the entry was deleted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MissReason {
    /// There is no entry, or it has expired.
    Absent,
    /// The entry is no frame of the right kind and wire version.
    Corrupt,
    /// The key's version has moved since the entry was written.
    Stale,
    /// The key has no fence.
    VersionMissing,
    /// The bulk lacks a key that was asked for.
    Incomplete,
    /// The caller's codec refused the payload.
    Undecodable,
}

impl MissReason {
    /// The name used in JSON and in a key's history.
    pub fn name(self) -> &'static str {
        match self {
            Self::Absent => "absent",
            Self::Corrupt => "corrupt",
            Self::Stale => "stale",
            Self::VersionMissing => "version_missing",
            Self::Incomplete => "incomplete",
            Self::Undecodable => "undecodable",
        }
    }
}

impl fmt::Display for MissReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Absent => "there is no entry",
            Self::Corrupt => "the entry is corrupt",
            Self::Stale => "the entry is stale: its key's version has moved",
            Self::VersionMissing => "the entry's key has no version",
            Self::Incomplete => "the bulk lacks a member",
            Self::Undecodable => "the codec cannot read the payload",
        })
    }
}

pub(crate) fn single(layout: Layout, bytes: &[u8]) -> Result<Single<'_>, MissReason> {
    match casc::decode(bytes) {
        Ok(Frame::Single(single)) if single.stamp.wire_version() == layout.wire_version() => {
            Ok(single)
        }
        _ => Err(MissReason::Corrupt),
    }
}

/// The last item of each key, sorted by key.
pub(crate) fn members(layout: Layout, bytes: &[u8]) -> Result<Vec<Item<'_>>, MissReason> {
    match casc::decode(bytes) {
        Ok(frame @ Frame::Bulk(bulk)) if frame.version() == layout.wire_version() => {
            Ok(bulk.last_wins())
        }
        _ => Err(MissReason::Corrupt),
    }
}

pub(crate) fn fresh(
    layout: Layout,
    stamp: Stamp,
    version: Option<&[u8]>,
) -> Result<(), MissReason> {
    match Current::read(layout, version).judge(stamp) {
        Freshness::Fresh => Ok(()),
        Freshness::Stale => Err(MissReason::Stale),
        Freshness::VersionMissing => Err(MissReason::VersionMissing),
    }
}
