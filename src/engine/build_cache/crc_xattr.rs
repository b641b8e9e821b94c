//! A fast checksum, kept in an extended attribute of an output whose SHA-256 was right.
//!
//! SHA-256 would be most of the cost of a warm build. CRC-64 finds accidents as well, at a
//! twentieth of the price, and whoever could forge it could rewrite the entry too. The CRC only ever
//! saves work: where it is missing or wrong, SHA-256 decides.

use std::io::{self, Write};
use std::path::Path;

use crc_fast::{CrcAlgorithm, Digest};

use crate::codec::gocache::Id;

/// The checksum of what is written to it.
pub(super) struct Crc(Digest);

impl Crc {
    pub fn new() -> Self {
        Self(Digest::new(CrcAlgorithm::Crc64Nvme))
    }

    /// It covers the ID too, so that it cannot vouch for a file under another output's name.
    pub fn finish(mut self, output_id: &Id) -> [u8; 8] {
        self.0.update(output_id);
        self.0.finalize().to_be_bytes()
    }
}

impl Write for Crc {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(any(target_os = "linux", target_os = "macos"))]
mod attribute {
    use rustix::fs::{XattrFlags, getxattr, setxattr};

    use super::Path;

    const NAME: &str = "user.cachescope.crc64";

    pub fn read(path: &Path) -> Option<[u8; 8]> {
        let mut crc = [0; 8];
        (getxattr(path, NAME, &mut crc) == Ok(crc.len())).then_some(crc)
    }

    pub fn write(path: &Path, crc: [u8; 8]) {
        _ = setxattr(path, NAME, &crc, XattrFlags::empty());
    }
}

#[cfg(not(any(target_os = "linux", target_os = "macos")))]
mod attribute {
    use super::Path;

    pub fn read(_: &Path) -> Option<[u8; 8]> {
        None
    }

    pub fn write(_: &Path, _: [u8; 8]) {}
}

pub(super) use attribute::{read, write};
