//! What has happened to an output in Go's cache. Its name is its SHA-256, which proves an original.
//!
//! A flipped bit is not looked for: SHA-256 does not locate it, and go can build the output again.

use std::path::Path;

use crate::codec::damage::conversions::{CRLF_TO_LF, LATIN1_TO_UTF8, LF_TO_CRLF};
use crate::codec::damage::{DamageCause, Explanation, PAGE, zero_run};
use crate::codec::escape::as_plain_text;
use crate::codec::gocache::Id;
use crate::codec::sha256;
use crate::input::Window;

const LONGEST_EXAMINED: u64 = 256 << 20;
/// So many zeros are damage in a text, or at the start of any output.
const TELLING_ZEROS: usize = 16;

/// For the output at `path`, which does not hash to `id`.
pub(in crate::sources) fn explain_output(
    path: &Path,
    id: &Id,
    size_put: u64,
) -> Option<Explanation> {
    let size = path.metadata().ok().filter(|file| file.is_file())?.len();
    // Go writes in place, so the file is read and not mapped.
    let mut window = Window::open(path, false).ok().filter(|_| size <= LONGEST_EXAMINED)?;
    let bytes = window.wait_for(usize::MAX);
    if size == size_put {
        return is_zeroed(bytes).then(|| Explanation::assumed(DamageCause::Zeroed));
    }
    let converted = [LF_TO_CRLF, CRLF_TO_LF, LATIN1_TO_UTF8].into_iter();
    let converted = converted.filter_map(|way| Some((way.cause, way.undone(bytes)?)));
    let unended = bytes.strip_suffix(b"\n").map(|rest| (DamageCause::NewlineAdded, rest.into()));
    let is_right =
        |(_, original): &(_, Vec<u8>)| original.len() as u64 == size_put && sha256(original) == *id;
    let is_replaced = || std::str::from_utf8(bytes).is_ok_and(|text| text.contains('\u{fffd}'));
    match converted.chain(unended).find(is_right) {
        Some((cause, original)) => Some(Explanation::undone(cause, original, true)),
        None if size < size_put => Some(Explanation::assumed(DamageCause::Cut)),
        None => is_replaced().then(|| Explanation::assumed(DamageCause::ReplacedCharacters)),
    }
}

/// Programs have pages of zeros of their own. Archives hardly do, and texts never.
fn is_zeroed(bytes: &[u8]) -> bool {
    let Some(first) = zero_run(bytes, TELLING_ZEROS) else { return false };
    let is_text = |part: &[u8]| {
        part.utf8_chunks().all(|chunk| as_plain_text(chunk.valid().as_bytes()).is_some())
    };
    first.start == 0
        || is_text(&bytes[..first.start]) && is_text(&bytes[first.end..])
        || bytes.starts_with(b"!<arch>\n") && zero_run(bytes, PAGE).is_some()
}
