//! The one rule that says whether cascache would serve an entry, and how sure that is.
//!
//! Nothing here reads or writes anything. A reader states [`Facts`] about its evidence, and counts
//! how each namespace looks in a [`Survey`]. [`check_frame`] and [`judge`] then give an entry's verdict,
//! [`answer_read`] picks the entry that answers a read of a key, and [`judge_reply`] judges a read
//! that was seen in traffic.

mod doubt;
mod entry;
mod facts;
mod read;
mod survey;
#[cfg(test)]
mod tests;

pub(crate) use self::doubt::Doubt;
pub(crate) use self::entry::{
    EntryToJudge, FrameFault, Judgement, PayloadCheck, StampFault, check_frame, judge, judge_stamp,
    unknown_wire,
};
pub(crate) use self::facts::{
    Absence, Facts, KeyKnowledge, Moment, Seen, VersionKeys, VersionRead,
};
pub(crate) use self::read::{Holder, Read, ReadOutcome, answer_read, judge_reply};
pub(crate) use self::survey::{
    KeyUse, NamespaceEvidence, Placement, Survey, Surveyor, compare_namespaces,
};
