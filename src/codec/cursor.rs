//! The bounds-checked reader under the binary decoders.

use std::ops::Range;

use super::error::{DecodeError, DecodeProblem};

/// A named range of a record's bytes.
pub(crate) type FieldRange = (&'static str, Range<usize>);

/// Hears of each field as it is read, so a layout is written once for decoding and display.
pub(crate) trait Trace {
    fn field(&mut self, name: &'static str, range: Range<usize>);
}

impl Trace for () {
    #[inline(always)]
    fn field(&mut self, _: &'static str, _: Range<usize>) {}
}

impl Trace for &mut Vec<FieldRange> {
    fn field(&mut self, name: &'static str, range: Range<usize>) {
        self.push((name, range));
    }
}

/// The fields that `decode` reads, whether or not it succeeds.
pub(crate) fn traced<T>(decode: impl FnOnce(&mut Vec<FieldRange>) -> T) -> Vec<FieldRange> {
    let mut fields = Vec::with_capacity(16);
    decode(&mut fields);
    fields
}

/// Counts the fields read.
impl Trace for &mut u64 {
    #[inline(always)]
    fn field(&mut self, _: &'static str, _: Range<usize>) {
        **self += 1;
    }
}

pub(crate) struct Cursor<'a, T> {
    rest: &'a [u8],
    at: usize,
    trace: T,
}

impl<'a, T: Trace> Cursor<'a, T> {
    #[inline(always)]
    pub fn new(bytes: &'a [u8], trace: T) -> Self {
        Self { rest: bytes, at: 0, trace }
    }

    #[inline(always)]
    pub fn position(&self) -> usize {
        self.at
    }

    #[inline(always)]
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    #[inline(always)]
    pub fn take(&mut self, name: &'static str, length: usize) -> Option<&'a [u8]> {
        let (taken, rest) = self.rest.split_at_checked(length)?;
        self.trace.field(name, self.at..self.at + length);
        self.rest = rest;
        self.at += length;
        Some(taken)
    }

    #[inline(always)]
    pub fn array<const N: usize>(&mut self, name: &'static str) -> Result<[u8; N], DecodeError> {
        let cut = self.at..self.at + self.rest.len();
        let taken = self.take(name, N).and_then(|bytes| bytes.first_chunk().copied());
        taken.ok_or_else(|| DecodeError::new(DecodeProblem::CutField { size: N }, name, cut))
    }

    #[inline(always)]
    pub fn byte(&mut self, name: &'static str) -> Result<u8, DecodeError> {
        self.array::<1>(name).map(|[byte]| byte)
    }

    #[inline(always)]
    pub fn magic<const N: usize>(&mut self, magic: &'static [u8; N]) -> Result<(), DecodeError> {
        if self.rest.first_chunk() != Some(magic) && !magic.starts_with(self.rest) {
            let length = N.min(self.rest.len());
            let mut found = [0; 4];
            found[..length].copy_from_slice(&self.rest[..length]);
            let problem = DecodeProblem::Magic { expected: magic, found };
            return Err(DecodeError::new(problem, "magic", self.at..self.at + length));
        }
        self.array::<N>("magic").map(drop)
    }

    /// Reads a signed 32-bit length, which must not be negative.
    #[inline(always)]
    pub fn signed_length(&mut self, name: &'static str) -> Result<usize, DecodeError> {
        let length = i32::from_be_bytes(self.array(name)?);
        usize::try_from(length).map_err(|_| self.reject(DecodeProblem::Negative(length), name, 4))
    }

    /// Takes the `declared` bytes that the `width`-byte length just read has announced.
    #[inline(always)]
    pub fn announced(
        &mut self,
        name: &'static str,
        declared: usize,
        length_name: &'static str,
        width: usize,
    ) -> Result<&'a [u8], DecodeError> {
        let overrun = self.overrun(declared);
        self.take(name, declared).ok_or_else(|| self.reject(overrun, length_name, width))
    }

    #[inline(always)]
    pub fn overrun(&self, declared: usize) -> DecodeProblem {
        DecodeProblem::Overrun { start: self.at, declared, available: self.rest.len() }
    }

    /// An error about the `width` bytes just read.
    #[inline(always)]
    pub fn reject(&self, problem: DecodeProblem, name: &'static str, width: usize) -> DecodeError {
        DecodeError::new(problem, name, self.at - width..self.at)
    }
}
