//! Bytes as people paste them.

mod dump;
pub(crate) mod follow;
mod literal;
pub(crate) mod tidy;
pub(crate) mod unicode;

use std::io::{self, BufRead, ErrorKind, Read};

use super::{Limits, Window};
use dump::DumpDecoder;
use literal::{Base64Decoder, GoBytesDecoder, HexDecoder, QuotedDecoder};

/// The most that is decoded in one step, and for a look at the start of a text.
pub(crate) const PIECE: usize = 256 * 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TextForm {
    /// Lines that start with their offset: xxd, hexdump, od.
    Dump,
    Hex,
    Base64,
    /// A string with escapes, as redis-cli prints it.
    Quoted,
    /// Go's `[67 65 83 67]`.
    GoBytes,
}

/// Turns text into bytes, a line or a part of a line at a time.
trait Decode: Send {
    /// `text` holds no line end. An error says what was expected and found.
    fn feed(&mut self, text: &[u8], out: &mut Vec<u8>) -> Result<(), String>;

    fn end_line(&mut self, out: &mut Vec<u8>) -> Result<(), String>;

    fn finish(&mut self, _out: &mut Vec<u8>) -> Result<(), String> {
        Ok(())
    }

    /// Writes a piece of what a repeat mark stands for. Returns false once nothing is owed.
    fn pay_out(&mut self, _out: &mut Vec<u8>) -> bool {
        false
    }
}

impl TextForm {
    /// The forms that `head` may be in, the likeliest first.
    pub fn candidates(head: &[u8]) -> Vec<Self> {
        let head = tidy::tidy_head(head);
        let text = head.trim_ascii_start();
        let line = text.split(|&byte| byte == b'\n').next().unwrap_or_default();
        let line = &line[..line.len().min(200)];
        let is_binary = |byte: &u8| *byte < 0x20 && !byte.is_ascii_whitespace();
        if line.is_empty() || line.iter().any(is_binary) {
            return Vec::new();
        }
        let is_base64 = |&byte: &u8| literal::base64_symbol(byte).is_some();
        [
            (Self::Quoted, literal::opens_quote(line)),
            (Self::Dump, dump::is_dump_line(line)),
            (Self::GoBytes, line.starts_with(b"[")),
            (Self::Hex, HexDecoder::default().feed(line, &mut Vec::new()).is_ok()),
            (Self::Base64, line.trim_ascii_end().iter().all(is_base64)),
        ]
        .into_iter()
        .filter_map(|(form, fits)| fits.then_some(form))
        .collect()
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Dump => "a hex dump",
            Self::Hex => "hex",
            Self::Base64 => "base64",
            Self::Quoted => "a quoted string",
            Self::GoBytes => "a Go byte slice",
        }
    }

    pub fn unwrap(self, window: Window, limits: &Limits) -> io::Result<Window> {
        window.through(|window| Ok(self.reader(window, limits)))
    }

    /// The first bytes that `head` stands for, as far as it can be read, and why no further.
    pub fn preview(self, head: &[u8], limits: &Limits) -> (Vec<u8>, Option<io::Error>) {
        let mut bytes = Vec::new();
        let read = self.reader(head, limits).take(PIECE as u64).read_to_end(&mut bytes);
        (bytes, read.err())
    }

    fn reader<R: BufRead>(self, text: R, limits: &Limits) -> TextReader<tidy::Tidy<R>> {
        let decoder: Box<dyn Decode> = match self {
            Self::Dump => Box::new(DumpDecoder::new(limits.unpacked as u64)),
            Self::Hex => Box::<HexDecoder>::default(),
            Self::Base64 => Box::<Base64Decoder>::default(),
            Self::Quoted => Box::<QuotedDecoder>::default(),
            Self::GoBytes => Box::<GoBytesDecoder>::default(),
        };
        let (decoded, handed_over, ending) = Default::default();
        TextReader {
            form: self,
            text: tidy::Tidy::new(text),
            decoder,
            line: 1,
            decoded,
            handed_over,
            ending,
        }
    }
}

struct TextReader<R> {
    form: TextForm,
    text: R,
    decoder: Box<dyn Decode>,
    line: u64,
    decoded: Vec<u8>,
    handed_over: usize,
    /// Reported once the bytes before it have been handed over.
    ending: Option<Result<(), String>>,
}

impl<R: BufRead> TextReader<R> {
    fn decode_more(&mut self) -> io::Result<()> {
        let (decoder, out) = (&mut self.decoder, &mut self.decoded);
        if decoder.pay_out(out) {
            return Ok(());
        }
        let text = self.text.fill_buf()?;
        if text.is_empty() {
            let ending = decoder.end_line(out);
            if ending.is_err() || !decoder.pay_out(out) {
                self.ending = Some(ending.and_then(|()| decoder.finish(out)));
            }
            return Ok(());
        }
        let mut used = 0;
        for part in text[..text.len().min(PIECE)].split_inclusive(|&byte| byte == b'\n') {
            used += part.len();
            let line = part.strip_suffix(b"\n");
            let fed = decoder.feed(line.unwrap_or(part), out);
            if let Err(problem) = fed.and_then(|()| line.map_or(Ok(()), |_| decoder.end_line(out)))
            {
                self.ending = Some(Err(problem));
                break;
            }
            self.line += u64::from(line.is_some());
            if decoder.pay_out(out) {
                break;
            }
        }
        self.text.consume(used);
        Ok(())
    }
}

impl<R: BufRead> Read for TextReader<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.handed_over == self.decoded.len() {
            match &self.ending {
                Some(Ok(())) => return Ok(0),
                Some(Err(problem)) => {
                    let (form, line) = (self.form.name(), self.line);
                    let message = format!("line {line}, read as {form}: {problem}");
                    return Err(io::Error::new(ErrorKind::InvalidData, message));
                }
                None => {
                    self.decoded.clear();
                    self.handed_over = 0;
                    self.decode_more()?;
                }
            }
        }
        let length = (&self.decoded[self.handed_over..]).read(out)?;
        self.handed_over += length;
        Ok(length)
    }
}

fn unexpected(expected: &str, found: u8) -> String {
    format!("expected {expected}, found `{}`", found.escape_ascii())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<u8>, String> {
        let form = TextForm::candidates(text.as_bytes())[0];
        let (bytes, error) = form.preview(text.as_bytes(), &Limits::default());
        error.map_or(Ok(bytes), |error| Err(error.to_string()))
    }

    #[test]
    fn every_way_of_writing_bytes_gives_the_same() {
        for text in [
            "43415343010a",
            "\n43 41 53\r\n43 01 0A\r\n\r\n",
            "43:41:53:43:01:0a",
            "0x43, 0x41, 0X53, 0x43, 0x1, 0xa,",
            r"\x43\x41\x53\x43\x01\x0a",
            "0x43415343010A",
            "Q0FTQwEK",
            "```text\r43\u{a0}41 53\r\x1b[1;32m43\x1b[0m 01 0a\r```",
            "Q0FTQw==\nAQo",
            r#""CASC\x01\n""#,
            "1) \"CAS\"\n2) (nil)\n3) \"C\\x01\\n\"",
            r"b'CASC\x01\n'",
            "[67 65 83\n67 1 10]",
            "[]byte{0x43, 0x41, 0x53, 0x43, 0x1, 0xa}",
            "00000000: 4341 5343 010a                           CASC..",
            "00000000: 43415343 010A  CASC..",
            "00000000  43 41 53 43 01 0a                                 |CASC..|\n00000006",
            "000000 43 41 53 43 01 0a                                >CASC..<\n000006",
            "0000000 103 101 123 103 001 012\n0000006",
            "0000000 4143 4353 0a01\n0000006",
            "0000000 040503 041523 005001\n0000006",
        ] {
            assert_eq!(read(text).as_deref(), Ok(&b"CASC\x01\n"[..]), "{text}");
        }
    }

    #[test]
    fn an_odd_length_drops_the_padding_of_the_last_word() {
        assert_eq!(read("0000000 4143 0053\n0000003\n").unwrap(), b"CAS");
    }

    #[test]
    fn a_star_stands_for_the_lines_up_to_the_next_offset() {
        for text in [
            "0000000 01 02 03 04 05 06 07 08\n*\n0000030 09\n",
            "00000000: 0102 0304 0506 0708  ........\n*\n00000018: 09   .",
        ] {
            let expected = [[1, 2, 3, 4, 5, 6, 7, 8].repeat(3), vec![9]].concat();

            assert_eq!(read(text).unwrap(), expected, "{text}");
        }
    }

    #[test]
    fn damage_to_the_text_is_named_with_its_line() {
        for (text, complaint) in [
            ("4341\n53g3", "line 2, read as hex: expected a hex digit, found `g`"),
            ("434", "odd number"),
            ("00000000: 4341\n00000010: 5343", "line 2, read as a hex dump: the offset is"),
            ("00000000: 4341\n*\nffffffffff00: 5343", "--max-unpacked"),
            ("00000000: 4341\n*\n", "ends with `*`"),
            ("\"CASC", "closing quote"),
            ("[67 650]", "0 to 255"),
        ] {
            let error = read(text).unwrap_err();
            assert!(error.contains(complaint), "{error}");
        }
    }
}
