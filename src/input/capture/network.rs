//! The TCP segment inside a packet.

use std::collections::{BTreeMap, VecDeque};
use std::net::SocketAddr;

use etherparse::{IpNumber, LaxIpSlice, LaxIpv4Slice, TcpSlice};

use super::file::Packet;

/// Fragmented datagrams that are waited for at once. Each is at most 64 KiB.
const MOST_DATAGRAMS: usize = 64;
const LONGEST_DATAGRAM: usize = 65_535;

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

struct Datagram {
    name: ([u8; 4], [u8; 4], u16),
    fragments: BTreeMap<usize, Vec<u8>>,
    held: usize,
    length: Option<usize>,
}

#[derive(Default)]
pub(crate) struct Network {
    datagrams: VecDeque<Datagram>,
    joined: Vec<u8>,
    /// How many packets there were of each link type that cannot be read.
    pub unknown_links: BTreeMap<u16, u64>,
    /// How many TCP packets the snap length cut.
    pub snapped_packets: u64,
}

impl Network {
    #[inline]
    pub fn segment<'a>(&'a mut self, packet: &Packet<'a>) -> Option<Segment<'a>> {
        let bytes = self.strip_link(packet)?;
        let (ip, _) = LaxIpSlice::from_slice(bytes).ok()?;
        let inner = ip.payload();
        if inner.ip_number != IpNumber::TCP {
            return None;
        }
        let declared = match &ip {
            LaxIpSlice::Ipv4(ip) => usize::from(ip.header().total_len()),
            LaxIpSlice::Ipv6(ip) => usize::from(ip.header().payload_length()) + 40,
        };
        let snapped = declared.saturating_sub(bytes.len());
        self.snapped_packets += u64::from(snapped > 0);
        let transport = match ip.ipv4() {
            _ if !inner.fragmented => inner.payload,
            Some(fragment) if snapped == 0 => self.join(fragment)?,
            _ => return None,
        };
        let tcp = TcpSlice::from_slice(transport).ok()?;
        Some(Segment {
            from: SocketAddr::new(ip.source_addr(), tcp.source_port()),
            to: SocketAddr::new(ip.destination_addr(), tcp.destination_port()),
            sequence: tcp.sequence_number(),
            acknowledged: tcp.ack().then(|| tcp.acknowledgment_number()),
            is_syn: tcp.syn(),
            is_fin: tcp.fin(),
            is_reset: tcp.rst(),
            payload: tcp.payload(),
            snapped,
        })
    }

    /// The IP packet behind the link layer's header.
    #[inline]
    fn strip_link<'a>(&mut self, packet: &Packet<'a>) -> Option<&'a [u8]> {
        let (type_at, header) = match packet.link_type {
            // BSD loopback, whose address family is in the writer's byte order.
            0 | 108 => return packet.bytes.get(4..),
            12 | 14 | 101 | 228 | 229 => return Some(packet.bytes),
            1 => (12, 14),
            113 => (14, 16),
            276 => (0, 20),
            other => {
                *self.unknown_links.entry(other).or_default() += 1;
                return None;
            }
        };
        let mut ether_type = *packet.bytes.get(type_at..)?.first_chunk()?;
        let mut rest = packet.bytes.get(header..)?;
        while matches!(u16::from_be_bytes(ether_type), 0x8100 | 0x88a8 | 0x9100) {
            let (&[_, _, high, low], inner) = rest.split_first_chunk()?;
            (ether_type, rest) = ([high, low], inner);
        }
        matches!(u16::from_be_bytes(ether_type), 0x0800 | 0x86dd).then_some(rest)
    }

    /// Returns the whole datagram once its last missing fragment has come.
    fn join(&mut self, fragment: &LaxIpv4Slice<'_>) -> Option<&[u8]> {
        let (header, bytes) = (fragment.header(), fragment.payload().payload);
        let name = (header.source(), header.destination(), header.identification());
        let known = self.datagrams.iter().position(|datagram| datagram.name == name);
        let mut datagram = known
            .and_then(|index| self.datagrams.remove(index))
            .unwrap_or(Datagram { name, fragments: BTreeMap::new(), held: 0, length: None });
        let start = usize::from(header.fragments_offset().value()) * 8;
        if !header.more_fragments() {
            datagram.length = Some(start + bytes.len());
        }
        datagram.held += bytes.len();
        datagram.fragments.entry(start).or_insert_with(|| bytes.to_vec());
        if datagram.length.is_some_and(|length| datagram.held >= length) {
            self.joined.clear();
            for (&start, bytes) in &datagram.fragments {
                let Some(overlap) = self.joined.len().checked_sub(start) else { break };
                self.joined.extend_from_slice(bytes.get(overlap..).unwrap_or_default());
            }
            if datagram.length == Some(self.joined.len()) {
                return Some(&self.joined);
            }
        }
        if datagram.held <= 2 * LONGEST_DATAGRAM {
            self.datagrams.truncate(MOST_DATAGRAMS - 1);
            self.datagrams.push_front(datagram);
        }
        None
    }
}
