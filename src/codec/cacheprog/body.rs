//! A put's body, decoded and hashed piece by piece.

use sha2::{Digest, Sha256};

use crate::codec::base64;

/// Small enough that a piece is still in the processor's cache when it is hashed.
const PIECE: usize = 16 * 1024;

/// What a body turned out to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BodyDigest {
    /// Its length in bytes.
    pub size: u64,
    /// Its SHA-256.
    pub sha256: [u8; 32],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BodyProgress {
    More,
    /// The closing quote was consumed.
    Done,
    /// The text is not base64, or ends without a quote.
    Broken,
}

/// Decodes the text that follows a body's opening quote.
#[derive(Default)]
pub(crate) struct BodyDecoder {
    hasher: Sha256,
    size: u64,
    /// Symbols of a group of four that a piece's end has split.
    carried: Vec<u8>,
    is_padded: bool,
    decoded: Vec<u8>,
}

impl BodyDecoder {
    /// The length of the text that go writes for a body of `size` bytes, with both quotes.
    pub fn text_length(size: u64) -> usize {
        let length = size.div_ceil(3).saturating_mul(4).saturating_add(2);
        length.try_into().unwrap_or(usize::MAX)
    }

    /// Decodes `text` up to the body's end, or its own. Returns how much of it that took.
    pub fn read(&mut self, text: &[u8], mut take: impl FnMut(&[u8])) -> (usize, BodyProgress) {
        let mut at = 0;
        while at < text.len() {
            let (used, piece, progress) = self.step(&text[at..]);
            take(piece);
            at += used;
            if progress != BodyProgress::More {
                return (at, progress);
            }
        }
        (at, BodyProgress::More)
    }

    /// Takes one piece from `text`. Returns how much it consumed, and the bytes that gave.
    pub fn step(&mut self, text: &[u8]) -> (usize, &[u8], BodyProgress) {
        let piece = &text[..text.len().min(PIECE)];
        // A brace is where the next message starts, if this body has lost its tail.
        let end = memchr::memchr3(b'"', b'\\', b'{', piece).unwrap_or(piece.len());
        let (consumed, length, progress) = match piece.first() {
            None => (0, Some(0), BodyProgress::More),
            Some(b'"') if self.carried.is_empty() => (1, Some(0), BodyProgress::Done),
            // Some JSON writers spell a slash `\/`.
            Some(b'\\') => (1, Some(0), BodyProgress::More),
            Some(_) if end == 0 || self.is_padded => (0, None, BodyProgress::Broken),
            Some(_) if end < 4 || !self.carried.is_empty() => {
                let taken = end.min(4 - self.carried.len());
                (taken, self.carry(&piece[..taken]), BodyProgress::More)
            }
            Some(_) => (end & !3, self.decode(&piece[..end & !3]), BodyProgress::More),
        };
        match length {
            Some(length) => (consumed, &self.decoded[..length], progress),
            None => {
                let sound = piece.iter().take(end).take_while(|&&byte| base64::is_symbol(byte));
                (sound.count(), &[], BodyProgress::Broken)
            }
        }
    }

    fn carry(&mut self, symbols: &[u8]) -> Option<usize> {
        self.carried.extend_from_slice(symbols);
        let Ok(group) = <[u8; 4]>::try_from(&self.carried[..]) else { return Some(0) };
        self.carried.clear();
        self.decode(&group)
    }

    fn decode(&mut self, groups: &[u8]) -> Option<usize> {
        if self.decoded.len() < groups.len() {
            self.decoded.resize(groups.len(), 0);
        }
        let length = base64::decode_into(groups, &mut self.decoded)?;
        self.is_padded = groups.ends_with(b"=");
        self.hasher.update(&self.decoded[..length]);
        self.size += length as u64;
        Some(length)
    }

    /// Ends this body, and readies the decoder for the next.
    pub fn finish(&mut self) -> BodyDigest {
        self.carried.clear();
        self.is_padded = false;
        let sha256 = std::mem::take(&mut self.hasher).finalize().into();
        BodyDigest { size: std::mem::take(&mut self.size), sha256 }
    }
}
