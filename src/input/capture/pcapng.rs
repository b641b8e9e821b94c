//! The pcapng format: blocks that have a type, and their length at both ends.

use super::block::{
    Block, BlockError, ByteOrder, LONGEST_BLOCK, LONGEST_USUAL_BLOCK, NANOS_A_SECOND, Packet,
    ParsedBlock,
};

const SECTION: u32 = 0x0a0d_0d0a;
const INTERFACE: u32 = 1;
const OBSOLETE_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
const STATISTICS: u32 = 5;
const ENHANCED_PACKET: u32 = 6;
const SECRETS: u32 = 10;
const TLS_KEY_LOG: u32 = 0x544c_534b;
const BYTE_ORDER_MAGIC: u32 = 0x1a2b_3c4d;
const TIME_RESOLUTION_OPTION: u16 = 9;
const TIME_OFFSET_OPTION: u16 = 14;
/// Of a packet: how many were lost just before it.
const DROP_COUNT_OPTION: u16 = 4;
/// Of statistics: how many packets the interface, and the system, have dropped since the start.
const DROP_TOTAL_OPTIONS: [u16; 2] = [5, 7];
/// A type and two lengths.
const SHORTEST_BLOCK: usize = 12;
const MOST_INTERFACES: usize = 65_536;

struct Interface {
    link_type: u16,
    /// 0 if there is none.
    snap_length: usize,
    ticks_a_second: u64,
    seconds_offset: i64,
    /// What its statistics have declared so far.
    dropped: u64,
}

/// A section of a file. The next one has its own byte order and interfaces.
pub(super) struct Pcapng {
    order: ByteOrder,
    interfaces: Vec<Interface>,
    /// Set between the drops that a packet declares and the packet itself.
    has_told_drops: bool,
}

/// Whether `bytes` start a section, as far as they go.
#[inline]
pub(super) fn has_magic(bytes: &[u8]) -> bool {
    bytes.starts_with(&SECTION.to_be_bytes())
        && (bytes.len() < SHORTEST_BLOCK || Pcapng::from_header(bytes).is_some())
}

impl Pcapng {
    pub fn from_header(bytes: &[u8]) -> Option<Self> {
        Some(Self {
            order: ByteOrder::of(BYTE_ORDER_MAGIC, bytes, 8)?,
            interfaces: Vec::new(),
            has_told_drops: false,
        })
    }

    #[inline]
    pub fn block<'a>(&mut self, bytes: &'a [u8]) -> ParsedBlock<'a> {
        let fields = self.order.u32(bytes, 0).zip(self.order.length(bytes, 4));
        let (kind, length) = fields.ok_or(BlockError::Incomplete(SHORTEST_BLOCK))?;
        if !(SHORTEST_BLOCK..=LONGEST_BLOCK).contains(&length) {
            return Err(BlockError::Invalid(format!("a block claims {length} bytes")));
        }
        let trailer = self.order.length(bytes, length - 4).ok_or(BlockError::Incomplete(length))?;
        if trailer != length {
            let problem =
                format!("a block's length is {length} at its start and {trailer} at its end");
            return Err(BlockError::Invalid(problem));
        }
        let body = &bytes[8..length - 4];
        if kind == ENHANCED_PACKET
            && let Some(dropped @ 1..) = self.drops_before_packet(body)
        {
            self.has_told_drops = !self.has_told_drops;
            if self.has_told_drops {
                return Ok((0, Block::Dropped(dropped)));
            }
        }
        let block = match kind {
            STATISTICS => Some(self.new_drops(body).map_or(Block::Metadata, Block::Dropped)),
            ENHANCED_PACKET => self.timed_packet(self.order.length(body, 0), body),
            OBSOLETE_PACKET => self.timed_packet(self.order.u16(body, 0).map(usize::from), body),
            SIMPLE_PACKET => self.simple_packet(body),
            INTERFACE => self.describe_interface(body),
            SECRETS if self.order.u32(body, 0) == Some(TLS_KEY_LOG) => {
                self.order.length(body, 4).and_then(|n| body[8..].get(..n)).map(Block::Secrets)
            }
            // A packet whose type is damaged must not pass for metadata.
            _ if !is_assigned(kind) => {
                Some(Block::Corrupt(Some(format!("a block has the unknown type {kind:#x}"))))
            }
            _ => Some(Block::Metadata),
        };
        let too_short =
            || Block::Corrupt(Some("a block is shorter than its own fields claim".into()));
        Ok((length, block.unwrap_or_else(too_short)))
    }

    #[inline]
    fn timed_packet<'a>(&self, interface: Option<usize>, body: &'a [u8]) -> Option<Block<'a>> {
        let order = self.order;
        let ticks = u64::from(order.u32(body, 4)?) << 32 | u64::from(order.u32(body, 8)?);
        let (captured, original) = (order.length(body, 12)?, order.length(body, 16)?);
        let bytes = body[20..].get(..captured)?;
        let Some(interface) = self.interfaces.get(interface?) else {
            return Some(Block::Undescribed);
        };
        let (time, snapped) = (interface.time(ticks), original.saturating_sub(captured));
        Some(Block::Packet(Packet { link_type: interface.link_type, time, bytes, snapped }))
    }

    /// This kind does not say how much was captured, so only the snap length tells it from padding.
    fn simple_packet<'a>(&self, body: &'a [u8]) -> Option<Block<'a>> {
        let original = self.order.length(body, 0)?;
        let Some(interface) = self.interfaces.first() else { return Some(Block::Undescribed) };
        let most = if interface.snap_length == 0 { original } else { interface.snap_length };
        let bytes = &body[4..][..original.min(most).min(body.len() - 4)];
        let snapped = original - bytes.len();
        Some(Block::Packet(Packet { link_type: interface.link_type, time: None, bytes, snapped }))
    }

    #[inline]
    fn drops_before_packet(&self, body: &[u8]) -> Option<u64> {
        let after_packet =
            self.order.length(body, 12)?.checked_next_multiple_of(4)?.checked_add(20)?;
        let (_, count) =
            options(self.order, body, after_packet).find(|it| it.0 == DROP_COUNT_OPTION)?;
        self.order.i64(count, 0).map(|count| count as u64)
    }

    /// The drops that a block of statistics adds to those of the one before it.
    fn new_drops(&mut self, body: &[u8]) -> Option<u64> {
        let order = self.order;
        let totals =
            options(order, body, 12).filter(|(option, _)| DROP_TOTAL_OPTIONS.contains(option));
        // All bits set is how some tools write "not known".
        let totals = totals.filter_map(|(_, total)| u64::try_from(order.i64(total, 0)?).ok());
        let total = totals.fold(0, u64::saturating_add);
        let interface = self.interfaces.get_mut(order.length(body, 0)?)?;
        total.checked_sub(std::mem::replace(&mut interface.dropped, total)).filter(|&new| new > 0)
    }

    fn describe_interface(&mut self, body: &[u8]) -> Option<Block<'static>> {
        let order = self.order;
        let mut interface = Interface {
            link_type: order.u16(body, 0)?,
            snap_length: order.length(body, 4)?,
            ticks_a_second: 1_000_000,
            seconds_offset: 0,
            dropped: 0,
        };
        for option in options(order, body, 8) {
            match option {
                (TIME_RESOLUTION_OPTION, &[exponent]) => {
                    let base: u64 = if exponent & 0x80 == 0 { 10 } else { 2 };
                    interface.ticks_a_second = base.saturating_pow((exponent & 0x7f).into());
                }
                (TIME_OFFSET_OPTION, value) => {
                    interface.seconds_offset = order.i64(value, 0).unwrap_or(0)
                }
                _ => {}
            }
        }
        if self.interfaces.len() < MOST_INTERFACES {
            self.interfaces.push(interface);
        }
        Some(Block::Metadata)
    }

    /// Whether reading can go on here after damage.
    pub fn starts_block(&self, bytes: &[u8]) -> bool {
        let Some(length) = self.order.length(bytes, 4) else { return false };
        matches!(self.order.u32(bytes, 0), Some(INTERFACE..=ENHANCED_PACKET))
            && (SHORTEST_BLOCK + 4..=LONGEST_USUAL_BLOCK).contains(&length)
            && length.is_multiple_of(4)
            && self.order.length(bytes, length - 4) == Some(length)
    }
}

/// The code and the value of each option of a block, from `at` in its body on.
#[inline]
fn options(order: ByteOrder, body: &[u8], mut at: usize) -> impl Iterator<Item = (u16, &[u8])> {
    std::iter::from_fn(move || {
        let (code, length) =
            (order.u16(body, at).filter(|&code| code > 0)?, order.u16(body, at + 2)?);
        let value = body[at + 4..].get(..length.into()).unwrap_or_default();
        at += 4 + usize::from(length).next_multiple_of(4);
        Some((code, value))
    })
}

/// The types of the standard, of sysdig, of custom blocks, and those kept for local use.
fn is_assigned(kind: u32) -> bool {
    matches!(kind, SECTION | 1..=0x20 | 0x101..=0x2ff | 0xbad | 0x4000_0bad | 0x8000_0000..)
}

impl Interface {
    #[inline]
    fn time(&self, ticks: u64) -> Option<i64> {
        let second = i128::from(NANOS_A_SECOND);
        let nanos = i128::from(ticks) * second / i128::from(self.ticks_a_second);
        (nanos + i128::from(self.seconds_offset) * second).try_into().ok()
    }
}
