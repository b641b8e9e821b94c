//! One line of a log of `GODEBUG=gocachehash=1,gocachetest=1`.
//!
//! ```text
//! HASH[build fmt]                                 a hash begins
//! HASH[build fmt]: "file print.go kJ63OSV8...\n"  a piece is added to it, in Go's %q
//! HASH[build fmt]: 4047612938b7...                its sum: the SHA-256 of the pieces
//! HASH /usr/local/go/src/fmt/print.go: 909eb7...  the SHA-256 of a file
//! HASH subkey 4047612938b7... "stdout" = 5f99...  an ID that is made from another
//! testcache: fmt: save test ID 5f99...            what became of a test's result
//! ```

use std::borrow::Cow;
use std::io::{self, BufRead, Read};

use memchr::memmem;

use super::uncached::TestCacheLine;
use crate::codec::gocache::{Id, parse_id};

/// A longer line is taken for several.
const LONGEST_LINE: u64 = 16 << 20;
pub(super) const TEST_CACHE: &str = "testcache: ";
const ESCAPE: u8 = 0x1b;

#[derive(Debug, PartialEq, Eq)]
pub(super) enum LogLine<'a> {
    Open(&'a str),
    Piece(&'a str, Vec<u8>),
    Sum(&'a str, Id),
    File(&'a str, Id),
    /// The key of a test's result: the sums of its `testResult` and of its `testInputs`.
    TestKey(Id, Id),
    OtherKey,
    TestCache(TestCacheLine<'a>),
    /// It starts as one of the others does, and is cut or garbled.
    Broken,
}

/// Hands over each line, with its line end.
pub(super) fn for_each_line(
    mut text: impl BufRead,
    mut take: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let mut line = Vec::new();
    while (&mut text).take(LONGEST_LINE).read_until(b'\n', &mut line)? > 0 {
        take(&line)?;
        line.clear();
    }
    Ok(())
}

/// Undoes what CI systems do to a line: colours, and JSON around it. Go escapes both.
pub(super) fn undecorated(line: &[u8]) -> Cow<'_, [u8]> {
    if line.starts_with(b"{")
        && let Ok(serde_json::Value::Object(fields)) = serde_json::from_slice(line)
        && let Some(text) = fields
            .values()
            .filter_map(|v| v.as_str())
            .find(|v| v.contains("HASH") || v.contains(TEST_CACHE))
    {
        return without_colours(text.as_bytes()).into_owned().into();
    }
    without_colours(line)
}

fn without_colours(line: &[u8]) -> Cow<'_, [u8]> {
    if !line.contains(&ESCAPE) {
        return line.into();
    }
    let mut parts = line.split(|&byte| byte == ESCAPE);
    let mut plain = parts.next().unwrap_or_default().to_vec();
    for part in parts {
        let end = part.iter().position(u8::is_ascii_alphabetic).filter(|_| part.starts_with(b"["));
        plain.extend_from_slice(&part[end.map_or(0, |end| end + 1)..]);
    }
    plain.into()
}

/// Finds go's part of a line, which may follow a timestamp or unfinished output. Returns its start.
pub(super) fn find(line: &[u8]) -> Option<(usize, LogLine<'_>)> {
    find_hash(line).or_else(|| {
        let at = memmem::find(line, TEST_CACHE.as_bytes())?;
        let text = std::str::from_utf8(line[at + TEST_CACHE.len()..].trim_ascii_end()).ok()?;
        Some((at, LogLine::TestCache(TestCacheLine::parse(text)?)))
    })
}

fn find_hash(line: &[u8]) -> Option<(usize, LogLine<'_>)> {
    // A line that names the word again and again is no hash line.
    memmem::find_iter(line, b"HASH").take(8).find_map(|at| {
        let parsed = match line[at + "HASH".len()..].trim_ascii_end() {
            [b'[', rest @ ..] => {
                block_line(rest).or(is_known_name(rest).then_some(LogLine::Broken))
            }
            rest => match rest.strip_prefix(b" subkey ") {
                Some(rest) => subkey_line(rest).or(Some(LogLine::Broken)),
                None => file_line(rest),
            },
        };
        Some((at, parsed?))
    })
}

/// Whether the last line of a log, which is no hash line, may be the start of one.
pub(super) fn is_cut_start(line: &[u8]) -> bool {
    memmem::find(line, b"HASH").is_some() || (1..4).any(|end| line.ends_with(&b"HASH"[..end]))
}

/// A build's own output may hold `HASH[` too.
fn is_known_name(text: &[u8]) -> bool {
    let names = ["build ", "link", "vet ", "test", "getenv]", "open]", "stat]", "moduleIndex]"];
    names.iter().any(|name| text.starts_with(name.as_bytes()))
}

fn block_line(text: &[u8]) -> Option<LogLine<'_>> {
    // A bracket that closes before any has opened ends some other output.
    let name = |text| {
        let name = std::str::from_utf8(text).ok();
        name.filter(|name| name.find(['[', ']']).is_none_or(|at| name[at..].starts_with('[')))
    };
    let Some(end) = memmem::find(text, b"]: ") else {
        return name(text.strip_suffix(b"]")?).map(LogLine::Open);
    };
    let (name, rest) = (name(&text[..end])?, &text[end + 3..]);
    match unquote(rest) {
        Some((piece, _)) => Some(LogLine::Piece(name, piece)),
        None => Some(LogLine::Sum(name, parse_id(rest.get(..64)?)?)),
    }
}

fn subkey_line(text: &[u8]) -> Option<LogLine<'_>> {
    let parent = parse_id(text.get(..64)?)?;
    let (purpose, rest) = unquote(text.get(65..)?)?;
    parse_id(rest.strip_prefix(b" = ")?.get(..64)?)?;
    let inputs = purpose.strip_prefix(b"inputs:").and_then(parse_id);
    Some(inputs.map_or(LogLine::OtherKey, |inputs| LogLine::TestKey(parent, inputs)))
}

fn file_line(text: &[u8]) -> Option<LogLine<'_>> {
    let (path, hash) = std::str::from_utf8(text.strip_prefix(b" ")?).ok()?.rsplit_once(": ")?;
    Some(LogLine::File(path, parse_id(hash.as_bytes())?))
}

/// Reads a string in Go's `%q`. Returns its bytes, and what follows it.
pub(super) fn unquote(text: &[u8]) -> Option<(Vec<u8>, &[u8])> {
    let mut rest = text.strip_prefix(b"\"")?;
    let mut bytes = Vec::with_capacity(rest.len().min(256));
    loop {
        bytes.extend_from_slice(rest.split_off(..memchr::memchr2(b'"', b'\\', rest)?)?);
        if rest.split_off_first() == Some(&b'"') {
            return Some((bytes, rest));
        }
        let escape = *rest.split_off_first()?;
        let mut hex = |digits: usize| {
            u32::from_str_radix(std::str::from_utf8(rest.split_off(..digits)?).ok()?, 16).ok()
        };
        match escape {
            b'x' => bytes.push(hex(2)? as u8),
            b'u' | b'U' => {
                let character = char::from_u32(hex(if escape == b'u' { 4 } else { 8 })?)?;
                bytes.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
            }
            _ => bytes.push(b"\x07\x08\x0c\n\r\t\x0b\\\""[memchr::memchr(escape, b"abfnrtv\\\"")?]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_escape_of_go_is_undone() {
        let quoted = r#""a\n\t\\\"\xff\u00a0\U0001f600é" rest"#;
        let bytes = [b"a\n\t\\\"\xff", "\u{a0}😀é".as_bytes()].concat();
        assert_eq!(unquote(quoted.as_bytes()), Some((bytes, &b" rest"[..])));
        (0..quoted.len() - 5).for_each(|end| assert_eq!(unquote(&quoted.as_bytes()[..end]), None));
    }

    #[test]
    fn a_hash_line_is_found_among_other_output() {
        let found = |line: &'static str| find(line.as_bytes()).map(|(_, line)| line);
        assert_eq!(
            found("12:00 HASH ok HASH[build a [a.test]]\r\n"),
            Some(LogLine::Open("build a [a.test]"))
        );
        assert_eq!(found(r#"HASH[open]: "]: ""#), Some(LogLine::Piece("open", b"]: ".into())));
        assert_eq!(found(r#"HASH[getenv]: "cut"#), Some(LogLine::Broken));
        assert_eq!(found("x_test.go:7: HASH[3] = 17"), None);
    }
}
