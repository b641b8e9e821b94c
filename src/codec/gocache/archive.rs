//! The start of a compiled package.
//!
//! ```text
//! !<arch>
//! __.PKGDEF  ...                      the header of the first member, 60 bytes
//! go object linux amd64 go1.24.13 GOAMD64=v1 X:...
//! ...
//! $$B
//! u<export data>
//! ```
//!
//! The export data (Go's `internal/pkgbits`, since 1.20) is a list of elements in ten sections:
//! a version, flags, the count of elements up to each section's end, the end of each element, and
//! the elements. The first element of the section `META` leads to the package itself.

use memchr::memmem;

pub(super) const MAGIC: &[u8] = b"!<arch>\n";
/// The object code names the package once more, in a symbol that starts with this.
pub(super) const PACKAGE_SYMBOL: &[u8] = b"go:cuinfo.packagename.";

const FIRST_MEMBER: usize = MAGIC.len() + 60;
const LONGEST_HEADER: usize = 2048;
const EXPORT_DATA: &[u8] = b"\n$$B\nu";

const SECTIONS: usize = 10;
const STRINGS: usize = 0;
const META: usize = 1;
const PACKAGES: usize = 3;
/// The compiler's debugging marks are mixed into the elements.
const HAS_SYNC_MARKERS: usize = 1;

pub(super) enum Unknown {
    /// This much of the archive would tell more.
    Needs(usize),
    Unreadable,
}

/// The operating system, the architecture and the version of Go.
pub(super) fn toolchain(head: &[u8]) -> Option<[&str; 3]> {
    let member = head.get(FIRST_MEMBER..)?.strip_prefix(b"go object ")?;
    let end = memchr::memchr(b'\n', &member[..member.len().min(LONGEST_HEADER)])?;
    let (system, rest) = std::str::from_utf8(&member[..end]).ok()?.split_once(' ')?;
    let (architecture, rest) = rest.split_once(' ')?;
    // The version of a development build has spaces in it.
    let end = [" GO", " X:"].iter().filter_map(|next| rest.find(next)).min();
    Some([system, architecture, &rest[..end.unwrap_or(rest.len())]])
}

/// The import path. The compiler knows every command as `main`.
pub(super) fn package(head: &[u8]) -> Result<&[u8], Unknown> {
    let data = ExportData::of(head)?;
    data.package_path(first_reference(data.element(META, 0)?, PACKAGES)?)
}

/// The import paths of the package, and of all that it imports directly or not.
pub(super) fn packages(head: &[u8]) -> Result<Vec<&[u8]>, Unknown> {
    let data = ExportData::of(head)?;
    (0..data.package_count()?).map(|index| data.package_path(index)).collect()
}

/// Once this can be read, so can [`package`] and [`packages`].
pub(super) fn last_package(head: &[u8]) -> Result<&[u8], Unknown> {
    let data = ExportData::of(head)?;
    data.element(PACKAGES, data.package_count()?.saturating_sub(1))
}

struct ExportData<'a> {
    head: &'a [u8],
    /// Where the ends of the sections are in `head`. Those of the elements follow them.
    section_ends: usize,
}

impl<'a> ExportData<'a> {
    fn of(head: &'a [u8]) -> Result<Self, Unknown> {
        let start = match memmem::find(&head[..head.len().min(LONGEST_HEADER)], EXPORT_DATA) {
            Some(at) => at + EXPORT_DATA.len(),
            None if head.len() < LONGEST_HEADER => return Err(Unknown::Needs(head.len() + 1)),
            None => return Err(Unknown::Unreadable),
        };
        let data = Self { head, section_ends: start + 8 };
        let (version, flags) = (data.number(start, 0)?, data.number(start, 1)?);
        if version == 0 || flags & HAS_SYNC_MARKERS != 0 {
            return Err(Unknown::Unreadable);
        }
        Ok(data)
    }

    fn bytes(&self, start: usize, end: usize) -> Result<&'a [u8], Unknown> {
        let unknown = if start > end { Unknown::Unreadable } else { Unknown::Needs(end) };
        self.head.get(start..end).ok_or(unknown)
    }

    /// From a table of little-endian 32-bit numbers.
    fn number(&self, table: usize, index: usize) -> Result<usize, Unknown> {
        let start = index.saturating_mul(4).saturating_add(table);
        let bytes = self.bytes(start, start.saturating_add(4))?;
        Ok(bytes.iter().rfold(0, |number, &byte| number << 8 | usize::from(byte)))
    }

    /// The start and the end of an item, from a table of ends.
    fn span(&self, table: usize, index: usize) -> Result<(usize, usize), Unknown> {
        let start = if index == 0 { 0 } else { self.number(table, index - 1)? };
        Ok((start, self.number(table, index)?))
    }

    fn package_count(&self) -> Result<usize, Unknown> {
        self.span(self.section_ends, PACKAGES).map(|(first, last)| last.saturating_sub(first))
    }

    fn package_path(&self, index: usize) -> Result<&'a [u8], Unknown> {
        self.element(STRINGS, first_reference(self.element(PACKAGES, index)?, STRINGS)?)
    }

    fn element(&self, section: usize, index: usize) -> Result<&'a [u8], Unknown> {
        let (first, last) = self.span(self.section_ends, section)?;
        let index = first.checked_add(index).filter(|&index| index < last);
        let element_ends = self.section_ends + 4 * SECTIONS;
        let (start, end) = self.span(element_ends, index.ok_or(Unknown::Unreadable)?)?;
        let count = self.number(self.section_ends, SECTIONS - 1)?;
        let elements = count.saturating_mul(4).saturating_add(element_ends);
        self.bytes(elements.saturating_add(start), elements.saturating_add(end))
    }
}

/// An element starts with a table of the elements that it refers to, each as a section and an
/// index. Its first field is a row of that table, which must be of `section`.
fn first_reference(mut element: &[u8], section: usize) -> Result<usize, Unknown> {
    let next = |bytes: &mut &[u8]| varint(bytes).ok_or(Unknown::Unreadable);
    let rows = next(&mut element)?;
    let mut table = element;
    (0..rows * 2).try_for_each(|_| next(&mut element).map(drop))?;
    let row = next(&mut element)?;
    (0..row * 2).try_for_each(|_| next(&mut table).map(drop))?;
    let is_right = row < rows && next(&mut table)? == section;
    if is_right { next(&mut table) } else { Err(Unknown::Unreadable) }
}

/// Takes a number of up to 28 bits in Go's `binary.Uvarint` form.
pub(super) fn varint(bytes: &mut &[u8]) -> Option<usize> {
    let length = bytes.iter().take(4).position(|byte| byte & 0x80 == 0)? + 1;
    let digits = bytes.split_off(..length)?;
    Some(digits.iter().rfold(0, |number, &byte| number << 7 | usize::from(byte & 0x7f)))
}
