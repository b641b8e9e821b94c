//! What pcap and pcapng have in common. Both are read by hand, since finding the next block after
//! damage needs their length fields as they are written.

/// No capture tool writes a longer packet, or a longer block of any kind.
pub(super) const LONGEST_BLOCK: usize = 16 << 20;
/// tcpdump's default snap length, and room for a header. After damage, no longer block is believed.
pub(super) const LONGEST_USUAL_BLOCK: usize = 262_144 + 4096;
pub(crate) const NANOS_A_SECOND: i64 = 1_000_000_000;

pub(crate) struct Packet<'a> {
    pub link_type: u16,
    /// Nanoseconds since the Unix epoch.
    pub time: Option<i64>,
    pub bytes: &'a [u8],
    /// How many bytes the snap length cut off.
    pub snapped: usize,
}

/// A stretch of a capture file.
pub(crate) enum Block<'a> {
    Packet(Packet<'a>),
    /// A header, a comment, statistics.
    Metadata,
    /// The lines of a TLS key log.
    Secrets(&'a [u8]),
    /// The capture tool says that it has lost this many packets before here.
    Dropped(u64),
    /// A packet of an interface that the file does not describe.
    Undescribed,
    /// What a capture tool printed, where its two outputs went to one file.
    Text,
    /// The start of a block, and then the end of the file.
    Cut,
    /// Damage, and what is wrong at its start. Long damage goes on in blocks that have no text.
    Corrupt(Option<String>),
}

pub(super) enum BlockError {
    /// At least this many bytes are needed.
    Incomplete(usize),
    Invalid(String),
}

/// A block, and its length.
pub(super) type ParsedBlock<'a> = Result<(usize, Block<'a>), BlockError>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    /// The order in which the four bytes at `at` are `magic`.
    #[inline]
    pub fn of(magic: u32, bytes: &[u8], at: usize) -> Option<Self> {
        [Self::Little, Self::Big].into_iter().find(|order| order.u32(bytes, at) == Some(magic))
    }

    #[inline]
    fn big_endian<const N: usize>(self, bytes: &[u8], at: usize) -> Option<[u8; N]> {
        let mut field: [u8; N] = *bytes.get(at..)?.first_chunk()?;
        if self == Self::Little {
            field.reverse();
        }
        Some(field)
    }

    pub fn u16(self, bytes: &[u8], at: usize) -> Option<u16> {
        self.big_endian(bytes, at).map(u16::from_be_bytes)
    }

    #[inline]
    pub fn u32(self, bytes: &[u8], at: usize) -> Option<u32> {
        let number = u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?);
        Some(if self == Self::Little { number } else { number.swap_bytes() })
    }

    #[inline]
    pub fn length(self, bytes: &[u8], at: usize) -> Option<usize> {
        self.u32(bytes, at).map(|length| length as usize)
    }

    pub fn i64(self, bytes: &[u8], at: usize) -> Option<i64> {
        self.big_endian(bytes, at).map(i64::from_be_bytes)
    }
}
