//! What the program asks of the operating system: outputs that appear whole, threads and locks.

pub(crate) mod cores;
pub(crate) mod interrupt;
pub(crate) mod output;
pub(crate) mod sync;
