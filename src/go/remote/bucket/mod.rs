//! Object storage or a web server as a remote. No other module knows of `object_store` or `tokio`.

mod connect;
mod errors;
mod remote;
mod store;
mod web;

pub(super) use self::remote::BucketService;
pub(crate) use self::store::Bucket;
