//! LZ4 and zstd frames inside a message.

use std::borrow::Cow;
use std::io::{self, Read, Write};

use super::{Body, Message, Profile};
use crate::codec::EncodeError;

/// A self-describing compressed frame.
///
/// ```
/// use cachescope::codec::loom::Compression;
///
/// let packed = Compression::Zstd.pack(b"hello")?;
/// assert_eq!(Compression::detect(&packed), Some(Compression::Zstd));
/// assert_eq!(Compression::Zstd.unpack(&packed, 1024)?, b"hello");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// The LZ4 frame format.
    Lz4,
    /// Zstandard.
    Zstd,
}

/// Why a frame could not be unpacked.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum UnpackError {
    /// The frame is damaged.
    #[error("{0}")]
    Damaged(io::Error),
    /// The content is longer than the caller allows.
    #[error("it unpacks to more than {0} bytes")]
    TooLarge(usize),
}

/// Why a message could not be compressed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PackError {
    /// The profile names no flag for the method.
    #[error("LoomCache's flag for {} is not published: name it in the profile", .0.name())]
    NoFlag(Compression),
    /// The map name or the key is too long.
    #[error(transparent)]
    Encode(#[from] EncodeError),
    /// The compressor failed.
    #[error(transparent)]
    Compressor(#[from] io::Error),
}

/// `message` with its value compressed into `buffer`, or its whole body if the profile says so, and
/// with the profile's flag for `method`. One that is compressed already, or empty, stays as it is.
///
/// ```
/// use cachescope::codec::loom::{self, Body, Compression, Message, Profile};
///
/// let profile: Profile = "[compression]\nzstd = 0x04".parse()?;
/// let body = Body::Split { map: b"users", key: b"Sa", value: &[b'S'; 1000] };
/// let message = Message::new(loom::MAP_PUT, 1, body);
///
/// let mut buffer = Vec::new();
/// let bytes = loom::encode(&loom::compress(message, Compression::Zstd, &profile, &mut buffer)?)?;
/// assert!(bytes.len() < 100);
/// assert_eq!(loom::decompress(loom::decode(&bytes)?, &profile, &mut buffer, 1 << 20)?, message);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// If the profile has no flag for `method`, the map name or the key is too long, or the compressor
/// fails.
pub fn compress<'a>(
    message: Message<'a>,
    method: Compression,
    profile: &Profile,
    buffer: &'a mut Vec<u8>,
) -> Result<Message<'a>, PackError> {
    let flag = profile.compression_flag(method).ok_or(PackError::NoFlag(method))?;
    let (map_length, key_length) = message.body.lengths()?;
    let covered = covered_bytes(message.body, profile);
    if covered.is_empty() || profile.compression(message.flags).is_some() {
        return Ok(message);
    }
    *buffer = method.pack(&covered)?;
    let body = match message.body {
        Body::Split { map, key, .. } if !profile.compresses_body() => {
            Body::Split { map, key, value: buffer }
        }
        _ => Body::Whole { map_length, key_length, bytes: buffer },
    };
    Ok(Message { flags: message.flags | flag, body, ..message })
}

/// The reverse of [`compress`]. A message whose flags announce no compression stays as it is.
///
/// # Errors
///
/// If the compressed bytes are damaged, or unpack to more than `limit` bytes.
pub fn decompress<'a>(
    message: Message<'a>,
    profile: &Profile,
    buffer: &'a mut Vec<u8>,
    limit: usize,
) -> Result<Message<'a>, UnpackError> {
    let Some(method) = profile.compression(message.flags) else { return Ok(message) };
    let covered = covered_bytes(message.body, profile);
    *buffer = if covered.is_empty() { Vec::new() } else { method.unpack(&covered, limit)? };
    let body = match message.body {
        Body::Split { map, key, .. } if !profile.compresses_body() => {
            Body::Split { map, key, value: buffer }
        }
        body => {
            let too_long = |error| UnpackError::Damaged(io::Error::other(error));
            let (map_length, key_length) = body.lengths().map_err(too_long)?;
            Body::cut(map_length, key_length, buffer)
        }
    };
    let flags = message.flags & !profile.compression_flag(method).unwrap_or(0);
    Ok(Message { flags, body, ..message })
}

/// What the profile's compression applies to. A compressed body may have been cut, since its
/// header's lengths can fit by chance.
fn covered_bytes<'a>(body: Body<'a>, profile: &Profile) -> Cow<'a, [u8]> {
    if profile.compresses_body() { body.parts().concat().into() } else { body.content().into() }
}

impl Compression {
    /// The name used in profiles and JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Lz4 => "lz4",
            Self::Zstd => "zstd",
        }
    }

    pub(crate) fn from_name(name: &str) -> Option<Self> {
        [Self::Lz4, Self::Zstd].into_iter().find(|method| method.name() == name)
    }

    pub(crate) const LZ4_MAGIC: &[u8] = b"\x04\x22\x4d\x18";
    pub(crate) const ZSTD_MAGIC: &[u8] = b"\x28\xb5\x2f\xfd";

    /// The method whose magic starts `bytes`.
    pub fn detect(bytes: &[u8]) -> Option<Self> {
        match bytes.get(..4)? {
            Self::LZ4_MAGIC => Some(Self::Lz4),
            Self::ZSTD_MAGIC => Some(Self::Zstd),
            _ => None,
        }
    }

    /// Compresses `bytes` into one frame.
    ///
    /// # Errors
    ///
    /// If the compressor fails, as for lack of memory.
    pub fn pack(self, bytes: &[u8]) -> io::Result<Vec<u8>> {
        match self {
            Self::Lz4 => {
                let mut encoder = lz4_flex::frame::FrameEncoder::new(Vec::new());
                encoder.write_all(bytes)?;
                encoder.finish().map_err(io::Error::other)
            }
            Self::Zstd => zstd::bulk::compress(bytes, 1),
        }
    }

    /// Unpacks a frame, giving up beyond `limit` bytes.
    ///
    /// # Errors
    ///
    /// If the frame is damaged, or its content is longer than `limit`.
    pub fn unpack(self, bytes: &[u8], limit: usize) -> Result<Vec<u8>, UnpackError> {
        match self {
            Self::Lz4 => read_within(lz4_flex::frame::FrameDecoder::new(bytes), limit),
            Self::Zstd => {
                read_within(zstd::Decoder::with_buffer(bytes).map_err(UnpackError::Damaged)?, limit)
            }
        }
    }
}

/// All that a decompressor gives, unless that is more than `limit` bytes.
pub(crate) fn read_within(reader: impl Read, limit: usize) -> Result<Vec<u8>, UnpackError> {
    let mut reader = reader.take(limit as u64);
    let mut content = Vec::new();
    reader.read_to_end(&mut content).map_err(UnpackError::Damaged)?;
    let is_full = content.len() == limit;
    if is_full && reader.into_inner().read(&mut [0]).map_err(UnpackError::Damaged)? > 0 {
        return Err(UnpackError::TooLarge(limit));
    }
    Ok(content)
}
