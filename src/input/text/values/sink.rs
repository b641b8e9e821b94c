//! What the readers of single literals have in common.

use crate::input::text::reader::{TextProblem, number, run_length};

/// No token is longer. Before a line has ended, a reader leaves this much of it for later.
pub(super) const LOOKAHEAD: usize = 64;

/// How far a reader got, in bytes of text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LiteralProgress {
    /// The literal may go on in the text that comes next.
    Open(usize),
    Closed(usize),
    /// It ends with a mark that says that more was not printed.
    Cut(usize),
}

/// The bytes of one literal.
pub(super) struct LiteralBytes {
    pub bytes: Vec<u8>,
    /// How much repeat marks may still stand for.
    pub repeats_left: usize,
}

impl LiteralBytes {
    pub fn new(repeats_left: usize) -> Self {
        Self { bytes: Vec::new(), repeats_left }
    }

    /// Repeats the last byte, if `text` starts with gdb's mark. Returns the length of the mark.
    pub fn repeat(&mut self, text: &[u8]) -> Result<usize, TextProblem> {
        let Some((count, length)) = repeat_mark(text) else { return Ok(0) };
        self.repeats_left = self.repeats_left.checked_sub(count).ok_or(
            "the `<repeats>` marks stand for too much: use gdb's `dump binary memory` instead",
        )?;
        let last = self.bytes.last().copied().unwrap_or_default();
        self.bytes.resize(self.bytes.len() + count.saturating_sub(1), last);
        Ok(length)
    }
}

/// The count and the length of ` <repeats 12 times>`.
pub(super) fn repeat_mark(text: &[u8]) -> Option<(usize, usize)> {
    let rest = text.strip_prefix(b" <repeats ")?;
    let (digits, rest) = rest.split_at(run_length(rest, u8::is_ascii_digit));
    let length = text.len() - rest.strip_prefix(b" times>")?.len();
    Some((number(digits, 10)?.try_into().ok()?, length))
}

/// Where a reader must stop starting new tokens.
pub(super) fn last_start(text: &[u8], ends_line: bool) -> usize {
    if ends_line { text.len() } else { text.len().saturating_sub(LOOKAHEAD) }
}
