//! LoomCache messages.
//!
//! ```text
//! 0xDC | opcode | correlation id i32 | body length i32 | flags | key length u16 | status | map length u8 | version
//! body = map name | key | value
//! ```
//!
//! Only one opcode number is published, [`MAP_PUT`]. A [`Profile`] supplies the others.
//!
//! ```
//! use cachescope::codec::loom::{self, Body, Message};
//!
//! let body = Body::Split { map: b"users", key: b"Sa", value: b"Sb" };
//! let message = Message::new(loom::MAP_PUT, 1, body);
//! let bytes = loom::encode(&message)?;
//! assert_eq!(loom::decode(&bytes)?, message);
//!
//! let (mut stream, mut buffer) = (&bytes[..], Vec::new());
//! assert_eq!(loom::read(&mut stream, &mut buffer, 1 << 20)?, Some(message));
//! assert_eq!(loom::read(&mut stream, &mut buffer, 1 << 20)?, None);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod compression;
mod profile;
mod profile_file;
mod spelling;

use std::io::{self, Read, Write};

#[cfg(feature = "toolkit")]
pub(crate) use compression::read_within;
pub use compression::{Compression, PackError, UnpackError, compress, decompress};
pub use profile::Profile;
pub(crate) use profile::{Operation, StatusMeaning};
pub use profile_file::ProfileError;

use super::cursor::{Cursor, Trace};
use super::error::{DecodeError, DecodeProblem, EncodeError};

/// The one opcode whose number is published.
pub const MAP_PUT: u8 = 0x02;
/// The protocol version that messages are written with. Older releases left that byte 0.
pub const VERSION: u8 = 2;
pub(crate) const MAGIC: u8 = 0xDC;
pub(crate) const HEADER: usize = 16;
pub(crate) const BODY_LENGTH: std::ops::Range<usize> = 6..10;
pub(crate) const FLAGS_OFFSET: usize = 10;
pub(crate) const VERSION_OFFSET: usize = 15;

/// A message, borrowing from its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message<'a> {
    /// The operation's number.
    pub opcode: u8,
    /// Pairs a response with its request.
    pub correlation_id: i32,
    /// Bits whose meaning is not published.
    pub flags: u8,
    /// A value whose meaning is not published.
    pub status: u8,
    /// The protocol version: 2, or 0 in older releases.
    pub version: u8,
    /// What follows the header.
    pub body: Body<'a>,
}

/// A message's body.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Body<'a> {
    /// The body, cut where the header's lengths say.
    Split {
        /// The map's name.
        map: &'a [u8],
        /// The key, with its type tag.
        key: &'a [u8],
        /// The value, with its type tag.
        value: &'a [u8],
    },
    /// A body that the header's lengths do not describe, because a flag has changed its layout.
    Whole {
        /// The header's map length.
        map_length: u8,
        /// The header's key length.
        key_length: u16,
        /// All of the body.
        bytes: &'a [u8],
    },
}

impl<'a> Body<'a> {
    /// Cuts `bytes` if the lengths fit, and keeps it whole if not.
    #[inline]
    pub(crate) fn cut(map_length: u8, key_length: u16, bytes: &'a [u8]) -> Self {
        let parts = bytes
            .split_at_checked(map_length.into())
            .and_then(|(map, rest)| Some((map, rest.split_at_checked(key_length.into())?)));
        match parts {
            Some((map, (key, value))) => Self::Split { map, key, value },
            None => Self::Whole { map_length, key_length, bytes },
        }
    }

    /// The lengths of the map name and the key, as a header holds them.
    pub(crate) fn lengths(&self) -> Result<(u8, u16), EncodeError> {
        match *self {
            Self::Split { map, key, .. } => {
                EncodeError::check("map", map.len(), u8::MAX.into())?;
                EncodeError::check("key", key.len(), u16::MAX.into())?;
                Ok((map.len() as u8, key.len() as u16))
            }
            Self::Whole { map_length, key_length, .. } => Ok((map_length, key_length)),
        }
    }

    /// Its bytes, in the order of the wire.
    fn parts(&self) -> [&'a [u8]; 3] {
        match *self {
            Self::Split { map, key, value } => [map, key, value],
            Self::Whole { bytes, .. } => [bytes, &[], &[]],
        }
    }

    /// The value, or all of a body that cannot be cut.
    pub(crate) fn content(&self) -> &'a [u8] {
        match *self {
            Self::Split { value, .. } => value,
            Self::Whole { bytes, .. } => bytes,
        }
    }
}

impl<'a> Message<'a> {
    /// A message of protocol version 2, with no flags and status 0.
    pub fn new(opcode: u8, correlation_id: i32, body: Body<'a>) -> Self {
        Self { opcode, correlation_id, flags: 0, status: 0, version: VERSION, body }
    }
}

/// The fixed part of a message.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    pub opcode: u8,
    pub correlation_id: i32,
    pub body_length: usize,
    pub flags: u8,
    pub key_length: u16,
    pub status: u8,
    pub map_length: u8,
    pub version: u8,
}

impl Header {
    #[inline(always)]
    pub fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
        Self::read(&mut Cursor::new(bytes, ()))
    }

    #[inline(always)]
    fn read(cursor: &mut Cursor<'_, impl Trace>) -> Result<Self, DecodeError> {
        cursor.magic(&[MAGIC])?;
        let header = Self {
            opcode: cursor.byte("opcode")?,
            correlation_id: i32::from_be_bytes(cursor.array("correlation id")?),
            body_length: cursor.signed_length("body length")?,
            flags: cursor.byte("flags")?,
            key_length: u16::from_be_bytes(cursor.array("key length")?),
            status: cursor.byte("status")?,
            map_length: cursor.byte("map length")?,
            version: cursor.byte("version")?,
        };
        if header.flags == 0 && !header.lengths_fit() {
            return Err(header.split_error());
        }
        Ok(header)
    }

    #[inline(always)]
    pub fn map_and_key(&self) -> usize {
        usize::from(self.map_length) + usize::from(self.key_length)
    }

    #[inline(always)]
    pub fn lengths_fit(&self) -> bool {
        self.map_and_key() <= self.body_length
    }

    #[inline]
    pub fn split_error(&self) -> DecodeError {
        let problem =
            DecodeProblem::Split { map_and_key: self.map_and_key(), body: self.body_length };
        DecodeError::new(problem, "body length", BODY_LENGTH)
    }
}

/// Decodes exactly one message.
///
/// # Errors
///
/// As [`decode_prefix`], and if bytes follow the message.
pub fn decode(bytes: &[u8]) -> Result<Message<'_>, DecodeError> {
    let (message, length) = decode_prefix(bytes)?;
    DecodeError::check_end(bytes, length).map(|()| message)
}

/// Decodes the message at the start of `bytes`, and returns its length too.
///
/// # Errors
///
/// If the magic is wrong, the bytes end too soon, or the lengths contradict each other.
#[inline]
pub fn decode_prefix(bytes: &[u8]) -> Result<(Message<'_>, usize), DecodeError> {
    decode_traced(bytes, ())
}

#[inline(always)]
pub(crate) fn decode_traced(
    bytes: &[u8],
    trace: impl Trace,
) -> Result<(Message<'_>, usize), DecodeError> {
    let mut cursor = Cursor::new(bytes, trace);
    let header = Header::read(&mut cursor)?;
    let Header { opcode, correlation_id, flags, status, version, body_length, .. } = header;
    let Some(whole) = cursor.rest().get(..body_length) else {
        return Err(DecodeError::new(cursor.overrun(body_length), "body length", BODY_LENGTH));
    };
    let body = Body::cut(header.map_length, header.key_length, whole);
    if let Body::Split { map, key, value } = body {
        cursor.take("map", map.len());
        cursor.take("key", key.len());
        cursor.take("value", value.len());
    } else {
        cursor.take("body", body_length);
    }
    Ok((Message { opcode, correlation_id, flags, status, version, body }, HEADER + body_length))
}

/// Why [`read`] or [`write()`] failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StreamError {
    /// The reader or writer failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The bytes are no message.
    #[error(transparent)]
    Decode(#[from] DecodeError),
    /// The message cannot be encoded.
    #[error(transparent)]
    Encode(#[from] EncodeError),
    /// The body is longer than the caller allows.
    #[error("body length is {0}, which is over the limit")]
    TooLarge(usize),
}

/// Reads one message into `buffer`. Returns `None` if the stream ends between messages.
///
/// The buffer grows as bytes arrive, and never beyond `max_body` and the header.
///
/// # Errors
///
/// If the reader fails, the body is longer than `max_body`, or the bytes are no whole message.
pub fn read<'a>(
    reader: &mut impl Read,
    buffer: &'a mut Vec<u8>,
    max_body: usize,
) -> Result<Option<Message<'a>>, StreamError> {
    buffer.clear();
    if reader.take(HEADER as u64).read_to_end(buffer)? == 0 {
        return Ok(None);
    }
    let length = Header::decode(buffer)?.body_length;
    if length > max_body {
        return Err(StreamError::TooLarge(length));
    }
    reader.take(length as u64).read_to_end(buffer)?;
    Ok(Some(decode(buffer)?))
}

/// Encodes a message.
///
/// # Errors
///
/// If the map name, the key or the body is longer than its length field can say, or a whole body
/// without flags is shorter than its map name and key.
pub fn encode(message: &Message<'_>) -> Result<Vec<u8>, EncodeError> {
    let mut out = Vec::new();
    append(&mut out, message)?;
    Ok(out)
}

/// Encodes a message and hands it over in one piece, so a refused message writes nothing.
///
/// # Errors
///
/// As [`encode`], and if the writer fails.
pub fn write(writer: &mut impl Write, message: &Message<'_>) -> Result<(), StreamError> {
    Ok(writer.write_all(&encode(message)?)?)
}

pub(crate) fn append(out: &mut Vec<u8>, message: &Message<'_>) -> Result<(), EncodeError> {
    let ((map_length, key_length), parts) = (message.body.lengths()?, message.body.parts());
    let body_length: usize = parts.iter().map(|part| part.len()).sum();
    EncodeError::check("body", body_length, i32::MAX as usize)?;
    if message.flags == 0 && usize::from(map_length) + usize::from(key_length) > body_length {
        return Err(EncodeError::BodyTooShort);
    }
    out.reserve(HEADER + body_length);
    out.extend_from_slice(&[MAGIC, message.opcode]);
    out.extend_from_slice(&message.correlation_id.to_be_bytes());
    out.extend_from_slice(&(body_length as u32).to_be_bytes());
    out.push(message.flags);
    out.extend_from_slice(&key_length.to_be_bytes());
    out.extend_from_slice(&[message.status, map_length, message.version]);
    parts.iter().for_each(|part| out.extend_from_slice(part));
    Ok(())
}
