//! The commands around Go's build cache: `serve` with its remotes, `record`, `why`, `mtimes`, and a
//! stand-in for the go command that tests a cache program.

pub(crate) mod codes;
pub(crate) mod conformance;
pub(crate) mod mtimes;
pub(crate) mod record;
pub(crate) mod remote;
pub(crate) mod serve;
pub(crate) mod why;
