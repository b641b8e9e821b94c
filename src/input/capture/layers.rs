//! Takes the layers off a packet, until TCP is left or it is clear that there is none.

use std::net::{IpAddr, SocketAddr};

use etherparse::{
    EtherType, IpFragOffset, IpNumber, Ipv4HeaderSlice, Ipv6ExtensionSlice, Ipv6ExtensionsSlice,
    LaxIpSlice, TcpSlice,
};

use super::block::Packet;
use super::link::{self, ETHERNET, LinkPayload, MPLS};
use super::segment::Segment;

/// No real packet has more headers inside each other.
const MOST_LAYERS: usize = 32;
/// How far into an unknown protocol a packet that it carries is looked for.
const LONGEST_UNKNOWN_HEADER: usize = 96;

/// Why a packet gives no TCP segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Unread {
    /// ARP, DNS, ICMP and all else that carries no TCP.
    NotTcp,
    Encrypted,
    /// A header is cut or malformed.
    Malformed,
    /// It carries TCP behind a header that is not known.
    UnknownTunnel,
    UnknownLink(u16),
    /// The file does not tell its link type.
    Undescribed,
    /// A fragment of a datagram that never became whole.
    Fragment,
}

/// What an IP packet carries.
#[derive(Clone, Copy)]
pub(super) struct Carried<'a> {
    pub from: IpAddr,
    pub to: IpAddr,
    pub protocol: IpNumber,
    pub bytes: &'a [u8],
    pub snapped: usize,
}

pub(super) struct Fragment<'a> {
    pub piece: Carried<'a>,
    pub identification: u32,
    pub offset: IpFragOffset,
    pub has_more: bool,
}

pub(super) enum Inside<'a> {
    Segment(Segment<'a>),
    Fragment(Fragment<'a>),
}

type Peeled<'a> = Result<Inside<'a>, Unread>;

/// What [`of_packet`] gives for the usual packet, but sooner: a whole TCP segment,
/// in IPv4 right behind the link's header.
#[inline(always)]
pub(super) fn usual_segment<'a>(packet: &Packet<'a>) -> Option<Segment<'a>> {
    const IPV4: u16 = EtherType::IPV4.0;
    let (LinkPayload::Typed(IPV4, bytes) | LinkPayload::Ip(bytes)) =
        link::reader_of(packet.link_type)?(packet.bytes)?
    else {
        return None;
    };
    let ip = Ipv4HeaderSlice::from_slice(bytes).ok()?;
    if ip.protocol() != IpNumber::TCP || ip.is_fragmenting_payload() {
        return None;
    }
    let bytes = bytes.get(ip.slice().len()..ip.total_len().into())?;
    let (from, to) = (ip.source_addr().into(), ip.destination_addr().into());
    segment_in(Carried { from, to, protocol: IpNumber::TCP, bytes, snapped: 0 })
}

#[inline(never)]
pub(super) fn of_packet<'a>(packet: &Packet<'a>) -> Peeled<'a> {
    let read_link =
        link::reader_of(packet.link_type).ok_or(Unread::UnknownLink(packet.link_type))?;
    peel(read_link(packet.bytes), packet.snapped)
}

/// For a datagram that was joined from its fragments.
pub(super) fn of_datagram(mut datagram: Carried<'_>) -> Peeled<'_> {
    if datagram.from.is_ipv6() {
        (_, datagram.protocol, datagram.bytes, _) =
            Ipv6ExtensionsSlice::from_slice_lax(datagram.protocol, datagram.bytes);
    }
    if datagram.protocol == IpNumber::TCP { tcp(datagram) } else { peel(tunnel(datagram), 0) }
}

#[inline]
fn peel(mut next: Option<LinkPayload<'_>>, snapped: usize) -> Peeled<'_> {
    for _ in 0..MOST_LAYERS {
        next = match next.ok_or(Unread::Malformed)? {
            LinkPayload::Typed(ether_type, bytes) => link::by_type(ether_type, bytes),
            LinkPayload::Ip(bytes) => {
                let (ip, _) = LaxIpSlice::from_slice(bytes).map_err(|_| Unread::Malformed)?;
                let carried = carried_by(&ip, bytes.len(), snapped);
                if ip.payload().fragmented {
                    return fragment(&ip, carried, bytes);
                } else if carried.protocol == IpNumber::TCP {
                    return tcp(carried);
                }
                tunnel(carried)
            }
            LinkPayload::Encrypted => return Err(Unread::Encrypted),
            LinkPayload::Unknown(bytes) if hides_tcp(bytes, snapped) => {
                return Err(Unread::UnknownTunnel);
            }
            LinkPayload::Unknown(_) => return Err(Unread::NotTcp),
        };
    }
    Err(Unread::Malformed)
}

#[inline]
fn carried_by<'a>(ip: &LaxIpSlice<'a>, captured: usize, snapped: usize) -> Carried<'a> {
    let (stated, header) = match ip {
        LaxIpSlice::Ipv4(ip) => (ip.header().total_len(), 0),
        LaxIpSlice::Ipv6(ip) => (ip.header().payload_length(), 40),
    };
    // A packet that the network card is still to cut into segments may have no length yet.
    let snapped =
        if stated == 0 { snapped } else { (usize::from(stated) + header).saturating_sub(captured) };
    let (protocol, bytes) = (ip.payload().ip_number, ip.payload().payload);
    Carried { from: ip.source_addr(), to: ip.destination_addr(), protocol, bytes, snapped }
}

#[inline]
fn tcp(carried: Carried<'_>) -> Peeled<'_> {
    segment_in(carried).map(Inside::Segment).ok_or(Unread::Malformed)
}

#[inline(always)]
fn segment_in(carried: Carried<'_>) -> Option<Segment<'_>> {
    let tcp = TcpSlice::from_slice(carried.bytes).ok()?;
    Some(Segment {
        from: SocketAddr::new(carried.from, tcp.source_port()),
        to: SocketAddr::new(carried.to, tcp.destination_port()),
        sequence: tcp.sequence_number(),
        acknowledged: tcp.ack().then(|| tcp.acknowledgment_number()),
        is_syn: tcp.syn(),
        is_fin: tcp.fin(),
        is_reset: tcp.rst(),
        payload: tcp.payload(),
        snapped: carried.snapped,
    })
}

fn tunnel(Carried { protocol, bytes, .. }: Carried<'_>) -> Option<LinkPayload<'_>> {
    const ETHERNET_IN_IP: IpNumber = IpNumber(143);
    match protocol {
        IpNumber::UDP => link::udp(bytes),
        IpNumber::GRE => link::gre(bytes),
        IpNumber::IPV4 | IpNumber::IPV6 => Some(LinkPayload::Ip(bytes)),
        IpNumber::MPLS_IN_IP => Some(LinkPayload::Typed(MPLS, bytes)),
        IpNumber::ETHER_IP => Some(LinkPayload::Typed(ETHERNET, bytes.get(2..)?)),
        ETHERNET_IN_IP => Some(LinkPayload::Typed(ETHERNET, bytes)),
        IpNumber::ENCAPSULATING_SECURITY_PAYLOAD => Some(LinkPayload::Encrypted),
        // The packet that an error message quotes is not traffic.
        IpNumber::ICMP | IpNumber::IPV6_ICMP => Some(LinkPayload::Unknown(&[])),
        _ => Some(LinkPayload::Unknown(bytes)),
    }
}

fn fragment<'a>(ip: &LaxIpSlice<'a>, mut piece: Carried<'a>, packet: &'a [u8]) -> Peeled<'a> {
    let (identification, offset, has_more) = match ip {
        LaxIpSlice::Ipv4(ip) => {
            let header = ip.header();
            (header.identification().into(), header.fragments_offset(), header.more_fragments())
        }
        LaxIpSlice::Ipv6(ip) => {
            let header =
                ip.extensions().clone().into_iter().find_map(|extension| match extension {
                    Ipv6ExtensionSlice::Fragment(header) if header.is_fragmenting_payload() => {
                        Some(header)
                    }
                    _ => None,
                });
            let header = header.ok_or(Unread::Malformed)?;
            // Headers behind this one are part of the datagram, though etherparse has gone past them.
            let end_of = |part: &[u8]| part.as_ptr_range().end.addr() - packet.as_ptr().addr();
            piece.bytes =
                packet.get(end_of(header.slice())..end_of(piece.bytes)).ok_or(Unread::Malformed)?;
            piece.protocol = header.next_header();
            (header.identification(), header.fragment_offset(), header.more_fragments())
        }
    };
    match piece.protocol {
        IpNumber::ICMP | IpNumber::IPV6_ICMP => Err(Unread::NotTcp),
        _ if piece.snapped > 0 => Err(Unread::Fragment),
        _ => Ok(Inside::Fragment(Fragment { piece, identification, offset, has_more })),
    }
}

/// Whether a TCP packet starts near the start of `bytes`, and ends exactly where they do.
fn hides_tcp(bytes: &[u8], snapped: usize) -> bool {
    (0..bytes.len().min(LONGEST_UNKNOWN_HEADER)).any(|at| {
        let stated = match bytes[at..] {
            [0x45, _, high, low, _, _, _, _, _, 6, ..] => {
                usize::from(u16::from_be_bytes([high, low]))
            }
            [0x60..=0x6f, _, _, _, high, low, 6, ..] => {
                usize::from(u16::from_be_bytes([high, low])) + 40
            }
            _ => return false,
        };
        stated == bytes.len() - at + snapped
    })
}

#[cfg(test)]
mod tests {
    use etherparse::PacketBuilder;

    use super::*;

    #[test]
    fn the_usual_segment_is_the_one_under_all_layers() {
        let mut whole = Vec::new();
        let ip = PacketBuilder::ethernet2([2; 6], [4; 6]).ipv4([10, 0, 0, 1], [10, 0, 0, 2], 64);
        ip.tcp(40_000, 6379, 7, 100).ack(9).write(&mut whole, b"PING\r\n").unwrap();
        let mut agreements = 0;
        for (at, byte) in (0..whole.len()).flat_map(|at| (0..=u8::MAX).map(move |byte| (at, byte)))
        {
            let mut bytes = [&whole[..], b"padding"].concat();
            bytes[at] = byte;
            for length in [whole.len() - 1, whole.len(), bytes.len()] {
                let (bytes, snapped) = (&bytes[..length], bytes.len() - length);
                let packet = Packet { link_type: 1, time: None, bytes, snapped };
                let Some(usual) = usual_segment(&packet) else { continue };
                assert!(matches!(of_packet(&packet), Ok(Inside::Segment(plain)) if plain == usual));
                agreements += 1;
            }
        }
        assert!(agreements > 20_000);
    }
}
