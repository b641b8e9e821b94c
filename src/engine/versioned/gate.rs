//! The verdict on an entry, as a cache that reads its own store sees it: served, or a [`MissReason`].

use std::fmt;

use crate::codec::casc::{self, Frame, Item, Single, Stamp};
use crate::codec::keys::{Current, Layout, Role, StorageKey};
use crate::engine::store::WRONG_TYPE;
pub(crate) use crate::engine::verdict::unknown_wire;
use crate::engine::verdict::{
    FrameFault, Judgement, NamespaceEvidence, Placement, Seen, check_frame, judge_stamp,
};
use crate::report::Verdict;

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

    /// `None` for a hit, and for an entry that is unjudged.
    pub(crate) fn of(judgement: Judgement) -> Option<Self> {
        Some(match (judgement.verdict, judgement.is_left_in_place) {
            (Verdict::Hit | Verdict::Unjudged, _) => return None,
            (Verdict::Expired, _) => Self::Absent,
            (Verdict::Corrupt | Verdict::WrongKey, true) => Self::UnsupportedFormat,
            (Verdict::Corrupt | Verdict::WrongKey, false) => Self::Corrupt,
            (Verdict::Stale, true) => Self::VersionUnreadable,
            (Verdict::Stale, false) => Self::Stale,
            (Verdict::VersionMissing, _) => Self::VersionMissing,
            (Verdict::BadPayload, _) => Self::Undecodable,
        })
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

/// Why a read refuses `bytes`, which have this fault.
pub(crate) fn refusal(layout: Layout, bytes: &[u8], fault: &FrameFault<'_>) -> MissReason {
    MissReason::of(fault.judgement(layout, bytes)).unwrap_or(MissReason::Corrupt)
}

/// What a store's bytes under a version key come to.
pub(crate) fn seen_in(layout: Layout, stored: &[u8]) -> Seen<Current> {
    Seen::version_key(layout, Some(stored).filter(|&stored| stored != WRONG_TYPE))
}

/// A single that passes both checks.
pub(crate) fn fresh_single<'a>(
    layout: Layout,
    bytes: &'a [u8],
    version: Option<&[u8]>,
) -> Result<Single<'a>, MissReason> {
    // v4 fails on a malformed fence before it looks at the frame.
    let seen = version.map(|stored| seen_in(layout, stored));
    if layout == Layout::V4 && seen == Some(Seen::Holding(Current::Unreadable)) {
        return Err(MissReason::VersionUnreadable);
    }
    let single = single(layout, bytes)?;
    fresh(layout, single.stamp, version).map(|()| single)
}

pub(crate) fn single(layout: Layout, bytes: &[u8]) -> Result<Single<'_>, MissReason> {
    match check_frame(&StorageKey::of(layout, Role::Single, b"", b""), bytes) {
        Ok(Frame::Single(single)) => Ok(single),
        Ok(Frame::Bulk(_)) => Err(MissReason::Corrupt),
        Err(fault) => Err(refusal(layout, bytes, &fault)),
    }
}

/// The last item of each key, sorted by key. A read looks its own keys up in them, and does not
/// compare the bulk's digest.
pub(crate) fn members(layout: Layout, bytes: &[u8]) -> Result<Vec<Item<'_>>, MissReason> {
    match casc::decode(bytes) {
        Ok(frame @ Frame::Bulk(bulk)) if frame.version() == layout.wire_version() => {
            Ok(bulk.last_wins())
        }
        _ if unknown_wire(bytes).is_some() => Err(MissReason::UnsupportedFormat),
        _ => Err(MissReason::Corrupt),
    }
}

pub(crate) fn fresh(
    layout: Layout,
    stamp: Stamp,
    version: Option<&[u8]>,
) -> Result<(), MissReason> {
    let own = NamespaceEvidence::own_cache();
    let version = own.facts.version(version.map_or(Seen::Never, |stored| seen_in(layout, stored)));
    MissReason::of(judge_stamp(stamp, version, Placement::SameShard, &own).0).map_or(Ok(()), Err)
}
