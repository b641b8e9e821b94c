//! Why a record cannot be encoded, and where.

use std::fmt::Display;
use std::io;

use crate::codec::escape::{excerpt, printable};
use crate::codec::json;

/// Boxed, so that the results of a sound record stay small.
pub(crate) type Result<T, E = Box<Refusal>> = std::result::Result<T, E>;

pub(crate) enum Refusal {
    /// About the field whose value is at this address, from which its name and line are found.
    Field(usize, String),
    Record(String),
    /// The text is cut off, is no JSON, or has a field that its format lacks. Reading it stopped at
    /// this offset.
    Unparsed(usize, String),
    /// The input, the output or a temporary file has failed.
    Io(io::Error),
}

impl Refusal {
    /// For a problem that names its own field.
    #[cold]
    pub fn of_record(problem: impl Display) -> Box<Self> {
        Box::new(Self::Record(problem.to_string()))
    }

    /// The offset in `text`, which starts with the record, and the message. `None` if the only
    /// fault is that `text` ends too early.
    pub(crate) fn explain(self, text: &str) -> io::Result<Option<(usize, String)>> {
        Ok(Some(match self {
            Self::Io(error) => return Err(error),
            Self::Record(message) => (0, message),
            Self::Field(address, problem) => {
                let at = address - text.as_ptr().addr();
                let name = text[..at].rsplit('"').nth(1).unwrap_or_default();
                (at, format!("`{}` {problem}", printable(name)))
            }
            Self::Unparsed(stopped_at, message) => {
                let text = text.as_bytes();
                match json::skip_value(text, 0, json::GO_DEPTH_LIMIT) {
                    Err(broken) if broken.offset == text.len() => return Ok(None),
                    Err(broken) => {
                        (broken.offset, unexpected(&text[broken.offset..], broken.expected()))
                    }
                    Ok(_) => (text[..stopped_at].trim_ascii_end().len(), message),
                }
            }
        }))
    }
}

impl From<io::Error> for Box<Refusal> {
    fn from(error: io::Error) -> Self {
        Box::new(Refusal::Io(error))
    }
}

pub(crate) const NOT_UTF8: &str =
    "the text is not UTF-8: save the file as UTF-8, and give other bytes under NAME_base64";

/// The message for `text`, which starts with something else than what is `expected`.
pub(crate) fn unexpected(text: &[u8], expected: &str) -> String {
    let line = text[..text.len().min(21)].split(|byte| b"\r\n".contains(byte)).next();
    match line.unwrap_or_default() {
        [] => format!("expected {expected}, found the end of the line"),
        line => format!("expected {expected}, found `{}`", excerpt(line, 20)),
    }
}
