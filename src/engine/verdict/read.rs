//! What a read comes to: one that a user asks about, and one that was seen in traffic.

use std::cmp::Reverse;

use super::entry::{add_payload_check, join_members, judge_member};
use super::{
    Absence, Doubt, Facts, Judgement, KeyKnowledge, NamespaceEvidence, PayloadCheck, Placement,
    Seen, Survey, VersionKeys,
};
use crate::codec::casc::Stamp;
use crate::codec::keys::{Current, Layout, Role, StorageKey};
use crate::report::{Basis, Verdict};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ReadOutcome {
    /// The verdict on the entry that answers it.
    Entry(Verdict),
    Absent,
    /// A current value came back, and the service threw it away: it could not decode it.
    Rejected,
}

impl ReadOutcome {
    pub fn name(self) -> &'static str {
        match self {
            Self::Entry(verdict) => verdict.name(),
            Self::Absent => "absent",
            Self::Rejected => "rejected",
        }
    }

    /// What a read comes to if its host deleted the value at once, and did not invalidate the key.
    pub fn if_deleted(self) -> Self {
        if self == Self::Entry(Verdict::Hit) { Self::Rejected } else { self }
    }

    /// `None` for a read that is unjudged.
    pub fn is_hit(self) -> Option<bool> {
        (self != Self::Entry(Verdict::Unjudged)).then_some(self == Self::Entry(Verdict::Hit))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Read {
    pub outcome: ReadOutcome,
    /// Why the outcome is assumed, or why the read is unjudged. `None` if it is proved.
    pub doubt: Option<Doubt>,
}

impl Read {
    const ABSENT: Self = Self { outcome: ReadOutcome::Absent, doubt: None };

    pub fn unjudged(doubt: Doubt) -> Self {
        Judgement::unjudged(doubt).into()
    }

    /// `None` for a read that is unjudged.
    pub fn basis(self) -> Option<Basis> {
        let basis = if self.doubt.is_some() { Basis::Assumed } else { Basis::Proved };
        self.outcome.is_hit().map(|_| basis)
    }
}

impl From<Judgement> for Read {
    fn from(Judgement { verdict, doubt, .. }: Judgement) -> Self {
        Self { outcome: ReadOutcome::Entry(verdict), doubt }
    }
}

/// A single or a bulk that holds the key that is read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Holder<'a> {
    pub key: StorageKey<'a>,
    pub judgement: Judgement,
}

impl<'a> Holder<'a> {
    /// cascache never finds an entry that has expired, or that is under the wrong hash tag.
    fn is_out_of_sight(&self) -> bool {
        self.judgement.verdict == Verdict::Expired || !self.key.has_right_tag()
    }

    /// The least answers the read: a single before any bulk, a newer release before an older, and
    /// of one release's bulks the one that is likeliest to be served.
    pub fn rank(&self) -> (bool, Role, Reverse<Layout>, [bool; 3], &'a [u8]) {
        let Judgement { verdict, doubt, .. } = self.judgement;
        let is_hit = verdict == Verdict::Hit;
        // A miss is only as sure as the least sure of the bulks, so that one comes first.
        let chance = [!is_hit, verdict != Verdict::Unjudged, doubt.is_some() == is_hit];
        (self.is_out_of_sight(), self.key.role, Reverse(self.key.layout), chance, self.key.key)
    }
}

/// A read of one key is answered by its single. Only if it has none does its best bulk answer.
///
/// `best` is the holder of the least [`Holder::rank`]. `single` is what [`Facts::answer`] says of the
/// single's Redis key, and counts only if `best` is no single.
pub(crate) fn answer_read(
    best: Option<Holder<'_>>,
    single: KeyKnowledge<()>,
    namespace: &NamespaceEvidence,
) -> Read {
    // What is lost may have written or deleted any key, the one that is asked about too.
    if !namespace.facts.lost_no_write {
        return Read::unjudged(Doubt::LostWrites);
    }
    let single = match best {
        Some(best) if best.key.role == Role::Single && !best.is_out_of_sight() => {
            return best.judgement.into();
        }
        Some(best) if best.key.role == Role::Single && best.key.has_right_tag() => {
            KeyKnowledge::Absent(Absence::Witnessed)
        }
        _ => single,
    };
    let no_single = match namespace.service_finds_no_value(single) {
        Ok(doubt) => doubt,
        Err(doubt) => return Read::unjudged(doubt),
    };
    let read = best.map_or(Read::ABSENT, |best| best.judgement.into());
    // A miss also rests on there being no better bulk, which may be on any shard.
    let facts = &namespace.facts;
    let no_other_bulk = match read.outcome.is_hit() {
        Some(false) if !facts.saw_every_key => Some(Doubt::KeysNotSeen),
        Some(false) if facts.version_keys < VersionKeys::OfEveryShard => Some(Doubt::MayBeAShard),
        _ => None,
    };
    Read { doubt: read.doubt.or(no_single).or(no_other_bulk), ..read }
}

/// Judges a read in traffic whose value has passed [`super::check_frame`].
///
/// `stamps` has the frame's stamp, or those of a bulk's members in order. With each comes what the
/// client was told of its version key: [`Seen::Gone`] for nil, and [`Seen::Never`] if it did not ask.
#[inline]
pub(crate) fn judge_reply(
    layout: Layout,
    stamps: impl IntoIterator<Item = (Stamp, Seen<Current>)>,
    payload: PayloadCheck,
) -> Read {
    let survey = Survey { is_read_by_service: true, ..Survey::default() };
    let namespace = NamespaceEvidence { facts: Facts::PARTIAL, survey };
    let members = stamps.into_iter().map(|(written, given)| {
        judge_member(None, written, namespace.facts.version(given), Placement::AnyShard, &namespace)
    });
    let judgement = add_payload_check(join_members(layout, members), payload).judgement;
    match judgement.verdict {
        Verdict::Unjudged => Read::unjudged(Doubt::ReplyNotSeen),
        _ => judgement.into(),
    }
}
