//! One entry of a state: its name, its verdict and what it holds.

use crate::codec::casc::{self, Frame, Item, Stamp};
use crate::codec::escape::{excerpt, name_excerpt, printable_bytes};
use crate::codec::json::Object;
use crate::codec::keys::{Role, StorageKey, logical_names};
use crate::codec::{Format, sha256};
use crate::engine::verdict::Judgement;
use crate::input::redis::Fingerprinter;
use crate::report::write_stamp;

/// How much of a key people are shown.
const SHOWN_OF_A_KEY: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct EntryName<'a> {
    pub format: Format,
    /// Empty but for LoomCache.
    pub map: &'a [u8],
    /// The Redis key, the key in the map, or Go's action ID in hex.
    pub key: &'a [u8],
}

impl<'a> EntryName<'a> {
    pub fn new(format: Format, key: &'a [u8]) -> Self {
        Self { format, map: b"", key }
    }

    pub fn storage_key(&self) -> Option<StorageKey<'a>> {
        StorageKey::find(self.key).filter(|_| self.format == Format::Casc)
    }

    pub fn is_bulk(&self) -> bool {
        self.storage_key().is_some_and(|key| key.role == Role::Bulk)
    }

    /// The namespace and the key that the application knows. A bulk has no key of its own.
    pub fn logical(&self) -> (Option<&'a [u8]>, Option<&'a [u8]>) {
        match self.format {
            Format::Casc => logical_names(self.key),
            format => ((format == Format::Loom).then_some(self.map), Some(self.key)),
        }
    }

    pub fn write_json(&self, db: Option<u32>, object: &mut Object<'_>) {
        let (namespace, key) = self.logical();
        namespace.map(|namespace| object.bytes("namespace", namespace));
        key.map(|key| object.bytes("key", key));
        object.word("format", self.format.name());
        if self.format == Format::Casc {
            self.storage_key().map(|key| object.word("kind", key.role.name()));
            object.bytes("storage_key", self.key);
        }
        db.map(|db| object.number("db", db));
    }

    /// `user 42`, or `user bulk 5e1f... in db 3`
    pub fn describe(&self, db: Option<u32>) -> String {
        let (namespace, key) = self.logical();
        let key = match self.storage_key().filter(|_| key.is_none()) {
            Some(bulk) => format!("bulk {}", printable_bytes(bulk.key)),
            None => excerpt(key.unwrap_or(self.key), SHOWN_OF_A_KEY),
        };
        let namespace = namespace.filter(|name| !name.is_empty());
        let namespace = namespace.map(|name| name_excerpt(name, SHOWN_OF_A_KEY) + " ");
        let db = db.filter(|&db| db > 0).map(|db| format!(" in db {db}"));
        namespace.unwrap_or_default() + &key + &db.unwrap_or_default()
    }
}

/// Stands for an [`EntryName`]. At 96 bits and with random seeds, two do not meet by chance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct NameHash([u32; 3]);

impl NameHash {
    pub fn of(name: EntryName<'_>, fingerprinter: &Fingerprinter) -> Self {
        let [first, second] = fingerprinter.of(name.format as u32, name.key);
        let [in_map, _] =
            if name.map.is_empty() { [0; 2] } else { fingerprinter.of(u32::MAX, name.map) };
        let first = first ^ in_map;
        Self([(first >> 32) as u32, first as u32, second as u32])
    }

    pub(super) fn short(self) -> u64 {
        u64::from(self.0[0]) << 32 | u64::from(self.0[1])
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct StateEntry {
    pub name: NameHash,
    pub format: Format,
    /// `None` where the evidence does not tell the Redis database.
    pub db: Option<u32>,
    pub judgement: Judgement,
    /// Of the value. Its stamp is part of it.
    pub value_hash: u64,
    /// Whether it passes the filters that look into values.
    pub is_selected: bool,
    /// The number of its input, in its table.
    pub(super) source: u32,
}

/// An entry's value, taken apart.
pub(crate) struct Contents<'a> {
    pub stamp: Option<Stamp>,
    /// Of a single or a map's value. Go's outputs are not kept.
    pub payload: Option<&'a [u8]>,
    pub members: Option<Vec<Item<'a>>>,
    /// Of the payload, or of the whole value where there is none.
    pub size: u64,
    pub sha256: [u8; 32],
    /// Of an output of Go that tells it.
    pub package: Option<&'a str>,
}

impl<'a> Contents<'a> {
    /// What a state keeps of an output of Go.
    pub(super) fn stand_in(sha256: [u8; 32], size: u64, package: Option<&str>) -> Vec<u8> {
        [&sha256[..], package.unwrap_or_default().as_bytes(), &size.to_le_bytes()].concat()
    }

    pub fn of(format: Format, value: &'a [u8]) -> Self {
        let plain = |bytes: &[u8]| {
            let (size, sha256) = (bytes.len() as u64, sha256(bytes));
            Self { stamp: None, payload: None, members: None, size, sha256, package: None }
        };
        match (format, value.first_chunk().zip(value.last_chunk())) {
            (Format::Cacheprog, Some((&sha256, &size))) => {
                let between = value.get(sha256.len()..value.len() - size.len()).unwrap_or_default();
                let package = str::from_utf8(between).ok().filter(|name| !name.is_empty());
                Self { size: u64::from_le_bytes(size), sha256, package, ..plain(b"") }
            }
            (Format::Casc, _) => match casc::decode(value) {
                Ok(Frame::Single(casc::Single { stamp, payload, .. })) => {
                    Self { stamp: Some(stamp), payload: Some(payload), ..plain(payload) }
                }
                Ok(Frame::Bulk(bulk)) => Self { members: Some(bulk.last_wins()), ..plain(value) },
                Err(_) => plain(value),
            },
            _ => Self { payload: Some(value), ..plain(value) },
        }
    }

    /// The part of a bulk that is one key's.
    pub fn of_member(member: &Item<'a>) -> Self {
        Self { stamp: Some(member.stamp), ..Self::of(Format::Loom, member.payload) }
    }

    pub fn write_json(&self, judgement: Judgement, object: &mut Object<'_>) {
        object.word("verdict", judgement.verdict.name());
        judgement.basis().map(|basis| object.word("basis", basis.name()));
        self.stamp.into_iter().for_each(|stamp| write_stamp(object, "", stamp));
        object.number("size", self.size).hex("sha256", &self.sha256);
        self.package.map(|package| object.text("package", package));
        if let Some(members) = &self.members {
            object.array("members", members, |out, member| {
                let mut object = Object::new(out);
                write_stamp(object.bytes("key", member.key), "", member.stamp);
                object.number("size", member.payload.len()).end();
            });
        }
    }
}
