//! cascache's keys and values, written from the format's description.

use cachescope::codec::casc::{self, Item, Stamp};
use sha2::{Digest, Sha256};

/// One namespace, as one release of cascache keeps it.
#[derive(Clone, Copy)]
pub struct Service {
    pub release: u8,
    pub namespace: &'static str,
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

    pub fn stored_version(self, number: u8) -> Vec<u8> {
        match self.release {
            4 => vec![number; 16],
            _ => self.stamp(number).to_string().into(),
        }
    }

    pub fn frame(self, number: u8, payload: &[u8]) -> Vec<u8> {
        casc::encode_single(self.stamp(number), payload).unwrap()
    }

    /// The storage key and the frame of a bulk of these keys, which are sorted, each with its version.
    pub fn bulk(self, members: &[(&str, u8)]) -> (String, Vec<u8>) {
        self.bulk_holding(members, None)
    }

    /// Like [`Self::bulk`], with one payload for all members in place of each one's key.
    pub fn bulk_holding(self, members: &[(&str, u8)], payload: Option<&str>) -> (String, Vec<u8>) {
        let mut digest = Sha256::new();
        for (key, _) in members {
            digest.update((key.len() as u32).to_be_bytes());
            digest.update(key);
        }
        let digest = const_hex::encode(&digest.finalize()[..16]);
        let Self { release, namespace } = self;
        let name = format!("cas:v{release}:val:b:{}:{namespace}:{digest}", namespace.len());
        let items = members.iter().map(|&(key, number)| {
            Item::new(key.as_bytes(), self.stamp(number), payload.unwrap_or(key).as_bytes())
        });
        (name, casc::encode_bulk(self.stamp(1).wire_version(), &items.collect::<Vec<_>>()).unwrap())
    }
}
