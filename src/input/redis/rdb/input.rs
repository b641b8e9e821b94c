//! The lengths and strings that a Redis dump is made of, read from a window with their checksum.

use crc_fast::{CrcAlgorithm, Digest};

use crate::codec::damage::zero_run;
use crate::codec::json::push_number;
use crate::codec::loom::Compression;
use crate::input::redis::lzf;
use crate::input::redis::memory::{MemoryModel, StringSizes};
use crate::input::{InputLimits, Tail, Window};

/// The checksum is taken over pieces of this size, while they are still in the processor's cache.
pub(super) const CHECKSUM_PIECE: usize = 256 * 1024;
/// So much of what has been read stays at hand, to be searched again if damage shows later.
const KEPT_BEHIND: usize = 64 * 1024;
/// No server takes a longer string.
const LONGEST_STRING: u64 = 1 << 40;
/// Three bytes of LZF stand for 264 at most.
const MOST_LZF_GROWTH: u64 = 88;

const BAD_LZF: &str = "an LZF-compressed string is damaged";

#[derive(Debug)]
pub(crate) enum RdbProblem {
    Truncated,
    Invalid(String),
    /// The value ends where its lengths say, but Redis would refuse what is inside.
    BadValue(&'static str),
    /// A type or an opcode that is not known, and whether a key's name seems to follow it.
    Unknown {
        first_byte: u8,
        has_name: bool,
    },
    /// An end mark with a wrong checksum, which more bytes follow.
    EarlyEnd,
    /// A run of zeros stands where keys should be, from this offset on.
    Zeros(u64),
    /// The flag that would allow it.
    TooLarge(u64, &'static str),
}

pub(super) type Result<T> = std::result::Result<T, RdbProblem>;

/// How a string is stored.
#[derive(Clone, Copy)]
pub(super) enum StringEncoding {
    Plain(u64),
    Integer(i64),
    Packed { packed: u64, length: u64 },
}

impl StringEncoding {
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
    limits: InputLimits,
    /// While one of Dragonfly's compressed blobs is in `window`: the dump's own, and `at` in it.
    outer: Option<(Window, usize)>,
    /// Whether a place is only being tried. Nothing is then consumed or waited for.
    is_on_trial: bool,
    /// Roughly the bytes that trials have looked at.
    trial_work: u64,
    /// Everything from this offset on stays at hand.
    pub kept_from: Option<u64>,
    /// What Redis would refuse in the value that is being read.
    pub fault: Option<&'static str>,
    /// Strings in collections that were too long to be checked.
    pub unchecked: u64,
    spare: Vec<u8>,
    /// That of the server that wrote the dump.
    pub memory_model: MemoryModel,
    /// The strings of the value that is being read.
    pub skipped: StringSizes,
}

impl Drop for RdbInput<'_> {
    fn drop(&mut self) {
        self.leave_blob();
    }
}

impl<'a> RdbInput<'a> {
    pub fn new(window: &'a mut Window, limits: InputLimits) -> Self {
        Self {
            window,
            at: 0,
            checksum: Digest::new(CrcAlgorithm::Crc64Redis),
            limits,
            outer: None,
            is_on_trial: false,
            trial_work: 0,
            kept_from: None,
            fault: None,
            unchecked: 0,
            spare: Vec::new(),
            memory_model: MemoryModel::default(),
            skipped: StringSizes::default(),
        }
    }

    /// Inside a blob, this counts from the blob's start.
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
            self.window.fill(self.window.at_hand().len() + 1);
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
        Some(self.start_of_zeros(self.at + ahead))
    }

    /// The checksum of all that has been read. A trial does not need to know it.
    pub fn checksum(&self) -> u64 {
        let mut checksum = self.checksum;
        checksum.update(if self.is_on_trial { &[] } else { &self.window.at_hand()[..self.at] });
        checksum.finalize()
    }

    pub fn settle_all(&mut self) {
        self.consume(self.at);
    }

    #[inline(always)]
    pub fn settle_if_due(&mut self) {
        if self.at >= CHECKSUM_PIECE + KEPT_BEHIND {
            self.settle();
        }
    }

    fn settle(&mut self) {
        let unkept = self.kept_from.map_or(self.at, |offset| self.index_of(offset));
        self.consume(self.at.saturating_sub(KEPT_BEHIND).min(unkept));
    }

    fn consume(&mut self, count: usize) {
        if !self.is_on_trial && !self.is_in_blob() {
            self.checksum.update(&self.window.at_hand()[..count]);
            self.window.consume(count);
            self.at -= count;
        }
    }

    /// Where `offset` is in the bytes at hand, or the nearest place to it.
    fn index_of(&self, offset: u64) -> usize {
        offset.saturating_sub(self.window.offset()).min(self.window.at_hand().len() as u64) as usize
    }

    /// What has been read from `offset` on, as far as it is still at hand.
    pub fn bytes_since(&self, offset: u64) -> &[u8] {
        &self.window.at_hand()[self.index_of(offset).min(self.at)..self.at]
    }

    pub fn bytes_before(&self, most: usize) -> &[u8] {
        &self.window.at_hand()[self.at.saturating_sub(most)..self.at]
    }

    /// Where a run of zeros starts, if `least` of them follow some place between `offset` and here.
    pub fn zeros_since(&self, offset: u64, least: usize) -> Option<u64> {
        let (bytes, start) = (self.window.at_hand(), self.index_of(offset).min(self.at));
        let run = zero_run(&bytes[start..bytes.len().min(self.at + least)], least)?;
        Some(self.start_of_zeros(start + run.start))
    }

    /// The offset of the first of the zeros that reach to `index` in the bytes at hand.
    fn start_of_zeros(&self, index: usize) -> u64 {
        let last_other = self.window.at_hand()[..index].iter().rposition(|&byte| byte != 0);
        self.window.offset() + last_other.map_or(0, |last| last + 1) as u64
    }

    pub fn go_back_to(&mut self, offset: u64) {
        self.at = self.index_of(offset);
        self.kept_from = None;
    }

    pub fn advance(&mut self, count: usize) {
        self.at += count;
        self.settle_if_due();
    }

    /// What is not read yet: at least `least` bytes, unless the input ends before that.
    pub fn look_ahead(&mut self, least: usize) -> &[u8] {
        if self.unread().len() < least && !self.is_on_trial {
            self.window.wait_for(self.at + 2 * least);
        }
        self.unread()
    }

    /// Returns false if trials have had their share of time, so that hostile bytes cannot stall it.
    pub fn begin_trial(&mut self) -> bool {
        self.is_on_trial = self.trial_work < 16 * self.offset() + (64 << 20);
        self.is_on_trial
    }

    pub fn end_trial(&mut self, start: u64) {
        (self.is_on_trial, self.at) = (false, self.index_of(start));
    }

    pub fn is_on_trial(&self) -> bool {
        self.is_on_trial
    }

    #[inline(always)]
    pub fn count_work(&mut self, bytes: u64) {
        if self.is_on_trial {
            self.trial_work = self.trial_work.saturating_add(bytes);
        }
    }

    /// Reads a string of compressed keys, and goes on inside it.
    pub fn enter_blob(&mut self) -> Result<()> {
        let (stored, most, mut spare) = (self.string_header()?, self.limits.unpacked, Vec::new());
        let packed = self.content(stored, &mut spare)?;
        let keys = Compression::detect(packed)
            .ok_or("it is neither LZ4 nor zstd".into())
            .and_then(|method| method.unpack(packed, most).map_err(|error| error.to_string()));
        let keys = keys.map_err(|why| {
            RdbProblem::Invalid(format!("a compressed blob cannot be read: {why}"))
        })?;
        self.outer = Some((
            std::mem::replace(self.window, Window::over(keys)),
            std::mem::take(&mut self.at),
        ));
        Ok(())
    }

    #[inline(always)]
    pub fn is_in_blob(&self) -> bool {
        self.outer.is_some()
    }

    /// Goes on behind the blob, if it was inside one.
    pub fn leave_blob(&mut self) -> bool {
        self.outer.take().map(|outer| (*self.window, self.at) = outer).is_some()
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
        if self.is_on_trial || self.window.tail() == Tail::End {
            return Err(RdbProblem::Truncated);
        }
        self.settle();
        let held = length.saturating_add(self.at.saturating_sub(KEPT_BEHIND));
        if held > self.limits.record {
            return Err(RdbProblem::TooLarge(held as u64, "--max-record"));
        }
        let has_come = self.window.wait_for(self.at + length).len() - self.at >= length;
        if has_come { Ok(()) } else { Err(RdbProblem::Truncated) }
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

    /// Fails at once where `length` bytes cannot come, so that what is there can still be searched.
    fn check_room(&self, length: u64) -> Result<()> {
        let is_all = self.is_on_trial || self.window.tail() == Tail::End;
        let room = if is_all { self.unread().len() as u64 } else { LONGEST_STRING };
        if length <= room { Ok(()) } else { Err(RdbProblem::Truncated) }
    }

    pub fn skip(&mut self, mut length: u64) -> Result<()> {
        self.check_room(length)?;
        while length > 0 {
            length -= self.take(length.min(CHECKSUM_PIECE as u64))?.len() as u64;
            self.settle_if_due();
        }
        Ok(())
    }

    #[inline(always)]
    pub fn length(&mut self) -> Result<u64> {
        self.count_work(1);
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
        let count = self.length()?;
        self.check_room(count)?;
        (0..count).try_for_each(|_| element(self).map(|()| self.settle_if_due()))
    }

    /// Reads up to where a string's content starts.
    #[inline(always)]
    pub fn string_header(&mut self) -> Result<StringEncoding> {
        self.count_work(1);
        Ok(match self.byte()? {
            0xc0 => StringEncoding::Integer(i8::from_le_bytes(self.array()?).into()),
            0xc1 => StringEncoding::Integer(i16::from_le_bytes(self.array()?).into()),
            0xc2 => StringEncoding::Integer(i32::from_le_bytes(self.array()?).into()),
            0xc3 => StringEncoding::Packed { packed: self.length()?, length: self.length()? },
            first => StringEncoding::Plain(self.length_after(first)?),
        })
    }

    /// Steps over a string's content. If it is compressed, it must unpack to its length.
    pub fn skip_content(&mut self, stored: StringEncoding) -> Result<()> {
        let StringEncoding::Packed { packed: mut left, length } = stored else {
            return self.skip(stored.size());
        };
        self.check_room(left)?;
        let mut measure = lzf::Measure::default();
        while let Some(used @ 1..) =
            measure.feed(self.peek(left.min(CHECKSUM_PIECE as u64) as usize)?)
        {
            left -= used as u64;
            self.count_work(used as u64);
            self.advance(used);
        }
        if left > 0 || measure.length != length || length == 0 {
            self.fault = Some(BAD_LZF);
        }
        self.skip(left)
    }

    /// Gives `look` the next string of a collection, unless that is too long to hold.
    pub fn look_at_string<T>(&mut self, look: impl FnOnce(&[u8]) -> T) -> Result<Option<T>> {
        let stored = self.string_header()?;
        self.skipped.add(stored.length(), self.memory_model);
        self.check_room(stored.size())?;
        let is_too_long = matches!(stored, StringEncoding::Packed { length, .. } if length > self.limits.unpacked as u64)
            || self.window.tail() != Tail::End && stored.size() > self.limits.record as u64;
        if is_too_long {
            self.unchecked += u64::from(!self.is_on_trial);
            return self.skip_content(stored).map(|()| None);
        }
        self.count_work(stored.size());
        let mut spare = std::mem::take(&mut self.spare);
        let seen = self.content(stored, &mut spare).map(look);
        self.spare = spare;
        match seen {
            Err(RdbProblem::BadValue(fault)) => {
                self.fault = Some(fault);
                Ok(None)
            }
            seen => seen.map(Some),
        }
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
        stored: StringEncoding,
        spare: &'s mut Vec<u8>,
    ) -> Result<&'s [u8]> {
        const HEAD: u64 = 8;
        match stored {
            StringEncoding::Plain(length) => self.peek(length.min(HEAD) as usize),
            StringEncoding::Integer(_) => Ok(b""),
            StringEncoding::Packed { packed, .. } => {
                _ = lzf::unpack(self.peek(packed.min(64) as usize)?, HEAD as usize, spare);
                Ok(spare)
            }
        }
    }

    /// A string's content, which is built in `spare` unless it is stored as it is.
    #[inline(always)]
    pub fn content<'s>(
        &'s mut self,
        stored: StringEncoding,
        spare: &'s mut Vec<u8>,
    ) -> Result<&'s [u8]> {
        match stored {
            StringEncoding::Plain(length) => {
                return self.check_room(length).and_then(|()| self.take(length));
            }
            StringEncoding::Integer(number) => {
                spare.clear();
                push_number(spare, number);
            }
            StringEncoding::Packed { packed, length } => {
                let damaged = || RdbProblem::BadValue(BAD_LZF);
                self.check_room(packed)?;
                self.count_work(packed);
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
