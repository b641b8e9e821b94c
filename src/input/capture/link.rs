//! The headers before IP: those of link layers, and of tunnels and mirrors.
//!
//! Each function takes one header off. `None` means that it is cut or malformed.

use etherparse::{EtherType, Ethernet2Slice, LaxMacsecSlice, SingleVlanSlice, UdpSlice};

use super::block::ByteOrder;

/// What stands behind a header.
#[derive(Clone, Copy)]
pub(super) enum LinkPayload<'a> {
    /// What this EtherType announces. Tunnels use the same numbers.
    Typed(u16, &'a [u8]),
    Ip(&'a [u8]),
    Encrypted,
    /// Nothing that is known to lead to IP.
    Unknown(&'a [u8]),
}

pub(super) const ETHERNET: u16 = 0x6558;
pub(super) const MPLS: u16 = 0x8847;
const PPP: u16 = 0x880b;
const PPPOE: u16 = 0x8864;
const ERSPAN_2: u16 = 0x88be;
const ERSPAN_3: u16 = 0x22eb;

#[inline]
fn u16_at(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}

#[inline]
fn typed(bytes: &[u8], type_at: usize, header: usize) -> Option<LinkPayload<'_>> {
    Some(LinkPayload::Typed(u16_at(bytes, type_at)?, bytes.get(header..)?))
}

type HeaderReader = fn(&[u8]) -> Option<LinkPayload<'_>>;

/// The reader of a pcap link type's header.
#[inline]
pub(super) fn reader_of(link_type: u16) -> Option<HeaderReader> {
    Some(match link_type {
        1 => ethernet,
        // BSD loopback, whose address family is in the writer's byte order.
        0 | 108 => |bytes| bytes.get(4..).map(LinkPayload::Ip),
        12 | 14 | 101 | 228 | 229 => |bytes| Some(LinkPayload::Ip(bytes)),
        // Linux cooked, v1 and v2. etherparse refuses v1 from a loopback or tunnel device.
        113 => |bytes| typed(bytes, 14, 16),
        276 => |bytes| typed(bytes, 0, 20),
        9 | 50 => ppp,
        51 => |bytes| Some(LinkPayload::Typed(PPPOE, bytes)),
        // Cisco HDLC.
        104 => |bytes| typed(bytes, 2, 4),
        239 => netfilter_log,
        // macOS wrote PKTAP under a number for private use before it had its own.
        149 | 258 => packet_tap,
        105 => wifi,
        127 => radiotap,
        _ => return None,
    })
}

#[inline]
fn ethernet(bytes: &[u8]) -> Option<LinkPayload<'_>> {
    let frame = Ethernet2Slice::from_slice_without_fcs(bytes).ok()?;
    Some(LinkPayload::Typed(frame.ether_type().0, frame.payload_slice()))
}

/// Takes off the header that `ether_type` announces.
#[inline]
pub(super) fn by_type(ether_type: u16, bytes: &[u8]) -> Option<LinkPayload<'_>> {
    match EtherType(ether_type) {
        EtherType::IPV4 | EtherType::IPV6 => Some(LinkPayload::Ip(bytes)),
        EtherType::VLAN_TAGGED_FRAME
        | EtherType::PROVIDER_BRIDGING
        | EtherType::VLAN_DOUBLE_TAGGED_FRAME => {
            let tag = SingleVlanSlice::from_slice(bytes).ok()?;
            Some(LinkPayload::Typed(tag.ether_type().0, tag.payload_slice()))
        }
        EtherType::MACSEC => {
            let plain = LaxMacsecSlice::from_slice(bytes).ok()?.ether_payload();
            Some(plain.map_or(LinkPayload::Encrypted, |inner| {
                LinkPayload::Typed(inner.ether_type.0, inner.payload)
            }))
        }
        EtherType(ETHERNET) => ethernet(bytes),
        EtherType(MPLS | 0x8848) => mpls(bytes),
        EtherType(PPPOE) => ppp(bytes.get(6..)?),
        EtherType(PPP) => ppp(bytes),
        EtherType(ERSPAN_2) => ethernet(bytes.get(8..)?),
        EtherType(ERSPAN_3) => erspan_3(bytes),
        _ => Some(LinkPayload::Unknown(bytes)),
    }
}

/// No label says what it carries. IP shows its version, and a pseudowire carries Ethernet, behind
/// a control word or not.
fn mpls(bytes: &[u8]) -> Option<LinkPayload<'_>> {
    let labels = bytes.chunks_exact(4).position(|label| label[2] & 1 != 0)? + 1;
    let inner = &bytes[4 * labels..];
    let has_ethernet_at = |at: usize| {
        matches!(
            inner.get(at + 12..),
            Some([8, 0, 0x45, ..] | [0x86, 0xdd, 0x60..=0x6f, ..] | [0x81, 0, ..])
        )
    };
    let has_ip_length = match inner.first()? >> 4 {
        4 => usize::from(u16_at(inner, 2)?) == inner.len(),
        6 => usize::from(u16_at(inner, 4)?) + 40 == inner.len(),
        _ => false,
    };
    match inner[0] >> 4 {
        0 if has_ethernet_at(4) => ethernet(&inner[4..]),
        _ if has_ethernet_at(0) && !has_ip_length => ethernet(inner),
        4 | 6 => Some(LinkPayload::Ip(inner)),
        _ => Some(LinkPayload::Unknown(inner)),
    }
}

fn ppp(bytes: &[u8]) -> Option<LinkPayload<'_>> {
    let bytes = bytes.strip_prefix(&[0xff, 0x03]).unwrap_or(bytes);
    // The protocol's leading zero may be left out.
    let (protocol, inner) = bytes.strip_prefix(&[0]).unwrap_or(bytes).split_first()?;
    Some(match protocol {
        0x21 | 0x57 => LinkPayload::Ip(inner),
        0x02 if matches!(inner.first(), Some(0x81 | 0x83)) => LinkPayload::Typed(MPLS, &inner[1..]),
        // Compressed, or encrypted with MPPE.
        0xfd => LinkPayload::Encrypted,
        _ => LinkPayload::Unknown(inner),
    })
}

fn erspan_3(bytes: &[u8]) -> Option<LinkPayload<'_>> {
    let flags = u16_at(bytes, 10)?;
    let inner = bytes.get(if flags & 1 == 0 { 12 } else { 20 }..)?;
    if flags >> 10 & 0x1f == 2 { Some(LinkPayload::Ip(inner)) } else { ethernet(inner) }
}

/// Linux's NFLOG: a list of attributes, of which one is the packet.
fn netfilter_log(bytes: &[u8]) -> Option<LinkPayload<'_>> {
    const PACKET: u16 = 9;
    let mut rest = bytes.get(4..)?;
    loop {
        let (length, kind) = (u16_at(rest, 0)?, u16_at(rest, 2)?);
        // They are in the writer's byte order, which shows in the small number of the kind.
        let (length, kind) =
            if kind > 0xff { (length.swap_bytes(), kind.swap_bytes()) } else { (length, kind) };
        if kind == PACKET {
            return Some(LinkPayload::Ip(&rest[4..]));
        }
        rest = rest.get(usize::from(length).max(4).next_multiple_of(4)..)?;
    }
}

/// What macOS puts before the link's own header, on `any` and `pktap`.
fn packet_tap(bytes: &[u8]) -> Option<LinkPayload<'_>> {
    let inner = bytes.get(ByteOrder::Little.length(bytes, 0)?..)?;
    match ByteOrder::Little.u16(bytes, 8)? {
        149 | 258 => None,
        link_type => reader_of(link_type)?(inner),
    }
}

/// What a Wi-Fi card says of a frame. Bitmaps name its fields, which start with a time and flags.
fn radiotap(bytes: &[u8]) -> Option<LinkPayload<'_>> {
    const BAD_CHECKSUM: u8 = 0x40;
    let (header, frame) = bytes.split_at_checked(ByteOrder::Little.u16(bytes, 2)?.into())?;
    let bitmaps = header.get(4..)?.chunks_exact(4).position(|map| map[3] & 0x80 == 0)? + 1;
    let (has_time, has_flags, fields) = (header[4] & 1 != 0, header[4] & 2 != 0, 4 + 4 * bitmaps);
    let flags_at = if has_time { fields.next_multiple_of(8) + 8 } else { fields };
    if has_flags && header.get(flags_at)? & BAD_CHECKSUM != 0 { None } else { wifi(frame) }
}

/// IEEE 802.11. A frame that joins several packets is not read.
fn wifi(bytes: &[u8]) -> Option<LinkPayload<'_>> {
    let [kind, flags] = *bytes.first_chunk()?;
    let (has_data, has_quality) = (kind & 0x4c == 0x08, kind & 0x80 != 0);
    if !has_data {
        return Some(LinkPayload::Unknown(&[]));
    }
    let addresses_end: usize = if flags & 3 == 3 { 30 } else { 24 };
    let header = match (has_quality, flags & 0x80 != 0) {
        (false, _) => addresses_end,
        (true, has_control) => addresses_end + if has_control { 6 } else { 2 },
    };
    // Some drivers pad the header. The EtherType follows an LLC header.
    let has_llc_at = |at: &usize| matches!(bytes.get(*at..), Some([0xaa, 0xaa, 3, ..]));
    match [header, header.next_multiple_of(4)].into_iter().find(has_llc_at) {
        Some(at) => typed(bytes, at + 6, at + 8),
        None => (flags & 0x40 != 0).then_some(LinkPayload::Encrypted),
    }
}

pub(super) fn gre(bytes: &[u8]) -> Option<LinkPayload<'_>> {
    const CHECKSUM: u16 = 0x8000;
    const KEY: u16 = 0x2000;
    const SEQUENCE: u16 = 0x1000;
    const ACKNOWLEDGMENT: u16 = 0x0080;
    let flags = u16_at(bytes, 0)?;
    let fields = (flags & (CHECKSUM | KEY | SEQUENCE | ACKNOWLEDGMENT)).count_ones() as usize;
    match typed(bytes, 2, 4 + 4 * fields)? {
        // ERSPAN's type I has no header of its own, and is told by its lack of a sequence number.
        LinkPayload::Typed(ERSPAN_2, inner) if flags & SEQUENCE == 0 => ethernet(inner),
        next => Some(next),
    }
}

/// A port may be some other program's, so a tunnel's header must fit too.
pub(super) fn udp(bytes: &[u8]) -> Option<LinkPayload<'_>> {
    let datagram = UdpSlice::from_slice_lax(bytes).ok()?;
    let bytes = datagram.payload();
    let tunnel = match (datagram.destination_port(), bytes) {
        // VXLAN-GPE names what it carries.
        (4790, [_, _, _, 1 | 2, _, _, _, _, inner @ ..]) => Some(LinkPayload::Ip(inner)),
        (4789 | 4790 | 8472, _) => bytes.get(8..).and_then(ethernet),
        // VXLAN is often given another port.
        (_, [0x08, 0, 0, 0, _, _, _, 0, inner @ ..]) => ethernet(inner),
        // Geneve.
        (6081, [option_words @ 0..0x40, ..]) => typed(bytes, 2, 8 + 4 * usize::from(*option_words)),
        (4754, _) => gre(bytes),
        (6635, _) => mpls(bytes),
        // IPsec behind NAT, past its key exchange; and WireGuard's data.
        (4500, [first, second, third, fourth, _, ..])
            if [*first, *second, *third, *fourth] != [0; 4] =>
        {
            Some(LinkPayload::Encrypted)
        }
        (_, [4, 0, 0, 0, ..]) if bytes.len() > 32 && bytes.len().is_multiple_of(16) => {
            Some(LinkPayload::Encrypted)
        }
        _ => None,
    };
    Some(tunnel.unwrap_or(LinkPayload::Unknown(bytes)))
}
