//! tcpflow's name for a flow, and what it prints with `-c`: that name before each packet.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::Path;

use super::{Extract, FlowPiece, PieceParser, Route, lines_of};
use crate::codec::escape::excerpt;
use crate::input::text::dump::offset_and_bytes;
use crate::input::text::prose;
use crate::input::text::reader::TextProblem;
use crate::input::text::tidy::tidy_head;

const LONGEST_NAME: usize = 160;

/// A name such as `010.000.000.001.40000-010.000.000.002.06379`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct FlowName {
    /// The sender first.
    pub ends: [SocketAddr; 2],
    /// The VLAN, and the count of connections between the same ports.
    pub suffix: String,
}

impl FlowName {
    pub fn of_file(path: &Path) -> Option<Self> {
        Self::parse(path.file_name()?.to_str()?)
    }

    fn parse(name: &str) -> Option<Self> {
        // `-Ft` and `-FT` put a time first, which has whole seconds only.
        let (from, to) = name.rsplit(['T', 'Z']).next()?.split_once('-')?;
        let port_start = to.rfind('.')? + 1;
        let digits = to[port_start..].bytes().take_while(u8::is_ascii_digit).count();
        let (to, suffix) = to.split_at(port_start + digits);
        let is_suffix = suffix.chars().all(|letter| matches!(letter, '-' | 'c' | '0'..='9'));
        is_suffix
            .then_some(Self { ends: [parse_end(from)?, parse_end(to)?], suffix: suffix.into() })
    }
}

fn parse_end(text: &str) -> Option<SocketAddr> {
    let (host, port) = text.rsplit_once('.')?;
    let padded = || {
        let octets: Option<Vec<u8>> =
            host.split('.').map(|octet| octet.parse::<u8>().ok()).collect();
        Some(IpAddr::from(Ipv4Addr::from(<[u8; 4]>::try_from(octets?).ok()?)))
    };
    Some(SocketAddr::new(host.parse().ok().or_else(padded)?, port.parse().ok()?))
}

/// The ends that a line starts with, and what follows them.
fn heading(line: &[u8]) -> Option<([SocketAddr; 2], &[u8])> {
    let start = &line[..line.len().min(LONGEST_NAME)];
    // An editor may have taken the space off the end of the line.
    let end = memchr::memmem::find(start, b": ").or(line.strip_suffix(b":").map(<[u8]>::len))?;
    let name = FlowName::parse(std::str::from_utf8(start.get(..end)?).ok()?.trim())?;
    Some((name.ends, line.get(end + 2..).unwrap_or_default()))
}

/// What follows the first name, if the text has one near its start.
fn first_rest(head: &[u8]) -> Option<Vec<u8>> {
    let start = tidy_head(&head[..head.len().min(1024)]);
    let mut lines = lines_of(&start).take(4).take_while(|line| !line.starts_with(b"```"));
    lines.find_map(|line| Some(heading(line)?.1.to_vec()))
}

pub(super) fn is_console(head: &[u8]) -> bool {
    head.first().is_some_and(|byte| (0x09..0x7f).contains(byte)) && first_rest(head).is_some()
}

/// Without `-D`, a packet's own bytes follow its name.
pub(super) fn is_binary(head: &[u8]) -> bool {
    first_rest(head).is_some_and(|rest| !rest.trim_ascii().is_empty())
}

pub(super) struct ConsoleParser {
    is_binary: bool,
    /// Without `-B`, every byte that is not text has become a dot.
    has_lost_bytes: bool,
    ends: Option<[SocketAddr; 2]>,
    /// The offset of the next line of the packet's dump.
    offset: u64,
}

impl ConsoleParser {
    pub fn for_text(head: &[u8]) -> Self {
        let is_binary = is_binary(head);
        let is_text = |byte: &u8| matches!(byte, b' '..=b'~' | b'\r' | b'\n' | 0x1b);
        let has_lost_bytes = is_binary && head.iter().take(super::SAMPLE).all(is_text);
        Self { is_binary, has_lost_bytes, ends: None, offset: 0 }
    }
}

impl PieceParser for ConsoleParser {
    fn line(&mut self, line: &[u8], out: &mut Vec<Extract>) -> Result<(), TextProblem> {
        let bytes = match (heading(line), self.ends) {
            _ if self.has_lost_bytes => {
                return Err("it has dots in place of bytes: add -D to tcpflow's options".into());
            }
            (Some((ends, rest)), _) => {
                (self.ends, self.offset) = (Some(ends), 0);
                if self.is_binary { rest.to_vec() } else { return Ok(()) }
            }
            // tcpflow ends each packet with a line feed of its own.
            (None, Some(_)) if self.is_binary => [b"\n", line].concat(),
            _ if line.trim_ascii().is_empty() => return Ok(()),
            _ => match offset_and_bytes(line).filter(|_| self.ends.is_some()) {
                Some((offset, bytes)) if offset == self.offset => {
                    self.offset += bytes.len() as u64;
                    bytes
                }
                None if prose::is_prose(line) => {
                    out.push(Extract::StrayLine);
                    return Ok(());
                }
                _ => {
                    let (offset, found) = (self.offset, excerpt(line, 40));
                    return Err(format!("expected the bytes at {offset:#x}, found `{found}`"));
                }
            },
        };
        let piece = |ends| FlowPiece { route: Route::InOrder(ends), time: None, bytes, missing: 0 };
        out.extend(self.ends.map(piece).map(Extract::Piece));
        Ok(())
    }
}
