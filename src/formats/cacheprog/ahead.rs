//! Hashes the bodies that lie ahead of the reader, on all cores.
//!
//! Where a body lies is only guessed here. The reader takes a result only for the very place at
//! which it finds a body itself, so what it reports does not depend on this file.

use std::collections::VecDeque;
use std::sync::LazyLock;

use memchr::memmem::Finder;
use rayon::prelude::*;

use super::put::HashedBody;
use crate::codec::cacheprog::BodyDecoder;
use crate::codec::parse_ascii;

/// The text of one batch, whose pages are in memory together.
const BATCH_FOR_A_THREAD: usize = 4 << 20;
const LONGEST_BATCH: usize = 32 << 20;
/// Less than this is hashed sooner than threads are woken.
const SHORTEST_BATCH: usize = 256 * 1024;
/// A body starts within this many bytes of its `BodySize`.
const NEAR: usize = 64;

#[derive(Default)]
pub(super) struct BodiesAhead {
    /// Each with the offset of its opening quote.
    hashed: VecDeque<(u64, HashedBody)>,
    /// No byte before this offset is looked at again.
    looked_until: u64,
}

impl BodiesAhead {
    /// The body of `size` bytes that starts `bytes`, at `offset` of the input.
    pub fn take(&mut self, bytes: &[u8], offset: u64, size: u64) -> Option<HashedBody> {
        if offset >= self.looked_until && bytes.len() >= SHORTEST_BATCH {
            self.hash_batch(bytes, offset, size);
        }
        while self.hashed.pop_front_if(|(start, _)| *start < offset).is_some() {}
        self.hashed.pop_front_if(|(start, _)| *start == offset).map(|(_, body)| body)
    }

    fn hash_batch(&mut self, bytes: &[u8], offset: u64, first_size: u64) {
        let Some(pool) = crate::os::cores::pool() else { return };
        let most = LONGEST_BATCH.min(BATCH_FOR_A_THREAD * pool.current_num_threads());
        let bytes = &bytes[..bytes.len().min(most)];
        let (mut texts, mut next) = (Vec::new(), Some((0, first_size)));
        let mut looked = bytes.len();
        while let Some((start, size)) = next {
            let Some(text) = bytes[start..].get(..BodyDecoder::text_length(size)) else {
                // The next batch starts with this body.
                looked = start;
                break;
            };
            texts.push((offset + start as u64, text));
            next = next_body(bytes, start + text.len());
        }
        self.looked_until = offset + looked as u64;
        if texts.len() > 1 {
            let hashed = texts
                .par_iter()
                .filter_map(|&(start, text)| Some((start, HashedBody::of(text, |_| {})?)));
            self.hashed = pool.install(|| hashed.collect());
        }
    }
}

/// Where the next body after `from` seems to start, and its size.
fn next_body(bytes: &[u8], from: usize) -> Option<(usize, u64)> {
    static FIELD: LazyLock<Finder<'static>> = LazyLock::new(|| Finder::new(b"\"BodySize\":"));
    FIELD.find_iter(&bytes[from..]).find_map(|at| {
        let value = from + at + FIELD.needle().len();
        let near = &bytes[value..bytes.len().min(value + NEAR)];
        let digits = near.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let quote = memchr::memmem::find(near, b"\n\"")? + 1;
        Some((value + quote, parse_ascii(&near[..digits])?))
    })
}
