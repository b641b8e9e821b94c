//! The places where a record may start, found at the speed of memory.

use std::ops::Range;
use std::sync::LazyLock;

use memchr::memmem::Finder;

use crate::codec::loom::{self, BODY_LENGTH, HEADER, VERSION, VERSION_OFFSET};
use crate::codec::{Format, casc};

/// The most bytes that a mark takes.
pub(super) const WIDEST: usize = HEADER;
const LANES: usize = 128;

/// Replaces `marks` with those that start in `range`, in order.
pub(super) fn collect(
    bytes: &[u8],
    range: Range<usize>,
    only: Option<Format>,
    marks: &mut Vec<(usize, Format)>,
) {
    static NEEDLES: LazyLock<[(Format, Finder<'static>); 2]> = LazyLock::new(|| {
        [(Format::Casc, Finder::new(casc::MAGIC)), (Format::Cacheprog, Finder::new(b"{\"ID\":"))]
    });
    let is_wanted = |format| only.is_none_or(|only| only == format);
    let reach = |width: usize| &bytes[range.start..bytes.len().min(range.end + width - 1)];
    marks.clear();
    for (format, finder) in NEEDLES.iter().filter(|(format, _)| is_wanted(*format)) {
        marks.extend(
            finder.find_iter(reach(finder.needle().len())).map(|at| (range.start + at, *format)),
        );
    }
    if is_wanted(Format::Loom) {
        find_headers(reach(HEADER), |at| marks.push((range.start + at, Format::Loom)));
    }
    marks.sort_unstable();
}

/// One byte in 256 is the magic, so the version is tested with it, for many places at once.
fn find_headers(bytes: &[u8], mut mark: impl FnMut(usize)) {
    let Some(versions) = bytes.get(VERSION_OFFSET..) else { return };
    let fits = |(&magic, &version): (&u8, &u8)| (magic ^ loom::MAGIC) | (version & !VERSION) == 0;
    let (chunks, rest) = versions.as_chunks::<LANES>();
    let mut look_closer = |start: usize, versions: &[u8]| {
        let places =
            bytes[start..].iter().zip(versions).enumerate().filter(|(_, pair)| fits(*pair));
        // A body of 64 MiB or more is not believed.
        places
            .map(|(lane, _)| start + lane)
            .filter(|at| bytes[at + BODY_LENGTH.start] < 4)
            .for_each(&mut mark);
    };
    for (index, (magics, versions)) in bytes.as_chunks::<LANES>().0.iter().zip(chunks).enumerate() {
        let least = magics.iter().zip(versions).fold(u8::MAX, |least, (magic, version)| {
            least.min((magic ^ loom::MAGIC) | (version & !VERSION))
        });
        if least == 0 {
            look_closer(index * LANES, versions);
        }
    }
    look_closer(chunks.len() * LANES, rest);
}
