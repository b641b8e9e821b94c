//! A store of each kind, for tests that must hold on all of them.

use std::ffi::OsString;

use cachescope::engine::{EmbeddedStore, RedisStore, Store};
use tempfile::TempDir;

use crate::support::redis::{Cluster, Server};
use crate::support::{Run, cachescope};

/// A new, empty store of any kind.
pub enum Place {
    Embedded(TempDir),
    Redis(Server),
    Cluster(Box<Cluster>),
}

impl Place {
    pub fn embedded() -> Self {
        Self::Embedded(TempDir::new().unwrap())
    }

    pub fn redis() -> Self {
        Self::Redis(Server::start())
    }

    pub fn cluster() -> Self {
        Self::Cluster(Box::new(Cluster::start()))
    }

    pub fn name(&self) -> OsString {
        match self {
            Self::Embedded(directory) => directory.path().into(),
            Self::Redis(server) => server.url().into(),
            Self::Cluster(cluster) => cluster.url().into(),
        }
    }

    pub fn open(&self) -> Box<dyn Store> {
        match self {
            Self::Embedded(directory) => Box::new(EmbeddedStore::open(directory).unwrap()),
            _ => Box::new(RedisStore::connect(self.name().to_str().unwrap()).unwrap()),
        }
    }

    pub fn empty(&self) {
        match self {
            Self::Embedded(directory) => std::fs::remove_dir_all(directory).unwrap(),
            Self::Redis(server) => server.run("FLUSHALL"),
            Self::Cluster(cluster) => cluster.nodes.iter().for_each(|node| node.run("FLUSHALL")),
        }
    }

    /// A run of the program on this store.
    pub fn command(&self, words: &str) -> Run {
        cachescope(words).option("--store", self.name())
    }

    /// The rows of `store list`, as `namespace/key`.
    pub fn keys(&self) -> Vec<String> {
        let rows = self.command("store list --json").exits(0).json();
        let text = |row: &serde_json::Value, name: &str| row[name].as_str().unwrap().to_owned();
        rows.iter().map(|row| format!("{}/{}", text(row, "namespace"), text(row, "key"))).collect()
    }
}

/// Makes each function of a [`Place`] a test on every kind of store.
macro_rules! on_every_store {
    ($($test:ident),* $(,)?) => {
        mod embedded {
            $(#[test]
            fn $test() {
                super::$test(&crate::support::place::Place::embedded());
            })*
        }
        mod on_redis {
            $(#[test]
            #[ignore = "needs redis-server"]
            fn $test() {
                super::$test(&crate::support::place::Place::redis());
            })*
        }
        mod on_cluster {
            $(#[test]
            #[ignore = "needs redis-server"]
            fn $test() {
                super::$test(&crate::support::place::Place::cluster());
            })*
        }
    };
}
pub(crate) use on_every_store;
