//! A [`Bucket`] as the remote of `serve`.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::store::Bucket;
use crate::input::remote::keys::Keys;
use crate::input::remote::service::{KeyRead, RemoteConnection, RemoteResult, RemoteService};
use crate::input::url::ServerUrl;
use crate::os::Environment;

const DELETED_AT_ONCE: usize = 1000;

pub(crate) struct BucketService {
    url: ServerUrl,
    environment: Environment,
    name: String,
    keys: Keys,
    /// How long an object is expected to last. `None` for a job that may not write.
    lifetime: Option<Duration>,
    bucket: OnceLock<RemoteResult<Arc<Bucket>>>,
}

impl BucketService {
    pub fn new(
        url: &ServerUrl,
        environment: &Environment,
        project: Option<&str>,
        lifetime: Option<Duration>,
    ) -> Self {
        let keys = Keys::in_bucket(project);
        Self {
            url: url.clone(),
            environment: environment.clone(),
            name: url.to_string(),
            keys,
            lifetime,
            bucket: OnceLock::new(),
        }
    }

    fn bucket(&self) -> RemoteResult<Arc<Bucket>> {
        let rewrite_after = self.lifetime.map(|lifetime| lifetime / 2);
        let open = || Bucket::open(&self.url, &self.environment, rewrite_after).map(Arc::new);
        self.bucket.get_or_init(open).clone()
    }
}

impl RemoteService for BucketService {
    fn name(&self) -> &str {
        &self.name
    }

    fn keys(&self) -> &Keys {
        &self.keys
    }

    /// Each key takes a request, and a connection, of its own.
    fn batch_size(&self) -> usize {
        16
    }

    fn recheck_after(&self) -> Duration {
        (self.lifetime.unwrap_or_default() / 4).min(Duration::from_secs(3600))
    }

    fn connect(&self) -> RemoteResult<Box<dyn RemoteConnection>> {
        Ok(Box::new(self.bucket()?))
    }

    fn clear(&self) -> RemoteResult<Option<u64>> {
        let (bucket, folder) = (self.bucket()?, self.keys.prefix());
        let Some(listed) = bucket.list(folder)?.filter(|listed| listed.unlisted_folders == 0)
        else {
            return bucket.delete_folder(folder).map(|()| None);
        };
        let mut own =
            listed.keys.filter(|key| key.as_ref().map_or(true, |key| self.keys.owns(key)));
        let mut deleted = 0;
        loop {
            let keys = own.by_ref().take(DELETED_AT_ONCE).collect::<RemoteResult<Vec<_>>>()?;
            if keys.is_empty() {
                return Ok(Some(deleted));
            }
            bucket.delete(&keys)?;
            deleted += keys.len() as u64;
        }
    }
}

impl RemoteConnection for Arc<Bucket> {
    fn get(&mut self, keys: &[String]) -> RemoteResult<Vec<KeyRead>> {
        Bucket::get(self, keys)
    }

    fn get_starts(&mut self, keys: &[String]) -> RemoteResult<Vec<KeyRead>> {
        Bucket::get_starts(self, keys)
    }

    fn put(&mut self, values: Vec<(String, Vec<u8>)>) -> RemoteResult<Vec<RemoteResult<()>>> {
        Bucket::put(self, values)
    }
}
