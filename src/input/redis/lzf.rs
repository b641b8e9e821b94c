//! LZF, as Redis compresses strings in a dump.

/// Replaces `out` with the content, or with its start once that has `enough` bytes.
/// Returns `None` if the data is damaged.
pub(crate) fn unpack(mut packed: &[u8], enough: usize, out: &mut Vec<u8>) -> Option<()> {
    out.clear();
    while out.len() < enough
        && let Some((&control, rest)) = packed.split_first()
    {
        let control = usize::from(control);
        if control < 32 {
            let literal;
            (literal, packed) = rest.split_at_checked(control + 1)?;
            out.extend_from_slice(literal);
            continue;
        }
        let (extra, rest) = if control >> 5 == 7 { rest.split_first()? } else { (&0, rest) };
        let low;
        (low, packed) = rest.split_first()?;
        let start = out.len().checked_sub(((control & 0x1f) << 8 | usize::from(*low)) + 1)?;
        let mut left = (control >> 5) + usize::from(*extra) + 2;
        // A copy may overlap its own output, and then repeats it.
        while left > 0 {
            let length = left.min(out.len() - start);
            out.extend_from_within(start..start + length);
            left -= length;
        }
    }
    Some(())
}

/// If `bytes` end with the header of a compressed string and its first control byte: where that
/// header starts, and the compressed and the full length.
pub(crate) fn header_before(bytes: &[u8]) -> Option<(usize, usize, usize)> {
    fn length(bytes: &[u8]) -> Option<(usize, &[u8])> {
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
    (bytes.len().saturating_sub(12)..bytes.len()).filter(|&start| bytes[start] == 0xc3).find_map(
        |start| {
            let (packed, rest) = length(&bytes[start + 1..])?;
            let (full, rest) = length(rest)?;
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
}
