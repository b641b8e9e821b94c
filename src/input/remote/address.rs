//! Which kind of remote a URL names.

use std::sync::Arc;
use std::time::Duration;

use super::bucket::{Bucket, BucketService};
use super::redis::RedisService;
use super::service::Service;
use crate::input::url::ServerUrl;

#[derive(Clone)]
pub(crate) struct RemoteOptions {
    pub url: ServerUrl,
    /// Keeps this project's keys apart from those of others.
    pub project: Option<String>,
    pub may_write: bool,
    /// The longest wait for a call that carries up to 1 MiB.
    pub timeout: Duration,
    /// How long the remote should keep what is no longer used.
    pub lifetime: Duration,
    /// The longest wait for uploads at the end.
    pub upload_wait: Duration,
}

/// Nothing is contacted, and nothing is started, before the first call.
pub(crate) fn service(options: &RemoteOptions) -> Arc<dyn Service> {
    let project = options.project.as_deref();
    let lifetime = options.may_write.then_some(options.lifetime);
    if options.url.is_bucket() {
        Arc::new(BucketService::new(&options.url, project, lifetime))
    } else {
        Arc::new(RedisService::new(&options.url, project, lifetime))
    }
}

pub(crate) fn open_bucket(url: &ServerUrl) -> Result<Bucket, String> {
    Bucket::open(url, None)
}
