//! Undoes what tools do to bytes that they take for text.
//!
//! Each function writes as it goes, so that a whole file need not be held twice. It fails with
//! `InvalidData` at the first byte that the conversion would not have left.

use std::io::{self, Write};

use super::DamageCause;
use crate::codec::parse_ascii;

/// A conversion, and the way back from it.
pub(crate) struct Conversion {
    pub cause: DamageCause,
    pub detail: Option<&'static str>,
    pub undo: fn(&[u8], &mut dyn Write) -> io::Result<()>,
}

pub(crate) const LF_TO_CRLF: Conversion = Conversion {
    cause: DamageCause::LineEnds,
    detail: Some("LF became CR LF"),
    undo: remove_carriage_returns,
};
pub(crate) const CRLF_TO_LF: Conversion = Conversion {
    cause: DamageCause::LineEnds,
    detail: Some("CR LF became LF"),
    undo: add_carriage_returns,
};
/// Either way, where only some line ends may have changed.
pub(crate) const LINE_ENDS_OF_COMMANDS: Conversion =
    Conversion { cause: DamageCause::LineEnds, detail: None, undo: rebuild_commands };
pub(crate) const LATIN1_TO_UTF8: Conversion =
    Conversion { cause: DamageCause::Latin1, detail: None, undo: encode_latin1 };

impl Conversion {
    /// `None` unless the bytes can have gone through it, and were changed by it.
    pub fn undone(&self, bytes: &[u8]) -> Option<Vec<u8>> {
        let mut original = Vec::new();
        (self.undo)(bytes, &mut original).ok()?;
        (original.len() != bytes.len()).then_some(original)
    }
}

fn does_not_fit() -> io::Error {
    io::ErrorKind::InvalidData.into()
}

fn remove_carriage_returns(bytes: &[u8], out: &mut dyn Write) -> io::Result<()> {
    let mut start = 0;
    for line_feed in memchr::memchr_iter(b'\n', bytes) {
        out.write_all(bytes[start..line_feed].strip_suffix(b"\r").ok_or_else(does_not_fit)?)?;
        start = line_feed;
    }
    out.write_all(&bytes[start..])
}

fn add_carriage_returns(bytes: &[u8], out: &mut dyn Write) -> io::Result<()> {
    let mut start = 0;
    for line_feed in memchr::memchr_iter(b'\n', bytes) {
        out.write_all(&bytes[start..line_feed])?;
        out.write_all(b"\r")?;
        start = line_feed;
    }
    out.write_all(&bytes[start..])
}

/// What Windows means by Latin-1 has these for the bytes 0x80 to 0x9f.
const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

fn encode_latin1(mut bytes: &[u8], out: &mut dyn Write) -> io::Result<()> {
    while let Some(ascii) = bytes.iter().position(|byte| !byte.is_ascii()) {
        let (plain, rest) = bytes.split_at(ascii);
        let start = rest[..rest.len().min(3)].utf8_chunks().next();
        let character = start.and_then(|start| start.valid().chars().next());
        let character = character.ok_or_else(does_not_fit)?;
        let in_windows = || Some(0x80 + WINDOWS_1252.chars().position(|c| c == character)? as u8);
        let byte = u8::try_from(character).ok().or_else(in_windows).ok_or_else(does_not_fit)?;
        out.write_all(plain)?;
        out.write_all(&[byte])?;
        bytes = &rest[character.len_utf8()..];
    }
    out.write_all(bytes)
}

/// Redis commands, whose lengths tell which line ends belong to a value and how long those were.
fn rebuild_commands(mut bytes: &[u8], out: &mut dyn Write) -> io::Result<()> {
    while !bytes.is_empty() {
        let end = memchr::memchr(b'\n', bytes).ok_or_else(does_not_fit)?;
        let (line, conversion) = match bytes[..end].strip_suffix(b"\r") {
            Some(line) => (line, &LF_TO_CRLF),
            None => (&bytes[..end], &CRLF_TO_LF),
        };
        let (line_end, rest) = (&bytes[line.len()..=end], &bytes[end + 1..]);
        let number = || parse_ascii::<usize>(&line[1..]).ok_or_else(does_not_fit);
        out.write_all(line)?;
        out.write_all(b"\r\n")?;
        bytes = match line.first() {
            Some(b'#') => rest,
            Some(b'*') => number().map(|_| rest)?,
            Some(b'$') => rebuild_argument(rest, number()?, line_end, conversion, out)?,
            _ => return Err(does_not_fit()),
        };
    }
    Ok(())
}

/// Returns what follows the argument of `length` bytes that starts `bytes`.
fn rebuild_argument<'b>(
    bytes: &'b [u8],
    length: usize,
    line_end: &[u8],
    conversion: &Conversion,
    out: &mut dyn Write,
) -> io::Result<&'b [u8]> {
    let after = |end: usize| {
        let next = bytes.get(end..)?.strip_prefix(line_end)?;
        matches!(next, [] | [b'*' | b'$' | b'#', ..]).then_some(next)
    };
    let rest = match after(length) {
        Some(rest) => out.write_all(&bytes[..length]).map(|()| rest)?,
        None => {
            // An argument that has lost bytes must not be filled up with the commands after it.
            let mut line_feeds = memchr::memchr_iter(b'\n', bytes);
            let end = line_feeds.find_map(|at| {
                Some((at + 1).checked_sub(line_end.len())?).filter(|&end| after(end).is_some())
            });
            let (argument, rest) = end
                .and_then(|end| conversion.undone(&bytes[..end]).zip(after(end)))
                .filter(|(argument, _)| argument.len() == length)
                .ok_or_else(does_not_fit)?;
            out.write_all(&argument).map(|()| rest)?
        }
    };
    out.write_all(b"\r\n").map(|()| rest)
}
