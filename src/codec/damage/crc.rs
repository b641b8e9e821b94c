//! Locates a flipped bit from a wrong CRC, without looking at the data.
//!
//! A CRC is linear, so the stored and the computed one differ by the CRC of the damage alone: one
//! bit, shifted through the register once for each bit that follows it. Running the register
//! backwards until one bit is left tells how many followed.

use std::sync::LazyLock;

use super::FlippedBit;

/// That of a version 4 frame, and that of a Redis dump.
pub(crate) static CRC_32C: LazyLock<BackwardCrc> =
    LazyLock::new(|| BackwardCrc::new(0x82f6_3b78, 4));
pub(crate) static CRC_64: LazyLock<BackwardCrc> =
    LazyLock::new(|| BackwardCrc::new(0x95ac_9329_ac4b_c9b5, 8));

/// Steps the register of a reflected CRC back by its whole width at a time.
pub(crate) struct BackwardCrc {
    /// For each byte of the register, what each of its values was one step earlier.
    tables: Vec<[u64; 256]>,
}

impl BackwardCrc {
    fn new(reflected_polynomial: u64, width: usize) -> Self {
        let one_bit_back = |register: u64, _| match register >> (8 * width - 1) {
            0 => register << 1,
            _ => (register ^ reflected_polynomial) << 1 | 1,
        };
        let table = |place: usize| {
            std::array::from_fn(|byte| {
                (0..8 * width).fold((byte as u64) << (8 * place), one_bit_back)
            })
        };
        Self { tables: (0..width).map(table).collect() }
    }

    /// The one bit that explains `difference`, the stored CRC of `length` bytes XOR the computed
    /// one. An offset from `length` on is in the stored CRC, counted from its lowest byte.
    pub fn locate(&self, difference: u64, length: usize) -> Option<FlippedBit> {
        let (mut register, width) = (difference, self.tables.len());
        for steps in 0..=length.div_ceil(width) {
            if register.is_power_of_two() {
                let place = register.trailing_zeros();
                let offset = (length + place as usize / 8).checked_sub(steps * width)?;
                return Some(FlippedBit { offset, bit: place % 8 });
            }
            let earlier = self.tables.iter().zip(register.to_le_bytes());
            register = earlier.fold(0, |sum, (table, byte)| sum ^ table[usize::from(byte)]);
        }
        None
    }
}
