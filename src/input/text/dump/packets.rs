//! A dump of each packet, as `tcpdump -X` and `tshark -x` print them. It is turned into pcapng.

use super::notation::Notation;
use super::offsets::{HexDumpLines, LineKind};
use crate::input::text::prose;
use crate::input::text::reader::{Decode, DecodedText, PIECE, TextProblem, contains, number};

const LINK_TYPE_RAW_IP: u32 = 101;
/// A packet that states no more than this has no data, or has left its length to the network card.
const BARE_HEADERS: usize = 40;
/// `tcpdump -v` describes a packet in two lines.
const MOST_HEADING_LINES: u64 = 2;
/// What tcpdump says about itself.
const CHATTER: [&str; 6] = [
    "tcpdump: ",
    "listening on ",
    "reading from file ",
    " captured",
    " received by filter",
    "0 packets dropped by ",
];

pub(in crate::input::text) struct PacketDecoder {
    dump: HexDumpLines,
    has_header: bool,
    packet: Vec<u8>,
    heading: Heading,
    /// The lines since the last packet, which describe the next one.
    next_heading: Heading,
}

#[derive(Default)]
struct Heading {
    first_line: u64,
    lines: u64,
    /// Since the Unix epoch. Only `tcpdump -tt` tells it: other times lack the day or the zone.
    micros: Option<u64>,
    /// ARP, or a second view that tshark gives of bytes it has already shown.
    is_of_no_interest: bool,
}

impl PacketDecoder {
    pub fn new() -> Self {
        let (has_header, packet, heading, next_heading) = Default::default();
        Self {
            dump: HexDumpLines::new(Notation::Hex, 0),
            has_header,
            packet,
            heading,
            next_heading,
        }
    }

    fn end_packet(&mut self, out: &mut DecodedText) {
        let packet = std::mem::take(&mut self.packet);
        let Some((ip, stated_length)) = find_ip(&packet) else {
            if !packet.is_empty() && !self.heading.is_of_no_interest {
                out.leave_out(self.heading.first_line);
            }
            return;
        };
        out.has_match = true;
        if !std::mem::replace(&mut self.has_header, true) {
            push_block(&mut out.bytes, 0x0a0d_0d0a, &[0x1a2b_3c4d, 1, u32::MAX, u32::MAX], b"");
            push_block(&mut out.bytes, 1, &[LINK_TYPE_RAW_IP, 0], b"");
        }
        let (length, on_wire) = (ip.len() as u32, stated_length.max(ip.len()) as u32);
        match self.heading.micros {
            Some(micros) => {
                let fields = [0, (micros >> 32) as u32, micros as u32, length, on_wire];
                push_block(&mut out.bytes, 6, &fields, ip);
            }
            None => push_block(&mut out.bytes, 3, &[length], ip),
        }
    }
}

impl Heading {
    fn add(&mut self, text: &[u8], out: &mut DecodedText) {
        if self.lines == MOST_HEADING_LINES {
            std::mem::take(self).leave_out(out);
        }
        if self.lines == 0 {
            self.first_line = out.line;
        }
        self.lines += 1;
        self.micros = epoch_micros(text).or(self.micros);
        self.is_of_no_interest |= contains(text, "ARP") || text.starts_with(b"Reassembled ");
    }

    fn leave_out(self, out: &mut DecodedText) {
        (0..self.lines).for_each(|index| out.leave_out(self.first_line + index));
    }
}

impl Decode for PacketDecoder {
    fn line(&mut self, text: &[u8], out: &mut DecodedText) -> Result<(), TextProblem> {
        let mut bytes = Vec::new();
        match self.dump.read_line(text, &mut bytes)? {
            LineKind::First => {
                self.end_packet(out);
                self.heading = std::mem::take(&mut self.next_heading);
                self.heading.first_line = out.line;
            }
            LineKind::Next if self.packet.len() > PIECE => {
                return Err(format!("a packet is longer than {PIECE} bytes"));
            }
            // The packet is out, and this is the link's padding.
            LineKind::Next if self.packet.is_empty() => bytes.clear(),
            LineKind::Next => {}
            _ if prose::is_decoration(text) || is_chatter(text) => {}
            _ => self.next_heading.add(text, out),
        }
        self.packet.append(&mut bytes);
        // On a live pipe, the next packet may be long in coming.
        let is_whole =
            |(ip, stated): (&[u8], usize)| (BARE_HEADERS + 1..=ip.len()).contains(&stated);
        if find_ip(&self.packet).is_some_and(is_whole) {
            self.end_packet(out);
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut DecodedText) -> Result<(), TextProblem> {
        self.end_packet(out);
        std::mem::take(&mut self.next_heading).leave_out(out);
        self.dump.finish(&mut Vec::new())
    }
}

fn is_chatter(line: &[u8]) -> bool {
    let line = line.trim_ascii();
    CHATTER.iter().map(|words| words.as_bytes()).any(|words| match words {
        [b' ', ..] => line.ends_with(words),
        _ => line.starts_with(words),
    })
}

fn epoch_micros(line: &[u8]) -> Option<u64> {
    let (seconds, fraction) = line.split_at_checked(10)?;
    Some(number(seconds, 10)? * 1_000_000 + number(fraction.strip_prefix(b".")?.get(..6)?, 10)?)
}

/// The IP packet behind whichever link header there is, and the length that it states.
fn find_ip(packet: &[u8]) -> Option<(&[u8], usize)> {
    let names_ip = |at: usize| matches!(packet.get(at..at + 2), Some([8, 0] | [0x86, 0xdd]));
    let is_loopback = matches!(packet, [2 | 24 | 28 | 30, 0, 0, 0, ..]);
    // Ethernet, Linux cooked, VLAN, Linux cooked v2, BSD loopback, and no header at all.
    let headers = [
        (14, names_ip(12)),
        (16, names_ip(14)),
        (18, names_ip(16)),
        (20, names_ip(0)),
        (4, is_loopback),
        (0, true),
    ];
    headers.into_iter().filter(|(_, fits)| *fits).find_map(|(start, _)| {
        let ip = packet.get(start..)?;
        let (stated, protocol) = match *ip {
            [0x45..=0x4f, _, high, low, _, _, _, _, _, protocol, ..] if ip.len() >= 20 => {
                (usize::from(u16::from_be_bytes([high, low])), protocol)
            }
            [0x60..=0x6f, _, _, _, high, low, protocol, ..] if ip.len() >= 40 => {
                (40 + usize::from(u16::from_be_bytes([high, low])), protocol)
            }
            _ => return None,
        };
        // Without a link header to vouch for it, other data could start with such a byte.
        let is_likely = start > 0 || matches!(protocol, 0..=2 | 4 | 6 | 17 | 41 | 44 | 47 | 58);
        is_likely.then_some((ip, stated))
    })
}

fn push_block(out: &mut Vec<u8>, kind: u32, fields: &[u32], data: &[u8]) {
    let padded = data.len().next_multiple_of(4);
    let length = (12 + 4 * fields.len() + padded) as u32;
    out.extend([kind, length].iter().chain(fields).flat_map(|field| field.to_le_bytes()));
    out.extend_from_slice(data);
    out.resize(out.len() + padded - data.len(), 0);
    out.extend(length.to_le_bytes());
}
