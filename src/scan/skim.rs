//! Counts sound records as fast as memory can be read.

/// Follows records through `bytes`. Returns how many, and their length, of those that another
/// follows: the last may be a splice, and is left to the caller.
#[inline(always)]
pub(crate) fn skim(bytes: &[u8], measure: impl Fn(&[u8]) -> Option<usize>) -> (u64, usize) {
    let (mut count, mut last, mut at) = (0u64, 0, 0);
    while let Some(length) = measure(&bytes[at..]) {
        crate::input::mapping::prefetch(bytes, at);
        (count, last, at) = (count + 1, at, at + length);
    }
    (count.saturating_sub(1), last)
}
