//! The commands that change a part of a string: `APPEND`, `SETRANGE`, `SETBIT` and `BITFIELD`.

use std::ops::Range;

use crate::codec::parse_ascii;

/// Redis fills the space up to an edit with zeros. Further than this, the value is not followed.
const LONGEST_PADDING: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Edit<'a> {
    Append(&'a [u8]),
    Overwrite { at: u32, bytes: &'a [u8] },
    Bits(BitField),
}

/// An integer at any bit of a string, and what is done to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BitField {
    first_bit: u64,
    width: u8,
    is_signed: bool,
    operand: i64,
    is_increment: bool,
    overflow: Overflow,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Overflow {
    Wrap,
    Saturate,
    Fail,
}

impl Edit<'_> {
    /// The bytes that it touches in a value of this length. `None` if they lie far beyond its end.
    pub fn span(&self, length: usize) -> Option<Range<usize>> {
        let (start, count) = match *self {
            Self::Append(bytes) => (length as u64, bytes.len()),
            Self::Overwrite { at, bytes } => (at.into(), bytes.len()),
            Self::Bits(BitField { first_bit, width, .. }) => {
                (first_bit / 8, usize::from(first_bit as u8 % 8 + width).div_ceil(8))
            }
        };
        (start <= length as u64 + LONGEST_PADDING).then(|| start as usize..start as usize + count)
    }

    /// Changes the bytes of [`Self::span`].
    pub fn write(&self, span: &mut [u8]) {
        match self {
            Self::Append(bytes) | Self::Overwrite { bytes, .. } => span.copy_from_slice(bytes),
            Self::Bits(field) => field.write(span),
        }
    }

    /// Changes a whole value. `None` if it would grow too far to be followed.
    pub fn apply(&self, value: &mut Vec<u8>) -> Option<()> {
        let span = self.span(value.len())?;
        value.resize(value.len().max(span.end), 0);
        self.write(&mut value[span]);
        Some(())
    }

    pub(super) fn of_setbit(offset: &[u8], bit: &[u8]) -> Option<Self> {
        let operand = parse_ascii(bit).filter(|bit| matches!(bit, 0 | 1))?;
        Some(Self::Bits(BitField { operand, ..BitField::parse(b"u1", offset)? }))
    }

    /// The writes among the arguments of `BITFIELD` that follow its key.
    pub(super) fn of_bitfield(mut words: &[&[u8]]) -> Option<Vec<Self>> {
        let (mut edits, mut overflow) = (Vec::new(), Overflow::Wrap);
        while let Some((name, rest)) = words.split_first() {
            let name = name.to_ascii_uppercase();
            words = match (&name[..], rest) {
                (b"GET", [_, _, rest @ ..]) => rest,
                (b"OVERFLOW", [mode, rest @ ..]) => {
                    overflow = match &mode.to_ascii_uppercase()[..] {
                        b"WRAP" => Overflow::Wrap,
                        b"SAT" => Overflow::Saturate,
                        b"FAIL" => Overflow::Fail,
                        _ => return None,
                    };
                    rest
                }
                (b"SET" | b"INCRBY", [encoding, offset, operand, rest @ ..]) => {
                    let (operand, is_increment) = (parse_ascii(operand)?, name == b"INCRBY");
                    let place = BitField::parse(encoding, offset)?;
                    edits.push(Self::Bits(BitField { operand, is_increment, overflow, ..place }));
                    rest
                }
                _ => return None,
            };
        }
        Some(edits)
    }
}

impl BitField {
    /// `encoding` is such as `i8` or `u16`. An offset behind `#` counts fields, and not bits.
    fn parse(encoding: &[u8], offset: &[u8]) -> Option<Self> {
        let (is_signed, width) = match (encoding.first()?, parse_ascii::<u8>(&encoding[1..])?) {
            (b'i' | b'I', width @ 1..=64) => (true, width),
            (b'u' | b'U', width @ 1..=63) => (false, width),
            _ => return None,
        };
        let first_bit = match offset.strip_prefix(b"#") {
            Some(fields) => parse_ascii::<u64>(fields)?.checked_mul(width.into())?,
            None => parse_ascii(offset)?,
        };
        let (operand, is_increment, overflow) = (0, false, Overflow::Wrap);
        Some(Self { first_bit, width, is_signed, operand, is_increment, overflow })
    }

    fn write(&self, span: &mut [u8]) {
        let bits = span.iter().fold(0i128, |bits, &byte| bits << 8 | i128::from(byte));
        let shift = span.len() * 8 - usize::from(self.first_bit as u8 % 8 + self.width);
        let mask = (1i128 << self.width) - 1;
        let (least, most) = if self.is_signed { (-(mask >> 1) - 1, mask >> 1) } else { (0, mask) };
        let old = bits >> shift & mask;
        let wanted = match (self.is_increment, self.is_signed) {
            (true, _) => (if old > most { old - mask - 1 } else { old }) + i128::from(self.operand),
            (false, true) => self.operand.into(),
            // Redis reads a negative number for an unsigned field as a very large one.
            (false, false) => (self.operand as u64).into(),
        };
        let new = match self.overflow {
            Overflow::Saturate => wanted.clamp(least, most),
            Overflow::Fail if !(least..=most).contains(&wanted) => return,
            _ => wanted,
        };
        let bits = bits & !(mask << shift) | (new & mask) << shift;
        span.copy_from_slice(&bits.to_be_bytes()[16 - span.len()..]);
    }
}
