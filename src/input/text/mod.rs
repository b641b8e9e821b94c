//! Bytes as people paste them: as a debugger, a language, a log or a chat program printed them.
//!
//! Each [`TextForm`] has a decoder that turns lines into bytes. What a decoder cannot use is
//! either an error that names the line, or is counted in [`Omissions`].

mod digits;
mod dump;
pub(crate) mod extracted;
pub(crate) mod markdown;
mod monitor;
pub(crate) mod omissions;
mod prose;
mod reader;
mod records;
mod strace;
pub(crate) mod tidy;
pub(crate) mod unicode;
mod values;

use std::io::{self, Read};

use self::digits::{Base64Decoder, HexDecoder};
use self::dump::{DumpDecoder, PacketDecoder};
use self::markdown::MarkdownDecoder;
use self::monitor::MonitorDecoder;
use self::omissions::Omissions;
use self::reader::{Decode, PIECE, TextReader};
use self::strace::StraceDecoder;
use self::values::{Takes, ValueDecoder};
use super::{InputLimits, Tail, Window};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TextForm {
    /// Any other text, inside Markdown's code fences or behind its `>`.
    Markdown,
    /// Lines that start with their offset or address: xxd, hexdump, od, gdb, Netty.
    Dump,
    /// A dump of each packet, as `tcpdump -X` prints them. It becomes a capture.
    Packets,
    Hex,
    Base64,
    /// Nothing but strings with escapes, as redis-cli prints them.
    Quoted,
    /// Nothing but lists of numbers, such as `[67 65 83 67]`.
    Numbers,
    /// Strings, lists, hex or base64 in the middle of other text.
    Log,
    Strace,
    /// The output of Redis's `MONITOR`. It becomes a log of commands.
    Monitor,
}

/// What the start of a text comes to in one form.
pub(crate) struct Preview {
    pub bytes: Vec<u8>,
    /// Why the text could be read no further.
    pub error: Option<io::Error>,
    /// Whether `bytes` are all that the text stands for.
    pub is_all: bool,
    /// Whether the decoder itself has met what it looks for, even if that was cut short.
    pub has_match: bool,
    pub leaves_out_lines: bool,
}

impl TextForm {
    pub const ALL: [Self; 10] = [
        Self::Markdown,
        Self::Monitor,
        Self::Strace,
        Self::Packets,
        Self::Dump,
        Self::Quoted,
        Self::Numbers,
        Self::Hex,
        Self::Base64,
        Self::Log,
    ];

    /// The forms that `--input` can name: each with its names, and a line of help.
    pub const NAMED: [(Self, &[&str], &str); 9] = [
        (Self::Hex, &["hex"], "Hex digits, with or without spaces, colons, 0x or \\x"),
        (Self::Dump, &["hexdump", "xxd", "od"], "Lines with offsets: xxd, hexdump, od, gdb, Netty"),
        (Self::Base64, &["base64"], "Base64, in either alphabet"),
        (Self::Quoted, &["quoted", "redis-cli"], "Strings with escapes, as redis-cli prints them"),
        (Self::Numbers, &["go-bytes", "go"], "Lists of numbers, as Go and Java print them"),
        (Self::Log, &["log"], "Strings, lists, hex or base64 among other text"),
        (Self::Strace, &["strace"], "The reads and writes in strace's output"),
        (Self::Monitor, &["monitor"], "The output of redis-cli monitor"),
        (Self::Packets, &["tcpdump"], "The output of tcpdump -X or tshark -x"),
    ];

    /// The forms that `head` may be in, the likeliest first. There is none for binary data.
    pub fn candidates(head: &[u8]) -> Vec<Self> {
        let is_text = |byte: &u8| *byte >= 0x20 || byte.is_ascii_whitespace() || *byte == 0x1b;
        let text = &head[..head.iter().position(|byte| !is_text(byte)).unwrap_or(head.len())];
        let start = tidy::tidy_head(text);
        let mut lines = start.trim_ascii_start().split(|&byte| byte == b'\n');
        let first = lines.next().unwrap_or_default();
        let has_whole_line = lines.next().is_some() || first.len() >= 200;
        if first.is_empty() || text.len() < head.len() && !has_whole_line {
            return Vec::new();
        }
        let first = &first[..first.len().min(200)];
        let fits = |form: &Self| match form {
            Self::Markdown => text.len() == head.len() && markdown::is_markdown(text),
            Self::Monitor => monitor::is_monitor(&start),
            Self::Strace => strace::is_strace(&start),
            Self::Packets | Self::Dump => dump::has_dump_line(text),
            Self::Quoted => values::starts_with_string(first),
            Self::Numbers => values::starts_with_numbers(first),
            Self::Hex => digits::is_hex(first),
            Self::Base64 => digits::is_base64(first),
            Self::Log => text.len() == head.len(),
        };
        Self::ALL.into_iter().filter(fits).collect()
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Markdown => "Markdown",
            Self::Dump => "a hex dump",
            Self::Packets => "a dump of packets",
            Self::Hex => "hex",
            Self::Base64 => "base64",
            Self::Quoted => "a quoted string",
            Self::Numbers => "a list of numbers",
            Self::Log => "text with bytes in it",
            Self::Strace => "strace's output",
            Self::Monitor => "the output of Redis's MONITOR",
        }
    }

    /// A window on the bytes that the text stands for.
    pub fn unwrap(self, window: Window, limits: &InputLimits) -> io::Result<Window> {
        let mut window = match self != Self::Markdown && markdown::is_markdown(window.at_hand()) {
            true => Self::Markdown.unwrap(window, limits)?,
            false => window,
        };
        window.wait_for(1);
        if window.tail() != Tail::Paused {
            window.fill(tidy::HEAD);
        }
        let head = &window.at_hand()[..window.at_hand().len().min(PIECE)];
        let (decoder, omissions) = (self.decoder(head, limits), window.omissions().clone());
        window.through(|text| Ok(TextReader::new(self.name(), text, decoder, omissions)))
    }

    pub fn preview(self, head: &[u8], limits: &InputLimits) -> Preview {
        let decoder = self.decoder(&head[..head.len().min(PIECE)], limits);
        let (omissions, mut bytes) = (Omissions::default(), Vec::new());
        let mut reader = TextReader::new(self.name(), head, decoder, omissions.clone());
        let error = reader.by_ref().take(PIECE as u64).read_to_end(&mut bytes).err();
        let leaves_out_lines = omissions.take().iter().any(|omission| omission.cut.is_none());
        let (is_all, has_match) = (bytes.len() < PIECE, reader.has_match());
        Preview { bytes, error, is_all, has_match, leaves_out_lines }
    }

    /// Some decoders learn from `head`, the start of the text, how it is written.
    fn decoder(self, head: &[u8], limits: &InputLimits) -> Box<dyn Decode> {
        match self {
            Self::Markdown => Box::<MarkdownDecoder>::default(),
            Self::Dump => Box::new(DumpDecoder::for_text(head, limits.unpacked as u64)),
            Self::Packets => Box::new(PacketDecoder::new()),
            Self::Hex => Box::<HexDecoder>::default(),
            Self::Base64 => Box::<Base64Decoder>::default(),
            Self::Quoted => Box::new(ValueDecoder::new(Takes::Strings)),
            Self::Numbers => Box::new(ValueDecoder::new(Takes::Lists)),
            Self::Log => Box::new(ValueDecoder::for_log(head)),
            Self::Strace => Box::<StraceDecoder>::default(),
            Self::Monitor => Box::<MonitorDecoder>::default(),
        }
    }
}
