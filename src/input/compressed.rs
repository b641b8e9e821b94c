//! gzip, zstd and LZ4 around an input, and the header that Valkey puts before those.

use std::io::{self, BufRead, ErrorKind, Read};

use super::{InputLimits, Window};
use crate::codec::payload::Wrapping;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Packing {
    Gzip,
    Zstd,
    Lz4,
}

/// A compressed stream that is cut or damaged. What came out before it has been read.
#[derive(Debug, thiserror::Error)]
#[error("the {packing} stream {problem}")]
pub(crate) struct BrokenPacking {
    packing: &'static str,
    problem: String,
    pub is_cut: bool,
}

impl BrokenPacking {
    pub fn of(error: &io::Error) -> Option<&Self> {
        error.get_ref()?.downcast_ref()
    }
}

impl Packing {
    pub const SUFFIXES: [&str; 3] = [".gz", ".zst", ".lz4"];

    /// The name that a file would have if it were not compressed.
    pub fn without_suffix(name: &str) -> &str {
        Self::SUFFIXES.iter().find_map(|suffix| name.strip_suffix(suffix)).unwrap_or(name)
    }

    pub fn detect(head: &[u8]) -> Option<Self> {
        match (head, Wrapping::by_magic(head)) {
            _ if let Some(frame) = inside_valkey_header(head) => match Self::detect(frame) {
                // Only the first byte of the frame may be at hand.
                None if matches!(frame, [0x28, ..]) => Some(Self::Zstd),
                None if matches!(frame, [0x04, ..]) => Some(Self::Lz4),
                packing => packing,
            },
            (_, Some(Wrapping::Gzip)) => Some(Self::Gzip),
            // A skippable frame, as pzstd writes first.
            ([0x50, 0x2a, 0x4d, 0x18, ..], _) | (_, Some(Wrapping::Zstd)) => Some(Self::Zstd),
            (_, Some(Wrapping::Lz4)) => Some(Self::Lz4),
            _ => None,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Lz4 => "LZ4",
        }
    }

    pub fn unpack(self, mut window: Window, limits: &InputLimits) -> io::Result<Window> {
        if inside_valkey_header(window.at_hand()).is_some() {
            window.consume(VALKEY_HEADER_LENGTH);
        }
        let allowance = limits.expansion;
        window.through(|window| {
            let decoder = match self {
                Self::Gzip => {
                    Decompressor::Gzip(Box::new(flate2::bufread::MultiGzDecoder::new(window)))
                }
                Self::Zstd => Decompressor::Zstd(Box::new(zstd::Decoder::with_buffer(window)?)),
                Self::Lz4 => {
                    Decompressor::Lz4(Box::new(lz4_flex::frame::FrameDecoder::new(Watched {
                        window,
                        has_run_dry: false,
                    })))
                }
            };
            Ok(UnpackingReader { packing: self, decoder, produced: 0, allowance })
        })
    }
}

const VALKEY_HEADER_LENGTH: usize = 7;

/// Valkey starts a compressed dump with `VCS`, version 1, the method, a zero, and 1 for a dump.
fn inside_valkey_header(head: &[u8]) -> Option<&[u8]> {
    let (header, frame) = head.split_first_chunk::<VALKEY_HEADER_LENGTH>()?;
    (matches!(header, [b'V', b'C', b'S', 1, _, 0, 1]) && !frame.starts_with(b"V")).then_some(frame)
}

enum Decompressor {
    Gzip(Box<flate2::bufread::MultiGzDecoder<Window>>),
    Zstd(Box<zstd::Decoder<'static, Window>>),
    Lz4(Box<lz4_flex::frame::FrameDecoder<Watched>>),
}

/// The LZ4 decoder takes the end of its input between two blocks for the end of a frame.
struct Watched {
    window: Window,
    has_run_dry: bool,
}

impl Read for Watched {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.window.read(out).inspect(|&length| self.has_run_dry |= length == 0 && !out.is_empty())
    }
}

struct UnpackingReader {
    packing: Packing,
    decoder: Decompressor,
    produced: u64,
    allowance: u64,
}

impl UnpackingReader {
    fn decode(&mut self, out: &mut [u8]) -> io::Result<usize> {
        match &mut self.decoder {
            Decompressor::Gzip(decoder) => decoder.read(out),
            Decompressor::Zstd(decoder) => decoder.read(out),
            Decompressor::Lz4(decoder) => loop {
                let length = decoder.read(out)?;
                if length == 0 && decoder.get_ref().has_run_dry {
                    return Err(ErrorKind::UnexpectedEof.into());
                }
                if length > 0 || decoder.get_mut().window.fill_buf()?.is_empty() {
                    return Ok(length);
                }
            },
        }
    }

    fn packed(&self) -> &Window {
        match &self.decoder {
            Decompressor::Gzip(decoder) => decoder.get_ref(),
            Decompressor::Zstd(decoder) => decoder.get_ref(),
            Decompressor::Lz4(decoder) => &decoder.get_ref().window,
        }
    }
}

impl Read for UnpackingReader {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let length = self.decode(out).map_err(|error| {
            if error.raw_os_error().is_some() || error.kind() == ErrorKind::QuotaExceeded {
                return error;
            }
            let (is_cut, at) = (error.kind() == ErrorKind::UnexpectedEof, self.packed().offset());
            let problem = if is_cut {
                format!("is cut short after {at} bytes")
            } else {
                format!("is damaged before its byte {at}: {error}")
            };
            io::Error::other(BrokenPacking { packing: self.packing.name(), problem, is_cut })
        })?;
        self.produced += length as u64;
        // Against the file itself, since each layer of a nested bomb may look modest.
        let earned = self.packed().progress().0.saturating_mul(InputLimits::FREE_RATIO);
        if self.produced > earned.saturating_add(self.allowance) {
            let message = format!(
                "it unpacks to over {} times its size, and {} bytes more: raise --max-expansion",
                InputLimits::FREE_RATIO,
                self.allowance
            );
            return Err(io::Error::new(ErrorKind::QuotaExceeded, message));
        }
        Ok(length)
    }
}
