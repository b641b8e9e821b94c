//! What a service that uses cascache leaves in Redis.

pub use crate::support::cascache::Service;
use crate::support::redis::Server;
use crate::support::{Run, cachescope};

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
    pub fn set_version(self, server: &Server, key: &str, number: u8) {
        server.call::<()>(&[
            b"SET",
            self.version_key(key).as_bytes(),
            &self.stored_version(number),
        ]);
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
        let (name, frame) = self.bulk(&keys.iter().map(|&key| (key, number)).collect::<Vec<_>>());
        server.call::<()>(&[b"SET", name.as_bytes(), &frame]);
        name
    }
}
