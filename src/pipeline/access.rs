//! What a service did with one of its entries, as traffic or a log shows it.

use crate::codec::keys::StorageKey;
use crate::engine::verdict::ReadOutcome;
use crate::report::Origin;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AccessKind {
    /// Judged by the version that its client was given.
    Read(ReadOutcome),
    /// A value was stored. A write that the server refused is none.
    Write,
    /// The key's version was advanced.
    Invalidation,
}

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
