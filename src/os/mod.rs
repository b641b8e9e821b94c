//! What the program asks of the operating system: outputs that appear whole, threads, locks,
//! variables and the time.

pub(crate) mod cores;
mod environment;
pub(crate) mod interrupt;
pub(crate) mod output;
pub(crate) mod sync;

pub(crate) use environment::Environment;

/// The milliseconds since the Unix epoch.
pub(crate) fn now_millis() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}
