//! Go's build cache: its directory, a cache program, a recorder, and a stand-in for the go command.

pub(crate) mod codes;
pub(crate) mod conformance;
pub(crate) mod directory;
pub(crate) mod record;
pub(crate) mod remote;
pub(crate) mod session;
pub(crate) mod tiers;
mod upkeep;
pub(crate) mod why;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Tells the user of something that does not stop the build.
pub(crate) type Warn = fn(&str);

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
