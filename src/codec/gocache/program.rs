//! What the linker writes into a program, and `go version -m` prints.
//!
//! After [`MARKER`] come the size of a pointer, flags, 16 zeros, and two strings with their
//! lengths: the version of Go, and lines of settings between two guards of 16 bytes.

use super::archive::varint;

pub(super) const MAGICS: [&[u8]; 4] = [b"\x7fELF", b"\xcf\xfa\xed\xfe", b"MZ\x90\0", b"\0asm"];
pub(super) const MARKER: &[u8] = b"\xff Go buildinf:";
/// Enough for a program with about two thousand modules.
pub(super) const LONGEST: usize = 256 * 1024;

const HAS_INLINE_STRINGS: u8 = 2;
const GUARD: usize = 16;

#[derive(PartialEq, Eq)]
pub(super) struct BuildInfo<'a> {
    pub go_version: &'a str,
    settings: &'a str,
}

impl<'a> BuildInfo<'a> {
    pub fn after_marker(bytes: &'a [u8]) -> Option<Self> {
        let [4 | 8, flags, rest @ ..] = bytes else { return None };
        let mut rest = rest.strip_prefix(&[0; 16]).filter(|_| flags & HAS_INLINE_STRINGS != 0)?;
        let mut string = || varint(&mut rest).and_then(|length| rest.split_off(..length));
        let version = std::str::from_utf8(string()?).ok()?;
        let lines = string().and_then(|all| all.get(GUARD..all.len().checked_sub(GUARD)?));
        // Experiments follow the version, as `go1.24.13 X:arenas` or with a hyphen.
        let go_version = version.split_once("X:").map_or(version, |(plain, _)| plain);
        Some(Self {
            go_version: go_version.trim_end_matches([' ', '-']),
            settings: std::str::from_utf8(lines.unwrap_or_default()).unwrap_or_default(),
        })
    }

    /// The rest of the line that starts with `start`.
    pub fn setting(&self, start: &str) -> Option<&'a str> {
        self.settings.lines().find_map(|line| line.strip_prefix(start))
    }
}
