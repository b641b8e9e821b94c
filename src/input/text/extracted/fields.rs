//! tshark's fields of one packet, whichever form they were printed in.

use std::hash::{BuildHasher, Hash};
use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use super::{FlowPiece, Route, TcpNumbers, hex_bytes};
use crate::codec::escape::excerpt;
use crate::codec::parse_ascii;
use crate::input::text::reader::{TextProblem, number, without_0x};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PacketField {
    Time,
    /// The `timestamp` of `-T ek`, in milliseconds.
    RoughTime,
    /// With the end that it belongs to: the sender (0), or the receiver (1).
    Host(usize),
    Port(usize),
    /// It comes twice: the sender's, and then the receiver's.
    EitherHost,
    EitherPort,
    Stream,
    /// The sequence number (0) or the acknowledgment (1), counted from the connection's start.
    Relative(usize),
    /// Likewise, as it is on the wire.
    Raw(usize),
    Flags,
    Length,
    Payload,
    /// The bytes that no dissector has taken. They stand in for a missing payload.
    Data,
    Udp,
    /// The TCP header that an error message quotes is not traffic.
    Icmp,
}

const NAMES: [(&str, PacketField); 25] = [
    ("frame.time_epoch", PacketField::Time),
    ("frame.time", PacketField::Time),
    ("frame.time_utc", PacketField::Time),
    ("timestamp", PacketField::RoughTime),
    ("ip.src", PacketField::Host(0)),
    ("ip.dst", PacketField::Host(1)),
    ("ipv6.src", PacketField::Host(0)),
    ("ipv6.dst", PacketField::Host(1)),
    ("ip.addr", PacketField::EitherHost),
    ("ipv6.addr", PacketField::EitherHost),
    ("tcp.srcport", PacketField::Port(0)),
    ("tcp.dstport", PacketField::Port(1)),
    ("tcp.port", PacketField::EitherPort),
    ("tcp.stream", PacketField::Stream),
    ("tcp.seq", PacketField::Relative(0)),
    ("tcp.ack", PacketField::Relative(1)),
    ("tcp.seq_raw", PacketField::Raw(0)),
    ("tcp.ack_raw", PacketField::Raw(1)),
    ("tcp.flags", PacketField::Flags),
    ("tcp.len", PacketField::Length),
    ("tcp.payload", PacketField::Payload),
    ("data", PacketField::Data),
    ("data.data", PacketField::Data),
    ("udp.srcport", PacketField::Udp),
    ("icmp.type", PacketField::Icmp),
];

impl PacketField {
    /// `-T ek` spells `tcp.len` as `tcp_len`, or as `tcp_tcp_len`.
    pub fn named(name: &[u8]) -> Option<Self> {
        let is_spelling = |name: &[u8], known: &str| {
            let is_same = |(found, known): (&u8, u8)| {
                found.to_ascii_lowercase() == known || (*found, known) == (b'_', b'.')
            };
            name.len() == known.len() && name.iter().zip(known.bytes()).all(is_same)
        };
        let find = |name: &[u8]| NAMES.iter().find(|(known, _)| is_spelling(name, known));
        let without_protocol = || {
            let (protocol, rest) = name.split_at(memchr::memchr(b'_', name)? + 1);
            find(rest).filter(|_| rest.starts_with(protocol))
        };
        let field = find(name).or_else(without_protocol).map(|(_, field)| *field);
        field.or(name.starts_with(b"icmpv6").then_some(Self::Icmp))
    }
}

/// Seconds since the Unix epoch, RFC 3339, or tshark's own spelling in UTC. Gives nanoseconds.
pub(super) fn parse_time(text: &[u8]) -> Option<i64> {
    let text = std::str::from_utf8(text).ok()?;
    let nanos = match text.split_once('.').filter(|(seconds, _)| seconds.len() == 10) {
        Some((seconds, fraction)) => {
            let fraction = format!("{fraction:0<9.9}");
            let [seconds, nanos] = [seconds, &fraction].map(|digits| number(digits.as_bytes(), 10));
            i128::from(seconds? * 1_000_000_000 + nanos?)
        }
        None => {
            let in_utc = || {
                let time = jiff::civil::DateTime::strptime("%b %e, %Y %T%.f UTC", text).ok()?;
                jiff::tz::Offset::UTC.to_timestamp(time).ok()
            };
            text.parse::<jiff::Timestamp>().ok().or_else(in_utc)?.as_nanosecond()
        }
    };
    nanos.try_into().ok()
}

#[derive(Default)]
pub(super) struct PacketFields {
    time: Option<i64>,
    rough_time: Option<i64>,
    hosts: [Option<IpAddr>; 2],
    either_hosts: [Option<IpAddr>; 2],
    ports: [Option<u16>; 2],
    either_ports: [Option<u16>; 2],
    stream: Option<u32>,
    relative: [Option<u32>; 2],
    raw: [Option<u32>; 2],
    flags: Option<u16>,
    length: Option<u32>,
    payload: Option<Vec<u8>>,
    data: Option<Vec<u8>>,
    is_udp: bool,
    is_icmp: bool,
}

impl PacketFields {
    /// A tunnel gives a field several values, and the last is the innermost.
    pub fn set(&mut self, field: PacketField, values: &[u8]) -> Result<(), TextProblem> {
        if field == PacketField::Time {
            self.time = self.time.or_else(|| parse_time(values));
            return Ok(());
        }
        for value in values.split(|&byte| byte == b',').filter(|value| !value.is_empty()) {
            match field {
                PacketField::Time => {}
                PacketField::RoughTime => {
                    self.rough_time = parse_ascii(value).and_then(|n: i64| n.checked_mul(1_000_000))
                }
                PacketField::Host(end) => self.hosts[end] = parse_ascii(value),
                PacketField::Port(end) => {
                    let problem = || format!("expected a port, found `{}`", excerpt(value, 20));
                    self.ports[end] = Some(parse_ascii(value).ok_or_else(problem)?);
                }
                PacketField::EitherHost => {
                    self.either_hosts = [self.either_hosts[1], parse_ascii(value)]
                }
                PacketField::EitherPort => {
                    self.either_ports = [self.either_ports[1], parse_ascii(value)]
                }
                PacketField::Stream => self.stream = parse_ascii(value),
                PacketField::Relative(which) => self.relative[which] = parse_ascii(value),
                PacketField::Raw(which) => self.raw[which] = parse_ascii(value),
                PacketField::Flags => self.flags = parse_flags(value),
                PacketField::Length => self.length = parse_ascii(value),
                PacketField::Payload => self.payload = Some(hex_bytes(value)?),
                PacketField::Data => self.data = hex_bytes(value).ok(),
                PacketField::Udp => self.is_udp = true,
                PacketField::Icmp => self.is_icmp = true,
            }
        }
        Ok(())
    }

    /// `None` for a packet that is not TCP.
    pub fn into_piece(mut self) -> Option<FlowPiece> {
        let bytes = self.payload.take().or(self.data.take().filter(|_| !self.is_udp));
        let (bytes, time) = (bytes.unwrap_or_default(), self.time.or(self.rough_time));
        let missing = u64::from(self.length.unwrap_or(0)).saturating_sub(bytes.len() as u64);
        let route = match self.ends() {
            _ if self.is_icmp => return None,
            Some(ends) => match self.numbers(ends) {
                Some(numbers) => Route::Numbered(ends, numbers),
                None if self.flags == Some(TcpNumbers::SYN) => Route::FromStart(ends),
                None => Route::InOrder(ends),
            },
            None => {
                let addresses = (self.hosts, self.either_hosts, self.ports);
                Route::Unlabelled { stream: self.stream, mark: hash_of(addresses) }
            }
        };
        Some(FlowPiece { route, time, bytes, missing })
    }

    fn ends(&self) -> Option<[SocketAddr; 2]> {
        fn both<T>([first, second]: [Option<T>; 2]) -> Option<[T; 2]> {
            Some([first?, second?])
        }
        let ports = both(self.ports).or(both(self.either_ports))?;
        let hosts = both(self.hosts).or(both(self.either_hosts));
        let hosts = hosts.unwrap_or([Ipv4Addr::UNSPECIFIED.into(); 2]);
        Some([0, 1].map(|end| SocketAddr::new(hosts[end], ports[end])))
    }

    fn numbers(&self, [from, to]: [SocketAddr; 2]) -> Option<TcpNumbers> {
        // Two connections with the same numbers and bytes would be taken for one seen through NAT.
        let start = |ends| hash_of(ends) as u32;
        let (sequence, acknowledged) = match (self.raw, self.relative) {
            ([Some(sequence), acknowledged], _) => (sequence, acknowledged),
            (_, [sequence, acknowledged]) => (
                sequence?.wrapping_add(start((from, to))),
                acknowledged.map(|number| number.wrapping_add(start((to, from)))),
            ),
        };
        let has_ack = self.flags.is_none_or(|flags| flags & TcpNumbers::ACK != 0);
        let acknowledged = acknowledged.filter(|_| has_ack);
        Some(TcpNumbers { sequence, acknowledged, flags: self.flags })
    }
}

fn hash_of(value: impl Hash) -> u64 {
    foldhash::fast::FixedState::default().hash_one(value)
}

pub(super) fn parse_flags(text: &[u8]) -> Option<u16> {
    number(without_0x(text)?, 16)?.try_into().ok()
}
