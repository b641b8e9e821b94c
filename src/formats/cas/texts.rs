//! The old and new values of CAS payloads: texts, each behind its length.

/// After damage, a longer text is not looked for.
const LONGEST_LIKELY_TEXT: usize = 256 * 1024;

/// So many texts in a row are no chance.
const CONVINCING_CHAIN: usize = 4;

/// The text behind the length at the start of `bytes`. One with a NUL pair is not believed, since
/// that is how the lengths of swallowed neighbours look.
pub(super) fn likely_text(bytes: &[u8]) -> Option<&[u8]> {
    let (&length, rest) = bytes.split_first_chunk()?;
    let length = Some(u32::from_be_bytes(length) as usize)
        .filter(|&length| length <= LONGEST_LIKELY_TEXT)?;
    let text = rest.get(..length)?;
    // Piece by piece, so that a false length fails at once, however much it claims.
    let is_clean = |piece: &[u8]| !piece.windows(2).any(|pair| pair == [0, 0]);
    (text.chunks(64).all(is_clean) && simdutf8::compat::from_utf8(text).is_ok()).then_some(text)
}

/// The likely texts that follow each other from the start of `bytes`.
pub(super) fn texts(mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || likely_text(bytes).inspect(|text| bytes = &bytes[4 + text.len()..]))
}

/// Whether enough texts follow each other here, or the first ones reach the end.
pub(super) fn starts_chain(bytes: &[u8], is_all: bool) -> bool {
    // Since no likely text holds such a pair, each try stops at the next, and the search is linear.
    if !bytes.starts_with(&[0, 0]) {
        return false;
    }
    let (count, length, filled) =
        (texts(bytes).take(CONVINCING_CHAIN)).fold((0, 0, 0), |(n, length, filled), text| {
            (n + 1, length + 4 + text.len(), filled + usize::from(!text.is_empty()))
        });
    let starts_filled = likely_text(bytes).is_some_and(|text| !text.is_empty());
    starts_filled && (count == CONVINCING_CHAIN && filled > 1 || is_all && length == bytes.len())
}
