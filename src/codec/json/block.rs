//! Tests sixteen bytes at once. The runs in JSON are too short for a call to `memchr` to pay.

pub(super) const BLOCK: usize = 16;

/// The bytes to look for: two single ones, and a range that may wrap around from 0xff to 0.
#[derive(Clone, Copy)]
pub(super) struct ByteSet {
    pub bytes: [u8; 2],
    pub first: u8,
    pub last: u8,
}

impl ByteSet {
    pub const fn range(first: u8, last: u8) -> Self {
        Self { bytes: [first; 2], first, last }
    }

    #[inline(always)]
    pub fn has(self, byte: u8) -> bool {
        (byte == self.bytes[0])
            | (byte == self.bytes[1])
            | (byte.wrapping_sub(self.first) <= self.last.wrapping_sub(self.first))
    }

    /// A bit for each byte of `block` that is in the set, the first byte's lowest.
    #[cfg(target_arch = "x86_64")]
    #[allow(unsafe_code)]
    #[inline(always)]
    pub fn mask(self, block: &[u8; BLOCK]) -> u32 {
        use std::arch::x86_64::*;
        // SAFETY: every x86-64 processor has SSE2, and the load reads exactly `block`.
        unsafe {
            let each = |byte: u8| _mm_set1_epi8(byte as i8);
            let block = _mm_loadu_si128(block.as_ptr().cast());
            let distance = _mm_sub_epi8(block, each(self.first));
            let capped = _mm_min_epu8(distance, each(self.last.wrapping_sub(self.first)));
            let mut found = _mm_cmpeq_epi8(distance, capped);
            for byte in self.bytes {
                if byte != self.first {
                    found = _mm_or_si128(found, _mm_cmpeq_epi8(block, each(byte)));
                }
            }
            _mm_movemask_epi8(found) as u32
        }
    }

    #[cfg(not(target_arch = "x86_64"))]
    #[inline(always)]
    pub fn mask(self, block: &[u8; BLOCK]) -> u32 {
        self.portable_mask(block)
    }

    /// Compilers make vector instructions of the first line.
    #[cfg(any(test, not(target_arch = "x86_64")))]
    #[inline(always)]
    fn portable_mask(self, block: &[u8; BLOCK]) -> u32 {
        let found = u128::from_le_bytes(block.map(|byte| self.has(byte).into()));
        let gather_bits = |ones: u64| (ones.wrapping_mul(0x0102_0408_1020_4080) >> 56) as u32;
        gather_bits(found as u64) | gather_bits((found >> 64) as u64) << 8
    }

    /// The first offset from `at` on whose byte is in the set, or the length of `text`.
    // Inlining without optimising would make a recursive caller's stack frame huge.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn find(self, text: &[u8], mut at: usize) -> usize {
        // A slice is far shorter than the address space, and this spares a test for overflow.
        at &= usize::MAX >> 1;
        while let Some(block) = text.get(at..at + BLOCK).and_then(<[u8]>::first_chunk) {
            match self.mask(block) {
                0 => at += BLOCK,
                mask => return at + mask.trailing_zeros() as usize,
            }
        }
        at + (self.tail_mask(text, at) | 1 << (text.len() - at)).trailing_zeros() as usize
    }

    /// The mask of the bytes from `at` on, which are fewer than a block.
    #[inline(always)]
    fn tail_mask(self, text: &[u8], at: usize) -> u32 {
        match text.last_chunk() {
            Some(block) => self.mask(block) >> (at + BLOCK - text.len()),
            None => self.short_mask(&text[at..]),
        }
    }

    #[inline(never)]
    fn short_mask(self, bytes: &[u8]) -> u32 {
        bytes.iter().rfold(0, |mask, &byte| mask << 1 | u32::from(self.has(byte)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_way_to_search_finds_what_a_plain_loop_finds() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let (bytes, first) = ([random.u8(..), random.u8(..)], random.u8(..));
            let set = ByteSet { bytes, first, last: first.wrapping_add(random.u8(..30)) };
            let text: Vec<u8> = (0..random.usize(..50)).map(|_| random.u8(..)).collect();
            let at = random.usize(..=text.len());
            let expected = (at..text.len()).find(|&at| set.has(text[at])).unwrap_or(text.len());
            assert_eq!(set.find(&text, at), expected);
            if let Some(block) = text.first_chunk() {
                assert_eq!([set.mask(block), set.portable_mask(block)], [set.short_mask(block); 2]);
            }
        }
    }
}
