//! Blocking calls on the objects under one URL.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use futures_util::future::try_join_all;
use futures_util::{StreamExt, TryStreamExt};
use object_store::path::Path;
use object_store::{Error, GetOptions, ObjectStore, ObjectStoreExt, PutPayload};
use tokio::runtime::{Builder, Runtime};

use super::errors::{self, FailureScope};
use super::web::WebServer;
use super::{KeyListing, connect, variables};
use crate::codec::gocache::ENTRY_LENGTH;
use crate::input::remote::service::{KeyRead, RemoteResult, RemoteValue};
use crate::input::url::ServerUrl;
use crate::os::Environment;

/// More than any piece or list. A larger object is not read.
const LARGEST_VALUE: u64 = 8 << 20;

/// The objects under one URL. Keys are relative to it.
pub(crate) struct Bucket {
    name: String,
    store: Arc<dyn ObjectStore>,
    /// What the store's names have before a key: empty, or a folder with its slash.
    root: String,
    web_server: Option<WebServer>,
    /// The age at which an object is to be written again, before a lifecycle rule deletes it.
    rewrite_after: Option<Duration>,
    runtime: &'static Runtime,
}

impl Bucket {
    /// Nothing is sent yet.
    pub fn open(
        url: &ServerUrl,
        environment: &Environment,
        rewrite_after: Option<Duration>,
    ) -> RemoteResult<Self> {
        let runtime = runtime()?;
        let opened = runtime.block_on(connect::open(url, environment));
        let (store, root, web_server) =
            opened.map_err(|problem| format!("cannot use {url}: {problem}"))?;
        Ok(Self { name: url.to_string(), store, root, web_server, rewrite_after, runtime })
    }

    /// What tells buckets of one name apart: the endpoint and the account that the environment names.
    pub fn account_of(url: &ServerUrl, environment: &Environment) -> String {
        variables::account(environment, &url.to_string().to_ascii_lowercase())
    }

    fn path(&self, key: &str) -> Path {
        let name = format!("{}{key}", self.root);
        Path::parse(&name).unwrap_or_else(|_| name.into())
    }

    fn run<T>(&self, work: impl Future<Output = object_store::Result<T>>) -> RemoteResult<T> {
        self.runtime.block_on(work).map_err(|error| errors::describe(&self.name, &error))
    }

    /// Runs the requests at once. One that fails ends the others only if they would fail too.
    fn run_each<T>(
        &self,
        requests: impl Iterator<Item = impl Future<Output = object_store::Result<T>>>,
    ) -> RemoteResult<Vec<object_store::Result<T>>> {
        self.run(try_join_all(requests.map(async |request| match request.await {
            Err(error) if FailureScope::of(&error) == FailureScope::OfRemote => Err(error),
            outcome => Ok(outcome),
        })))
    }

    fn fetch_each(
        &self,
        reads: impl Iterator<Item = impl Future<Output = object_store::Result<Option<RemoteValue>>>>,
    ) -> RemoteResult<Vec<KeyRead>> {
        let failed = |error: Error| {
            let problem = errors::describe(&self.name, &error);
            match FailureScope::of(&error) {
                FailureScope::AbsentOrDenied => KeyRead::AbsentOrDenied(problem),
                _ => KeyRead::Failed(problem),
            }
        };
        Ok(self
            .run_each(reads)?
            .into_iter()
            .map(|read| read.map_or_else(failed, KeyRead::from))
            .collect())
    }

    pub fn get(&self, keys: &[String]) -> RemoteResult<Vec<KeyRead>> {
        self.fetch_each(keys.iter().map(|key| self.read(key, GetOptions::default())))
    }

    /// The bytes of one object.
    pub fn bytes(&self, key: &str) -> RemoteResult<Option<Vec<u8>>> {
        Ok(self.run(self.read(key, GetOptions::default()))?.map(|value| value.bytes))
    }

    pub fn get_starts(&self, keys: &[String]) -> RemoteResult<Vec<KeyRead>> {
        self.fetch_each(keys.iter().map(|key| self.read_start(key)))
    }

    async fn read_start(&self, key: &str) -> object_store::Result<Option<RemoteValue>> {
        let range = Some((0..ENTRY_LENGTH as u64).into());
        match self.read(key, GetOptions { range, ..GetOptions::default() }).await {
            // Not every server knows ranges, and an empty object has none.
            Err(error) if FailureScope::of(&error) != FailureScope::AbsentOrDenied => {
                self.read(key, GetOptions::default()).await
            }
            start => start,
        }
    }

    async fn read(
        &self,
        key: &str,
        options: GetOptions,
    ) -> object_store::Result<Option<RemoteValue>> {
        let found = match self.store.get_opts(&self.path(key), options).await {
            Err(error @ Error::NotFound { .. }) if !errors::lacks_bucket(&error) => {
                return Ok(None);
            }
            found => found?,
        };
        if found.meta.size > LARGEST_VALUE {
            return Ok(Some(RemoteValue::unread()));
        }
        // A server that tells no time has 0 here.
        let seconds = u64::try_from(found.meta.last_modified.timestamp()).ok().filter(|s| *s > 0);
        let age = seconds.and_then(|seconds| {
            SystemTime::now().duration_since(UNIX_EPOCH + Duration::from_secs(seconds)).ok()
        });
        let needs_rewrite = age.zip(self.rewrite_after).is_some_and(|(age, most)| age > most);
        Ok(Some(RemoteValue { needs_rewrite, ..RemoteValue::of(found.bytes().await?.into()) }))
    }

    pub fn put(&self, values: Vec<(String, Vec<u8>)>) -> RemoteResult<Vec<RemoteResult<()>>> {
        let put = async |(key, value): (String, Vec<u8>)| {
            let (path, payload) = (self.path(&key), PutPayload::from(value));
            match self.store.put(&path, payload.clone()).await {
                // On WebDAV, two puts may both try to make a folder, and one of them is refused.
                Err(_) if self.web_server.is_some() => self.store.put(&path, payload).await,
                outcome => outcome,
            }
        };
        let outcomes = self.run_each(values.into_iter().map(put))?.into_iter();
        Ok(outcomes
            .map(|put| put.map(drop).map_err(|e| errors::describe(&self.name, &e)))
            .collect())
    }

    /// A key that is not there is no error.
    pub fn delete(&self, keys: &[String]) -> RemoteResult<()> {
        let paths: Vec<_> = keys.iter().map(|key| Ok(self.path(key))).collect();
        let deleted = self.store.delete_stream(futures_util::stream::iter(paths).boxed());
        let deleted = deleted.map(|outcome| match outcome {
            Err(Error::NotFound { .. }) => Ok(()),
            outcome => outcome.map(drop),
        });
        self.run(deleted.try_collect())
    }

    /// For a folder that cannot be listed, which only a web server has.
    pub fn delete_folder(&self, folder: &str) -> RemoteResult<()> {
        self.web_server.iter().try_for_each(|server| self.run(server.delete_folder(folder)))
    }

    /// Every key in `folder` and below. `None` for a web server that does not list it.
    pub fn list(&self, folder: &str) -> RemoteResult<Option<KeyListing<'_>>> {
        if let Some(web_server) = &self.web_server {
            let listed = self.run(web_server.list(&*self.store, folder))?;
            return Ok(listed.map(|(keys, unlisted_folders)| KeyListing {
                keys: Box::new(keys.into_iter().map(Ok)),
                unlisted_folders,
            }));
        }
        let mut objects = self.store.list(Some(&self.path(folder)));
        let next = move || self.run(objects.try_next()).transpose();
        let keys = std::iter::from_fn(next).fuse().map(|object| {
            let name = String::from(object?.location);
            Ok(name.strip_prefix(&self.root).unwrap_or(&name).to_owned())
        });
        Ok(Some(KeyListing { keys: Box::new(keys), unlisted_folders: 0 }))
    }
}

/// It is never shut down, since that would wait for a name lookup that hangs.
fn runtime() -> RemoteResult<&'static Runtime> {
    static RUNTIME: OnceLock<std::io::Result<Runtime>> = OnceLock::new();
    let start = || Builder::new_multi_thread().worker_threads(2).enable_all().build();
    RUNTIME.get_or_init(start).as_ref().map_err(|error| format!("cannot start a thread: {error}"))
}
