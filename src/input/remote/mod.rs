//! A remote of `serve` as keys and values: Redis, object storage or a web server.
//!
//! To add a kind of remote, implement the traits of `service`, and choose it by its scheme
//! (`input/url.rs`) in [`RemoteOptions::service`].

mod bucket;
pub(crate) mod keys;
pub(crate) mod lists;
pub(crate) mod pieces;
mod redis;
mod remover;
pub(crate) mod service;

use std::sync::Arc;
use std::time::Duration;

pub(crate) use self::bucket::Bucket;
use self::bucket::BucketService;
use self::keys::Keys;
pub(crate) use self::keys::parse_project;
pub(crate) use self::lists::BuildName;
use self::redis::RedisService;
pub(crate) use self::remover::BucketRemover;
use self::service::RemoteService;
use crate::codec::sha256;
use crate::input::url::{Location, ServerUrl};
use crate::os::Environment;

/// One project's part of a remote, and how it is used.
#[derive(Clone)]
pub(crate) struct RemoteOptions {
    pub url: ServerUrl,
    /// Keeps this project's keys apart from those of others.
    pub project: Option<String>,
    pub may_write: bool,
    /// How long a request may take. Transfers of over 1 MiB get more time.
    pub timeout: Duration,
    /// How long the remote should keep what is no longer used.
    pub lifetime: Duration,
    /// Where a bucket's credentials and endpoint come from.
    pub environment: Environment,
}

impl RemoteOptions {
    /// Nothing is contacted, and nothing is started, before the first call.
    pub fn service(&self) -> Arc<dyn RemoteService> {
        let project = self.project.as_deref();
        let lifetime = self.may_write.then_some(self.lifetime);
        if self.url.is_bucket() {
            Arc::new(BucketService::new(&self.url, &self.environment, project, lifetime))
        } else {
            Arc::new(RedisService::new(&self.url, project, lifetime))
        }
    }

    /// A short name for the server and the prefix, whoever signs in. A bucket has the same one
    /// whether the prefix is a part of its URL or given apart.
    pub fn identity(&self) -> String {
        let place = match self.url.location() {
            Ok(Location::Network(url)) => url[..url::Position::AfterPath].trim_end_matches('/'),
            Ok(Location::Socket(path)) => path,
            Err(_) => "",
        };
        let project = self.project.as_deref();
        let (keys, server) = if self.url.is_bucket() {
            (
                Keys::in_bucket(project),
                Bucket::account_of(&self.url, &self.environment).into_bytes(),
            )
        } else {
            let options = self.url.options().iter();
            let choosing =
                options.filter(|o| matches!(&*o.name, "db" | "database" | "sentinel-master"));
            (Keys::in_redis(project), choosing.flat_map(|o| o.value.clone()).flatten().collect())
        };
        let name = format!("{place}/{} ", keys.prefix());
        const_hex::encode(&sha256(&[name.as_bytes(), &server].concat())[..12])
    }
}
