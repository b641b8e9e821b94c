//! Shares outputs between machines, through Redis, object storage or a web server.
//!
//! To add a kind of remote, implement the traits of `service`, and name its URLs in `address`.

mod address;
pub(crate) mod audit;
mod bucket;
mod cache;
mod downloads;
mod keys;
mod lists;
mod pieces;
mod plan;
mod pool;
mod redis;
mod remover;
mod service;
mod uploads;
mod usage;

pub(crate) use self::address::{RemoteOptions, display_name, is_bucket_url, is_remote_url};
pub(crate) use self::cache::{RemoteCache, Traffic};
pub(crate) use self::downloads::{Imported, LocalCache};
pub(crate) use self::keys::parse_project;
pub(crate) use self::lists::BuildName;
pub(crate) use self::remover::BucketRemover;

/// Deletes all that one project has in a remote. Returns the number of keys, if it is known.
pub(crate) fn clear(options: &RemoteOptions) -> Result<Option<u64>, String> {
    address::service(options).clear()
}
