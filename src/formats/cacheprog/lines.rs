//! Where the messages of a cacheprog transcript start and end.

use crate::codec::cacheprog;
use crate::input::Tail;

/// White space beyond this is no longer a message's line end.
const LONGEST_LINE_END: usize = 64;

/// Where the next message may start: at `{"ID"` anywhere, or at a brace that starts a line.
pub(crate) fn find_message(bytes: &[u8], from: usize) -> Option<usize> {
    let starts_message = |&at: &usize| {
        let name = bytes[at + 1..bytes.len().min(at + 16)].trim_ascii_start();
        name.get(..4).is_some_and(|name| name.eq_ignore_ascii_case(b"\"ID\""))
            || at > 0 && bytes[at - 1] == b'\n'
    };
    memchr::memchr_iter(b'{', bytes.get(from..)?).map(|at| from + at).find(starts_message)
}

pub(crate) fn leading_blanks(bytes: &[u8]) -> &[u8] {
    let blanks = bytes.iter().take(LONGEST_LINE_END).take_while(|byte| byte.is_ascii_whitespace());
    &bytes[..blanks.count()]
}

/// A request is followed by an empty line.
pub(crate) fn line_count(message: &cacheprog::Message) -> usize {
    if matches!(message, cacheprog::Message::Request(_)) { 2 } else { 1 }
}

/// The white space at the start of `bytes`, up to `lines` line ends, unless more of it may be on
/// its way.
pub(crate) fn line_end(bytes: &[u8], lines: usize, tail: Tail) -> Option<&[u8]> {
    let blank = leading_blanks(bytes).len();
    let ends = memchr::memchr_iter(b'\n', &bytes[..blank]).take(lines);
    let (count, length) = ends.fold((0, 0), |(count, _), at| (count + 1, at + 1));
    (count == lines || blank < bytes.len() || tail != Tail::More).then_some(&bytes[..length])
}

/// `bytes` up to the second message after the one that starts them. Objects nested in each other
/// would otherwise be read to their common end from each of their starts.
pub(crate) fn near_object(bytes: &[u8]) -> &[u8] {
    let bytes = &bytes[..bytes.len().min(cacheprog::MAX_OBJECT)];
    let second = find_message(bytes, 1).and_then(|next| find_message(bytes, next + 1));
    &bytes[..second.unwrap_or(bytes.len())]
}

/// Go writes an empty line after a request. Its documentation has none, so that is no fault.
pub(crate) fn lacks_empty_line(after_request: &[u8]) -> bool {
    !after_request.starts_with(b"\n\n")
}

pub(crate) fn with_line_ends(object: &[u8], is_request: bool) -> Vec<u8> {
    let end: &[u8] = if is_request { b"\n\n" } else { b"\n" };
    object.iter().filter(|&&byte| byte != b'\r').chain(end).copied().collect()
}
