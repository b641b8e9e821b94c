//! The pcap format: a file header, and then a small header before each packet.
//!
//! Nothing marks where a packet starts. So a packet is kept if a likely header starts where it
//! ends, or if its own header is beyond doubt and nothing shows that its bytes were disturbed.

use memchr::memmem;

use super::block::{
    Block, BlockError, ByteOrder, LONGEST_BLOCK, LONGEST_USUAL_BLOCK, NANOS_A_SECOND, Packet,
    ParsedBlock,
};
use crate::input::Tail;

pub(super) const FILE_HEADER: usize = 24;
/// Each magic, with the nanoseconds in a tick of its clock and the length of a packet's header.
const VARIANTS: [(u32, u32, usize); 3] =
    [(0xa1b2_c3d4, 1000, 16), (0xa1b2_3c4d, 1, 16), (0xa1b2_cd34, 1000, 24)];
/// Packets that are further apart than this do not vouch for each other.
const NEAR_SECONDS: u32 = 7 * 24 * 3600;
/// tcpdump prints this as it stops, often in the middle of a packet that is half written.
const PARTING_WORDS: [&[u8]; 2] = [b" packets captured", b" packet captured"];

pub(super) struct Pcap {
    order: ByteOrder,
    nanos_a_tick: u32,
    header_length: usize,
    snap_length: usize,
    link_type: u16,
    latest_seconds: Option<u32>,
}

#[derive(Clone, Copy)]
struct PacketHeader {
    seconds: u32,
    nanos: i64,
    captured: usize,
    original: usize,
}

impl PacketHeader {
    #[inline]
    fn is_likely(&self) -> bool {
        self.nanos <= NANOS_A_SECOND
            && (1..=self.original.min(LONGEST_USUAL_BLOCK)).contains(&self.captured)
            && self.original <= LONGEST_BLOCK
    }

    fn is_near(&self, seconds: u32) -> bool {
        self.seconds.abs_diff(seconds) <= NEAR_SECONDS
    }
}

#[inline]
fn variant(bytes: &[u8]) -> Option<(ByteOrder, u32, usize)> {
    let matching = |(magic, tick, length)| Some((ByteOrder::of(magic, bytes, 0)?, tick, length));
    VARIANTS.into_iter().find_map(matching)
}

#[inline]
pub(super) fn has_magic(bytes: &[u8]) -> bool {
    variant(bytes).is_some()
}

impl Pcap {
    pub fn from_header(bytes: &[u8]) -> Option<Self> {
        let (order, nanos_a_tick, header_length) = variant(bytes)?;
        let snap_length = order.length(bytes, 16)?;
        // The upper bits say whether frames end with a checksum.
        let link_type = order.u32(bytes, 20)? as u16;
        Some(Self {
            order,
            nanos_a_tick,
            header_length,
            snap_length,
            link_type,
            latest_seconds: None,
        })
    }

    #[inline(always)]
    fn header(&self, bytes: &[u8]) -> Option<PacketHeader> {
        let bytes: &[u8; 16] = bytes.get(..self.header_length)?.first_chunk()?;
        Some(PacketHeader {
            seconds: self.order.u32(bytes, 0)?,
            nanos: i64::from(self.order.u32(bytes, 4)?) * i64::from(self.nanos_a_tick),
            captured: self.order.length(bytes, 8)?,
            original: self.order.length(bytes, 12)?,
        })
    }

    #[inline(always)]
    pub fn packet<'a>(&mut self, bytes: &'a [u8], tail: Tail) -> ParsedBlock<'a> {
        let header = self.header(bytes).ok_or(BlockError::Incomplete(self.header_length))?;
        let end = self.header_length.saturating_add(header.captured);
        let next = bytes.get(end..).and_then(|rest| self.header(rest));
        if !(header.is_likely() && next.is_some_and(|next| next.is_likely())) {
            self.check_doubtful(header, bytes, tail)?;
        }
        self.latest_seconds = Some(header.seconds);
        let packet = Packet {
            link_type: self.link_type,
            time: Some(i64::from(header.seconds) * NANOS_A_SECOND + header.nanos),
            bytes: &bytes[self.header_length..end],
            snapped: header.original.saturating_sub(header.captured),
        };
        Ok((end, Block::Packet(packet)))
    }

    /// For a packet whose header is odd, or that no likely header follows.
    #[cold]
    fn check_doubtful(
        &self,
        header: PacketHeader,
        bytes: &[u8],
        tail: Tail,
    ) -> Result<(), BlockError> {
        let PacketHeader { captured, original, .. } = header;
        let wrong_length = || {
            BlockError::Invalid(format!("a packet's header claims {captured} of {original} bytes"))
        };
        let end = self.header_length.saturating_add(captured);
        if captured > LONGEST_BLOCK || end > bytes.len() && tail == Tail::End && !header.is_likely()
        {
            return Err(wrong_length());
        }
        let (packet, rest) = bytes.split_at_checked(end).ok_or(BlockError::Incomplete(end))?;
        let next = self.header(rest);
        if next.is_none() && tail == Tail::More {
            return Err(BlockError::Incomplete(end + self.header_length));
        }
        // Some programs write odd lengths or times throughout.
        let is_similar = |next: PacketHeader| {
            next.is_likely()
                || !header.is_likely() && next.seconds > 0 && next.is_near(header.seconds)
        };
        let is_followed = rest.is_empty() || has_magic(rest) || next.is_some_and(is_similar);
        if is_followed && header.is_likely() {
            return Ok(());
        }
        let do_lengths_agree =
            header.is_likely() && [original, self.snap_length].contains(&captured);
        let holds_packet = || (1..end).any(|at| self.starts_packet(&bytes[at..]));
        if !is_followed && !do_lengths_agree || captured + original == 0 || holds_packet() {
            return Err(wrong_length());
        }
        match self.disturbance(packet, bytes).filter(|_| !is_followed) {
            Some(problem) => Err(BlockError::Invalid(problem.into())),
            None => Ok(()),
        }
    }

    /// Why the damage that follows `packet`, the start of `bytes`, must have begun inside it.
    fn disturbance(&self, packet: &[u8], bytes: &[u8]) -> Option<&'static str> {
        let rest = &bytes[packet.len()..];
        let starts_inside = |words: &&[u8]| {
            let reach = &bytes[..bytes.len().min(packet.len() + words.len() - 1)];
            memmem::find(reach, words).is_some()
        };
        let added = memmem::find_iter(packet, b"\r\n").count().min(rest.len());
        if PARTING_WORDS.iter().any(starts_inside) {
            Some("tcpdump's own messages are in the middle of a packet")
        } else if (1..=added).any(|at| self.starts_packet(&rest[at..])) {
            Some("a terminal has turned LF into CR LF inside a packet, as `ssh -t` does")
        } else if packet.ends_with(&[0; 8]) && rest.starts_with(&[0; 16]) {
            Some("a run of zeros starts inside a packet")
        } else {
            None
        }
    }

    /// Whether reading can go on here after damage: a likely header, and another where it ends.
    pub fn starts_packet(&self, bytes: &[u8]) -> bool {
        let Some(header) = self.header(bytes).filter(PacketHeader::is_likely) else { return false };
        let Some(rest) = bytes.get(self.header_length + header.captured..) else { return false };
        let is_followed = |next: PacketHeader| next.is_likely() && next.is_near(header.seconds);
        self.latest_seconds.is_none_or(|latest| header.is_near(latest))
            && (self.header(rest).is_none_or(is_followed)
                || has_magic(rest)
                || self.latest_seconds.is_some_and(|latest| {
                    // The next header may be damaged too, so this one must be convincing alone.
                    latest > 0
                        && header.seconds.abs_diff(latest) <= 1
                        && header.captured == header.original
                }))
    }
}
