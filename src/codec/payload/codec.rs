//! The names of payload encodings, as `--codec` takes them.

use std::fmt;

use super::wrapping::{Wrapping, Wrappings};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Codec {
    Json,
    Cbor,
    Msgpack,
    Protobuf,
    Text,
    Raw,
    Auto,
    /// One of the others, inside wrappings or with a protobuf message of its own.
    Layered {
        wrappings: Wrappings,
        innermost: &'static Codec,
        /// An index into [`Codecs::own_messages`](super::Codecs::own_messages).
        message: Option<usize>,
    },
}

impl Codec {
    /// What `--codec` takes, for messages.
    pub const CHOICES: &str = "json, cbor, msgpack, protobuf, text, raw or auto, perhaps behind \
                               gzip+, zlib+, zstd+, lz4+, snappy+ or base64+";

    /// That of the innermost codec. `Display` has the wrappings too.
    pub fn name(self) -> &'static str {
        match self {
            Self::Json => "json",
            Self::Cbor => "cbor",
            Self::Msgpack => "msgpack",
            Self::Protobuf => "protobuf",
            Self::Text => "text",
            Self::Raw => "raw",
            Self::Auto => "auto",
            Self::Layered { innermost, .. } => innermost.name(),
        }
    }

    /// `json`, or such as `base64+gzip+json`.
    pub fn from_name(name: &str) -> Option<Self> {
        let mut parts = name.split('+');
        let innermost = match parts.next_back()?.to_ascii_lowercase().as_str() {
            "json" => Self::Json,
            "cbor" => Self::Cbor,
            "msgpack" | "messagepack" => Self::Msgpack,
            "protobuf" | "proto" => Self::Protobuf,
            "text" | "string" => Self::Text,
            "raw" | "bytes" => Self::Raw,
            "auto" => Self::Auto,
            _ => return None,
        };
        let add = |outer: Wrappings, name| outer.around(Wrapping::from_name(name)?);
        Some(innermost.inside(parts.try_fold(Wrappings::default(), add)?))
    }

    pub fn innermost(self) -> &'static Self {
        match self {
            Self::Json => &Self::Json,
            Self::Cbor => &Self::Cbor,
            Self::Msgpack => &Self::Msgpack,
            Self::Protobuf => &Self::Protobuf,
            Self::Text => &Self::Text,
            Self::Raw => &Self::Raw,
            Self::Auto => &Self::Auto,
            Self::Layered { innermost, .. } => innermost,
        }
    }

    pub fn wrappings(self) -> Wrappings {
        if let Self::Layered { wrappings, .. } = self { wrappings } else { Wrappings::default() }
    }

    /// The same codec with these wrappings in place of its own.
    pub fn inside(self, wrappings: Wrappings) -> Self {
        match (self.innermost(), self.own_message()) {
            (innermost, None) if wrappings.is_empty() => *innermost,
            (innermost, message) => Self::Layered { wrappings, innermost, message },
        }
    }

    /// Protobuf with this message, inside the same wrappings.
    pub fn with_message(self, index: usize) -> Self {
        let (wrappings, message) = (self.wrappings(), Some(index));
        Self::Layered { wrappings, innermost: &Self::Protobuf, message }
    }

    pub(super) fn own_message(self) -> Option<usize> {
        if let Self::Layered { message, .. } = self { message } else { None }
    }
}

impl fmt::Display for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.wrappings(), self.name())
    }
}
