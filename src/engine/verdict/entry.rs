//! The verdict on one entry. As in cascache, the frame is checked first, then the version, then the
//! payload.

use std::fmt;

use super::{Doubt, KeyKnowledge, NamespaceEvidence, Placement, VersionRead};
use crate::codec::DecodeError;
use crate::codec::casc::{self, Frame, Stamp, WireVersion};
use crate::codec::escape::{quoted, quoted_name};
use crate::codec::keys::{Current, Freshness, Layout, StorageKey};
use crate::report::{Assumption, Basis, Verdict};

/// A verdict, and how sure it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Judgement {
    pub verdict: Verdict,
    /// Why the verdict is assumed, or why the entry is unjudged. `None` if it is proved.
    pub doubt: Option<Doubt>,
    /// cascache leaves the entry in place although it does not serve it, and so do we.
    pub is_left_in_place: bool,
}

impl Judgement {
    pub const fn proved(verdict: Verdict) -> Self {
        Self { verdict, doubt: None, is_left_in_place: false }
    }

    pub const fn unjudged(doubt: Doubt) -> Self {
        Self { doubt: Some(doubt), ..Self::proved(Verdict::Unjudged) }
    }

    /// `None` for an entry that is unjudged.
    pub fn basis(self) -> Option<Basis> {
        let basis = if self.doubt.is_some() { Basis::Assumed } else { Basis::Proved };
        (self.verdict != Verdict::Unjudged).then_some(basis)
    }

    /// What an assumed verdict rests on.
    pub fn assumption(self) -> Option<Assumption> {
        let doubt = self.doubt.filter(|_| self.verdict != Verdict::Unjudged)?;
        Some(Assumption { reason: doubt.reason(), remedy: doubt.remedy() })
    }

    /// The only test that any command may delete by.
    pub fn allows_deletion(self) -> bool {
        let is_bad = !matches!(self.verdict, Verdict::Hit | Verdict::Expired | Verdict::Unjudged);
        is_bad && self.doubt.is_none() && !self.is_left_in_place
    }
}

/// Why a value is not served from its key, whatever its version.
#[derive(Debug)]
pub(crate) enum FrameFault<'a> {
    Corrupt(Box<DecodeError>),
    /// A sound frame that does not belong under this key, and why.
    Misplaced(Frame<'a>, String),
}

impl FrameFault<'_> {
    /// The verdict on `value`, which has this fault under a key of `layout`.
    pub fn judgement(&self, layout: Layout, value: &[u8]) -> Judgement {
        let verdict = match self {
            Self::Corrupt(_) => Verdict::Corrupt,
            Self::Misplaced(..) => Verdict::WrongKey,
        };
        let is_left_in_place = Self::may_be_of_another_release(layout, value);
        Judgement { is_left_in_place, ..Judgement::proved(verdict) }
    }

    /// v4 leaves in place every frame that is not of its own version and kind.
    fn may_be_of_another_release(layout: Layout, value: &[u8]) -> bool {
        let Some(&[number, kind, ..]) = value.strip_prefix(casc::MAGIC) else { return false };
        unknown_wire(value).is_some()
            || layout == Layout::V4 && (number, kind) != (4, casc::KIND_SINGLE)
    }
}

impl fmt::Display for FrameFault<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Corrupt(error) => error.fmt(f),
            Self::Misplaced(_, reason) => f.write_str(reason),
        }
    }
}

/// The wire version of a frame that a later release of cascache than we know may have written.
pub(crate) fn unknown_wire(bytes: &[u8]) -> Option<u8> {
    let &[number, _kind, ..] = bytes.strip_prefix(casc::MAGIC)? else { return None };
    WireVersion::ALL.iter().all(|known| known.number() < number).then_some(number)
}

/// The first check: whether `value` is a frame that belongs under `key`.
#[inline(always)]
pub(crate) fn check_frame<'a>(
    key: &StorageKey<'_>,
    value: &'a [u8],
) -> Result<Frame<'a>, FrameFault<'a>> {
    let frame = casc::decode(value).map_err(|error| FrameFault::Corrupt(error.into()))?;
    match key.mismatch(&frame) {
        Some(reason) => Err(FrameFault::Misplaced(frame, reason)),
        None => Ok(frame),
    }
}

/// What the codec made of an entry's payloads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum PayloadCheck {
    /// They pass, or no codec was given.
    #[default]
    NoFault,
    /// One fails a codec that was named for the namespace, or that another of its payloads passes.
    Fails,
    /// One fails a codec that nothing shows to be the namespace's.
    FailsUnconfirmedCodec,
}

/// A live entry that has passed [`check_frame`], with what its reader knows about it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct EntryToJudge<'a> {
    pub key: StorageKey<'a>,
    pub frame: Frame<'a>,
    /// Set if the key may have been written again since it held this frame.
    pub doubt: Option<Doubt>,
    pub payload: PayloadCheck,
}

impl<'a> EntryToJudge<'a> {
    /// One that is known to be the key's last value, and has no bad payload.
    pub fn new(key: StorageKey<'a>, frame: Frame<'a>) -> Self {
        Self { key, frame, doubt: None, payload: PayloadCheck::NoFault }
    }
}

/// A stamp that is not its key's version.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct StampFault<'a> {
    /// The member of a bulk that has it.
    pub member: Option<&'a [u8]>,
    pub written: Stamp,
    pub current: Current,
}

impl StampFault<'_> {
    /// The version that cascache compares with. A missing generation counts as 0.
    pub fn current_stamp(&self) -> Option<Stamp> {
        match (self.current, self.written) {
            (Current::Is(stamp), _) => Some(stamp),
            (Current::Missing, Stamp::Generation(_)) => Some(Stamp::Generation(0)),
            _ => None,
        }
    }

    /// Whether it is a malformed fence of cascache v4, which makes a read fail instead of miss.
    pub fn is_bad_fence(&self) -> bool {
        matches!((self.current, self.written), (Current::Unreadable, Stamp::FenceV4(_)))
    }

    /// `key` is the entry's.
    pub fn describe(&self, key: &StorageKey<'_>) -> String {
        let Self { member, written, current } = *self;
        let state = match (current, written) {
            (Current::Is(stamp), _) => &format!("the current one is {stamp}"),
            _ if self.is_bad_fence() => {
                "its fence key holds no fence, so reading it gives an error"
            }
            (Current::Unreadable, _) => "its version key holds no version",
            (Current::Missing, Stamp::Generation(_)) => {
                "its version key is gone, which counts as 0"
            }
            (Current::Missing, _) => "it has no version key",
        };
        let namespace = quoted_name(key.namespace);
        let subject = match member {
            Some(member) => format!("member {} of a bulk in {namespace}", quoted(member)),
            None => format!("{} in {namespace}", quoted(key.key)),
        };
        format!("{subject} was written under {} {written}, but {state}", written.name())
    }
}

#[derive(Debug)]
pub(crate) struct JudgedEntry<'a> {
    pub judgement: Judgement,
    /// The reason for `stale` and `version_missing`.
    pub stamp_fault: Option<StampFault<'a>>,
}

impl JudgedEntry<'_> {
    fn plain(judgement: Judgement) -> Self {
        Self { judgement, stamp_fault: None }
    }
}

/// The verdict on an entry whose frame is sound.
///
/// `version_of` is given an application's key. It answers for that key's version key, and says where
/// that belongs: see [`super::Surveyor::placement`]. [`Placement::AnyShard`] is always safe.
pub(crate) fn judge<'a>(
    entry: &EntryToJudge<'a>,
    namespace: &NamespaceEvidence,
    mut version_of: impl FnMut(&[u8]) -> (VersionRead, Placement),
) -> JudgedEntry<'a> {
    let own_placement = Placement::of(entry.key.layout, entry.key.role);
    let mut check = |member: Option<&'a [u8]>, written| {
        let (version, placement) = version_of(member.unwrap_or(entry.key.key));
        let placement =
            if own_placement == Placement::SameShard { own_placement } else { placement };
        judge_member(member, written, version, placement, namespace)
    };
    let by_version = match (entry.doubt, entry.frame) {
        (Some(doubt), _) => JudgedEntry::plain(Judgement::unjudged(doubt)),
        (None, Frame::Single(single)) => check(None, single.stamp),
        (None, Frame::Bulk(bulk)) => {
            let members = bulk.last_wins().into_iter();
            join_members(entry.key.layout, members.map(|item| check(Some(item.key), item.stamp)))
        }
    };
    add_payload_check(by_version, entry.payload)
}

#[inline]
pub(super) fn judge_member<'a>(
    member: Option<&'a [u8]>,
    written: Stamp,
    version: VersionRead,
    placement: Placement,
    namespace: &NamespaceEvidence,
) -> JudgedEntry<'a> {
    let (judgement, current) = judge_stamp(written, version, placement, namespace);
    let stamp_fault = current.map(|current| StampFault { member, written, current });
    JudgedEntry { judgement, stamp_fault }
}

/// A bad payload is a miss whatever the version, so it needs no version to be known.
#[inline]
pub(super) fn add_payload_check(
    by_version: JudgedEntry<'_>,
    payload: PayloadCheck,
) -> JudgedEntry<'_> {
    let doubt = match payload {
        _ if by_version.stamp_fault.is_some() => return by_version,
        PayloadCheck::NoFault => return by_version,
        PayloadCheck::Fails => None,
        PayloadCheck::FailsUnconfirmedCodec => Some(Doubt::CodecNotNamed),
    };
    JudgedEntry::plain(Judgement { doubt, ..Judgement::proved(Verdict::BadPayload) })
}

/// A bulk is served only if every member is fresh.
///
/// With generations every failure is `stale`, so the surest failure decides. With fences the first
/// failure decides between `stale` and `version_missing`, so it is no surer than the members before it.
#[inline]
pub(super) fn join_members<'a>(
    layout: Layout,
    members: impl Iterator<Item = JudgedEntry<'a>>,
) -> JudgedEntry<'a> {
    let weight = |member: &JudgedEntry<'_>| {
        let Judgement { verdict, doubt, .. } = member.judgement;
        match member.stamp_fault {
            Some(_) => 3 + u8::from(doubt.is_none()),
            None => u8::from(doubt.is_some()) + u8::from(verdict == Verdict::Unjudged),
        }
    };
    let mut bulk = JudgedEntry::plain(Judgement::proved(Verdict::Hit));
    for mut member in members {
        if !layout.has_generations() {
            if bulk.stamp_fault.is_some() || bulk.judgement.verdict == Verdict::Unjudged {
                break;
            }
            member.judgement.doubt = member.judgement.doubt.or(bulk.judgement.doubt);
        }
        if weight(&member) > weight(&bulk) {
            bulk = member;
        }
    }
    bulk
}

/// The version check of one stamp. If the stamp fails it, this also gives what the version key holds.
#[inline(always)]
pub(crate) fn judge_stamp(
    written: Stamp,
    version: VersionRead,
    placement: Placement,
    namespace: &NamespaceEvidence,
) -> (Judgement, Option<Current>) {
    let unjudged = |doubt| (Judgement::unjudged(doubt), None);
    let (current, support) = match version.answer {
        KeyKnowledge::Unknown(doubt) => return unjudged(doubt),
        // The match itself shows that the service uses this key.
        KeyKnowledge::Value(current) if current == Current::Is(written) => (current, Ok(None)),
        KeyKnowledge::Value(current) => (current, namespace.service_uses_these_keys()),
        KeyKnowledge::Absent(absence) => {
            (Current::Missing, namespace.service_finds_no_key(absence, written, placement))
        }
    };
    let verdict = match current.judge(written) {
        Freshness::Fresh => Verdict::Hit,
        Freshness::Stale => Verdict::Stale,
        Freshness::VersionMissing => Verdict::VersionMissing,
    };
    let is_hit = verdict == Verdict::Hit;
    let altered = (!namespace.facts.is_unaltered).then_some(Doubt::AlteredBytes);
    let older = (!version.is_as_late_as_value).then_some(Doubt::VersionsMayBeOlder);
    let is_ahead = matches!(
        (written, current),
        (Stamp::Generation(written), Current::Is(Stamp::Generation(current))) if written > current
    );
    // Damage is likelier to spoil a match than to make one, and a generation only ever grows.
    let doubt = match (altered.filter(|_| !is_hit).or(older.filter(|_| is_ahead)), support) {
        (Some(doubt), _) | (None, Err(doubt)) => return unjudged(doubt),
        (None, Ok(doubt)) => namespace.facts.doubt_about_any_key().or(older).or(doubt),
    };
    let is_left_in_place = StampFault { member: None, written, current }.is_bad_fence();
    (Judgement { verdict, doubt, is_left_in_place }, (!is_hit).then_some(current))
}
