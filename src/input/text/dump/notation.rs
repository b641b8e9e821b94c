//! The ways in which a dump writes its cells: the numbers that follow the offset of a line.

use crate::input::text::reader::{decimal_byte, number, without_0x};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Notation {
    /// Bytes in their order, in groups of any length.
    Hex,
    /// Little-endian numbers, as from `hexdump`, `od -x`, `xxd -e` and gdb's `x/xw`.
    HexWords,
    Octal,
    OctalWords,
    Decimal,
    DecimalWords,
    Bits,
    /// `od -c`: a character, an escape or three octal digits.
    Characters,
}

impl Notation {
    pub const ALL: [Self; 8] = [
        Self::Hex,
        Self::HexWords,
        Self::Octal,
        Self::OctalWords,
        Self::Decimal,
        Self::DecimalWords,
        Self::Bits,
        Self::Characters,
    ];

    /// Whether the dump pads its last cell with zeros, if the bytes do not fill it.
    pub fn pads(self) -> bool {
        matches!(self, Self::HexWords | Self::OctalWords | Self::DecimalWords)
    }

    /// Appends the bytes of one cell, or returns `None` if `cell` is none.
    pub fn read(self, cell: &[u8], out: &mut Vec<u8>) -> Option<()> {
        let word = |radix| u16::try_from(number(cell, radix)?).ok().map(u16::to_le_bytes);
        match self {
            Self::Hex | Self::HexWords => {
                let (pairs, []) = without_0x(cell).unwrap_or(cell).as_chunks::<2>() else {
                    return None;
                };
                if pairs.is_empty() || !pairs.as_flattened().iter().all(u8::is_ascii_hexdigit) {
                    return None;
                }
                let bytes = pairs.iter().filter_map(|pair| Some(number(pair, 16)? as u8));
                if self == Self::Hex { out.extend(bytes) } else { out.extend(bytes.rev()) }
            }
            Self::Octal if cell.len() <= 4 => out.push(number(cell, 8)?.try_into().ok()?),
            Self::OctalWords if cell.len() == 6 => out.extend(word(8)?),
            Self::Decimal if cell.len() <= 4 => out.push(decimal_byte(cell)?),
            Self::DecimalWords if cell.len() <= 5 => out.extend(word(10)?),
            Self::Bits if cell.len() == 8 => out.push(number(cell, 2)? as u8),
            Self::Characters => out.push(match cell {
                [] => b' ',
                [character] => *character,
                br"\0" => 0,
                [b'\\', letter] => 7 + b"abtnvfr".iter().position(|known| known == letter)? as u8,
                [_, _, _] => number(cell, 8)?.try_into().ok()?,
                _ => return None,
            }),
            _ => return None,
        }
        Some(())
    }
}
