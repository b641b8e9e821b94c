//! Go's build cache: its directory, a cache program, a recorder, and a stand-in for the go command.

pub(crate) mod codes;
pub(crate) mod conformance;
pub(crate) mod record;
pub(crate) mod remote;
pub(crate) mod serve;
pub(crate) mod why;
