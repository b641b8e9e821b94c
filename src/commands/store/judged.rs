//! An entry of a store, with its verdict.

use crate::codec::casc::{Frame, Stamp};
use crate::codec::keys::{Role, StorageKey};
use crate::engine::gate;
use crate::engine::store::{Address, Kind, Row, WRONG_TYPE};
use crate::engine::survey::{self, Served};
use crate::engine::verdict::{Judgement, StampFault, check_frame};
use crate::report::{Reason, Totals, Verdict};

pub(crate) struct Judged<'a> {
    pub row: &'a Row,
    /// The keys and values in it. There are none in a version key, or in a frame that is refused.
    pub members: Vec<Served<'a>>,
    /// A map's value is a hit, and so is a version key that holds a version.
    pub judgement: Judgement,
    pub stamp_fault: Option<StampFault<'a>>,
    /// Set for a single or a bulk that has passed the check of its frame.
    pub(super) frame: Option<(StorageKey<'a>, Frame<'a>)>,
}

impl<'a> Judged<'a> {
    /// The first step, before the versions are known.
    pub(super) fn by_frame(row: &'a Row) -> Self {
        let judged =
            |members, judgement, frame| Self { row, members, judgement, stamp_fault: None, frame };
        let hit = Judgement::proved(Verdict::Hit);
        let Some(key) = key_of(row).filter(|key| key.role != Role::Version) else {
            let corrupt =
                Judgement { is_left_in_place: true, ..Judgement::proved(Verdict::Corrupt) };
            return match survey::content(row) {
                Ok(members) => judged(members, hit, None),
                Err(_) => judged(Vec::new(), corrupt, None),
            };
        };
        match check_frame(&key, &row.value) {
            Ok(frame) => {
                let members = survey::items_in(&row.key, &frame).into_iter().map(Served::from);
                judged(members.collect(), hit, Some((key, frame)))
            }
            Err(fault) => {
                let mut judgement = fault.judgement(key.layout, &row.value);
                judgement.is_left_in_place |= row.value == WRONG_TYPE;
                judged(Vec::new(), judgement, None)
            }
        }
    }

    /// The version keys that a read looks at, in the order of `members`.
    pub(super) fn version_addresses(&self) -> impl Iterator<Item = Address<'a>> {
        let row = self.row;
        self.members.iter().filter_map(|member| {
            Some(Address::casc(Role::Version, row.kind.layout()?, &row.namespace, member.key))
        })
    }

    /// Why its frame or its stamp is refused, in words.
    pub fn describe_failure(&self) -> Option<String> {
        let key = key_of(self.row)?;
        match self.stamp_fault {
            Some(fault) => Some(fault.describe(&key)),
            None if self.row.value == WRONG_TYPE => {
                Some("the key holds another type than a string".into())
            }
            None if key.role == Role::Version => None,
            None => check_frame(&key, &self.row.value).err().map(|fault| fault.to_string()),
        }
    }

    /// The stamp that fails the version check, and its key's version.
    pub(super) fn failed_stamps(&self) -> Option<(Stamp, Option<Stamp>)> {
        self.stamp_fault.map(|fault| (fault.written, fault.current_stamp()))
    }

    pub(super) fn is_served(&self) -> bool {
        self.judgement.verdict == Verdict::Hit
    }

    /// The version byte of a frame that a later release of cascache may have written.
    pub(super) fn unknown_wire(&self) -> Option<u8> {
        let is_frame = matches!(self.row.kind.role(), Some(Role::Single | Role::Bulk));
        gate::unknown_wire(&self.row.value).filter(|_| is_frame)
    }

    /// Counts the entry if it keeps a result from being complete, and says whether it does.
    pub(super) fn count_if_unjudged(&self, totals: &mut Totals) -> bool {
        let reason = match self.judgement.verdict {
            Verdict::Unjudged => Reason::UNJUDGED_ENTRIES,
            _ if self.unknown_wire().is_some() => Reason::UNKNOWN_VERSIONS,
            _ => return false,
        };
        totals.pass_over(reason, 1);
        true
    }
}

/// `None` for a map's value.
pub(super) fn key_of(row: &Row) -> Option<StorageKey<'_>> {
    let Kind::Casc(role, layout) = row.kind else { return None };
    Some(StorageKey::of(layout, role, &row.namespace, &row.key))
}

/// What to do about entries that are unjudged.
pub(super) const UNJUDGED_ADVICE: &str = "the service may keep its versions in memory, or on \
    another server or shard: name those with --versions, or give every --store and --shards";
