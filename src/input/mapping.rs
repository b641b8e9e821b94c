//! Memory-mapped files, and the other calls to the system that need `unsafe`.

#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::ops::Range;

use memmap2::Mmap;

pub(crate) fn map(file: &File) -> io::Result<Mmap> {
    // SAFETY: another process may change the file. Its bytes are only ever read as untrusted data,
    // with every index checked, and a file that shrinks raises SIGBUS, which ends the program.
    unsafe { Mmap::map(file) }
}

/// Gives pages that have been read back to the system, so that memory does not grow with a file.
pub(super) fn release(map: &Mmap, range: Range<usize>) {
    // SAFETY: the mapping is shared and read-only, so the pages are read again if they are needed.
    #[cfg(unix)]
    let _ = unsafe {
        map.unchecked_advise_range(memmap2::UncheckedAdvice::DontNeed, range.start, range.len())
    };
    #[cfg(not(unix))]
    let _ = (map, range);
}

/// Maps pages in one call, instead of one fault at a time.
pub(super) fn populate(map: &Mmap, range: Range<usize>) {
    #[cfg(target_os = "linux")]
    let _ = map.advise_range(memmap2::Advice::PopulateRead, range.start, range.len());
    #[cfg(not(target_os = "linux"))]
    let _ = (map, range);
}

const CACHE_LINE: usize = 64;
pub(crate) const PREFETCH_DISTANCE: usize = 4096;
pub(crate) const PREFETCH_LENGTH: usize = 3 * CACHE_LINE;

/// Asks for the memory a page beyond `at`. The processor's own prefetching stops at each page's
/// end, and a chain of lengths gives it nothing else to do meanwhile.
#[inline(always)]
pub(crate) fn prefetch(bytes: &[u8], at: usize) {
    #[cfg(target_arch = "x86_64")]
    for line in (0..PREFETCH_LENGTH).step_by(CACHE_LINE) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        let ahead = bytes.as_ptr().wrapping_add(at).wrapping_add(PREFETCH_DISTANCE + line);
        // SAFETY: a prefetch is a hint that never faults, and every x86-64 processor has it.
        unsafe { _mm_prefetch(ahead.cast(), _MM_HINT_T0) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (bytes, at);
}

/// Takes SIGBUS from Rust's stack overflow handler, which would kill the process without a word.
#[cfg(unix)]
pub(crate) fn release_bus_error() {
    // SAFETY: this installs no code, only the default action.
    unsafe { libc::signal(libc::SIGBUS, libc::SIG_DFL) };
}

/// Whether whoever started this process has told it to ignore `signal`.
#[cfg(unix)]
pub(crate) fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and without a new action the call only reads.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut current) == 0
            && current.sa_sigaction == libc::SIG_IGN
    }
}
