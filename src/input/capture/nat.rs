//! Finds the connections that a capture shows twice: before their addresses are translated, and
//! after, as `tcpdump -i any` does on a router or a container's host.
//!
//! Translation keeps the sequence numbers and the bytes. A connection whose first data repeats
//! another's in both is a copy, and its segments are given the other's addresses. Reassembly then
//! takes them for retransmissions, so that each copy fills the other's gaps.

use std::net::SocketAddr;

use hashbrown::HashMap;

use super::block::NANOS_A_SECOND;
use super::half::PacketTime;
use super::segment::{Ends, Segment, ends_and_side};

/// Only a connection's first segments with data are looked at.
pub(super) const FIRST_SEGMENTS: u8 = 4;
const SLOTS: usize = 1024;
const COMPARED_BYTES: usize = 128;
/// How often one connection may be translated.
const MOST_COPIES: usize = 8;

/// A sender and a receiver.
type Path = (SocketAddr, SocketAddr);
type FastMap<K, V> = HashMap<K, V, foldhash::fast::RandomState>;

/// A segment with data, as it was seen lately.
#[derive(Clone, Copy)]
pub(super) struct Sighting {
    pub path: Path,
    pub came: PacketTime,
    /// Whether it was the first of its connection.
    pub is_first: bool,
    numbers: (u32, Option<u32>),
    head: [u8; COMPARED_BYTES],
    length: usize,
}

impl Sighting {
    fn of(segment: &Segment<'_>, came: PacketTime, is_first: bool) -> Self {
        let (mut head, length) = ([0; COMPARED_BYTES], segment.payload.len().min(COMPARED_BYTES));
        head[..length].copy_from_slice(&segment.payload[..length]);
        let (path, numbers) =
            ((segment.from, segment.to), (segment.sequence, segment.acknowledged));
        Self { path, came, is_first, numbers, head, length }
    }

    /// The two may have been cut into segments differently.
    fn has_bytes_of(&self, other: &Self) -> bool {
        let length = self.length.min(other.length);
        self.head[..length] == other.head[..length]
    }

    /// No translation changes the client's port and nothing else.
    fn could_translate_to(&self, other: &Self) -> bool {
        let ((from, to), (other_from, other_to)) = (self.path, other.path);
        let is_redirected = from == other_from && from.port() > to.port().max(other_to.port());
        let delay = other.came.time.zip(self.came.time).map(|(now, then)| now.abs_diff(then));
        (from.ip() != other_from.ip() || to.ip() != other_to.ip() || is_redirected)
            && delay.is_none_or(|delay| delay <= NANOS_A_SECOND as u64)
    }
}

#[derive(Default)]
pub(super) struct Translations {
    /// By sequence number. A sighting stays until another takes its slot.
    sightings: Vec<Option<Sighting>>,
    /// For each direction of a copy, that of its original.
    originals: FastMap<Path, Path>,
    copies: FastMap<Ends, Vec<Path>>,
    pub copied_packets: u64,
}

impl Translations {
    /// Notes a segment. Returns the one before it with the same numbers between other addresses.
    fn swap(&mut self, sighting: Sighting) -> Option<Sighting> {
        self.sightings.resize(SLOTS, None);
        let earlier = self.sightings[sighting.numbers.0 as usize % SLOTS].replace(sighting);
        earlier
            .filter(|earlier| earlier.numbers == sighting.numbers && earlier.path != sighting.path)
    }

    /// For one of a connection's first segments, the one that it repeats.
    pub fn repeated_by(
        &mut self,
        segment: &Segment<'_>,
        came: PacketTime,
        is_first: bool,
    ) -> Option<Sighting> {
        let sighting = Sighting::of(segment, came, is_first);
        self.swap(sighting).filter(|earlier| {
            (is_first || earlier.is_first)
                && earlier.has_bytes_of(&sighting)
                && earlier.could_translate_to(&sighting)
        })
    }

    /// From now on, the connection of `segment` is a copy. Returns false if there are too many.
    pub fn add(&mut self, segment: &Segment<'_>, (from, to): Path) -> bool {
        let copies = self.copies.entry(ends_and_side(from, to).0).or_default();
        if copies.len() == MOST_COPIES {
            return false;
        }
        copies.push((segment.from, segment.to));
        self.originals.insert((segment.from, segment.to), (from, to));
        self.originals.insert((segment.to, segment.from), (to, from));
        self.copied_packets += 1;
        true
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.originals.is_empty()
    }

    /// A copy's segment, with the addresses of the original.
    pub fn translate<'a>(
        &mut self,
        segment: &Segment<'a>,
        came: PacketTime,
    ) -> Option<Segment<'a>> {
        let path = (segment.from, segment.to);
        let original = self.originals.get(&path).copied();
        let is_watched =
            original.is_some() || self.copies.contains_key(&ends_and_side(path.0, path.1).0);
        let sighting =
            (is_watched && !segment.payload.is_empty()).then(|| Sighting::of(segment, came, false));
        let earlier = sighting.and_then(|sighting| self.swap(sighting));
        let (from, to) = original?;
        // Other bytes under the same numbers show that the likeness was chance.
        let differs = earlier.zip(sighting).is_some_and(|(earlier, sighting)| {
            earlier.path == (from, to) && !earlier.has_bytes_of(&sighting)
        });
        if differs || segment.is_syn {
            self.remove(path);
            return None;
        }
        self.copied_packets += 1;
        Some(Segment { from, to, ..*segment })
    }

    /// The original is gone, and its addresses may be used again.
    pub fn forget(&mut self, original: &Ends) {
        self.copies.remove(original).into_iter().flatten().for_each(|copy| self.remove(copy));
    }

    fn remove(&mut self, (from, to): Path) {
        self.originals.remove(&(from, to));
        self.originals.remove(&(to, from));
    }
}
