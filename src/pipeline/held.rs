//! A key that a dump, a log or a server holds, with the memory that it takes.

use crate::input::redis::Entry;

#[derive(Clone, Copy, Debug)]
pub(crate) struct HeldKey<'a> {
    /// It has no `memory` where the input does not tell the size of its value.
    pub entry: Entry<'a>,
    /// The time that expiry is judged by, in Unix milliseconds.
    pub now: i64,
    /// Whether it comes from `--versions`, of which only the version keys belong to the cache.
    pub is_from_versions: bool,
}
