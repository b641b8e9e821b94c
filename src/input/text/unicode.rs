//! Text with a byte order mark, or in UTF-16, as Windows tools save it.

use std::io::{self, BufRead, ErrorKind, Read};

use crate::input::Window;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    MarkedUtf8,
    Utf16 { is_big_endian: bool, is_marked: bool },
}

impl Encoding {
    /// `None` for anything else, plain UTF-8 included.
    pub fn detect(head: &[u8]) -> Option<Self> {
        let is_text = |byte: u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
        let has_ascii_at = |bytes: &[u8], side: usize| {
            bytes.chunks_exact(2).take(4).all(|pair| is_text(pair[side]) && pair[1 - side] == 0)
        };
        let utf16 = |is_big_endian, is_marked| Some(Self::Utf16 { is_big_endian, is_marked });
        match head {
            [0xef, 0xbb, 0xbf, ..] => Some(Self::MarkedUtf8),
            [0xff, 0xfe, rest @ ..] if has_ascii_at(&rest[..rest.len().min(2)], 0) => {
                utf16(false, true)
            }
            [0xfe, 0xff, rest @ ..] if has_ascii_at(&rest[..rest.len().min(2)], 1) => {
                utf16(true, true)
            }
            _ if head.len() < 8 => None,
            _ if has_ascii_at(head, 0) => utf16(false, false),
            _ if has_ascii_at(head, 1) => utf16(true, false),
            _ => None,
        }
    }

    /// The same text in UTF-8, without a mark.
    pub fn unwrap(self, mut window: Window) -> io::Result<Window> {
        let Self::Utf16 { is_big_endian, is_marked } = self else {
            window.consume(3);
            return Ok(window);
        };
        window.consume(if is_marked { 2 } else { 0 });
        window.through(|window| Ok(Utf16Reader { window, is_big_endian }))
    }
}

struct Utf16Reader {
    window: Window,
    is_big_endian: bool,
}

impl Read for Utf16Reader {
    /// `out` is the large buffer of a stream, so a character always fits.
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let unit = if self.is_big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
        for needed in [2, 4] {
            let units = self.window.wait_for(needed).as_chunks().0.iter().map(|&pair| unit(pair));
            let (mut used, mut length) = (0, 0);
            for character in char::decode_utf16(units).take(out.len() / 4).map_while(Result::ok) {
                used += character.len_utf16() * 2;
                length += character.encode_utf8(&mut out[length..]).len();
            }
            if used > 0 || self.window.fill_buf()?.is_empty() {
                self.window.consume(used);
                return Ok(length);
            }
        }
        let at = self.window.offset();
        Err(io::Error::new(
            ErrorKind::InvalidData,
            format!("the UTF-16 text is broken at byte {at}"),
        ))
    }
}
