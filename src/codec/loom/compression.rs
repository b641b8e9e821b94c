//! LZ4 and zstd frames inside a message.

use std::io::{self, Read, Write};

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

    /// The method whose magic starts `bytes`.
    pub fn detect(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [0x04, 0x22, 0x4d, 0x18, ..] => Some(Self::Lz4),
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    /// Compresses `bytes` into one frame.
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
    pub fn unpack(self, bytes: &[u8], limit: usize) -> Result<Vec<u8>, UnpackError> {
        let reader: Box<dyn Read + '_> = match self {
            Self::Lz4 => Box::new(lz4_flex::frame::FrameDecoder::new(bytes)),
            Self::Zstd => {
                Box::new(zstd::Decoder::with_buffer(bytes).map_err(UnpackError::Damaged)?)
            }
        };
        let mut reader = reader.take(limit as u64);
        let mut content = Vec::new();
        reader.read_to_end(&mut content).map_err(UnpackError::Damaged)?;
        let is_full = content.len() == limit;
        if is_full && reader.into_inner().read(&mut [0]).map_err(UnpackError::Damaged)? > 0 {
            return Err(UnpackError::TooLarge(limit));
        }
        Ok(content)
    }
}
