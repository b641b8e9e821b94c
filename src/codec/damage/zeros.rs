//! Runs of zeros, as a crash, a full disk or a lost page leaves them.

use std::ops::Range;

pub(crate) const SECTOR: usize = 512;
pub(crate) const PAGE: usize = 4096;

/// The first run of at least `least` zeros. Elsewhere it reads one byte in `least`.
#[inline]
pub(crate) fn zero_run(bytes: &[u8], least: usize) -> Option<Range<usize>> {
    let is_zero = |byte: &&u8| **byte == 0;
    let probes = (least - 1..bytes.len()).step_by(least);
    probes.filter(|&at| bytes[at] == 0).find_map(|at| {
        let start = at - bytes[..at].iter().rev().take_while(is_zero).count();
        let end = at + bytes[at..].iter().take_while(is_zero).count();
        (end - start >= least).then_some(start..end)
    })
}
