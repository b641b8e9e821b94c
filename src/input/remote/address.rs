//! Which kind of remote a URL names.

use std::sync::Arc;
use std::time::Duration;

use super::bucket::{Bucket, BucketService};
use super::redis::RedisService;
use super::service::Service;
use crate::input::redis::client;

const BUCKET_SCHEMES: [&str; 5] = ["s3", "gs", "az", "http", "https"];

#[derive(Clone)]
pub(crate) struct RemoteOptions {
    pub url: String,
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

/// Whether `text` names object storage or a web server, and not a path.
pub(crate) fn is_bucket_url(text: &str) -> bool {
    let scheme = text.split_once("://").map_or("", |parts| parts.0);
    BUCKET_SCHEMES.iter().any(|known| known.eq_ignore_ascii_case(scheme))
}

pub(crate) fn is_remote_url(text: &str) -> bool {
    is_bucket_url(text) || client::is_url(text)
}

/// The URL without its user, password and query.
pub(crate) fn display_name(url: &str) -> String {
    if !is_bucket_url(url) {
        return client::display_name(url);
    }
    let (scheme, rest) = url.split_once("://").unwrap_or_default();
    let (user, place) = rest.rsplit_once('@').unwrap_or(("", rest));
    // Either the password or the query holds a character of the other, so any part may be secret.
    if user.contains(['?', '#']) {
        return format!("{scheme}://...");
    }
    format!("{scheme}://{}", place.split(['?', '#']).next().unwrap_or(place).trim_end_matches('/'))
}

/// Nothing is contacted, and nothing is started, before the first call.
pub(crate) fn service(options: &RemoteOptions) -> Arc<dyn Service> {
    let project = options.project.as_deref();
    let lifetime = options.may_write.then_some(options.lifetime);
    if is_bucket_url(&options.url) {
        Arc::new(BucketService::new(&options.url, display_name(&options.url), project, lifetime))
    } else {
        Arc::new(RedisService::new(&options.url, project, lifetime))
    }
}

pub(crate) fn open_bucket(url: &str) -> Result<Bucket, String> {
    Bucket::open(url, &display_name(url), None)
}
