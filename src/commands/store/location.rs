//! Which stores a command uses.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::keyspace::JoinedStores;
use super::replayed::{EvidenceVerdicts, note_assumptions};
use crate::engine::store::format;
use crate::engine::{BuildCache, EmbeddedStore, RedisStore, Store};
use crate::input::redis::client::{ConnectOptions, join_cluster_nodes};
use crate::input::url::{ServerUrl, argument_without_secrets};
use crate::report::ReportOptions;

#[derive(Clone, PartialEq, Eq)]
pub(crate) enum StoreLocation {
    Directory(PathBuf),
    /// The URL, with its password and the options to connect with.
    Server(ServerUrl),
}

impl StoreLocation {
    pub fn parse(name: &Path, connect: &ConnectOptions) -> Result<Self> {
        let text = name.to_string_lossy();
        if let Some(url) = ServerUrl::parse(&text).filter(ServerUrl::is_redis) {
            return Ok(Self::Server(connect.added_to(&url)));
        }
        // Or a mistyped URL would become a directory, with its password in the name.
        ensure!(
            !text.contains("://"),
            "{} is no store: expected a directory, or a redis://, rediss:// or unix:// URL",
            argument_without_secrets(&text)
        );
        let is_address = text.rsplit_once(':').is_some_and(|(host, port)| {
            !host.is_empty() && !host.contains(['/', '\\']) && port.parse::<u16>().is_ok()
        });
        if is_address && !name.exists() {
            let url = argument_without_secrets(&format!("redis://{text}"));
            bail!("there is no such store: for a server give {url}, or start a path with ./");
        }
        Ok(Self::Directory(name.into()))
    }

    pub fn directory(&self) -> Option<&Path> {
        if let Self::Directory(directory) = self { Some(directory) } else { None }
    }

    fn url_mut(&mut self) -> Option<&mut ServerUrl> {
        if let Self::Server(url) = self { Some(url) } else { None }
    }

    /// Opens the store for writing. A directory is created if need be.
    pub fn create(&self) -> Result<Box<dyn Store>> {
        Ok(match self {
            Self::Directory(directory) => Box::new(EmbeddedStore::open(directory)?),
            Self::Server(url) => Box::new(RedisStore::at(url)?),
        })
    }

    /// Opens the store as it is. A directory that is not there is empty.
    fn open(&self) -> Result<Box<dyn Store>> {
        match self {
            Self::Directory(directory) => Ok(Box::new(EmbeddedStore::open_existing(directory)?)),
            Self::Server(_) => self.create(),
        }
    }

    /// Go's outputs, which only a directory holds.
    pub fn build_cache(&self) -> Result<Option<BuildCache>> {
        let Some(directory) = self.directory() else { return Ok(None) };
        format::check(directory)?;
        Ok(Some(BuildCache::open(BuildCache::directory_in(directory))?))
    }

    /// The directory, if it is not there or holds no store.
    fn missing(&self) -> Option<&Path> {
        self.directory().filter(|directory| format::is_absent(directory))
    }
}

/// The stores that hold one cache.
pub(crate) struct Sources {
    /// One store, or the shards of one keyspace.
    stores: Vec<StoreLocation>,
    /// Further stores, which hold version keys.
    pub(super) versions: Vec<StoreLocation>,
    /// Whether the user says that `stores` are all the shards there are.
    pub(super) is_every_shard: bool,
}

impl Sources {
    pub fn new(
        stores: Vec<StoreLocation>,
        versions: Vec<StoreLocation>,
        is_every_shard: bool,
    ) -> Result<Self> {
        ensure!(
            stores.len() == 1 || is_every_shard,
            "--store is given more than once: add --shards if these are the parts of one keyspace"
        );
        let [stores, versions] = [stores, versions].map(|locations| match is_every_shard {
            true => {
                join_cluster_nodes(locations, &ConnectOptions::default(), StoreLocation::url_mut)
            }
            false => locations,
        });
        for directory in versions.iter().filter_map(StoreLocation::directory) {
            ensure!(
                format::is_store(directory),
                "--versions {} is no server or store: for a dump or a log, `cachescope replay FILE \
                 --store DIR` makes one",
                directory.display()
            );
        }
        Ok(Self { stores, versions, is_every_shard })
    }

    pub(super) fn stores(&self) -> &[StoreLocation] {
        &self.stores
    }

    pub(super) fn directories(&self) -> Vec<PathBuf> {
        self.stores.iter().filter_map(StoreLocation::directory).map(PathBuf::from).collect()
    }

    /// Whether the versions are as new as the values. A replayed copy may be out of date.
    pub(super) fn has_current_versions(&self) -> bool {
        self.stores.iter().all(|store| store.directory().is_some())
            || self.versions.iter().all(|store| store.directory().is_none())
    }

    /// See [`EvidenceVerdicts::read`].
    pub(super) fn evidence_verdicts(&self) -> Result<Option<EvidenceVerdicts>> {
        EvidenceVerdicts::read(&self.directories(), self.is_every_shard)
    }

    /// The directories that hold no store.
    pub fn missing(&self) -> impl Iterator<Item = &Path> {
        self.stores.iter().filter_map(StoreLocation::missing)
    }

    /// For a command whose success would otherwise vouch for a mistyped path.
    pub(super) fn require_existing(&self) -> Result<()> {
        match self.missing().find(|directory| !directory.exists()) {
            Some(directory) => bail!("there is no store at {}: give --store", directory.display()),
            None => Ok(()),
        }
    }

    /// Opens the stores for reading. `namespace` is the only one that will be looked at, if any.
    pub(super) fn open(
        &self,
        namespace: Option<&[u8]>,
        report: &ReportOptions,
    ) -> Result<JoinedStores> {
        for directory in self.missing() {
            let name = directory.display();
            report.note(format_args!("there is no store at {name}: `replay` fills one"));
        }
        let mut keyspace = self.join(StoreLocation::open, namespace)?;
        keyspace.prepare_harmless_scan()?;
        note_assumptions(&self.directories(), report)?;
        Ok(keyspace)
    }

    pub(super) fn require_one_shard(&self) -> Result<()> {
        ensure!(
            self.stores.len() == 1 && self.versions.len() <= 1,
            "only the service knows which shard a key belongs on: give one --store, and at most \
             one --versions"
        );
        Ok(())
    }

    /// Opens the stores in order to change one key of `namespace`.
    pub(super) fn create(&self, namespace: &[u8]) -> Result<JoinedStores> {
        self.require_one_shard()?;
        ensure!(
            self.has_current_versions(),
            "a service does not see the versions in a directory: give --versions its server"
        );
        self.join(StoreLocation::create, Some(namespace))
    }

    fn join(
        &self,
        open: fn(&StoreLocation) -> Result<Box<dyn Store>>,
        namespace: Option<&[u8]>,
    ) -> Result<JoinedStores> {
        let open_all =
            |locations: &[StoreLocation]| locations.iter().map(open).collect::<Result<_>>();
        let (parts, versions) = (open_all(&self.stores)?, open_all(&self.versions)?);
        Ok(JoinedStores::new(parts, versions, self.is_every_shard, namespace))
    }

    pub(super) fn build_caches(&self) -> Result<Vec<BuildCache>> {
        self.stores.iter().filter_map(|store| store.build_cache().transpose()).collect()
    }

    pub(super) fn required_build_cache(&self) -> Result<BuildCache> {
        let cache = self.build_caches()?.into_iter().next();
        cache.context("Go's outputs are files, which Redis cannot hold: give --store DIR")
    }
}
