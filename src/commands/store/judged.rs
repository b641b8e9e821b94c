//! An entry, and what a read would make of it.

use crate::codec::casc::{self, Stamp};
use crate::codec::escape::quoted;
use crate::codec::keys::{Current, Layout, Role};
use crate::engine::store::{Address, Kind, Row, WRONG_TYPE};
use crate::engine::survey::{self, Served};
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

/// Why the versions refuse an entry.
#[derive(Default)]
pub(super) struct Grounds<'a> {
    /// Whether some member's version key holds something else than its stamp.
    pub has_other_version: bool,
    /// The members that need a version key, and have none.
    pub missing: Vec<&'a [u8]>,
}

impl<'a> Judged<'a> {
    /// The first step, before the versions are known.
    pub(super) fn by_frame(row: &'a Row) -> Self {
        let (members, state) = match survey::content(row) {
            Ok(members) => (members, State::Served),
            Err(reason) => (Vec::new(), State::Refused(reason)),
        };
        Self { row, members, state, failure: None }
    }

    /// The version keys that a read looks at. v4 reads its fence even for a bad frame.
    pub(super) fn version_addresses(&self) -> impl Iterator<Item = Address<'a>> {
        let row = self.row;
        let is_bad_v4 = row.kind == Kind::Casc(Role::Single, Layout::V4) && self.members.is_empty();
        let keys = self.members.iter().map(|m| m.key).chain(is_bad_v4.then_some(&row.key[..]));
        keys.filter_map(|key| {
            Some(Address::casc(Role::Version, row.kind.layout()?, &row.namespace, key))
        })
    }

    /// The second step. `versions` has what each shard holds at each of those addresses, and a
    /// member is fresh if any of them says so.
    pub(super) fn check_versions(&mut self, versions: &[Vec<Vec<u8>>]) -> Option<Grounds<'a>> {
        let (layout, mut grounds) = (self.row.kind.layout()?, Grounds::default());
        for (index, found) in versions.iter().enumerate() {
            let first = found.first().map(Vec::as_slice);
            let Some(&Served { key, stamp: Some(stamp), .. }) = self.members.get(index) else {
                self.state =
                    gate::current(layout, first).map_or_else(State::Refused, |_| self.state);
                return None;
            };
            let Err(reason) = gate::fresh(layout, stamp, first) else { continue };
            if found.iter().any(|other| gate::fresh(layout, stamp, Some(other)).is_ok()) {
                continue;
            }
            // A version that has moved says more than one that is missing.
            if self.failure.is_none() || first.is_some() && !grounds.has_other_version {
                let current = gate::current(layout, first).unwrap_or(Current::Unreadable);
                (self.state, self.failure) = (State::Refused(reason), Some((index, current)));
            }
            grounds.has_other_version |= first.is_some();
            grounds.missing.extend(first.is_none().then_some(key));
        }
        self.failure.map(|_| grounds)
    }

    /// The key of the member that is not fresh, and its version if it has one.
    pub fn failed_version(&self) -> Option<(&'a [u8], Option<Stamp>)> {
        let (index, current) = self.failure?;
        let current = if let Current::Is(stamp) = current { Some(stamp) } else { None };
        Some((self.members[index].key, current))
    }

    /// Which member is not fresh, in words.
    pub fn describe_failure(&self) -> Option<String> {
        let (index, current) = self.failure?;
        let (name, stamp) = (quoted(self.members[index].key), self.members[index].stamp?);
        let now = match current {
            Current::Is(current) => format!("the current one is {current}"),
            Current::Missing => "it has no version key here".into(),
            Current::Unreadable => "its version key holds no version".into(),
        };
        Some(format!("{name} was written under {} {stamp}, but {now}", stamp.name()))
    }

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
