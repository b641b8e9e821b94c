//! LZF, as Redis compresses strings in a dump.

/// Copies are made in pieces of this size, which is faster than by their exact lengths.
const PIECE: usize = 32;
/// Room for the longest copy, and a piece beyond it.
const SLACK: usize = 264 + PIECE;

/// Replaces `out` with the content, or with its start once that has `enough` bytes.
/// Returns `None` if the data is damaged.
pub(crate) fn unpack(mut packed: &[u8], enough: usize, out: &mut Vec<u8>) -> Option<()> {
    let mut length = 0;
    let mut unpack_all = || {
        while length < enough && !packed.is_empty() {
            if out.len() < length + SLACK {
                out.resize(enough.min(2 * length + 4096) + SLACK, 0);
            }
            length += unpack_run(&mut packed, out, length)?;
        }
        Some(())
    };
    let outcome = unpack_all();
    out.truncate(length);
    outcome
}

/// Writes the next literal or copy at `end`, and returns its length.
#[inline(always)]
fn unpack_run(packed: &mut &[u8], out: &mut [u8], end: usize) -> Option<usize> {
    let (&control, rest) = packed.split_first()?;
    let control = usize::from(control);
    if control < 32 {
        let literal;
        (literal, *packed) = rest.split_at_checked(control + 1)?;
        match rest.first_chunk::<PIECE>() {
            Some(piece) => out[end..end + PIECE].copy_from_slice(piece),
            None => out[end..end + literal.len()].copy_from_slice(literal),
        }
        return Some(literal.len());
    }
    let (extra, rest) = if control >> 5 == 7 { rest.split_first()? } else { (&0, rest) };
    let low;
    (low, *packed) = rest.split_first()?;
    let distance = ((control & 0x1f) << 8 | usize::from(*low)) + 1;
    let (start, length) = (end.checked_sub(distance)?, (control >> 5) + usize::from(*extra) + 2);
    let mut done = 0;
    while done < length {
        // A copy may overlap its own output, and then repeats it.
        let available = distance + done;
        if available.min(length - done) <= PIECE {
            out.copy_within(start..start + PIECE, end + done);
        } else {
            out.copy_within(start..start + available.min(length - done), end + done);
        }
        done += available;
    }
    Some(length)
}

/// Checks compressed bytes piece by piece, without unpacking them.
#[derive(Default)]
pub(super) struct Measure {
    /// The length of the content so far.
    pub length: u64,
}

impl Measure {
    /// Returns how much of `packed` consists of whole runs, or `None` if one is damaged.
    pub fn feed(&mut self, packed: &[u8]) -> Option<usize> {
        let mut rest = packed;
        loop {
            let (high, low, length, after) = match *rest {
                [last @ 0..32, ref literal @ ..] if literal.len() > last.into() => {
                    self.length += u64::from(last) + 1;
                    rest = &literal[usize::from(last) + 1..];
                    continue;
                }
                [high @ 0xe0..=0xff, extra, low, ref after @ ..] => {
                    (high, low, u64::from(extra) + 9, after)
                }
                [high @ 32..0xe0, low, ref after @ ..] => {
                    (high, low, u64::from(high >> 5) + 2, after)
                }
                _ => return Some(packed.len() - rest.len()),
            };
            if u64::from(u16::from_be_bytes([high & 0x1f, low])) >= self.length {
                return None;
            }
            (self.length, rest) = (self.length + length, after);
        }
    }
}

/// The length below 4 GiB with which `bytes` start, as a dump writes it, and what follows it.
#[inline(always)]
pub(crate) fn length_at(bytes: &[u8]) -> Option<(usize, &[u8])> {
    match *bytes {
        [first @ 0..0x40, ref rest @ ..] => Some((first.into(), rest)),
        [first @ 0x40..0x80, low, ref rest @ ..] => {
            Some((u16::from_be_bytes([first & 0x3f, low]).into(), rest))
        }
        [0x80, a, b, c, d, ref rest @ ..] => {
            Some((u32::from_be_bytes([a, b, c, d]) as usize, rest))
        }
        _ => None,
    }
}

/// If `bytes` end with the header of a compressed string and its first control byte: where that
/// header starts, and the compressed and the full length.
pub(crate) fn header_before(bytes: &[u8]) -> Option<(usize, usize, usize)> {
    (bytes.len().saturating_sub(12)..bytes.len()).filter(|&start| bytes[start] == 0xc3).find_map(
        |start| {
            let (packed, rest) = length_at(&bytes[start + 1..])?;
            let (full, rest) = length_at(rest)?;
            (matches!(rest, [3..32]) && packed > 4 && full > packed)
                .then_some((start, packed, full))
        },
    )
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_overlapping_copy_repeats_and_one_from_before_the_start_is_damage() {
        let mut out = Vec::new();
        super::unpack(b"\x01ab\xe0\x01\x01\x00c", 100, &mut out).unwrap();
        assert_eq!(out, b"ababababababc");
        assert_eq!(super::unpack(b"\x01ab\x20\x02", 100, &mut out), None);
    }

    #[test]
    fn runs_of_every_length_and_distance_give_what_copying_byte_by_byte_does() {
        let (mut random, mut out) = (fastrand::Rng::with_seed(1), Vec::new());
        for _ in 0..200 {
            let (mut packed, mut expected) = (vec![0, 7], vec![7]);
            for _ in 0..random.usize(..100) {
                let literal: Vec<_> = (0..random.u8(1..=32)).map(|_| random.u8(..)).collect();
                packed.push(literal.len() as u8 - 1);
                packed.extend(&literal);
                expected.extend(literal);
                let reach = expected.len().min([4, 64, 8192][random.usize(..3)]);
                let (back, extra) = (random.usize(..reach), random.u8(..));
                packed.extend([0xe0 | (back >> 8) as u8, extra, back as u8]);
                (0..usize::from(extra) + 9)
                    .for_each(|_| expected.push(expected[expected.len() - back - 1]));
            }
            super::unpack(&packed, expected.len() + 1, &mut out).unwrap();
            assert_eq!(out, expected);
            let mut measure = super::Measure::default();
            let used = measure.feed(&packed[..random.usize(..packed.len())]).unwrap();
            assert_eq!(measure.feed(&packed[used..]), Some(packed.len() - used));
            assert_eq!(measure.length, expected.len() as u64);
        }
    }
}
