//! Redis's files: dumps, `DUMP` payloads, and append-only logs.

pub(crate) mod codes;
pub(crate) mod dump;
pub(crate) mod dump_faults;
pub(super) mod held;
pub(crate) mod log;
