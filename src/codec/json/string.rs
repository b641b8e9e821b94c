//! Escapes in JSON strings, both ways.

use std::borrow::Cow;

use super::block::{BLOCK, ByteSet};

const NOT_PRINTABLE_ASCII: ByteSet = ByteSet::range(0x7f, b' ' - 1);
const NEED_BACKSLASH: ByteSet = ByteSet { bytes: *b"\"\\", first: b'"', last: b'"' };
const BACKSLASH: ByteSet = ByteSet::range(b'\\', b'\\');
/// Controls, and the first byte of those above 0x7f.
const MAYBE_CONTROL: ByteSet = ByteSet { bytes: [0x7f, 0xc2], first: 0, last: b' ' - 1 };

/// Appends `text` as a JSON string. Controls that JSON allows but terminals obey are escaped too.
pub(crate) fn push_string(out: &mut Vec<u8>, text: &str) {
    if !push_unless(out, text.as_bytes(), MAYBE_CONTROL) {
        push_with_controls(out, text);
    }
}

/// Appends `bytes` as a JSON string, if they are all printable ASCII.
pub(super) fn push_if_printable(out: &mut Vec<u8>, bytes: &[u8]) -> bool {
    push_unless(out, bytes, NOT_PRINTABLE_ASCII)
}

/// Appends a string with its quotes and backslashes escaped, or nothing if a byte is `refused`.
///
/// JSON inside JSON has a quote every few bytes, so the work is done in arrays on the stack, with
/// room to copy a whole block from anywhere. The `%` never wrap: they spare the bounds checks.
#[inline(always)]
fn push_unless(out: &mut Vec<u8>, bytes: &[u8], refused: ByteSet) -> bool {
    const CHUNK: usize = 128;
    let start = out.len();
    out.reserve(bytes.len() + 2);
    out.push(b'"');
    for chunk in bytes.chunks(CHUNK) {
        let (mut plain, mut escaped) = ([b' '; CHUNK + BLOCK], [0; 2 * CHUNK + BLOCK]);
        plain[..chunk.len()].copy_from_slice(chunk);
        let block_at = |at: usize| plain[at % CHUNK..].first_chunk::<BLOCK>().expect("padded");
        let mut added = 0;
        for at in (0..chunk.len()).step_by(BLOCK) {
            if refused.mask(block_at(at)) != 0 {
                out.truncate(start);
                return false;
            }
            escaped[(at + added) % (2 * CHUNK)..][..BLOCK].copy_from_slice(block_at(at));
            let mut marks = NEED_BACKSLASH.mask(block_at(at));
            while marks != 0 {
                let from = at + marks.trailing_zeros() as usize;
                let to = (from + added) % (2 * CHUNK);
                escaped[to] = b'\\';
                escaped[to + 1..][..BLOCK].copy_from_slice(block_at(from));
                (marks, added) = (marks & (marks - 1), added + 1);
            }
        }
        out.extend_from_slice(&escaped[..chunk.len() + added]);
    }
    out.push(b'"');
    true
}

fn push_with_controls(out: &mut Vec<u8>, text: &str) {
    out.push(b'"');
    for character in text.chars() {
        match character {
            '"' | '\\' => out.extend_from_slice(&[b'\\', character as u8]),
            '\n' => out.extend_from_slice(b"\\n"),
            '\r' => out.extend_from_slice(b"\\r"),
            '\t' => out.extend_from_slice(b"\\t"),
            ' '..='~' => out.push(character as u8),
            _ if character.is_control() => push_control(out, character),
            _ => out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }
    out.push(b'"');
}

fn push_control(out: &mut Vec<u8>, control: char) {
    out.extend_from_slice(b"\\u00");
    out.extend_from_slice(const_hex::Buffer::<1>::new().format(&[control as u8]).as_bytes());
}

/// Appends valid JSON on one line, without the white space between its tokens. As in Go, broken
/// UTF-8 becomes U+FFFD.
pub(crate) fn push_compact(out: &mut Vec<u8>, json: impl AsRef<[u8]>) {
    let json = json.as_ref();
    if ByteSet::range(0x7f, b' ').find(json, 0) == json.len() {
        return out.extend_from_slice(json);
    }
    let text = String::from_utf8_lossy(json);
    let (json, mut copied, mut at, mut in_string) = (text.as_bytes(), 0, 0, false);
    while let Some(&byte) = json.get(at) {
        let (length, control) = match byte {
            b'"' | b'\\' => {
                in_string ^= byte == b'"';
                at += 1 + usize::from(byte == b'\\');
                continue;
            }
            ..=b' ' if !in_string => (1, None),
            0x7f => (1, Some(byte)),
            0xc2 if json[at + 1] < 0xa0 => (2, Some(json[at + 1])),
            _ => {
                at += 1;
                continue;
            }
        };
        out.extend_from_slice(&json[copied..at]);
        control.into_iter().for_each(|control| push_control(out, control.into()));
        at += length;
        copied = at;
    }
    out.extend_from_slice(&json[copied..]);
}

/// Appends what the inside of a valid JSON string stands for. Half of a surrogate pair becomes
/// U+FFFD, and the first such half is returned.
pub(crate) fn unescape(mut text: &[u8], out: &mut Vec<u8>) -> Option<u16> {
    let mut lone_half = None;
    out.reserve(text.len());
    loop {
        text = copy_until_backslash(text, out);
        let [_, letter, rest @ ..] = text else { return lone_half };
        if let Some(first) = code_unit(text) {
            let units = [Some(first), text.get(6..).and_then(code_unit)];
            let character = char::decode_utf16(units.into_iter().flatten()).next();
            let character = character.and_then(Result::ok).unwrap_or_else(|| {
                lone_half.get_or_insert(first);
                char::REPLACEMENT_CHARACTER
            });
            out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
            text = &text[6 * character.len_utf16()..];
            continue;
        }
        out.push(match letter {
            b'n' => b'\n',
            b'r' => b'\r',
            b't' => b'\t',
            b'b' => 0x08,
            b'f' => 0x0c,
            _ => *letter,
        });
        text = rest;
    }
}

/// What the inside of a valid JSON string stands for, or a complaint that follows a field's name.
#[inline]
pub(crate) fn unescape_strictly(text: &[u8]) -> Result<Cow<'_, [u8]>, String> {
    if BACKSLASH.find(text, 0) == text.len() {
        return Ok(text.into());
    }
    let mut bytes = Vec::new();
    match unescape(text, &mut bytes) {
        Some(half) => Err(format!("has \\u{half:04x}, which is half of a surrogate pair")),
        None => Ok(bytes.into()),
    }
}

/// `json` with `\ufffd` for each half of a surrogate pair that stands alone.
#[cfg(feature = "toolkit")]
pub(crate) fn without_lone_halves(mut json: &[u8]) -> Vec<u8> {
    let mut out = Vec::with_capacity(json.len());
    loop {
        json = copy_until_backslash(json, &mut out);
        let units = [code_unit(json), json.get(6..).and_then(code_unit)];
        let (kept, length) = match char::decode_utf16(units.into_iter().map_while(|unit| unit))
            .next()
        {
            Some(Ok(character)) => (&json[..6 * character.len_utf16()], 6 * character.len_utf16()),
            Some(Err(_)) => (&b"\\ufffd"[..], 6),
            None if json.len() < 2 => return out,
            None => (&json[..2], 2),
        };
        out.extend_from_slice(kept);
        json = &json[length..];
    }
}

/// The number in the `\uXXXX` that starts `text`.
#[inline(always)]
fn code_unit(text: &[u8]) -> Option<u16> {
    let digits = text.strip_prefix(b"\\u")?.get(..4)?;
    const_hex::decode_to_array(digits).ok().map(u16::from_be_bytes)
}

/// Returns the rest. A whole block is copied at a time, and what is beyond a backslash taken back.
#[inline(always)]
fn copy_until_backslash<'a>(mut text: &'a [u8], out: &mut Vec<u8>) -> &'a [u8] {
    while let Some((block, rest)) = text.split_first_chunk::<BLOCK>() {
        out.extend_from_slice(block);
        if let marks @ 1.. = BACKSLASH.mask(block) {
            let plain = marks.trailing_zeros() as usize;
            out.truncate(out.len() - BLOCK + plain);
            return &text[plain..];
        }
        text = rest;
    }
    let (plain, rest) = text.split_at(BACKSLASH.find(text, 0));
    out.extend_from_slice(plain);
    rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_read_back_on_every_path() {
        let long = "a long text \"with\" quotes, é".repeat(20);
        for text in [
            "",
            "plain",
            "a\"b\\",
            &long,
            &(long.clone() + "\n"),
            &"\"".repeat(300),
            "\u{0}\u{7f}\u{9b}£\"\n東",
        ] {
            let mut out = Vec::new();
            push_string(&mut out, text);
            assert_eq!(serde_json::from_slice::<String>(&out).unwrap(), text);
            assert!(!String::from_utf8(out).unwrap().contains(char::is_control));
        }
    }

    #[test]
    fn compacting_keeps_the_spaces_inside_strings() {
        let mut out = Vec::new();
        push_compact(&mut out, "{ \"a \\\" b\\\\\" :\n [1, 2] }");
        assert_eq!(out, br#"{"a \" b\\":[1,2]}"#);
    }

    #[test]
    fn compacting_escapes_what_a_terminal_would_obey() {
        let mut out = Vec::new();
        push_compact(&mut out, b"[\"\x7f\xc2\x9b\xc2\xa3\xff\", 1]");
        assert_eq!(out, "[\"\\u007f\\u009b£\u{fffd}\",1]".as_bytes());
    }

    #[test]
    fn escapes_are_read_as_serde_json_reads_them() {
        let pieces = [
            "a", "abcdefg", "é", "\\\"", "\\\\", "\\n", "\\b", "\\/", "\\u00e9", "\\ud83d",
            "\\ude00",
        ];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..4000 {
            let text: String =
                (0..random.usize(..8)).map(|_| pieces[random.usize(..pieces.len())]).collect();
            let mut out = Vec::new();
            let ours = unescape(text.as_bytes(), &mut out).is_none().then_some(out);
            let theirs = serde_json::from_str::<String>(&format!("\"{text}\"")).ok();
            assert_eq!(ours, theirs.map(String::into_bytes), "{text}");
        }
    }
}
