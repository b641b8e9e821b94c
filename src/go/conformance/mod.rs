//! Stands in for the go command, and checks every answer of a cache program.

mod cases;
pub(crate) mod codes;
mod conversation;
mod feeder;
mod judge;
mod measures;
mod process;
mod report;
mod run;
mod script;
mod tester;

pub(crate) use self::cases::case_names;
pub(crate) use self::run::{ExecOptions, STORE_VARIABLE, test_program};
