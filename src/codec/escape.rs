//! Input bytes as text that is safe to show on a terminal.
//!
//! What takes bytes hides them under `--redact`, unless it has `name` in its name. Those are for
//! namespaces, maps, commands and files.

use std::fmt::Write;

use super::redaction;

const LONGEST_QUOTED: usize = 80;

/// Whether a terminal would act on the character, or hide it, instead of showing it.
pub(crate) fn is_hidden(character: char) -> bool {
    character.is_control()
        || matches!(character,
            '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}'
            | '\u{2066}'..='\u{2069}' | '\u{feff}')
}

/// A message or a path, with its control characters escaped.
pub(crate) fn printable(text: impl AsRef<str>) -> String {
    printable_name(redaction::shown_text(text.as_ref()).as_bytes())
}

/// The start of a message or a path, as [`name_excerpt`] cuts it.
pub(crate) fn shortened(text: &str, limit: usize) -> String {
    name_excerpt(redaction::shown_text(text).as_bytes(), limit)
}

/// All of a key or a payload.
pub(crate) fn printable_bytes(bytes: &[u8]) -> String {
    printable_name(&redaction::shown(bytes))
}

/// The start of a key or a payload.
pub(crate) fn excerpt(bytes: &[u8], limit: usize) -> String {
    // A hash that is cut could not be searched for.
    const LEAST_REDACTED: usize = 200;
    let limit = if redaction::is_on() { limit.max(LEAST_REDACTED) } else { limit };
    name_excerpt(&redaction::shown(bytes), limit)
}

/// A key or a payload inside a message.
pub(crate) fn quoted(bytes: &[u8]) -> String {
    format!("\"{}\"", excerpt(bytes, LONGEST_QUOTED))
}

/// All of `bytes`, with control characters and broken UTF-8 escaped.
pub(crate) fn printable_name(bytes: &[u8]) -> String {
    if bytes.iter().fold(true, |is_plain, byte| is_plain & (b' '..=b'~').contains(byte)) {
        return String::from_utf8_lossy(bytes).into();
    }
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                '\n' | '\r' | '\t' => text.extend(character.escape_default()),
                '\0'..='\x1f' | '\x7f' => _ = write!(text, "\\x{:02x}", u32::from(character)),
                _ if is_hidden(character) => text.extend(character.escape_unicode()),
                _ => text.push(character),
            }
        }
        for byte in chunk.invalid() {
            _ = write!(text, "\\x{byte:02x}");
        }
    }
    text
}

/// The start of `bytes`, escaped, with an ellipsis if more than `limit` bytes are there.
pub(crate) fn name_excerpt(bytes: &[u8], limit: usize) -> String {
    if bytes.len() <= limit {
        return printable_name(bytes);
    }
    let is_boundary = |&at: &usize| bytes[at] & 0xc0 != 0x80;
    let end = (limit.saturating_sub(3)..=limit).rev().find(is_boundary).unwrap_or(limit);
    printable_name(&bytes[..end]) + "…"
}

pub(crate) fn quoted_name(bytes: &[u8]) -> String {
    format!("\"{}\"", name_excerpt(bytes, LONGEST_QUOTED))
}

/// The bytes as text, if they are UTF-8 with no control character but white space.
pub(crate) fn as_plain_text(bytes: &[u8]) -> Option<&str> {
    let is_plain = |&byte: &u8| byte >= 0x20 || matches!(byte, b'\t' | b'\n' | b'\r');
    bytes.iter().all(is_plain).then(|| std::str::from_utf8(bytes).ok())?
}

pub(crate) fn spaced_hex(bytes: &[u8]) -> String {
    if redaction::is_on() {
        return vec!["??"; bytes.len()].join(" ");
    }
    let digit = |value: u8| char::from(b"0123456789abcdef"[usize::from(value)]);
    let mut text = String::with_capacity(bytes.len() * 3 + 4);
    text.extend(bytes.iter().flat_map(|byte| [digit(byte >> 4), digit(byte & 15), ' ']));
    text.pop();
    text
}

/// "1 byte", "2 bytes", "2 entries".
pub(crate) fn counted(count: u64, noun: &str) -> String {
    match noun.strip_suffix("ry") {
        _ if count == 1 => format!("1 {noun}"),
        Some(stem) => format!("{count} {stem}ries"),
        None if noun.ends_with('s') => format!("{count} {noun}es"),
        None => format!("{count} {noun}s"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_that_a_terminal_acts_on_survives() {
        assert_eq!(printable_bytes(b"a\x1b[2J\n\xff\xc2\x9b"), r"a\x1b[2J\n\xff\u{9b}");
        assert_eq!(printable("größe\u{202e}"), r"größe\u{202e}");
    }

    #[test]
    fn an_excerpt_ends_between_characters() {
        assert_eq!(excerpt("aé東京".as_bytes(), 4), "aé…");
    }
}
