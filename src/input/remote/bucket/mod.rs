//! Object storage or a web server as a remote. No other module knows of `object_store` or `tokio`.

#[cfg(feature = "object-storage")]
mod connect;
#[cfg(feature = "object-storage")]
mod credentials;
#[cfg(feature = "object-storage")]
mod emulator;
#[cfg(feature = "object-storage")]
mod errors;
mod remote;
#[cfg_attr(not(feature = "object-storage"), path = "left_out.rs")]
mod store;
#[cfg(feature = "object-storage")]
mod variables;
#[cfg(feature = "object-storage")]
mod web;

pub(crate) use self::remote::BucketService;
pub(crate) use self::store::Bucket;

/// The keys in a folder and below.
#[cfg_attr(
    not(feature = "object-storage"),
    allow(dead_code, reason = "only buckets need all of it")
)]
pub(crate) struct KeyListing<'a> {
    pub keys: Box<dyn Iterator<Item = super::service::RemoteResult<String>> + 'a>,
    /// Folders of a web server whose list was refused, or was cut short.
    pub unlisted_folders: u64,
}
