//! Live Redis and Valkey servers, and keyspaces of which only a part is seen.

mod cluster;
mod harmless;
mod keyspace;
mod reaching;
mod reading;
mod refusals;
mod shards;
mod urls;
mod v4;
