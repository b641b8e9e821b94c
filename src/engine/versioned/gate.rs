//! The two checks that an entry must pass to be served: its frame, and its version.

use std::fmt;

use crate::codec::casc::{self, Frame, Item, Single, Stamp, WireVersion};
use crate::codec::keys::{Current, Freshness, Layout};
use crate::engine::store::WRONG_TYPE;

/// Why a read served nothing. The entry was deleted, unless the reason says that it stays.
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
    /// The frame may be another release's. It stays, for that release to read.
    UnsupportedFormat,
    /// The key's fence is malformed, in cascache v4. The entry stays until it is invalidated.
    VersionUnreadable,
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
            Self::UnsupportedFormat => "unsupported_format",
            Self::VersionUnreadable => "version_unreadable",
        }
    }

    /// Whether a read that misses for this reason deletes the entry.
    pub(crate) fn removes_entry(self) -> bool {
        !matches!(self, Self::Absent | Self::UnsupportedFormat | Self::VersionUnreadable)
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
            Self::UnsupportedFormat => {
                "the entry is in a format that its key's release does not read"
            }
            Self::VersionUnreadable => "the key's fence is malformed: invalidate the key",
        })
    }
}

/// The wire version of a frame that a later release of cascache than we know may have written.
pub(crate) fn unknown_wire(bytes: &[u8]) -> Option<u8> {
    let &[number, _kind, ..] = bytes.strip_prefix(casc::MAGIC)? else { return None };
    WireVersion::ALL.iter().all(|known| known.number() < number).then_some(number)
}

/// Why a read refuses bytes that are no frame of the kind and wire version that it expects.
fn refusal(layout: Layout, bytes: &[u8]) -> MissReason {
    let is_foreign_to_v4 = match bytes.strip_prefix(casc::MAGIC) {
        Some(&[number, kind, ..]) => (number, kind) != (4, casc::KIND_SINGLE),
        _ => false,
    };
    if unknown_wire(bytes).is_some() || layout == Layout::V4 && is_foreign_to_v4 {
        MissReason::UnsupportedFormat
    } else {
        MissReason::Corrupt
    }
}

/// A single that passes both checks. v4 looks at the fence before the frame.
pub(crate) fn fresh_single<'a>(
    layout: Layout,
    bytes: &'a [u8],
    version: Option<&[u8]>,
) -> Result<Single<'a>, MissReason> {
    current(layout, version)?;
    let single = single(layout, bytes)?;
    fresh(layout, single.stamp, version).map(|()| single)
}

/// The version that a read compares with. v4 reads its fence with `MGET`, to which a key of another
/// type is missing, and fails on a malformed one.
pub(crate) fn current(layout: Layout, version: Option<&[u8]>) -> Result<Current, MissReason> {
    match (layout, Current::read(layout, version)) {
        (Layout::V4, _) if version == Some(WRONG_TYPE) => Ok(Current::Missing),
        (Layout::V4, Current::Unreadable) => Err(MissReason::VersionUnreadable),
        (_, current) => Ok(current),
    }
}

pub(crate) fn single(layout: Layout, bytes: &[u8]) -> Result<Single<'_>, MissReason> {
    match casc::decode(bytes) {
        Ok(Frame::Single(single)) if single.stamp.wire_version() == layout.wire_version() => {
            Ok(single)
        }
        _ => Err(refusal(layout, bytes)),
    }
}

/// The last item of each key, sorted by key.
pub(crate) fn members(layout: Layout, bytes: &[u8]) -> Result<Vec<Item<'_>>, MissReason> {
    match casc::decode(bytes) {
        Ok(frame @ Frame::Bulk(bulk)) if frame.version() == layout.wire_version() => {
            Ok(bulk.last_wins())
        }
        _ => Err(refusal(layout, bytes)),
    }
}

pub(crate) fn fresh(
    layout: Layout,
    stamp: Stamp,
    version: Option<&[u8]>,
) -> Result<(), MissReason> {
    match current(layout, version)?.judge(stamp) {
        Freshness::Fresh => Ok(()),
        Freshness::Stale => Err(MissReason::Stale),
        Freshness::VersionMissing => Err(MissReason::VersionMissing),
    }
}
