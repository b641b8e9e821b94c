//! What a service that uses cascache leaves in Redis, written from the format's description.

use cachescope::codec::casc::{self, Item, Stamp};
use sha2::{Digest, Sha256};

use crate::support::redis::Server;
use crate::support::{Run, cachescope};

/// One namespace, as one release of cascache keeps it.
#[derive(Clone, Copy)]
pub struct Service {
    pub release: u8,
    pub namespace: &'static str,
}

pub fn service(release: u8, namespace: &'static str) -> Service {
    Service { release, namespace }
}

/// `cachescope store WORDS` on a server.
pub fn store(server: &Server, words: &str) -> Run {
    cachescope(&format!("store {words}")).option("--store", server.url())
}

pub fn has_key(server: &Server, key: &str) -> bool {
    server.run(&format!("EXISTS {key}"))
}

impl Service {
    fn storage_key(self, word: &str, key: &str) -> String {
        let identity = format!("s:{}:{}:{key}", self.namespace.len(), self.namespace);
        let tag = match self.release {
            1 => String::new(),
            4 => format!("{{{:08x}}}:", crc_fast::crc32_iscsi(identity.as_bytes())),
            _ => format!("{{{}}}:", const_hex::encode(&Sha256::digest(&identity)[..16])),
        };
        format!("cas:v{}:{word}:{tag}{identity}", self.release)
    }

    pub fn value_key(self, key: &str) -> String {
        self.storage_key("val", key)
    }

    pub fn version_key(self, key: &str) -> String {
        self.storage_key(["gen", "gen", "ver", "fen"][usize::from(self.release) - 1], key)
    }

    /// Stands for the `number`th version of a key.
    fn stamp(self, number: u8) -> Stamp {
        match self.release {
            4 => Stamp::FenceV4([number; 16]),
            3 => Stamp::Fence([number; 16]),
            _ => Stamp::Generation(number.into()),
        }
    }

    pub fn set_version(self, server: &Server, key: &str, number: u8) {
        let stored = match self.release {
            4 => vec![number; 16],
            _ => self.stamp(number).to_string().into(),
        };
        server.call::<()>(&[b"SET", self.version_key(key).as_bytes(), &stored]);
    }

    pub fn frame(self, number: u8, payload: &[u8]) -> Vec<u8> {
        casc::encode_single(self.stamp(number), payload).unwrap()
    }

    /// Writes a single whose payload is its key.
    pub fn set_single(self, server: &Server, key: &str, number: u8) {
        let frame = self.frame(number, key.as_bytes());
        server.call::<()>(&[b"SET", self.value_key(key).as_bytes(), &frame]);
    }

    /// Writes a single and its version.
    pub fn set_fresh(self, server: &Server, key: &str) {
        self.set_version(server, key, 1);
        self.set_single(server, key, 1);
    }

    /// Writes a bulk of these keys, which are sorted, and returns its storage key.
    pub fn set_bulk(self, server: &Server, keys: &[&str], number: u8) -> String {
        let (stamp, mut digest) = (self.stamp(number), Sha256::new());
        for key in keys {
            digest.update((key.len() as u32).to_be_bytes());
            digest.update(key);
        }
        let digest = const_hex::encode(&digest.finalize()[..16]);
        let Self { release, namespace } = self;
        let name = format!("cas:v{release}:val:b:{}:{namespace}:{digest}", namespace.len());
        let items = keys.iter().map(|key| Item::new(key.as_bytes(), stamp, key.as_bytes()));
        let frame = casc::encode_bulk(stamp.wire_version(), &items.collect::<Vec<_>>()).unwrap();
        server.call::<()>(&[b"SET", name.as_bytes(), &frame]);
        name
    }
}
