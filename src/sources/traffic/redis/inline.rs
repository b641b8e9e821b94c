//! A command that is typed as a line of text, as `nc`, telnet and health checks send it.

/// Splits a line into words as Redis does. `None` if a quote is not closed, or a word follows it
/// at once: Redis then closes the connection.
pub(super) fn split(mut line: &[u8]) -> Option<Vec<Vec<u8>>> {
    let mut words = Vec::new();
    loop {
        line = line.trim_ascii_start();
        if line.is_empty() {
            return Some(words);
        }
        let is_special = |byte: &u8| byte.is_ascii_whitespace() || matches!(byte, b'"' | b'\'');
        let (plain, rest) = line.split_at(line.iter().position(is_special).unwrap_or(line.len()));
        let mut word = plain.to_vec();
        line = match rest {
            [quote @ (b'"' | b'\''), quoted @ ..] => unquote(*quote, quoted, &mut word)?,
            _ => rest,
        };
        words.push(word);
    }
}

/// Appends what stands before the closing quote to `word`, and returns what follows it.
fn unquote<'a>(quote: u8, mut text: &'a [u8], word: &mut Vec<u8>) -> Option<&'a [u8]> {
    loop {
        let (byte, rest) = match (quote, text) {
            (b'"', [b'\\', b'x', high, low, rest @ ..])
                if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() =>
            {
                (const_hex::decode_to_array::<_, 1>([*high, *low]).ok()?[0], rest)
            }
            (b'"', [b'\\', escaped, rest @ ..]) => (unescape(*escaped), rest),
            (b'\'', [b'\\', b'\'', rest @ ..]) => (b'\'', rest),
            (_, [byte, rest @ ..]) if *byte == quote => {
                return rest.first().is_none_or(u8::is_ascii_whitespace).then_some(rest);
            }
            (_, [byte, rest @ ..]) => (*byte, rest),
            (_, []) => return None,
        };
        word.push(byte);
        text = rest;
    }
}

fn unescape(letter: u8) -> u8 {
    match letter {
        b'n' => b'\n',
        b'r' => b'\r',
        b't' => b'\t',
        b'b' => 0x08,
        b'a' => 0x07,
        other => other,
    }
}

#[cfg(test)]
mod tests {
    use super::split;

    #[test]
    fn quotes_and_escapes_are_those_of_redis() {
        let words = split(br#" set  a"b c" "\x00\n\"\xZ" 'it\'s \n' """#).unwrap();
        assert_eq!(words, [&b"set"[..], b"ab c", b"\0\n\"xZ", br"it's \n", b""]);
        assert_eq!((split(br#"get "a"#), split(br#"get "a"b"#)), (None, None));
    }
}
