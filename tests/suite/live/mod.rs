//! Live Redis and Valkey servers, and keyspaces of which only a part is seen.

mod cluster;
mod harmless;
mod keyspace;
mod proxies;
mod reaching;
mod reading;
mod refusals;
mod shards;
mod undo;
mod urls;
mod v4;
