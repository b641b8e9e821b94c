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
