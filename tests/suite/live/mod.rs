//! Live Redis and Valkey servers, and keyspaces of which only a part is seen.

mod cluster;
mod harmless;
mod keyspace;
mod proof;
mod proxies;
pub mod reaching;
mod reading;
mod refusals;
mod shards;
#[cfg(unix)]
mod undo;
mod urls;
mod v4;
