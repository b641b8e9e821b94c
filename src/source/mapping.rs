//! Memory-mapped files: the only `unsafe` in the crate.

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
pub(crate) fn release(map: &Mmap, range: Range<usize>) {
    // SAFETY: the mapping is shared and read-only, so the pages are read again if they are needed.
    #[cfg(unix)]
    let _ = unsafe {
        map.unchecked_advise_range(memmap2::UncheckedAdvice::DontNeed, range.start, range.len())
    };
    #[cfg(not(unix))]
    let _ = (map, range);
}

/// Takes SIGBUS from Rust's stack overflow handler, which would kill the process without a word.
#[cfg(unix)]
pub(crate) fn release_bus_error() {
    // SAFETY: this installs no code, only the default action.
    unsafe { libc::signal(libc::SIGBUS, libc::SIG_DFL) };
}
