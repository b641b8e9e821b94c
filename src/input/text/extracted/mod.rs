//! The bytes that tshark, Wireshark or tcpflow has taken out of a capture.
//!
//! Each form has a [`PieceParser`]. It only yields pieces of flows, with the addresses, sequence
//! numbers and times that the form has. They are then read as a capture's own packets are.

mod column_roles;
mod columns;
mod documents;
mod fields;
mod follow;
pub(crate) mod framing;
pub(crate) mod tcpflow;
mod yaml;

use std::io::Read;
use std::net::SocketAddr;

use super::markdown::is_markdown;
use super::reader::{TextProblem, run_length};
use super::tidy::{self, Tidy};
use crate::codec::escape::excerpt;

/// How much of a text is looked at to learn how it is laid out.
const SAMPLE: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ExtractedForm {
    /// `tshark -z follow`, and the views of Wireshark's Follow window.
    Follow,
    /// `tshark -T fields`.
    Columns,
    /// `tshark -T json` and `-T ek`.
    Json,
    Pdml,
    /// `tcpflow -c`, with `-D` or `-B`.
    Tcpflow,
}

pub(crate) struct FlowPiece {
    pub route: Route,
    /// Nanoseconds since the Unix epoch.
    pub time: Option<i64>,
    pub bytes: Vec<u8>,
    /// How many bytes after these are known to be missing.
    pub missing: u64,
}

/// What a form tells of where a piece belongs. The first of two ends is the sender.
#[derive(Clone, Copy)]
pub(crate) enum Route {
    Numbered([SocketAddr; 2], TcpNumbers),
    /// It follows the last piece between these ends.
    InOrder([SocketAddr; 2]),
    /// Likewise, and the connection is known to have had no bytes before its first piece.
    FromStart([SocketAddr; 2]),
    /// Only its content can tell its direction.
    Unlabelled {
        /// tshark's number of the connection.
        stream: Option<u32>,
        /// A hash of what little it has of addresses, which the packets of one flow share.
        mark: u64,
    },
}

#[derive(Clone, Copy)]
pub(crate) struct TcpNumbers {
    pub sequence: u32,
    pub acknowledged: Option<u32>,
    pub flags: Option<u16>,
}

impl TcpNumbers {
    pub const FIN: u16 = 0x01;
    pub const SYN: u16 = 0x02;
    pub const RESET: u16 = 0x04;
    pub const ACK: u16 = 0x10;
}

pub(crate) enum Extract {
    Piece(FlowPiece),
    /// All of the connection between these ends has been given.
    Ended([SocketAddr; 2]),
    /// The text stops inside a connection or a packet.
    Cut(&'static str),
    /// One connection is listed after another, whatever came first on the wire.
    OutOfOrder,
    /// The current line is no part of the form: a prompt, or a tool's own message.
    StrayLine,
}

pub(crate) trait PieceParser {
    /// `line` has no line end.
    fn line(&mut self, line: &[u8], out: &mut Vec<Extract>) -> Result<(), TextProblem>;

    fn finish(&mut self, _out: &mut Vec<Extract>) {}
}

impl ExtractedForm {
    pub fn name(self) -> &'static str {
        match self {
            Self::Follow => "a followed stream",
            Self::Columns => "tshark's fields",
            Self::Json => "tshark's JSON",
            Self::Pdml => "tshark's PDML",
            Self::Tcpflow => "tcpflow's output",
        }
    }

    /// Whether an input that starts with `head` is in this form.
    pub fn detect(self, head: &[u8]) -> bool {
        if self == Self::Tcpflow {
            return tcpflow::is_console(head);
        }
        let is_text = |byte: &u8| *byte >= 0x20 || byte.is_ascii_whitespace() || *byte == 0x1b;
        let start = &head[..head.len().min(tidy::HEAD)];
        if run_length(start, is_text) < start.len() || is_markdown(head) {
            return false;
        }
        let start = tidy::tidy_head(head);
        match self {
            Self::Follow => yaml::is_yaml(&start) || follow::is_follow(&start, || sample_of(head)),
            Self::Columns => !start.starts_with(b"{") && columns::is_columns(&sample_of(head)),
            Self::Json => documents::is_json(&start),
            _ => documents::is_pdml(&start),
        }
    }

    /// Whether the input holds raw bytes between its lines, which tidying would change.
    pub fn is_binary(self, head: &[u8]) -> bool {
        self == Self::Tcpflow && tcpflow::is_binary(head)
    }

    /// Some parsers learn from `head`, the start of the text, how it is laid out.
    pub fn parser(self, head: &[u8]) -> Box<dyn PieceParser> {
        match self {
            Self::Follow if yaml::is_yaml(&tidy::tidy_head(head)) => {
                Box::<yaml::YamlParser>::default()
            }
            Self::Follow => Box::<follow::FollowParser>::default(),
            Self::Columns => Box::new(columns::ColumnParser::for_text(&sample_of(head))),
            Self::Json => Box::<documents::JsonParser>::default(),
            Self::Pdml => Box::<documents::PdmlParser>::default(),
            Self::Tcpflow => Box::new(tcpflow::ConsoleParser::for_text(head)),
        }
    }
}

fn sample_of(head: &[u8]) -> Vec<u8> {
    let mut sample = Vec::new();
    _ = Tidy::new(&head[..head.len().min(SAMPLE)]).read_to_end(&mut sample);
    sample
}

/// The lines that are not blank.
fn lines_of(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut start = 0;
    let ends = memchr::memchr_iter(b'\n', text).chain([text.len()]);
    let lines = ends.map(move |end| &text[std::mem::replace(&mut start, end + 1)..end]);
    lines.filter(|line| !line.trim_ascii().is_empty())
}

/// Hex digits, which older releases of tshark print with colons.
fn hex_bytes(text: &[u8]) -> Result<Vec<u8>, TextProblem> {
    let decoded = match text.get(2) {
        Some(b':') => {
            const_hex::decode(text.iter().copied().filter(|&byte| byte != b':').collect::<Vec<_>>())
        }
        _ => const_hex::decode(text),
    };
    decoded.map_err(|_| format!("expected pairs of hex digits, found `{}`", excerpt(text, 40)))
}

/// The same two ends, with the sender first. `side` is the sender's index.
fn sent_by(ends: [SocketAddr; 2], side: usize) -> [SocketAddr; 2] {
    [ends[side], ends[1 - side]]
}
