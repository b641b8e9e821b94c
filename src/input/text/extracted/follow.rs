//! One connection after another: `tshark -z follow` as `raw` or `hex`, and the hex dump and the C
//! arrays of Wireshark's Follow window, which have no addresses.

use std::net::SocketAddr;

use super::{Extract, FlowPiece, PieceParser, Route, hex_bytes, lines_of, sent_by};
use crate::codec::escape::{excerpt, shortened};
use crate::codec::parse_ascii;
use crate::input::capture::segment::{UNKNOWN_END, unknown_ends};
use crate::input::text::dump::offset_and_bytes;
use crate::input::text::prose;
use crate::input::text::reader::{PIECE, TextProblem, number, without_0x};

/// A shorter line of a hex dump ends its packet.
const DUMP_WIDTH: usize = 16;

/// `sample` gives more of the text than `start`.
pub(super) fn is_follow(start: &[u8], sample: impl FnOnce() -> Vec<u8>) -> bool {
    let first_lines = || lines_of(start).take(12).map(<[u8]>::to_ascii_lowercase);
    let starts_dump = |line: &[u8]| line.trim_ascii_start().starts_with(b"00000000  ");
    if first_lines().any(|line| heading(&line).is_some() || array_name(&line).is_some()) {
        return true;
    }
    // Each direction counts its own offsets, and the second one is indented.
    first_lines().any(|line| starts_dump(&line)) && {
        let sample = sample();
        let mut sides = lines_of(&sample).filter(|line| starts_dump(line)).map(side_of);
        sides.next().zip(sides.next()).is_some_and(|(first, second)| first != second)
    }
}

/// The protocol and the mode in a line such as `follow: tcp,raw`. Old releases call TLS `ssl`.
fn heading(line: &[u8]) -> Option<(&str, &str)> {
    let text = std::str::from_utf8(line.trim_ascii().strip_prefix(b"follow: ")?).ok()?;
    text.split_once(',').filter(|(protocol, _)| matches!(*protocol, "tcp" | "tls" | "ssl"))
}

/// The side and the count in a name such as `peer1_0`.
pub(super) fn peer_name(name: &[u8]) -> Option<(usize, u64)> {
    let [side @ (b'0' | b'1'), b'_', count @ ..] = name.strip_prefix(b"peer")? else { return None };
    Some((usize::from(side - b'0'), number(count, 10)?))
}

fn array_name(line: &[u8]) -> Option<(usize, u64)> {
    let rest = line.trim_ascii_start().strip_prefix(b"char ")?;
    peer_name(&rest[..memchr::memchr(b'[', rest)?])
}

/// An editor may have turned the tab into spaces.
fn side_of(line: &[u8]) -> usize {
    usize::from(matches!(line.first(), Some(b'\t' | b' ')))
}

/// tshark writes a sentence into the data, in place of what the capture lacks.
pub(super) fn piece_or_gap(route: Route, time: Option<i64>, bytes: Vec<u8>) -> FlowPiece {
    let count = || {
        let sentence = bytes.strip_suffix(b"\0").unwrap_or(&bytes).strip_prefix(b"[")?;
        parse_ascii::<u32>(sentence.strip_suffix(b" bytes missing in capture file]")?)
    };
    match count() {
        Some(missing) => FlowPiece { route, time, bytes: Vec::new(), missing: missing.into() },
        None => FlowPiece { route, time, bytes, missing: 0 },
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum FollowView {
    Raw,
    #[default]
    HexDump,
    CArrays,
}

#[derive(Default)]
pub(super) struct FollowParser {
    view: FollowView,
    /// Only a connection whose handshake was captured can be decrypted.
    is_decrypted: bool,
    /// Whether the text has tshark's lines around each connection.
    has_headings: bool,
    first_end: Option<SocketAddr>,
    /// Those of the connection that is being listed.
    ends: Option<[SocketAddr; 2]>,
    connections: u32,
    /// How many bytes of a hex dump, or how many arrays, each side has had.
    counts: [u64; 2],
    /// The packet so far, and its sender.
    packet: Vec<u8>,
    side: usize,
}

impl FollowParser {
    fn begin(&mut self, ends: Option<[SocketAddr; 2]>, out: &mut Vec<Extract>) {
        self.finish(out);
        out.extend((self.connections > 0).then_some(Extract::OutOfOrder));
        self.ends = Some(ends.unwrap_or(unknown_ends(self.connections, 0)));
        (self.connections, self.counts) = (self.connections.wrapping_add(1), [0; 2]);
    }

    fn end_packet(&mut self, out: &mut Vec<Extract>) {
        let Some(ends) = self.ends.filter(|_| !self.packet.is_empty()) else { return };
        let route = if self.is_decrypted { Route::FromStart } else { Route::InOrder };
        let (route, bytes) = (route(sent_by(ends, self.side)), std::mem::take(&mut self.packet));
        out.push(Extract::Piece(piece_or_gap(route, None, bytes)));
    }

    fn end_connection(&mut self, out: &mut Vec<Extract>) {
        self.end_packet(out);
        out.extend(self.ends.take().map(Extract::Ended));
    }

    /// Goes on with the `count`th byte or array of `side`. Without headings, a count that starts
    /// again is all that shows the next connection.
    fn go_to(
        &mut self,
        side: usize,
        count: u64,
        out: &mut Vec<Extract>,
    ) -> Result<(), TextProblem> {
        if !self.has_headings && (self.ends.is_none() || count == 0 && self.counts[side] > 0) {
            self.begin(None, out);
        } else if side != self.side {
            self.end_packet(out);
        }
        let expected = self.counts[side];
        if count != expected && expected > 0 {
            return Err(match self.view {
                FollowView::CArrays => {
                    format!("expected peer{side}_{expected}: an array is missing")
                }
                _ => format!("the offset is {count:#x}, expected {expected:#x}: a line is missing"),
            });
        }
        (self.side, self.counts[side]) = (side, count);
        Ok(())
    }

    fn dump_line(&mut self, line: &[u8], out: &mut Vec<Extract>) -> Result<(), TextProblem> {
        let Some((offset, bytes)) = offset_and_bytes(line) else { return stray(line, out) };
        self.go_to(side_of(line), offset, out)?;
        self.counts[self.side] = offset.saturating_add(bytes.len() as u64);
        self.packet.extend_from_slice(&bytes);
        if bytes.len() < DUMP_WIDTH || self.packet.len() >= PIECE {
            self.end_packet(out);
        }
        Ok(())
    }

    fn array_line(&mut self, line: &[u8], out: &mut Vec<Extract>) -> Result<(), TextProblem> {
        let cells = line.split(|byte| b", \t};".contains(byte)).filter(|cell| !cell.is_empty());
        let byte = |cell| u8::try_from(number(without_0x(cell)?, 16)?).ok();
        let Some(bytes) = cells.map(byte).collect::<Option<Vec<_>>>() else {
            return stray(line, out);
        };
        self.packet.extend(bytes);
        if line.contains(&b'}') || self.packet.len() >= PIECE {
            self.end_packet(out);
        }
        Ok(())
    }
}

fn stray(line: &[u8], out: &mut Vec<Extract>) -> Result<(), TextProblem> {
    if !prose::is_prose(line) {
        return Err(format!("expected hex, found `{}`", excerpt(line.trim_ascii(), 40)));
    }
    out.push(Extract::StrayLine);
    Ok(())
}

impl PieceParser for FollowParser {
    fn line(&mut self, line: &[u8], out: &mut Vec<Extract>) -> Result<(), TextProblem> {
        let text = line.trim_ascii();
        let start = text[..text.len().min(80)].to_ascii_lowercase();
        if let Some((protocol, mode)) = heading(&start) {
            self.finish(out);
            (self.has_headings, self.is_decrypted) = (true, protocol != "tcp");
            self.view = match mode {
                "raw" => FollowView::Raw,
                "hex" => FollowView::HexDump,
                _ => {
                    let mode = shortened(mode, 20);
                    let advice = format!("use follow,{protocol},raw");
                    return Err(format!("follow,{protocol},{mode} loses bytes: {advice}"));
                }
            };
        } else if let Some(address) = start.strip_prefix(b"node 0:") {
            self.first_end = parse_address(address);
        } else if let Some(address) = start.strip_prefix(b"node 1:") {
            let ends = [self.first_end.take(), parse_address(address)];
            self.begin(
                (ends != [None; 2]).then(|| ends.map(|end| end.unwrap_or(UNKNOWN_END))),
                out,
            );
        } else if text.starts_with(b"===") {
            self.end_connection(out);
        } else if let Some((side, count)) = array_name(&start) {
            self.view = FollowView::CArrays;
            self.end_packet(out);
            self.go_to(side, count, out)?;
            self.counts[side] = count.saturating_add(1);
        } else if !text.is_empty() && (self.ends.is_some() || !self.has_headings) {
            match self.view {
                FollowView::Raw => {
                    (self.packet, self.side) = (hex_bytes(text)?, side_of(line));
                    self.end_packet(out);
                }
                FollowView::HexDump => self.dump_line(line, out)?,
                FollowView::CArrays => self.array_line(text, out)?,
            }
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut Vec<Extract>) {
        if self.has_headings && self.ends.is_some() {
            out.push(Extract::Cut("a stream lacks the line of `=` that tshark ends it with"));
        }
        self.end_connection(out);
    }
}

fn parse_address(text: &[u8]) -> Option<SocketAddr> {
    let (host, port) = std::str::from_utf8(text).ok()?.trim().rsplit_once(':')?;
    Some(SocketAddr::new(host.trim_matches(['[', ']']).parse().ok()?, port.parse().ok()?))
}
