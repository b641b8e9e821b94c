//! What stands between the commands of a log, and how to tell a cut from damage.

use std::ops::Range;

use crate::codec::resp::{self, RespError};

const LONGEST_ANNOTATION: usize = 1024;
/// A value may hold a command or two, but hardly this many in a row.
const CONVINCING_RUN: usize = 3;
const MOST_CANDIDATES: usize = 1000;

/// The length of the comment or blank line at the start of `bytes`. `None` for anything else.
pub(super) fn annotation_length(bytes: &[u8]) -> Option<Result<usize, RespError>> {
    if !matches!(bytes.first()?, b'#' | b'\r' | b'\n') {
        return None;
    }
    let head = &bytes[..bytes.len().min(LONGEST_ANNOTATION)];
    let text = head.iter().take_while(|&&byte| matches!(byte, b' '..=b'~' | b'\t' | b'\r')).count();
    let is_blank = || head[..text].trim_ascii().is_empty();
    Some(match head.get(text) {
        Some(b'\n') if head[0] == b'#' || is_blank() => Ok(text + 1),
        None if head.len() < LONGEST_ANNOTATION => Err(RespError::Incomplete(bytes.len() + 1)),
        _ => Err(RespError::Invalid { offset: 0, expected: "`*`, which starts a command" }),
    })
}

/// A command that cannot be read.
pub(super) struct Broken {
    /// Where it starts.
    pub start: usize,
    /// Where the last of its arguments that could be read ends.
    pub sound_until: usize,
    /// With offsets that count from the same place as these.
    pub error: RespError,
}

impl Broken {
    /// `arguments` are those of the command at `start`, as far as they could be read.
    pub fn new(start: usize, error: RespError, arguments: &[Range<usize>]) -> Self {
        let error = match error {
            RespError::Incomplete(needed) => RespError::Incomplete(needed.saturating_add(start)),
            RespError::Invalid { offset, expected } => {
                RespError::Invalid { offset: start + offset, expected }
            }
        };
        Self { start, sound_until: start + arguments.last().map_or(1, |last| last.end), error }
    }
}

/// How a transaction ends, and its length.
pub(super) enum Transaction {
    Executed(usize),
    Discarded(usize),
}

/// Looks ahead from a `MULTI`, since Redis applies none of a transaction that lacks its `EXEC`.
pub(super) fn transaction(
    bytes: &[u8],
    arguments: &mut Vec<Range<usize>>,
) -> Result<Transaction, Broken> {
    let mut at = 0;
    loop {
        let rest = &bytes[at..];
        arguments.clear();
        let parsed =
            annotation_length(rest).unwrap_or_else(|| resp::parse_command(rest, arguments));
        let end = at + parsed.map_err(|error| Broken::new(at, error, arguments))?;
        let is = |name: &[u8]| matches!(&arguments[..], [only] if rest[only.clone()].eq_ignore_ascii_case(name));
        if is(b"EXEC") {
            return Ok(Transaction::Executed(end));
        } else if is(b"DISCARD") {
            return Ok(Transaction::Discarded(end));
        } else if is(b"MULTI") && at > 0 {
            let error =
                RespError::Invalid { offset: at, expected: "`EXEC` before the next `MULTI`" };
            return Err(Broken { start: at, sound_until: at, error });
        }
        at = end;
    }
}

/// Where commands go on inside the bytes that an unfinished command claims as its own. If they do,
/// its length is wrong. If not, the file has been cut.
pub(super) fn swallowed_commands(bytes: &[u8], is_end: bool) -> Option<usize> {
    let mut arguments = Vec::new();
    let starts = memchr::memmem::find_iter(bytes, b"\r\n*").map(|at| at + 2);
    starts.filter(|&at| resp::starts_command(&bytes[at..])).take(MOST_CANDIDATES).find(|&start| {
        let (mut rest, mut commands) = (&bytes[start..], 0);
        while commands < CONVINCING_RUN && !(is_end && rest.is_empty()) {
            commands += usize::from(rest.starts_with(b"*"));
            match annotation_length(rest)
                .unwrap_or_else(|| resp::parse_command(rest, &mut arguments))
            {
                Ok(length) => rest = &rest[length..],
                Err(_) => return false,
            }
        }
        true
    })
}
