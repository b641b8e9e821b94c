//! Shares outputs between machines: what `serve` fetches from a remote, and what it sends there.

mod cache;
mod downloads;
mod plan;
mod pool;
mod uploads;
mod usage;

pub(crate) use self::cache::{RemoteCache, Traffic};
pub(crate) use self::downloads::{Imported, LocalCache};
