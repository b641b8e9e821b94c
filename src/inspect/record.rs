//! A record, and where it came from.

use super::carve::Confidence;
use crate::codec::cacheprog::{Request, Response};
use crate::codec::cas::Swap;
use crate::codec::casc::Frame;
use crate::codec::gocache::ActionEntry;
use crate::codec::json::Object;
use crate::codec::loom::{Body, Message};
use crate::codec::{Format, keys};

/// One direction of a TCP connection.
#[derive(Clone, Debug)]
pub(crate) struct Flow {
    /// `127.0.0.1:40000>127.0.0.1:5701`
    pub name: String,
    /// The same for both directions, and new each time that the ports are used again.
    pub connection: u64,
    pub is_from_client: bool,
}

/// The Redis key that bytes were found under.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stored<'a> {
    pub db: u32,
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
            object.number("db", stored.db);
            stored.expires_at.map(|time| object.time("expires_at", i128::from(time) * 1_000_000));
        }
    }
}

/// The LoomCache request that a response answers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Answered {
    pub opcode: u8,
    pub latency_nanos: Option<i64>,
}

/// The cacheprog request that a response answers.
#[derive(Clone, Debug)]
pub(crate) struct Asked {
    pub command: String,
    pub action_id: Option<Vec<u8>>,
    pub offset: u64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Content<'a> {
    Casc(Frame<'a>),
    /// `answers` is known only in a capture.
    Loom {
        message: Message<'a>,
        answers: Option<Answered>,
    },
    Cas {
        swap: Swap<'a>,
        is_legacy: bool,
    },
    /// `body` is there if the sink asked to have bodies held.
    Request {
        request: &'a Request,
        body: Option<&'a [u8]>,
    },
    Response {
        response: &'a Response,
        answers: Option<&'a Asked>,
    },
    /// An entry of a Go cache directory. `used_at` is in Unix nanoseconds.
    GoEntry {
        entry: &'a ActionEntry,
        kind: &'static str,
        used_at: i64,
        output: &'a std::path::Path,
    },
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Record<'a> {
    pub origin: Origin<'a>,
    pub content: Content<'a>,
    /// Its bytes. For cacheprog, the JSON object alone.
    pub wire: &'a [u8],
    /// False for one that parses, but has an error finding of its own.
    pub is_sound: bool,
    /// Less than high only for one that was carved.
    pub confidence: Confidence,
}

impl<'a> Record<'a> {
    #[inline]
    pub fn new(origin: Origin<'a>, content: Content<'a>, wire: &'a [u8]) -> Self {
        Self { origin, content, wire, is_sound: true, confidence: Confidence::High }
    }

    pub fn format(&self) -> Format {
        match self.content {
            Content::Casc(_) => Format::Casc,
            Content::Loom { .. } => Format::Loom,
            Content::Cas { .. } => Format::Cas,
            _ => Format::Cacheprog,
        }
    }

    /// The cascache namespace, or the LoomCache map.
    pub fn namespace(&self) -> Option<&'a [u8]> {
        match self.content {
            Content::Loom { message: Message { body: Body::Split { map, .. }, .. }, .. } => {
                Some(map)
            }
            _ => self.origin.names().0,
        }
    }

    /// Visits each key: the members of a bulk, an action ID in hex. A frame under a Redis key that
    /// is not cascache's has that key.
    pub fn for_each_key(&self, mut visit: impl FnMut(&[u8])) {
        let action_id = match self.content {
            Content::Casc(Frame::Bulk(bulk)) => {
                return bulk.items().for_each(|item| visit(item.key));
            }
            Content::Casc(_) => {
                let key = self.origin.names().1.or(self.origin.stored.map(|stored| stored.key));
                return key.into_iter().for_each(visit);
            }
            Content::Loom { message: Message { body: Body::Split { key, .. }, .. }, .. } => {
                return Some(key).filter(|key| !key.is_empty()).into_iter().for_each(visit);
            }
            Content::Loom { .. } | Content::Cas { .. } => None,
            Content::Request { request, .. } => request.action_id.as_deref(),
            Content::Response { answers, .. } => {
                answers.and_then(|asked| asked.action_id.as_deref())
            }
            Content::GoEntry { entry, .. } => Some(&entry.action_id[..]),
        };
        if let Some(id) = action_id {
            visit(const_hex::encode(id).as_bytes());
        }
    }

    /// What the record does or is: `single`, `MAP_PUT`, `0x07`, `get`, `response`.
    pub fn operation(&self, profile: &'a crate::codec::loom::Profile) -> std::borrow::Cow<'a, str> {
        match self.content {
            Content::Casc(frame) => frame.kind_name().into(),
            Content::Loom { message, .. } => match profile.opcode_name(message.opcode) {
                Some(name) => name.into(),
                None => format!("{:#04x}", message.opcode).into(),
            },
            Content::Cas { is_legacy, .. } => if is_legacy { "legacy" } else { "swap" }.into(),
            Content::Request { request, .. } => request.command.as_str().into(),
            Content::Response { .. } => "response".into(),
            Content::GoEntry { kind, .. } => kind.into(),
        }
    }
}
