//! Bytes that may be too many to hold: a record's payload, and its wire form.

use std::borrow::Cow;
use std::cell::RefCell;
use std::io::{self, Read, Write};
use std::ops::Range;

use crate::input::Spool;

/// A multiple of three, so that the base64 of one piece can follow that of another.
pub(crate) const PIECE: usize = 192 * 1024;

/// A payload, value or body.
pub(crate) enum BodyBytes<'a> {
    Held(Cow<'a, [u8]>),
    Spooled(&'a RefCell<Spool>, Range<u64>),
}

impl Default for BodyBytes<'_> {
    fn default() -> Self {
        Self::Held(Cow::Borrowed(&[]))
    }
}

impl From<Vec<u8>> for BodyBytes<'_> {
    fn from(bytes: Vec<u8>) -> Self {
        Self::Held(bytes.into())
    }
}

impl BodyBytes<'_> {
    #[inline]
    pub fn size(&self) -> usize {
        match self {
            Self::Held(bytes) => bytes.len(),
            Self::Spooled(_, place) => (place.end - place.start).try_into().unwrap_or(usize::MAX),
        }
    }

    #[inline]
    pub fn for_each_piece(&self, mut take: impl FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
        let (spool, place) = match self {
            Self::Held(bytes) => return take(bytes),
            Self::Spooled(spool, place) => (spool, place),
        };
        let mut piece = Vec::new();
        for at in place.clone().step_by(PIECE) {
            piece.clear();
            spool.borrow_mut().read(at, (place.end - at).min(PIECE as u64) as usize, &mut piece)?;
            take(&piece)?;
        }
        Ok(())
    }

    /// The first `length` bytes, or as many as there are, and the rest.
    pub fn split_at(&self, length: usize) -> io::Result<(Vec<u8>, BodyBytes<'_>)> {
        let mut start = Vec::new();
        self.reader().take(length as u64).read_to_end(&mut start)?;
        let rest = match self {
            Self::Held(bytes) => BodyBytes::Held(Cow::Borrowed(&bytes[start.len()..])),
            Self::Spooled(spool, place) => {
                BodyBytes::Spooled(spool, place.start + start.len() as u64..place.end)
            }
        };
        Ok((start, rest))
    }

    pub fn reader(&self) -> Box<dyn Read + '_> {
        match self {
            Self::Held(bytes) => Box::new(&bytes[..]),
            Self::Spooled(spool, place) => Box::new(SpoolReader(spool, place.clone())),
        }
    }
}

struct SpoolReader<'a>(&'a RefCell<Spool>, Range<u64>);

impl Read for SpoolReader<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let Self(spool, left) = self;
        let (length, mut piece) = ((left.end - left.start).min(out.len() as u64), Vec::new());
        spool.borrow_mut().read(left.start, length as usize, &mut piece)?;
        left.start += length;
        (&piece[..]).read(out)
    }
}

/// The bytes of one record. They are written out only once all of it has been accepted.
#[derive(Default)]
pub(crate) struct EncodedRecord {
    earlier: RefCell<Spool>,
    /// The latest bytes, to which a format appends its headers.
    pub bytes: Vec<u8>,
}

impl EncodedRecord {
    #[inline]
    pub fn push_body(&mut self, body: &BodyBytes<'_>) -> io::Result<()> {
        body.for_each_piece(|piece| self.write_all(piece))
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.earlier.get_mut().clear();
        self.bytes.clear();
    }

    #[inline]
    pub(crate) fn whole(&mut self) -> io::Result<BodyBytes<'_>> {
        if self.earlier.get_mut().len() == 0 {
            return Ok(BodyBytes::Held(Cow::Borrowed(&self.bytes)));
        }
        self.spill(&[])?;
        let length = self.earlier.get_mut().len();
        Ok(BodyBytes::Spooled(&self.earlier, 0..length))
    }

    fn spill(&mut self, more: &[u8]) -> io::Result<()> {
        self.earlier.get_mut().push(&[&self.bytes, more])?;
        self.bytes.clear();
        Ok(())
    }
}

impl Write for EncodedRecord {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.bytes.len() + bytes.len() > 8 * PIECE {
            self.spill(bytes)?;
        } else {
            self.bytes.extend_from_slice(bytes);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
