//! Finds a marker in bytes that come in pieces, and keeps what follows it.

use memchr::memmem::Finder;

const MOST_SIGHTINGS: usize = 8;

pub(super) struct Sightings {
    finder: Finder<'static>,
    kept_after: usize,
    /// The last bytes so far, in which a marker may have begun.
    tail: Vec<u8>,
    /// What follows each of the first markers.
    pub found: Vec<Vec<u8>>,
}

impl Sightings {
    pub fn new(marker: &'static [u8], kept_after: usize) -> Self {
        Self { finder: Finder::new(marker), kept_after, tail: Vec::new(), found: Vec::new() }
    }

    /// Whether there may be more markers than [`Self::found`] has.
    pub fn is_full(&self) -> bool {
        self.found.len() == MOST_SIGHTINGS
    }

    pub fn feed(&mut self, piece: &[u8]) {
        let start_of = |bytes: &[u8], most: usize| bytes[..bytes.len().min(most)].to_vec();
        for after in &mut self.found {
            after.append(&mut start_of(piece, self.kept_after - after.len()));
        }
        let (length, held) = (self.finder.needle().len(), self.tail.len());
        self.tail.append(&mut start_of(piece, length - 1));
        let across_pieces = self.finder.find(&self.tail).map(|at| at + length - held);
        let ends =
            across_pieces.into_iter().chain(self.finder.find_iter(piece).map(|at| at + length));
        for end in ends.take(MOST_SIGHTINGS - self.found.len()) {
            self.found.push(start_of(&piece[end..], self.kept_after));
        }
        if piece.len() >= length {
            self.tail.clear();
            self.tail.extend_from_slice(&piece[piece.len() - length..]);
        }
        self.tail.drain(..self.tail.len().saturating_sub(length - 1));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_size_of_the_pieces_makes_no_difference() {
        let bytes = b"MAR..MARK12345.MMARKMARKab";
        for size in 1..=bytes.len() {
            let mut sightings = Sightings::new(b"MARK", 3);
            bytes.chunks(size).for_each(|piece| sightings.feed(piece));
            assert_eq!(sightings.found, [&b"123"[..], b"MAR", b"ab"], "pieces of {size}");
        }
    }
}
