//! The encodings in which Redis packs a small collection into one string. Each function makes the
//! checks that Redis makes under `sanitize-dump-payload yes`, and gives `None` where one fails.

const END: u8 = 0xff;
/// In a header, this count means that there are too many to say.
const MANY: u16 = u16::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Element<'a> {
    Text(&'a [u8]),
    Number(i64),
}

impl Element<'_> {
    /// Gives `take` its text. To Redis, the number 7 and the text `7` are the same member.
    pub fn with_text<T>(self, take: impl FnOnce(&[u8]) -> T) -> T {
        match self {
            Self::Text(text) => take(text),
            Self::Number(number) => take(itoa::Buffer::new().format(number).as_bytes()),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum CompactEncoding {
    Listpack,
    /// Its forerunner, before Redis 7.
    Ziplist,
}

impl CompactEncoding {
    pub fn fault(self) -> &'static str {
        match self {
            Self::Listpack => "a listpack is damaged",
            Self::Ziplist => "a ziplist is damaged",
        }
    }

    /// Visits each element, and returns their number.
    pub fn walk<'a>(self, bytes: &'a [u8], visit: impl FnMut(Element<'a>)) -> Option<u64> {
        let (count, stated) = self.count(bytes, visit)?;
        (stated == MANY || u64::from(stated) == count).then_some(count)
    }

    /// Like [`Self::walk`], but also returns the number in the header, and does not compare them.
    fn count<'a>(self, bytes: &'a [u8], mut visit: impl FnMut(Element<'a>)) -> Option<(u64, u16)> {
        let header_length = match self {
            Self::Listpack => 6,
            Self::Ziplist => 10,
        };
        let (header, mut rest) = bytes.split_at_checked(header_length)?;
        let (mut count, mut last_size) = (0, 0);
        while rest != [END] {
            let (element, after) = match self {
                Self::Listpack => listpack_element(rest)?,
                Self::Ziplist => ziplist_element(rest, last_size)?,
            };
            visit(element);
            (count, last_size, rest) = (count + 1, rest.len() - after.len(), after);
        }
        let stated_count = u16::from_le_bytes(*header.last_chunk()?);
        let last_offset = (bytes.len() - 1 - last_size) as u64;
        let is_sound = unsigned(&header[..4]) == bytes.len() as u64
            && (matches!(self, Self::Listpack) || unsigned(&header[4..8]) == last_offset);
        is_sound.then_some((count, stated_count))
    }
}

/// A little-endian number of up to 8 bytes.
fn unsigned(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

fn signed(bytes: &[u8]) -> i64 {
    let unused_bits = 64 - 8 * bytes.len();
    (unsigned(bytes) << unused_bits).cast_signed() >> unused_bits
}

type ParsedElement<'a> = Option<(Element<'a>, &'a [u8])>;

fn text(bytes: &[u8], length: u32) -> ParsedElement<'_> {
    bytes.split_at_checked(length as usize).map(|(text, rest)| (Element::Text(text), rest))
}

fn number(bytes: &[u8], size: usize) -> ParsedElement<'_> {
    bytes.split_at_checked(size).map(|(digits, rest)| (Element::Number(signed(digits)), rest))
}

#[inline]
fn listpack_element(bytes: &[u8]) -> ParsedElement<'_> {
    let (element, rest) = match *bytes {
        [small @ 0..0x80, ref rest @ ..] => (Element::Number(small.into()), rest),
        [first @ 0x80..0xc0, ref rest @ ..] => text(rest, (first & 0x3f).into())?,
        [high @ 0xc0..0xe0, low, ref rest @ ..] => {
            (Element::Number((i16::from_be_bytes([high, low]) << 3 >> 3).into()), rest)
        }
        [high @ 0xe0..=0xef, low, ref rest @ ..] => {
            text(rest, u32::from_be_bytes([0, 0, high & 15, low]))?
        }
        [0xf0, a, b, c, d, ref rest @ ..] => text(rest, u32::from_le_bytes([a, b, c, d]))?,
        [first @ 0xf1..=0xf4, ref rest @ ..] => {
            number(rest, [2, 3, 4, 8][usize::from(first - 0xf1)])?
        }
        _ => return None,
    };
    // It ends with its own size, at seven bits a byte, which is read from the last byte backwards.
    let size = bytes.len() - rest.len();
    let ends_after = |count: usize| {
        let before = bytes.get(..size + count)?.iter().rev().take(5);
        let digits = 1 + before.clone().position(|&byte| byte < 0x80)?;
        let stated = before
            .take(digits)
            .enumerate()
            .map(|(place, &byte)| u64::from(byte & 0x7f) << (7 * place));
        (stated.sum::<u64>() == size as u64).then(|| (element, &rest[count..]))
    };
    // Redis spends one byte too many on the largest size that would fit.
    let (count, is_largest) = (size.ilog2() as usize / 7 + 1, (size + 1).is_power_of_two());
    ends_after(count).or_else(|| ends_after(count + 1).filter(|_| is_largest && size > 127))
}

/// It starts with the size of the element before it.
fn ziplist_element(bytes: &[u8], last_size: usize) -> ParsedElement<'_> {
    let (stated, rest) = match *bytes {
        [0xfe, a, b, c, d, ref rest @ ..] => (u32::from_le_bytes([a, b, c, d]) as usize, rest),
        [small @ 0..0xfe, ref rest @ ..] => (small.into(), rest),
        _ => return None,
    };
    match *rest {
        _ if stated != last_size => None,
        [length @ 0..0x40, ref rest @ ..] => text(rest, length.into()),
        [high @ 0x40..0x80, low, ref rest @ ..] => {
            text(rest, u32::from_be_bytes([0, 0, high & 0x3f, low]))
        }
        [0x80..0xc0, a, b, c, d, ref rest @ ..] => text(rest, u32::from_be_bytes([a, b, c, d])),
        [0xfe, ref rest @ ..] => number(rest, 1),
        [0xc0, ref rest @ ..] => number(rest, 2),
        [0xf0, ref rest @ ..] => number(rest, 3),
        [0xd0, ref rest @ ..] => number(rest, 4),
        [0xe0, ref rest @ ..] => number(rest, 8),
        [small @ 0xf1..=0xfd, ref rest @ ..] => {
            Some((Element::Number((small - 0xf1).into()), rest))
        }
        _ => None,
    }
}

/// A set of integers: their size, their count, and then each in rising order.
pub(super) fn check_intset(bytes: &[u8]) -> Option<()> {
    let (header, members) = bytes.split_at_checked(8)?;
    let size = Some(unsigned(&header[..4])).filter(|size| matches!(size, 2 | 4 | 8))?;
    let is_sound = !members.is_empty()
        && size * unsigned(&header[4..]) == members.len() as u64
        && members.chunks(size as usize).map(signed).is_sorted_by(|a, b| a < b);
    is_sound.then_some(())
}

/// A listpack with some of a stream's entries, after the field names that most of them share.
pub(super) fn check_stream_node(listpack: &[u8]) -> Option<()> {
    const HAS_SHARED_NAMES: u64 = 2;
    let mut elements = Vec::new();
    // Redis does not look at the count in a stream's listpack.
    CompactEncoding::Listpack.count(listpack, |element| elements.push(element))?;
    let rest = &mut &elements[..];
    let count = |rest: &mut &[Element<'_>]| match rest.split_off_first()? {
        Element::Number(number) => Some(number.cast_unsigned()),
        Element::Text(_) => None,
    };
    let skip = |rest: &mut &[Element<'_>], count: u64| {
        rest.split_off(..usize::try_from(count).ok()?).map(drop)
    };
    let (live, deleted, shared_names) = (count(rest)?, count(rest)?, count(rest)?);
    skip(rest, shared_names)?;
    count(rest).filter(|&zero| zero == 0)?;
    for _ in 0..live.checked_add(deleted)? {
        let (before, flags) = (rest.len(), count(rest)?);
        let _id = (count(rest)?, count(rest)?);
        let texts = if flags & HAS_SHARED_NAMES != 0 {
            shared_names
        } else {
            count(rest)?.checked_mul(2)?
        };
        skip(rest, texts)?;
        let used = (before - rest.len()) as u64;
        count(rest).filter(|&stated| stated == used)?;
    }
    rest.is_empty().then_some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Both hold `ab`, 5 and -300.
    const SAMPLES: [(CompactEncoding, &[u8]); 2] = [
        (CompactEncoding::Listpack, b"\x10\0\0\0\x03\0\x82ab\x03\x05\x01\xde\xd4\x02\xff"),
        (
            CompactEncoding::Ziplist,
            b"\x15\0\0\0\x10\0\0\0\x03\0\0\x02ab\x04\xf6\x02\xc0\xd4\xfe\xff",
        ),
    ];

    #[test]
    fn elements_are_read_and_a_changed_header_or_a_lost_byte_is_refused() {
        for (packing, bytes) in SAMPLES {
            let mut elements = Vec::new();
            assert_eq!(packing.walk(bytes, |element| elements.push(element)), Some(3));
            assert_eq!(elements, [Element::Text(b"ab"), Element::Number(5), Element::Number(-300)]);
            for at in 0..bytes.len() {
                let (mut shorter, mut changed) = (bytes.to_vec(), bytes.to_vec());
                shorter.remove(at);
                changed[at % 6] ^= 1;
                assert_eq!(packing.walk(&shorter, drop), None);
                assert_eq!(packing.walk(&changed, drop), None);
            }
        }
    }
}
