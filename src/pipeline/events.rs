//! What Redis's inputs tell a sink beside records: verdicts, accesses, and the keys that are held.

use super::{Outcome, Run};
use crate::codec::casc::Stamp;
use crate::codec::keys::StorageKey;
use crate::engine::verdict::{Facts, Judgement, ReadOutcome, StampFault};
use crate::input::redis::Entry;
use crate::input::redis::change::KeyChange;
use crate::report::Origin;

/// A sink gets the kinds that its [`Needs`](super::Needs) ask for, and always `Latency` and `Facts`.
/// `now` is the recording's clock, in Unix milliseconds.
#[derive(Clone, Copy)]
pub(crate) enum RedisEvent<'a> {
    /// A key of a dump, of a log's preamble or of a server.
    Entry { entry: &'a Entry<'a>, origin: &'a Origin<'a>, now: Option<i64> },
    /// The effect of a command in a log, or in traffic once its reply has come. `origin` is the
    /// command's, and `answered_at` is in Unix nanoseconds.
    Change {
        change: &'a KeyChange<'a>,
        origin: &'a Origin<'a>,
        now: Option<i64>,
        answered_at: Option<i64>,
    },
    /// A read, write or invalidation in traffic or in a log. They come in order, but later than
    /// the `KeyChange` of the same command: a read's outcome depends on what follows it.
    Access(&'a Access<'a>),
    /// The time from any command to its reply.
    Latency { nanos: i64 },
    /// Each key of a dump or a server, and each that a log leaves, whoever owns it.
    Held(&'a HeldKey<'a>),
    /// What is known of a dump, a log or a server, once it has been read.
    Facts { source: &'a str, facts: Facts },
}

/// A value in Redis with its verdict.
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AccessKind {
    /// Judged by the version that its client was given.
    Read(ReadOutcome),
    /// A value was stored. A write that the server refused is none.
    Write,
    /// The key's version was advanced.
    Invalidation,
}

/// What a service did with one of its entries, as traffic or a log shows it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Access<'a> {
    pub kind: AccessKind,
    /// The key of the value. For an invalidation, that of its version.
    pub key: StorageKey<'a>,
    /// The command's. `captured_at` is when it was sent, or the time that a log had reached.
    pub origin: Origin<'a>,
    /// The time to the command's reply.
    pub latency_nanos: Option<i64>,
}

/// A key that a dump, a log or a server holds, with the memory that it takes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HeldKey<'a> {
    /// It has no `memory` where the input does not tell the size of its value.
    pub entry: Entry<'a>,
    /// The time that expiry is judged by, in Unix milliseconds.
    pub now: i64,
    /// Whether it comes from `--versions`, of which only the version keys belong to the cache.
    pub is_from_versions: bool,
}
