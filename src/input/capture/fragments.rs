//! Joins the fragments of IPv4 and IPv6 datagrams.

use std::collections::VecDeque;
use std::net::IpAddr;

use etherparse::IpNumber;
use etherparse::defrag::IpDefragBuf;

use super::block::NANOS_A_SECOND;
use super::layers::Fragment;

/// Datagrams that are waited for at once. Each is at most 64 KiB.
const MOST_DATAGRAMS: usize = 64;
/// After this, a number may name another datagram. Linux waits as long.
const PATIENCE_NANOS: i64 = 30 * NANOS_A_SECOND;

struct Datagram {
    name: (IpAddr, IpAddr, IpNumber, u32),
    bytes: IpDefragBuf,
    fragments: u64,
    began_at: Option<i64>,
}

#[derive(Default)]
pub(super) struct Fragments {
    /// The latest first.
    datagrams: VecDeque<Datagram>,
    /// How many fragments are not part of a whole datagram, so far.
    pub unjoined: u64,
}

impl Fragments {
    /// Returns the whole datagram once its last missing fragment has come.
    pub fn join(&mut self, fragment: &Fragment<'_>, time: Option<i64>) -> Option<Vec<u8>> {
        let Fragment { piece, identification, offset, has_more } = *fragment;
        let name = (piece.from, piece.to, piece.protocol, identification);
        let is_recent = |datagram: &Datagram| {
            time.zip(datagram.began_at)
                .is_none_or(|(now, then)| now.saturating_sub(then) < PATIENCE_NANOS)
        };
        let known = self.datagrams.iter().position(|datagram| datagram.name == name);
        let known = known.and_then(|index| self.datagrams.remove(index)).filter(is_recent);
        let mut datagram = known.unwrap_or_else(|| {
            let bytes = IpDefragBuf::new(piece.protocol, Vec::new(), Vec::new());
            Datagram { name, bytes, fragments: 0, began_at: time }
        });
        self.unjoined += 1;
        datagram.fragments += 1;
        datagram.bytes.add(offset, has_more, piece.bytes).ok()?;
        if datagram.bytes.is_complete() {
            self.unjoined -= datagram.fragments;
            return Some(datagram.bytes.take_bufs().0);
        }
        self.datagrams.truncate(MOST_DATAGRAMS - 1);
        self.datagrams.push_front(datagram);
        None
    }
}
