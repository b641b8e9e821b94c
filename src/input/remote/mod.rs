//! A remote of `serve` as keys and values: Redis, object storage or a web server.
//!
//! To add a kind of remote, implement the traits of `service`, and choose it in `address` by its
//! scheme (`input/url.rs`).

pub(crate) mod address;
mod bucket;
pub(crate) mod keys;
pub(crate) mod lists;
pub(crate) mod pieces;
mod redis;
mod remover;
pub(crate) mod service;

pub(crate) use self::address::RemoteOptions;
pub(crate) use self::keys::parse_project;
pub(crate) use self::lists::BuildName;
pub(crate) use self::remover::BucketRemover;

/// Deletes all that one project has in a remote. Returns the number of keys, if it is known.
pub(crate) fn clear(options: &RemoteOptions) -> Result<Option<u64>, String> {
    address::service(options).clear()
}
