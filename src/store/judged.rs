//! An entry, and what a read would make of it.

use crate::codec::casc;
use crate::codec::keys::{Current, Role};
use crate::engine::store::{Row, WRONG_TYPE};
use crate::engine::survey::Served;
use crate::engine::{MissReason, gate};
use crate::report::{Reason, Totals, Verdict};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum State {
    Served,
    Refused(MissReason),
    /// Its version key is not here, and the service may keep it elsewhere.
    Unjudged,
}

impl State {
    /// Whether the entry may be deleted: its library would never serve it, and would delete it too.
    pub(super) fn allows_removal_of(self, row: &Row) -> bool {
        matches!(self, Self::Refused(reason) if reason.removes_entry())
            && row.kind.role() != Some(Role::Version)
            && row.value != WRONG_TYPE
    }

    /// The same in the words of the audit of a dump.
    pub fn verdict_of(self, row: &Row) -> Verdict {
        match self {
            Self::Served => Verdict::Hit,
            Self::Unjudged => Verdict::Unjudged,
            Self::Refused(MissReason::Stale | MissReason::VersionUnreadable) => Verdict::Stale,
            Self::Refused(MissReason::VersionMissing) => Verdict::VersionMissing,
            Self::Refused(_) if casc::decode(&row.value).is_ok() => Verdict::WrongKey,
            Self::Refused(_) => Verdict::Corrupt,
        }
    }
}

pub(crate) struct Judged<'a> {
    pub row: &'a Row,
    /// The keys and values in it. There are none in a version key, or in a frame that is refused.
    pub members: Vec<Served<'a>>,
    pub state: State,
    /// The index of the member that is not fresh, and its key's version.
    pub(super) failure: Option<(usize, Current)>,
}

impl Judged<'_> {
    pub(super) fn is_served(&self) -> bool {
        self.state == State::Served
    }

    /// The version byte of a frame that a later release of cascache may have written.
    pub(super) fn unknown_wire(&self) -> Option<u8> {
        let is_frame = matches!(self.row.kind.role(), Some(Role::Single | Role::Bulk));
        gate::unknown_wire(&self.row.value).filter(|_| is_frame)
    }

    /// Counts the entry if it keeps a result from being complete, and says whether it does.
    pub(super) fn count_if_unjudged(&self, totals: &mut Totals) -> bool {
        let reason = match self.state {
            State::Unjudged => Reason::UNJUDGED_ENTRIES,
            _ if self.unknown_wire().is_some() => Reason::UNKNOWN_VERSIONS,
            _ => return false,
        };
        totals.pass_over(reason, 1);
        true
    }
}

/// What to do about entries that are [`State::Unjudged`].
pub(super) const UNJUDGED_ADVICE: &str = "the service may keep its versions in memory, or on \
    another server or shard: name those with --versions, or give every --store and --shards";
