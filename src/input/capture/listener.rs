//! What TCP reassembly tells the reader of the connections.

use std::num::NonZeroU64;

use super::segment::Ends;

/// A packet's place in its file, counted from 1 as Wireshark does. Extracted bytes have none.
pub(crate) type PacketNumber = Option<NonZeroU64>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Gap {
    /// The capture lacks the start of this direction, or all of it.
    Start,
    Lost(u64),
    /// Cut off by the snap length.
    Snapped(u64),
    /// The capture ended before this direction did.
    End,
}

impl Gap {
    /// How many bytes are missing, or 0 where that is not known.
    pub fn length(self) -> u64 {
        match self {
            Self::Lost(length) | Self::Snapped(length) => length,
            Self::Start | Self::End => 0,
        }
    }
}

/// A moment at which no segment of a connection is under way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lull {
    /// The connection has had nothing more until this time.
    SilentUntil(i64),
    /// The input has no clock, or cannot show a close, but nothing more of the connection is at hand.
    Idle,
    /// Both sides have closed in good order, this one first.
    ClosedBy(usize),
    /// Unless the listener lets go of what it holds, the connection may be forgotten.
    ShortOfMemory,
}

/// What a listener keeps for each connection.
pub(crate) trait ConnectionState {
    /// The bytes that it holds.
    fn cost(&self) -> usize;

    /// Whether anything would be lost if the connection were forgotten.
    fn is_of_interest(&self) -> bool;
}

/// Hears the ordered bytes of each connection.
pub(crate) trait Listener<S> {
    type Error;

    /// `client` is the side that sent the SYN, if it was seen.
    fn open(&mut self, ends: Ends, client: Option<usize>) -> S;

    fn data(
        &mut self,
        state: &mut S,
        side: usize,
        bytes: &[u8],
        time: Option<i64>,
        packet: PacketNumber,
    ) -> Result<(), Self::Error>;

    fn gap(&mut self, state: &mut S, side: usize, gap: Gap) -> Result<(), Self::Error>;

    fn lull(&mut self, _state: &mut S, _lull: Lull) -> Result<(), Self::Error> {
        Ok(())
    }

    /// `evicted_by` is the flag of the limit that the connection had to give way to.
    fn close(&mut self, state: S, evicted_by: Option<&str>) -> Result<(), Self::Error>;
}
