//! What the program asks of the operating system: outputs that appear whole, threads, locks and
//! variables.

pub(crate) mod cores;
mod environment;
pub(crate) mod interrupt;
pub(crate) mod output;
pub(crate) mod sync;

pub(crate) use environment::Environment;
