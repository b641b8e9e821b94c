//! A TCP segment.

use std::net::SocketAddr;

/// The two ends of a connection, the lower one first. A side is an index into them.
pub(crate) type Ends = [SocketAddr; 2];

#[derive(Clone, Copy)]
pub(crate) struct Segment<'a> {
    pub from: SocketAddr,
    pub to: SocketAddr,
    pub sequence: u32,
    pub acknowledged: Option<u32>,
    pub is_syn: bool,
    pub is_fin: bool,
    pub is_reset: bool,
    pub payload: &'a [u8],
    /// Bytes after the payload that the snap length cut off.
    pub snapped: usize,
}

/// The connection between two addresses, and the side of `from`.
#[inline]
pub(super) fn ends_and_side(from: SocketAddr, to: SocketAddr) -> (Ends, usize) {
    if from > to { ([to, from], 1) } else { ([from, to], 0) }
}
