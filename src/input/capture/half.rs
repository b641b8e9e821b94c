//! One direction of a TCP connection.

use std::collections::BTreeMap;

use super::block::NANOS_A_SECOND;

/// What holding a segment costs beyond its bytes.
const OVERHEAD: usize = 256;
/// A number further than this from the expected one belongs to something else.
pub(super) const PLAUSIBLE_DISTANCE: i64 = 16 << 20;

/// When a packet came.
#[derive(Clone, Copy)]
pub(super) struct PacketTime {
    /// Counts the TCP segments of all files.
    pub packet: u64,
    pub time: Option<i64>,
    pub number_in_file: super::listener::PacketNumber,
}

/// A segment that cannot be delivered yet.
pub(super) struct HeldSegment {
    pub bytes: Vec<u8>,
    pub snapped: usize,
    pub acknowledged: Option<u32>,
    pub came: PacketTime,
}

/// Places in the stream count from the first sequence number seen, and do not wrap.
#[derive(Default)]
pub(super) struct Half {
    origin: Option<u32>,
    pub syn: Option<u32>,
    /// Whether it is known where the stream starts.
    pub is_anchored: bool,
    /// The next place to deliver.
    pub next: i64,
    pub fin: Option<i64>,
    /// The furthest place that the other side has acknowledged.
    pub acknowledged: i64,
    /// The other side's segments do not wait for the bytes before this place.
    pub waived: i64,
    /// The number of the latest packet with data.
    pub last_data: u64,
    held: BTreeMap<i64, HeldSegment>,
    pub cost: usize,
}

impl Half {
    #[inline]
    pub fn place(&mut self, sequence: u32) -> i64 {
        let origin = *self.origin.get_or_insert(sequence);
        self.next + i64::from(sequence.wrapping_sub(origin).wrapping_sub(self.next as u32) as i32)
    }

    /// The place that an acknowledgment names, if it is one of this stream.
    #[inline]
    pub fn acknowledged_place(&mut self, number: Option<u32>) -> Option<i64> {
        let number = number.filter(|_| self.origin.is_some())?;
        Some(self.place(number)).filter(|place| (place - self.next).abs() < PLAUSIBLE_DISTANCE)
    }

    /// Whether the other side had received bytes that are still to be delivered here.
    #[inline(always)]
    pub fn is_behind(&mut self, acknowledged: Option<u32>) -> bool {
        let reached = match self.first_held() {
            Some((first, _)) if !self.is_anchored => first,
            // A FIN takes a number too.
            _ => self.next.max(self.waived) + 1,
        };
        self.acknowledged_place(acknowledged).is_some_and(|place| place > reached)
    }

    #[inline]
    pub fn first_held(&self) -> Option<(i64, &HeldSegment)> {
        self.held.first_key_value().map(|(&place, held)| (place, held))
    }

    /// Whether the first segment only repeats one byte, or holds a zero in its place, to keep an idle
    /// connection open. A byte of data would be followed by others at once.
    pub fn starts_with_keep_alive(&self) -> bool {
        let mut held = self.held.values();
        let Some(first) = held.next().filter(|first| first.bytes.len() == 1 && first.snapped == 0)
        else {
            return false;
        };
        let is_soon = |next: &HeldSegment| {
            let times = next.came.time.zip(first.came.time);
            times.is_none_or(|(next, first)| next.saturating_sub(first) < NANOS_A_SECOND / 2)
        };
        first.bytes == [0] || !held.next().is_some_and(is_soon)
    }

    pub fn hold(&mut self, place: i64, segment: HeldSegment) {
        if self.held.get(&place).is_none_or(|earlier| earlier.bytes.len() < segment.bytes.len()) {
            self.cost += segment.bytes.len() + OVERHEAD;
            if let Some(shorter) = self.held.insert(place, segment) {
                self.cost -= shorter.bytes.len() + OVERHEAD;
            }
        }
    }

    pub fn take_first(&mut self) -> Option<(i64, HeldSegment)> {
        let first = self.held.pop_first()?;
        self.cost -= first.1.bytes.len() + OVERHEAD;
        if self.held.is_empty() {
            // An emptied tree keeps its last node, which thousands of connections would add up.
            self.held = BTreeMap::new();
        }
        Some(first)
    }

    #[inline]
    pub fn is_finished(&self) -> bool {
        self.held.is_empty() && self.fin.is_some_and(|fin| fin <= self.next)
    }
}
