//! A blocking client for one Redis server or a whole Cluster.
//!
//! [`Client`] runs commands. [`Walk`] lists every key or fails, [`Fetch`] reads values without
//! straining the server, and [`Remover`] deletes entries once their backup is on disk.

pub(crate) mod certificate_v1;
mod connection;
mod error;
mod expiry;
mod fetch;
mod health;
mod node;
mod pipeline;
mod remover;
mod reply;
mod routing;
mod tls;
mod topology;
mod tunnels;
mod undo;
mod url;
mod usage;
mod walk;

pub(crate) use self::error::ClientError;
pub use self::error::{RedisError, RedisErrorKind};
pub(crate) use self::fetch::{ExpiryReading, Fetch, Fetched, Want};
pub(crate) use self::health::Eviction;
pub(crate) use self::pipeline::{Pipeline, slot};
pub(crate) use self::remover::{COMPARE_AND_DELETE, Doomed, Remover};
pub(crate) use self::reply::OwnedReply;
pub(crate) use self::routing::Client;
pub(crate) use self::tunnels::join_cluster_nodes;
pub(crate) use self::url::{ConnectOptions, TlsOptions};
pub(crate) use self::usage::{expiries_of, memory_usage};
pub(crate) use self::walk::{Page, Walk, WalkOptions};
