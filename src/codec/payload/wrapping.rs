//! What a service may put around an encoded value: compression, base64, or a second encoding.

use std::borrow::Cow;
use std::fmt;
use std::io::{self, Read, Write};

use super::error::{PayloadError, Result, malformed};
use crate::codec::casc::{self, Frame};
use crate::codec::json::{self, Tree};
use crate::codec::loom::{Compression, UnpackError, read_within};
use crate::codec::{base64, escape};

const SNAPPY_STREAM: &[u8] = b"\xff\x06\0\0sNaPpY";
/// Three bytes of a Snappy block stand for 64 at most.
const MOST_SNAPPY_GROWTH: usize = 22;
const SHORTEST_BASE64: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wrapping {
    Gzip,
    Zlib,
    Zstd,
    Lz4,
    /// A block, or the framed stream.
    Snappy,
    Base64,
    /// A JSON string, as when a value is marshalled twice.
    Quoted,
    /// A single frame, as when one cache stores what another has read raw.
    Frame,
}

impl Wrapping {
    const ALL: [Self; 8] = [
        Self::Gzip,
        Self::Zlib,
        Self::Zstd,
        Self::Lz4,
        Self::Snappy,
        Self::Base64,
        Self::Quoted,
        Self::Frame,
    ];

    /// How compressed streams start. zlib has a start for each level of compression.
    pub const MAGICS: [(Self, &[u8]); 7] = [
        (Self::Gzip, b"\x1f\x8b\x08"),
        (Self::Zlib, b"\x78\x01"),
        (Self::Zlib, b"\x78\x5e"),
        (Self::Zlib, b"\x78\x9c"),
        (Self::Zlib, b"\x78\xda"),
        (Self::Zstd, Compression::ZSTD_MAGIC),
        (Self::Lz4, Compression::LZ4_MAGIC),
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zlib => "zlib",
            Self::Zstd => "zstd",
            Self::Lz4 => "lz4",
            Self::Snappy => "snappy",
            Self::Base64 => "base64",
            Self::Quoted => "quoted",
            Self::Frame => "casc",
        }
    }

    pub(super) fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|wrapping| wrapping.name().eq_ignore_ascii_case(name))
    }

    /// The wrapping that the first bytes suggest. A Snappy block has no mark, and is not found.
    #[inline]
    pub fn suggested_by(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [b'{' | b'[', ..] => None,
            [b'"', b'{' | b'[', ..] => Some(Self::Quoted),
            [b'"', inside @ ..] => starts_as_base64(inside).then_some(Self::Quoted),
            _ => Self::by_magic(bytes).or_else(|| starts_as_base64(bytes).then_some(Self::Base64)),
        }
    }

    #[inline]
    pub fn by_magic(bytes: &[u8]) -> Option<Self> {
        let first = *bytes.first()?;
        match Self::MAGICS.iter().find(|(_, magic)| magic[0] == first && bytes.starts_with(magic)) {
            Some(&(compression, _)) => Some(compression),
            None if bytes.starts_with(SNAPPY_STREAM) => Some(Self::Snappy),
            None => casc::has_preamble(bytes).then_some(Self::Frame),
        }
    }

    /// Whether other bytes can pass for this wrapping, so that only its content can confirm it.
    pub(super) fn may_be_chance(self, bytes: &[u8]) -> bool {
        Self::by_magic(bytes) != Some(self)
    }

    /// What is inside, if that has at most `limit` bytes.
    pub fn take_off(self, bytes: &[u8], limit: usize) -> Result<Vec<u8>> {
        let refusal = |problem: &str| UnpackError::Damaged(io::Error::other(problem));
        let content = match self {
            Self::Gzip => read_within(flate2::bufread::MultiGzDecoder::new(bytes), limit),
            Self::Zlib => read_within(flate2::bufread::ZlibDecoder::new(bytes), limit),
            Self::Zstd => Compression::Zstd.unpack(bytes, limit),
            Self::Lz4 => Compression::Lz4.unpack(bytes, limit),
            Self::Snappy if bytes.starts_with(SNAPPY_STREAM) => {
                read_within(snap::read::FrameDecoder::new(bytes), limit)
            }
            Self::Snappy => unpack_snappy_block(bytes, limit),
            Self::Base64 => decode_any_base64(bytes).ok_or_else(|| refusal("a symbol is wrong")),
            Self::Quoted => match Tree::parse(bytes) {
                Some(Tree::String(text)) => Ok(text.into_owned().into()),
                _ => Err(refusal("it is no JSON string")),
            },
            Self::Frame => match casc::decode(bytes) {
                Ok(Frame::Single(single)) => Ok(single.payload.into()),
                _ => Err(refusal("it is no sound single")),
            },
        };
        content.or_else(|error| match error {
            UnpackError::TooLarge(_) => Err(PayloadError::TooLarge),
            _ => malformed(0, format_args!("{} cannot be taken off ({error})", self.name())),
        })
    }

    fn put_on(self, content: &[u8]) -> io::Result<Vec<u8>> {
        let (level, mut out) = (flate2::Compression::default(), Vec::new());
        match self {
            Self::Gzip => _ = flate2::read::GzEncoder::new(content, level).read_to_end(&mut out)?,
            Self::Zlib => {
                _ = flate2::read::ZlibEncoder::new(content, level).read_to_end(&mut out)?
            }
            Self::Zstd => out = Compression::Zstd.pack(content)?,
            Self::Lz4 => out = Compression::Lz4.pack(content)?,
            Self::Snappy => out.write_all(&snap::raw::Encoder::new().compress_vec(content)?)?,
            Self::Base64 => base64::append(&mut out, content),
            Self::Quoted => {
                json::push_string(&mut out, std::str::from_utf8(content).map_err(io::Error::other)?)
            }
            Self::Frame => return Err(io::Error::other("a view lacks the inner frame's stamp")),
        }
        Ok(out)
    }
}

/// Whether the first symbols stand for the start of a wrapping, a map or an array.
fn starts_as_base64(text: &[u8]) -> bool {
    let mut start = [0; SHORTEST_BASE64];
    let Some(symbols) = text.first_chunk::<SHORTEST_BASE64>() else { return false };
    let standard = symbols.map(in_standard_alphabet);
    standard.iter().all(|&symbol| base64::is_symbol(symbol))
        && base64::decode_into(&standard, &mut start).is_some()
        && (Wrapping::by_magic(&start).is_some()
            || matches!(start[0], b'{' | b'[' | 0x80..=0xbf | 0xdc..=0xdf))
}

fn in_standard_alphabet(symbol: u8) -> u8 {
    match symbol {
        b'-' => b'+',
        b'_' => b'/',
        _ => symbol,
    }
}

/// In either alphabet, with or without padding and line breaks.
fn decode_any_base64(text: &[u8]) -> Option<Vec<u8>> {
    base64::decode(text).or_else(|| {
        let symbols = escape::as_plain_text(text)?.bytes().filter(|b| !matches!(b, b'\r' | b'\n'));
        let mut standard: Vec<_> = symbols.map(in_standard_alphabet).collect();
        standard.resize(standard.len().next_multiple_of(4), b'=');
        base64::decode(&standard)
    })
}

fn unpack_snappy_block(block: &[u8], limit: usize) -> Result<Vec<u8>, UnpackError> {
    let damaged = |error: snap::Error| UnpackError::Damaged(error.into());
    match snap::raw::decompress_len(block).map_err(damaged)? {
        length if length / MOST_SNAPPY_GROWTH > block.len() => Err(damaged(snap::Error::Header)),
        length if length > limit => Err(UnpackError::TooLarge(limit)),
        _ => snap::raw::Decoder::new().decompress_vec(block).map_err(damaged),
    }
}

/// Wrappings inside each other, the outermost first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Wrappings([Option<Wrapping>; 4]);

impl Wrappings {
    pub fn is_empty(self) -> bool {
        self.0[0].is_none()
    }

    pub fn iter(self) -> impl DoubleEndedIterator<Item = Wrapping> {
        self.0.into_iter().flatten()
    }

    /// With one more inside them, unless there are too many.
    pub(super) fn around(mut self, inner: Wrapping) -> Option<Self> {
        *self.0.iter_mut().find(|place| place.is_none())? = Some(inner);
        Some(self)
    }

    pub fn take_off(self, bytes: &[u8], limit: usize) -> Result<Cow<'_, [u8]>> {
        self.iter().try_fold(Cow::from(bytes), |bytes, wrapping| {
            wrapping.take_off(&bytes, limit).map(Cow::from)
        })
    }

    pub(super) fn put_on(self, content: Vec<u8>) -> Result<Vec<u8>, String> {
        self.iter().rev().try_fold(content, |content, wrapping| {
            let refusal = |error| format!("{} cannot be put on: {error}", wrapping.name());
            wrapping.put_on(&content).map_err(refusal)
        })
    }
}

/// As they stand before a codec's name: `base64+gzip+`.
impl fmt::Display for Wrappings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().try_for_each(|wrapping| write!(f, "{}+", wrapping.name()))
    }
}
