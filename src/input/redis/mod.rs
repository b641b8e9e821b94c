//! Redis servers and their files.

#[cfg(feature = "toolkit")]
pub(crate) mod change;
pub(crate) mod client;
#[cfg(feature = "toolkit")]
pub(crate) mod keyspace;
#[cfg(feature = "toolkit")]
pub(crate) mod lzf;
#[cfg(feature = "toolkit")]
pub(crate) mod manifest;
pub(crate) mod memory;
#[cfg(feature = "toolkit")]
pub(crate) mod rdb;

use std::hash::BuildHasher;

use foldhash::quality::RandomState;

use crate::codec::casc;
use crate::codec::keys::StorageKey;

/// A key, wherever it was found.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry<'a> {
    pub db: u32,
    pub key: &'a [u8],
    /// `None` for another type than a string, and for a string that is of no interest.
    pub value: Option<&'a [u8]>,
    /// Unix milliseconds.
    pub expires_at: Option<i64>,
    /// Where the value is in its file.
    pub offset: u64,
    /// Whether the file holds the value byte for byte, so that a field's offset can be told.
    pub is_verbatim: bool,
    /// What `MEMORY USAGE` says of the key, or would. Only for a sink that needs the held keys.
    pub memory: Option<u64>,
}

impl<'a> Entry<'a> {
    pub fn new(db: u32, key: &'a [u8]) -> Self {
        Self { db, key, value: None, expires_at: None, offset: 0, is_verbatim: false, memory: None }
    }

    pub fn is_expired(&self, now: Option<i64>) -> bool {
        self.expires_at.zip(now).is_some_and(|(expiry, now)| expiry < now)
    }
}

/// Whether a string with this key and these first bytes may be cascache's.
#[inline]
pub(crate) fn is_of_interest(key: &[u8], head: &[u8]) -> bool {
    key.starts_with(b"cas:v") || head.starts_with(casc::MAGIC) || StorageKey::find(key).is_some()
}

/// Stands in for keys where keeping millions of them would cost too much. At 128 bits and with
/// random seeds, two keys do not meet by chance.
#[derive(Default)]
pub(crate) struct Fingerprinter([RandomState; 2]);

pub(crate) type Fingerprint = [u64; 2];

impl Fingerprinter {
    #[inline]
    pub fn of(&self, db: u32, key: &[u8]) -> Fingerprint {
        self.0.each_ref().map(|state| state.hash_one((db, key)))
    }

    /// Half of a fingerprint, in half the time.
    #[cfg(feature = "toolkit")]
    #[inline]
    pub fn short(&self, db: u32, key: &[u8]) -> u64 {
        self.0[0].hash_one((db, key))
    }
}
