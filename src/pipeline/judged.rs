//! A value in Redis with its verdict.

use super::{Outcome, Run};
use crate::codec::casc::Stamp;
use crate::engine::verdict::{Judgement, StampFault};
use crate::input::redis::Entry;
use crate::report::Origin;

#[derive(Clone, Copy, Debug)]
pub(crate) struct JudgedValue<'a> {
    /// A sound frame lacks its payloads, unless the sink needs `repairs` or `verdicts`.
    pub entry: Entry<'a>,
    /// Its length is that of the whole value.
    pub origin: Origin<'a>,
    pub judgement: Judgement,
    /// Set for an entry that is stale, or whose version is missing.
    pub stamp_fault: Option<StampFault<'a>>,
    /// For a bulk with a stamp fault, if the sink needs `verdicts`: the members whose version key
    /// was read, each with its version.
    pub member_versions: &'a [(&'a [u8], Stamp)],
}

impl Run<'_> {
    /// Counts an entry's verdict, and hands it to the sink.
    pub fn judged(&mut self, value: &JudgedValue<'_>) -> Outcome {
        self.totals.count_verdict(value.judgement.verdict, value.judgement.assumption());
        self.sink.verdict(value)
    }
}
