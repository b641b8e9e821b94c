//! The lengths and strings that a Redis dump is made of, read from a window with their checksum.

use crc_fast::{CrcAlgorithm, Digest};

use crate::codec::json::push_number;
use crate::input::redis::lzf;
use crate::input::redis::memory::{MemoryModel, StringSizes};
use crate::input::{Limits, Tail, Window};

/// The checksum is taken over pieces of this size, while they are still in the processor's cache.
pub(super) const CHECKSUM_PIECE: usize = 256 * 1024;
/// Three bytes of LZF stand for 264 at most.
const MOST_LZF_GROWTH: u64 = 88;

#[derive(Debug)]
pub(crate) enum RdbProblem {
    Truncated,
    Invalid(String),
    /// A run of zeros stands where keys should be, from this offset on.
    Zeros(u64),
    /// The flag that would allow it.
    TooLarge(u64, &'static str),
}

pub(super) type Result<T> = std::result::Result<T, RdbProblem>;

/// How a string is stored.
#[derive(Clone, Copy)]
pub(super) enum Stored {
    Plain(u64),
    Integer(i64),
    Packed { packed: u64, length: u64 },
}

impl Stored {
    /// The length of its content.
    pub fn length(self) -> u64 {
        match self {
            Self::Plain(length) | Self::Packed { length, .. } => length,
            Self::Integer(number) => itoa::Buffer::new().format(number).len() as u64,
        }
    }

    /// The bytes that follow its header.
    pub fn size(self) -> u64 {
        match self {
            Self::Plain(size) | Self::Packed { packed: size, .. } => size,
            Self::Integer(_) => 0,
        }
    }
}

/// The string at the start of `bytes` and what follows it, if it is stored as it is.
#[inline(always)]
pub(super) fn plain_string(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (length, rest) = lzf::length_at(bytes)?;
    rest.split_at_checked(length)
}

pub(super) struct RdbInput<'a> {
    window: &'a mut Window,
    /// Read, but not yet in the checksum.
    at: usize,
    checksum: Digest,
    limits: Limits,
    /// That of the server that wrote the dump.
    pub memory_model: MemoryModel,
    /// What [`Self::skip_strings`] has stepped over.
    pub skipped: StringSizes,
}

impl<'a> RdbInput<'a> {
    pub fn new(window: &'a mut Window, limits: Limits) -> Self {
        let (memory_model, skipped) = Default::default();
        let checksum = Digest::new(CrcAlgorithm::Crc64Redis);
        Self { window, at: 0, checksum, limits, memory_model, skipped }
    }

    #[inline(always)]
    pub fn offset(&self) -> u64 {
        self.window.offset() + self.at as u64
    }

    pub fn progress(&self) -> (u64, Option<u64>) {
        self.window.progress()
    }

    /// Whether little is left to read, and the writer of a pipe has paused.
    #[inline(always)]
    pub fn is_paused(&mut self) -> bool {
        const LITTLE: usize = 4096;
        if self.window.tail() == Tail::More && self.unread().len() < LITTLE {
            self.settle();
            self.window.fill(self.unread().len() + 1);
        }
        self.window.tail() == Tail::Paused
    }

    /// What has arrived and is not read yet.
    #[inline(always)]
    pub fn unread(&self) -> &[u8] {
        &self.window.at_hand()[self.at..]
    }

    /// Where the zeros start that reach to `ahead` bytes from here, if there are too many for a
    /// dump: five would be the empty key twice.
    pub fn zeros_at(&mut self, ahead: u64) -> Option<u64> {
        const ZEROS: [u8; 5] = [0; 5];
        let ahead = usize::try_from(ahead).ok()?;
        if self.peek(ahead.checked_add(1)?).ok()?[ahead] != 0
            || self.peek(ahead + ZEROS.len()).ok()?[ahead..] != ZEROS
        {
            return None;
        }
        let before = &self.window.at_hand()[..self.at + ahead];
        let start = before.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        Some(self.window.offset() + start as u64)
    }

    /// Consumes what has been read, and returns the checksum of all of it.
    pub fn settle(&mut self) -> u64 {
        self.checksum.update(&self.window.at_hand()[..self.at]);
        self.window.consume(std::mem::take(&mut self.at));
        self.checksum.finalize()
    }

    #[inline(always)]
    pub fn settle_if_due(&mut self) {
        if self.at >= CHECKSUM_PIECE {
            self.settle();
        }
    }

    #[inline(always)]
    pub fn peek(&mut self, length: usize) -> Result<&[u8]> {
        if self.window.at_hand().len() - self.at < length {
            self.wait_for(length)?;
        }
        Ok(&self.window.at_hand()[self.at..self.at + length])
    }

    #[cold]
    fn wait_for(&mut self, length: usize) -> Result<()> {
        self.settle();
        if self.window.tail() != Tail::End && length > self.limits.record {
            return Err(RdbProblem::TooLarge(length as u64, "--max-record"));
        }
        if self.window.wait_for(length).len() < length {
            Err(RdbProblem::Truncated)
        } else {
            Ok(())
        }
    }

    #[inline(always)]
    pub fn take(&mut self, length: u64) -> Result<&[u8]> {
        let length = usize::try_from(length).map_err(|_| RdbProblem::Truncated)?;
        self.peek(length)?;
        self.at += length;
        Ok(&self.window.at_hand()[self.at - length..self.at])
    }

    #[inline(always)]
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        self.take(N as u64)?.try_into().map_err(|_| RdbProblem::Truncated)
    }

    #[inline(always)]
    pub fn byte(&mut self) -> Result<u8> {
        self.array().map(|[byte]| byte)
    }

    pub fn skip(&mut self, mut length: u64) -> Result<()> {
        while length > 0 {
            length -= self.take(length.min(CHECKSUM_PIECE as u64))?.len() as u64;
            self.settle_if_due();
        }
        Ok(())
    }

    #[inline(always)]
    pub fn length(&mut self) -> Result<u64> {
        let first = self.byte()?;
        self.length_after(first)
    }

    #[inline(always)]
    fn length_after(&mut self, first: u8) -> Result<u64> {
        Ok(match first {
            0..0x40 => first.into(),
            0x40..0x80 => u16::from_be_bytes([first & 0x3f, self.byte()?]).into(),
            0x80 => u32::from_be_bytes(self.array()?).into(),
            0x81 => u64::from_be_bytes(self.array()?),
            _ => return Err(RdbProblem::Invalid(format!("expected a length, found {first:#04x}"))),
        })
    }

    pub fn skip_lengths(&mut self, count: usize) -> Result<()> {
        (0..count).try_for_each(|_| self.length().map(drop))
    }

    /// Reads a count, and calls `element` that often. Each call must read something.
    pub fn each(&mut self, mut element: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        (0..self.length()?).try_for_each(|_| element(self).map(|()| self.settle_if_due()))
    }

    /// Reads up to where a string's content starts.
    #[inline(always)]
    pub fn string_header(&mut self) -> Result<Stored> {
        Ok(match self.byte()? {
            0xc0 => Stored::Integer(i8::from_le_bytes(self.array()?).into()),
            0xc1 => Stored::Integer(i16::from_le_bytes(self.array()?).into()),
            0xc2 => Stored::Integer(i32::from_le_bytes(self.array()?).into()),
            0xc3 => Stored::Packed { packed: self.length()?, length: self.length()? },
            first => Stored::Plain(self.length_after(first)?),
        })
    }

    pub fn skip_content(&mut self, stored: Stored) -> Result<()> {
        self.skip(stored.size())
    }

    pub fn skip_strings(&mut self, count: u64) -> Result<()> {
        (0..count).try_for_each(|_| {
            let stored = self.string_header()?;
            self.skipped.add(stored.length(), self.memory_model);
            self.skip_content(stored)
        })
    }

    /// The first bytes of a string's content, without reading past them.
    pub fn content_head<'s>(
        &'s mut self,
        stored: Stored,
        spare: &'s mut Vec<u8>,
    ) -> Result<&'s [u8]> {
        const HEAD: u64 = 8;
        match stored {
            Stored::Plain(length) => self.peek(length.min(HEAD) as usize),
            Stored::Integer(_) => Ok(b""),
            Stored::Packed { packed, .. } => {
                _ = lzf::unpack(self.peek(packed.min(64) as usize)?, HEAD as usize, spare);
                Ok(spare)
            }
        }
    }

    /// A string's content, which is built in `spare` unless it is stored as it is.
    #[inline(always)]
    pub fn content<'s>(&'s mut self, stored: Stored, spare: &'s mut Vec<u8>) -> Result<&'s [u8]> {
        match stored {
            Stored::Plain(length) => return self.take(length),
            Stored::Integer(number) => {
                spare.clear();
                push_number(spare, number);
            }
            Stored::Packed { packed, length } => {
                let damaged = || RdbProblem::Invalid("an LZF-compressed string is damaged".into());
                let most = self.limits.unpacked as u64;
                let bytes = self.take(packed)?;
                if length > packed.saturating_mul(MOST_LZF_GROWTH) {
                    return Err(damaged());
                } else if length > most {
                    return Err(RdbProblem::TooLarge(length, "--max-unpacked"));
                }
                let unpacked = lzf::unpack(bytes, length as usize + 1, spare);
                unpacked.filter(|()| spare.len() as u64 == length).ok_or_else(damaged)?;
            }
        }
        Ok(spare)
    }
}
