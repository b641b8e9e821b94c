//! Tells the words around pasted bytes from the bytes themselves.

use super::reader::{TextProblem, contains, without_0x};

pub(super) const LONGEST_PROSE: usize = 1024;
/// A run of letters and digits that is this long is encoded data.
const LONGEST_WORD: usize = 24;

/// Whether a line is a sentence or a prompt, and so no line of bytes with a typo in it.
pub(super) fn is_prose(line: &[u8]) -> bool {
    let line = line.trim_ascii();
    let is_prompt = matches!(line.last(), Some(b'$' | b'#' | b'>' | b'?' | b'!'));
    (is_prompt || line.contains(&b' ')) && is_words(line)
}

/// Like [`is_prose`], where one word is enough.
pub(super) fn is_words(line: &[u8]) -> bool {
    if line.len() > LONGEST_PROSE || line.contains(&b'\\') || contains(line, "{\"") {
        return false;
    }
    let words = line.split(|byte| !byte.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let is_number =
        |word: &[u8]| without_0x(word).unwrap_or(word).iter().all(u8::is_ascii_hexdigit);
    let numbers = words.clone().filter(|word| is_number(word)).count();
    let is_word = |word: &&[u8]| !is_number(word) && word[1..].iter().all(u8::is_ascii_lowercase);
    let is_bare_prompt = matches!(line.trim_ascii(), b"$" | b"#" | b">");
    is_bare_prompt
        || words.clone().all(|word| word.len() < LONGEST_WORD)
            && words.filter(is_word).count() > numbers / 2
}

/// Whether a line has no letter and no digit: it is blank, a rule or a bracket.
pub(super) fn is_decoration(line: &[u8]) -> bool {
    !line.iter().any(u8::is_ascii_alphanumeric)
}

/// od and hexdump print `*` for lines that repeat. Only the offsets can say how many.
pub(super) fn refuse_repeat_mark(line: &[u8]) -> Result<(), TextProblem> {
    if line.trim_ascii() != b"*" {
        return Ok(());
    }
    Err("`*` stands for repeated lines, and no offsets say how many: print it again with -v".into())
}

/// Whether `text` starts with what programs print in place of the rest of a value.
pub(super) fn starts_with_cut_mark(text: &[u8]) -> bool {
    let after_brackets = text.iter().position(|byte| !b" \t,([<".contains(byte));
    let text = &text[after_brackets.unwrap_or(text.len())..];
    let starts_with = |mark: &str| {
        text.get(..mark.len()).is_some_and(|s| s.eq_ignore_ascii_case(mark.as_bytes()))
    };
    let is_field = text.get("truncated".len()).is_some_and(|byte| b"=:".contains(byte));
    ["...", "…", "snip>", "snip]"].into_iter().any(starts_with)
        || starts_with("truncated") && !is_field
}
