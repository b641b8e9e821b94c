//! `tshark -z follow` as `yaml`, and that view of Wireshark's Follow window.
//!
//! It lists one connection after another, but with times. So its pieces are held, and put in order.

use std::net::SocketAddr;

use super::fields::parse_time;
use super::follow::{peer_name, piece_or_gap};
use super::{Extract, FlowPiece, PieceParser, Route, lines_of, sent_by};
use crate::codec::escape::excerpt;
use crate::codec::{base64, parse_ascii};
use crate::input::capture::segment::unknown_ends;
use crate::input::text::prose;
use crate::input::text::reader::{MOST_HELD, TextProblem};

pub(super) fn is_yaml(start: &[u8]) -> bool {
    let lines: Vec<_> = lines_of(start).take(12).map(<[u8]>::trim_ascii).collect();
    // Before Wireshark 3.6, a packet was `peer0_0: !!binary |`, with no address and no time.
    let is_old = |line: &&[u8]| line.strip_suffix(b": !!binary |").and_then(peer_name).is_some();
    lines.windows(2).any(|pair| pair[0] == b"peers:" && pair[1].starts_with(b"- peer:"))
        || lines.iter().any(is_old)
}

#[derive(Default)]
pub(super) struct YamlParser {
    ends: Option<[SocketAddr; 2]>,
    connections: u32,
    /// The peer that was named last: the one being described, or the packet's sender.
    side: usize,
    time: Option<i64>,
    /// The base64 of the packet that is being read.
    data: Option<Vec<u8>>,
    held: Vec<FlowPiece>,
    held_bytes: usize,
    /// Whether some pieces could not be put in order.
    lacks_order: bool,
}

impl YamlParser {
    fn begin(&mut self) {
        self.ends = Some(unknown_ends(self.connections, 0));
        self.connections = self.connections.wrapping_add(1);
    }

    fn end_packet(&mut self, out: &mut Vec<Extract>) -> Result<(), TextProblem> {
        let Some((data, ends)) = self.data.take().zip(self.ends) else { return Ok(()) };
        let bytes = base64::decode(&data).ok_or("the base64 before this line is cut or garbled")?;
        self.held_bytes += bytes.len() + size_of::<FlowPiece>();
        self.lacks_order |= self.time.is_none() || self.held_bytes > MOST_HELD;
        let route = Route::InOrder(sent_by(ends, self.side));
        self.held.push(piece_or_gap(route, self.time, bytes));
        if self.lacks_order {
            self.release(out);
        }
        Ok(())
    }

    fn release(&mut self, out: &mut Vec<Extract>) {
        out.extend((self.lacks_order && self.connections > 1).then_some(Extract::OutOfOrder));
        // Within a connection, the order of the list holds whatever the times say.
        let mut latest: Option<([SocketAddr; 2], Option<i64>)> = None;
        let mut with_turn = |piece: FlowPiece| {
            let Route::InOrder([from, to]) = piece.route else { return (piece.time, piece) };
            let ends = [from.min(to), from.max(to)];
            let earlier = latest.filter(|(known, _)| *known == ends).and_then(|(_, time)| time);
            (latest.insert((ends, piece.time.max(earlier))).1, piece)
        };
        let mut pieces: Vec<_> = self.held.drain(..).map(&mut with_turn).collect();
        pieces.sort_by_key(|(turn, _)| *turn);
        out.extend(pieces.into_iter().map(|(_, piece)| Extract::Piece(piece)));
    }
}

impl PieceParser for YamlParser {
    fn line(&mut self, line: &[u8], out: &mut Vec<Extract>) -> Result<(), TextProblem> {
        let text = line.trim_ascii();
        if text.is_empty() || text.starts_with(b"#") {
            return Ok(());
        } else if let Some(data) = self.data.as_mut().filter(|data| data.len() < MOST_HELD)
            && text.iter().all(|&byte| base64::is_symbol(byte))
        {
            data.extend_from_slice(text);
            return Ok(());
        }
        self.end_packet(out)?;
        let entry = text.strip_prefix(b"- ").unwrap_or(text);
        let (key, value) = entry.split_at(memchr::memchr(b':', entry).unwrap_or(entry.len()));
        let value = value.get(1..).unwrap_or_default().trim_ascii();
        match (key, peer_name(key), &mut self.ends) {
            (b"peers", ..) => self.begin(),
            (b"packets" | b"packet" | b"index", ..) => self.time = None,
            (b"peer", ..) => self.side = usize::from(value == b"1"),
            (b"host", _, Some(ends)) => {
                let known = parse_ascii(value).map(|host| SocketAddr::new(host, 0));
                ends[self.side] = known.unwrap_or(ends[self.side]);
            }
            (b"port", _, Some(ends)) => ends[self.side].set_port(parse_ascii(value).unwrap_or(0)),
            // It went through a float, so its last three digits are noise.
            (b"timestamp", ..) => {
                self.time = parse_time(value).map(|nanos| nanos.saturating_add(500) / 1000 * 1000);
            }
            (b"data", _, Some(_)) => self.data = Some(Vec::new()),
            (_, Some((side, count)), ends) => {
                if ends.is_none() || (side, count) == (0, 0) {
                    self.begin();
                }
                (self.side, self.data) = (side, Some(Vec::new()));
            }
            _ if prose::is_decoration(text) => {}
            _ if prose::is_prose(text) => out.push(Extract::StrayLine),
            _ => return Err(format!("expected a key or base64, found `{}`", excerpt(text, 40))),
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut Vec<Extract>) {
        if self.end_packet(out).is_err() {
            out.push(Extract::Cut("the text ends inside a packet"));
        }
        self.release(out);
    }
}
