//! A connection whose protocol has not shown yet. Its bytes are kept for the reader to come.

use super::protocol::{self, Protocol, Roles};
use super::proxy::{self, ProxyHeader};
use super::redis::recognise as redis;
use crate::input::capture::listener::Gap;
use crate::input::capture::listener::PacketNumber;

/// A side that has shown no known protocol after this much is no longer looked at.
const PATIENCE_FROM_START: u64 = 64 * 1024;
const PATIENCE_AFTER_GAP: u64 = 16 << 20;
/// Searched bytes are kept until there are this many.
const MOST_SEARCHED: usize = 1024;
/// Each of our protocols shows within this many bytes of its start.
const TELLING_START: u64 = 32;
const MOST_GAPS: usize = 16;

/// What one side has sent so far.
#[derive(Default)]
pub(super) struct Early {
    /// Each with its offset.
    pub gaps: Vec<(u64, Gap)>,
    /// They start at `offset`.
    pub bytes: Vec<u8>,
    pub offset: u64,
    /// Whether bytes between the latest gap, or the start, and `offset` have been dropped.
    pub has_dropped: bool,
    searched: usize,
}

/// A segment's bytes have come.
pub(super) struct SegmentArrival {
    pub side: usize,
    pub length: usize,
    pub time: Option<i64>,
    pub packet: PacketNumber,
}

#[derive(Default)]
pub(super) struct Opening {
    pub sides: [Early; 2],
    /// The order of the bytes that are kept.
    pub arrivals: Vec<SegmentArrival>,
    /// Whether the bytes that would tell the protocol are missing.
    lacks_start: bool,
    pub carries_records: bool,
    has_bytes: bool,
}

pub(super) enum Recognition {
    NotYet,
    Found(Protocol),
    GivenUp,
}

impl Opening {
    pub fn data(
        &mut self,
        side: usize,
        bytes: &[u8],
        time: Option<i64>,
        packet: PacketNumber,
        roles: Roles,
    ) -> Recognition {
        self.sides[side].bytes.extend_from_slice(bytes);
        self.arrivals.push(SegmentArrival { side, length: bytes.len(), time, packet });
        let is_at_start = !self.sides[side].has_dropped;
        if is_at_start && !self.skip_proxy_headers(side) {
            return Recognition::NotYet;
        }
        let (early, peer) = (&self.sides[side], &self.sides[1 - side]);
        self.has_bytes |= !early.bytes.is_empty();
        let answers_inline = || {
            let is_answer = self.arrivals.first().is_some_and(|first| first.side != side)
                && redis::is_inline_exchange(&peer.bytes, &early.bytes);
            is_answer.then_some(Protocol::Redis(1 - side))
        };
        let at_start = is_at_start
            .then(|| protocol::at_start(&early.bytes, side, roles).or_else(answers_inline));
        let unsearched = &early.bytes[early.searched..];
        let found =
            at_start.flatten().map_or_else(|| protocol::search(unsearched, side, roles), Ok);
        if matches!(found, Err(_) | Ok(Protocol::Other)) {
            self.carries_records |= protocol::carries_records(bytes);
        }
        match found {
            Ok(protocol) => Recognition::Found(protocol),
            Err(searched) => self.pass(side, searched),
        }
    }

    /// Returns false while a header is still arriving.
    fn skip_proxy_headers(&mut self, side: usize) -> bool {
        loop {
            match proxy::measure(&self.sides[side].bytes) {
                ProxyHeader::None => return true,
                ProxyHeader::Incomplete => return false,
                ProxyHeader::Length(length) => self.drop_first(side, length),
            }
        }
    }

    /// Notes that `length` more bytes have shown nothing.
    fn pass(&mut self, side: usize, length: usize) -> Recognition {
        let early = &mut self.sides[side];
        early.searched += length;
        let patience = if early.gaps.is_empty() { PATIENCE_FROM_START } else { PATIENCE_AFTER_GAP };
        if early.offset + early.searched as u64 > patience {
            return Recognition::GivenUp;
        }
        // Only its reply will show whether a line of text was a Redis command.
        let may_be_inline =
            !early.has_dropped && early.gaps.is_empty() && redis::starts_inline(&early.bytes);
        if early.searched > MOST_SEARCHED && !may_be_inline {
            early.has_dropped = true;
            let searched = early.searched;
            self.drop_first(side, searched);
        }
        Recognition::NotYet
    }

    fn drop_first(&mut self, side: usize, mut length: usize) {
        let early = &mut self.sides[side];
        early.bytes.drain(..length);
        early.bytes.shrink_to_fit();
        (early.offset, early.searched) = (early.offset + length as u64, 0);
        self.arrivals.retain_mut(|arrival| {
            let dropped = if arrival.side == side { arrival.length.min(length) } else { 0 };
            (arrival.length, length) = (arrival.length - dropped, length - dropped);
            arrival.length > 0
        });
    }

    pub fn gap(&mut self, side: usize, gap: Gap) {
        let end_of = |early: &Early| early.offset + early.bytes.len() as u64;
        let end = end_of(&self.sides[side]);
        if gap == Gap::End {
            self.lacks_start |= end + end_of(&self.sides[1 - side]) < TELLING_START;
            return;
        }
        self.lacks_start |= end < TELLING_START;
        self.has_bytes |= gap.length() > 0;
        self.drop_first(side, self.sides[side].bytes.len());
        let early = &mut self.sides[side];
        (early.offset, early.has_dropped) = (end.saturating_add(gap.length()), false);
        if early.gaps.len() < MOST_GAPS {
            early.gaps.push((end, gap));
        }
    }

    /// Whether there was anything but a handshake.
    pub fn has_bytes(&self) -> bool {
        self.has_bytes
    }

    /// Whether the connection could be ours, though it has not been recognised.
    pub fn may_be_ours(&self, roles: Roles) -> bool {
        self.carries_records
            || roles.has_cache_port()
            || self.lacks_start && !roles.has_other_port()
    }

    pub fn cost(&self) -> usize {
        let bytes: usize = self.sides.iter().map(|early| early.bytes.capacity()).sum();
        size_of::<Self>() + bytes + self.arrivals.capacity() * size_of::<SegmentArrival>()
    }
}
