//! A TCP segment.

use std::hash::{Hash, Hasher};
use std::net::{Ipv6Addr, SocketAddr, SocketAddrV6};

use hashbrown::Equivalent;

/// The two ends of a connection, the lower one first. A side is an index into them.
pub(crate) type Ends = [SocketAddr; 2];

#[derive(Clone, Copy, PartialEq, Eq)]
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

/// Bytes of a flow that some other program has put in order.
pub(crate) struct InOrder<'a> {
    /// The sender first.
    pub ends: [SocketAddr; 2],
    pub bytes: &'a [u8],
    /// How many bytes after these are missing.
    pub missing: u64,
    /// Whether the connection is known to have had no bytes before its first piece.
    pub is_from_start: bool,
}

impl<'a> InOrder<'a> {
    pub fn new(ends: [SocketAddr; 2], bytes: &'a [u8]) -> Self {
        Self { ends, bytes, missing: 0, is_from_start: false }
    }
}

/// The connection between two addresses, and the side of `from`.
#[inline]
pub(super) fn ends_and_side(from: SocketAddr, to: SocketAddr) -> (Ends, usize) {
    if from > to { ([to, from], 1) } else { ([from, to], 0) }
}

/// A connection's key in a table. A [`Between`] finds it.
#[derive(PartialEq, Eq)]
pub(super) struct ConnectionKey(pub Ends);

/// Two addresses, in either order.
pub(super) struct Between<'a>(pub &'a SocketAddr, pub &'a SocketAddr);

impl Hash for ConnectionKey {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        Between(&self.0[0], &self.0[1]).hash(hasher);
    }
}

impl Hash for Between<'_> {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        let as_number = |end: &SocketAddr| match end {
            SocketAddr::V4(end) => u128::from(end.ip().to_bits()) << 16 | u128::from(end.port()),
            SocketAddr::V6(end) => {
                let numbers = u128::from(end.flowinfo()) << 32 | u128::from(end.scope_id());
                (end.ip().to_bits() ^ numbers).rotate_left(16) ^ u128::from(end.port())
            }
        };
        let (one, other) = (as_number(self.0), as_number(self.1));
        hasher.write_u128(one.min(other));
        hasher.write_u128(one.max(other));
    }
}

impl Equivalent<ConnectionKey> for Between<'_> {
    #[inline]
    fn equivalent(&self, ConnectionKey([lower, higher]): &ConnectionKey) -> bool {
        (self.0, self.1) == (lower, higher) || (self.0, self.1) == (higher, lower)
    }
}

/// Stands for an end whose address the input does not give.
pub(crate) const UNKNOWN_END: SocketAddr = unknown_end(u32::MAX, u32::MAX);

const fn unknown_end(first: u32, second: u32) -> SocketAddr {
    SocketAddr::V6(SocketAddrV6::new(Ipv6Addr::UNSPECIFIED, 0, first, second))
}

/// The client and the server of a connection that has no addresses. Two numbers tell it from
/// others, in fields of the client's address that are never shown.
pub(crate) fn unknown_ends(number: u32, part: u32) -> Ends {
    [unknown_end(part, number), UNKNOWN_END]
}

/// An address, with `?` for what is not known of it.
pub(crate) fn name_of(end: SocketAddr) -> String {
    match (end.ip().is_unspecified(), end.port()) {
        (true, 0) => "?".into(),
        (true, port) => format!("?:{port}"),
        _ => end.to_string(),
    }
}
