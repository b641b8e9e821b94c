//! JSON as text: checked and written without building values, and read with every digit kept.

mod block;
mod check;
mod string;
mod tree;
mod write;

pub(crate) use check::{GO_DEPTH_LIMIT, SyntaxError, check, skip_value};
pub(crate) use string::{push_compact, push_string, unescape_strictly};
#[cfg(feature = "toolkit")]
pub(crate) use string::{unescape, without_lone_halves};
pub(crate) use tree::{Tree, for_each_child};
pub(crate) use write::{Object, push_array, push_base64, push_number, push_path_key, rfc3339};

/// A complaint of serde_json without its line and column, which count from the wrong start.
pub(crate) fn error_text(error: &serde_json::Error) -> String {
    let text = error.to_string();
    text.rsplit_once(" at line ").map_or(text.as_str(), |(problem, _)| problem).to_owned()
}

/// The offset in `text` of the byte that serde_json complains about.
pub(crate) fn error_offset(error: &serde_json::Error, text: &[u8]) -> usize {
    let line_start = (error.line().checked_sub(2))
        .and_then(|skipped| memchr::memchr_iter(b'\n', text).nth(skipped))
        .map_or(0, |newline| newline + 1);
    (line_start + error.column()).min(text.len()).saturating_sub(1)
}
