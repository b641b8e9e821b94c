//! The cache program that go starts through `GOCACHEPROG`.

mod clear;
mod go_command;
mod local;
mod location;
mod options;
mod run;
mod scratch;
mod session;
mod tally;
mod tiers;
mod trimming;

pub(crate) use self::clear::clear;
pub(crate) use self::location::{expand_home, store_directory};
pub(crate) use self::options::{MaxAge, ServeOptions};
pub(crate) use self::run::serve;
