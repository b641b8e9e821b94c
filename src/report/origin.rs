//! Where a record or a finding is.

use std::fmt::{self, Display};

use crate::codec::escape::{name_excerpt, printable};
use crate::codec::json::{Object, rfc3339};
use crate::codec::keys;
use crate::codec::redaction;
use crate::input::capture::listener::PacketNumber;

/// One direction of a TCP connection.
#[derive(Clone, Debug, Default)]
pub(crate) struct Flow {
    /// `127.0.0.1:40000>127.0.0.1:5701`
    pub name: String,
    /// The same for both directions, and new each time that the ports are used again.
    pub connection: u64,
    pub is_from_client: bool,
    /// If so, a frame that has no [`Stored`] is a value whose key is unknown, not a bare frame.
    pub is_redis: bool,
}

/// The Redis key that bytes were found under.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stored<'a> {
    /// `None` where the evidence does not tell the database.
    pub db: Option<u32>,
    pub key: &'a [u8],
    /// Unix milliseconds.
    pub expires_at: Option<i64>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Origin<'a> {
    pub source: &'a str,
    pub offset: u64,
    pub length: u64,
    pub flow: Option<&'a Flow>,
    /// Unix nanoseconds.
    pub captured_at: Option<i64>,
    /// In a capture, the packet that completes it.
    pub packet: PacketNumber,
    /// In Redis traffic, the name of the command that writes or reads it.
    pub command: Option<&'a [u8]>,
    pub stored: Option<Stored<'a>>,
}

impl<'a> Origin<'a> {
    pub fn of(source: &'a str) -> Self {
        Self { source, ..Self::default() }
    }

    #[inline]
    pub fn at(self, offset: u64, length: usize) -> Self {
        Self { offset, length: length as u64, ..self }
    }

    /// The namespace and key that the storage key names.
    pub fn names(&self) -> (Option<&'a [u8]>, Option<&'a [u8]>) {
        self.stored.map(|stored| keys::logical_names(stored.key)).unwrap_or_default()
    }

    /// Writes the fields that follow `source`.
    #[inline]
    pub fn write_place(&self, object: &mut Object<'_>) {
        object.number("offset", self.offset).number("length", self.length);
        if let Some(flow) = self.flow {
            object.word("flow", &flow.name);
        }
        if let Some(time) = self.captured_at {
            object.time("captured_at", time.into());
        }
        if let Some(stored) = self.stored {
            object.bytes("storage_key", stored.key);
            let (namespace, key) = self.names();
            for (name, bytes) in [("namespace", namespace), ("key", key)] {
                bytes.map(|bytes| object.bytes(name, bytes));
            }
            stored.db.map(|db| object.number("db", db));
            stored.expires_at.map(|time| object.time("expires_at", i128::from(time) * 1_000_000));
        }
    }
}

/// How people are told of an input: `-` is standard input.
pub(crate) fn source_name(source: &str) -> &str {
    if source == "-" { "standard input" } else { source }
}

/// `dump.rdb, offset 120, key a`
impl Display for Origin<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&printable(source_name(self.source)))?;
        if let Some(flow) = self.flow {
            write!(f, ", flow {}", flow.name)?;
        }
        write!(f, ", offset {}", self.offset)?;
        if let Some(packet) = self.packet {
            write!(f, ", packet {packet}")?;
        }
        if let Some(time) = self.captured_at.and_then(|time| rfc3339(time.into())) {
            write!(f, ", at {time}")?;
        }
        if let Some(stored) = self.stored {
            write!(f, ", key {}", name_excerpt(&redaction::shown_redis_key(stored.key), 200))?;
            if let Some(db @ 1..) = stored.db {
                write!(f, " in db {db}")?;
            }
        }
        Ok(())
    }
}
