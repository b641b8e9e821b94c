//! Feeds a text to a decoder line by line, and hands over the bytes that it makes.

use std::io::{self, BufRead, ErrorKind, Read};

use super::omissions::{Cut, Omissions};
use super::tidy::Tidy;
use crate::codec::redaction;

/// The most that is decoded in one step, and for a look at the start of a text.
pub(super) const PIECE: usize = 256 * 1024;
/// The most of a line, or of one value, that is held in memory.
pub(super) const MOST_HELD: usize = 16 << 20;

/// Says what was expected and what was found. The reader adds the line and the form.
pub(super) type TextProblem = String;

/// Turns text into bytes. No text that it is given holds a line end.
pub(super) trait Decode: Send {
    /// Reads the start of a line whose end has not come yet, and returns how much it has used.
    /// The rest comes again with what follows it. Only a form with very long lines needs this.
    fn part(&mut self, _text: &[u8], _out: &mut DecodedText) -> Result<usize, TextProblem> {
        Ok(0)
    }

    /// Reads a line, or what [`Self::part`] has left of it.
    fn line(&mut self, text: &[u8], out: &mut DecodedText) -> Result<(), TextProblem>;

    fn finish(&mut self, _out: &mut DecodedText) -> Result<(), TextProblem> {
        Ok(())
    }

    /// Writes a piece of what a repeat mark stands for. Returns false if there is none to write.
    fn emit_repeats(&mut self, _out: &mut DecodedText) -> bool {
        false
    }

    /// Whether no-break spaces and the like can be data, so that they must not be tidied away.
    fn keeps_unicode(&self) -> bool {
        false
    }
}

/// Where a decoder puts its bytes, and notes what it leaves out.
#[derive(Default)]
pub(super) struct DecodedText {
    pub bytes: Vec<u8>,
    /// Set by a decoder that searches the text, once it has found what it looks for.
    pub has_match: bool,
    /// The number of the line that is being read.
    pub line: u64,
    form: &'static str,
    omissions: Omissions,
    first_cut: Option<(u64, Cut)>,
    has_left_out_lines: bool,
}

impl DecodedText {
    pub fn leave_out_line(&mut self) {
        self.leave_out(self.line);
    }

    pub fn leave_out(&mut self, line: u64) {
        self.has_left_out_lines = true;
        self.omissions.add(self.form, None, line);
    }

    pub fn has_cut(&self) -> bool {
        self.first_cut.is_some()
    }

    /// Notes that a value which starts at `line` is not all there.
    pub fn note_cut(&mut self, line: u64, cut: Cut) {
        self.first_cut.get_or_insert((line, cut));
        self.omissions.add(self.form, Some(cut), line);
    }
}

pub(super) struct TextReader<R> {
    text: Tidy<R>,
    decoder: Box<dyn Decode>,
    /// The part of the current line that the decoder has not used yet.
    unused: Vec<u8>,
    is_inside_line: bool,
    out: DecodedText,
    handed_over: usize,
    has_made_bytes: bool,
    /// Reported once the bytes before it have been handed over.
    ending: Option<Result<(), TextProblem>>,
}

impl<R: BufRead> TextReader<R> {
    pub fn new(
        form: &'static str,
        text: R,
        decoder: Box<dyn Decode>,
        omissions: Omissions,
    ) -> Self {
        let tidy = if decoder.keeps_unicode() { Tidy::keeping_unicode } else { Tidy::new };
        Self {
            text: tidy(text),
            decoder,
            unused: Vec::new(),
            is_inside_line: false,
            out: DecodedText { form, omissions, line: 1, ..DecodedText::default() },
            handed_over: 0,
            has_made_bytes: false,
            ending: None,
        }
    }

    pub fn has_match(&self) -> bool {
        self.out.has_match
    }

    fn decode_more(&mut self) -> io::Result<()> {
        let (decoder, out) = (&mut *self.decoder, &mut self.out);
        if decoder.emit_repeats(out) {
            return Ok(());
        }
        let text = match self.text.fill_buf()? {
            [] if self.is_inside_line => b"\n",
            [] => {
                self.ending = Some(self.finish());
                return Ok(());
            }
            text => text,
        };
        let mut used = 0;
        while used < text.len() && self.ending.is_none() && out.bytes.len() < PIECE {
            let end = memchr::memchr(b'\n', &text[used..]).map(|length| used + length);
            let part = &text[used..end.unwrap_or(text.len())];
            used += part.len() + usize::from(end.is_some());
            self.is_inside_line = end.is_none();
            match feed(decoder, &mut self.unused, part, end.is_some(), out) {
                Ok(()) => out.line += u64::from(end.is_some()),
                Err(problem) => self.ending = Some(Err(problem)),
            }
            if decoder.emit_repeats(out) {
                break;
            }
        }
        self.text.consume(used);
        Ok(())
    }

    /// A text of which nothing could be used is an error, and not an empty input.
    fn finish(&mut self) -> Result<(), TextProblem> {
        let out = &mut self.out;
        out.line = (out.line - 1).max(1);
        self.decoder.finish(out)?;
        if self.has_made_bytes || !out.bytes.trim_ascii().is_empty() {
            return Ok(());
        }
        if let Some((line, Cut { cause, remedy })) = out.first_cut {
            out.line = line;
            return Err(format!("no record is whole, since {cause}: {remedy}"));
        }
        match out.has_left_out_lines {
            true => Err("the text ends here, and no line of it holds a record".into()),
            false => Ok(()),
        }
    }
}

fn feed(
    decoder: &mut dyn Decode,
    unused: &mut Vec<u8>,
    part: &[u8],
    ends_line: bool,
    out: &mut DecodedText,
) -> Result<(), TextProblem> {
    if unused.is_empty() && ends_line {
        return decoder.line(part, out);
    }
    unused.extend_from_slice(part);
    let used = match ends_line {
        true => decoder.line(unused, out).map(|()| unused.len())?,
        false => decoder.part(unused, out)?,
    };
    unused.drain(..used);
    match unused.len() > MOST_HELD {
        true => Err(format!("the line is longer than {} MiB", MOST_HELD >> 20)),
        false => Ok(()),
    }
}

impl<R: BufRead> Read for TextReader<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while self.handed_over == self.out.bytes.len() {
            match &self.ending {
                Some(Ok(())) => return Ok(0),
                Some(Err(problem)) => {
                    let DecodedText { form, line, .. } = self.out;
                    let message = format!("line {line}, read as {form}: {problem}");
                    return Err(io::Error::new(ErrorKind::InvalidData, message));
                }
                None => {
                    self.has_made_bytes |= !self.out.bytes.trim_ascii().is_empty();
                    self.out.bytes.clear();
                    self.handed_over = 0;
                    self.decode_more()?;
                }
            }
        }
        let length = (&self.out.bytes[self.handed_over..]).read(into)?;
        self.handed_over += length;
        Ok(length)
    }
}

pub(super) fn unexpected(expected: &str, found: u8) -> TextProblem {
    format!("expected {expected}, found `{}`", redaction::shown(&[found]).escape_ascii())
}

/// How many bytes at the start of `text` pass `test`.
pub(super) fn run_length(text: &[u8], test: impl Fn(&u8) -> bool) -> usize {
    text.iter().position(|byte| !test(byte)).unwrap_or(text.len())
}

pub(super) fn contains(text: &[u8], part: &str) -> bool {
    memchr::memmem::find(text, part.as_bytes()).is_some()
}

/// A number that is nothing but digits of this radix.
pub(super) fn number(digits: &[u8], radix: u32) -> Option<u64> {
    let add = |sum: u64, &digit: &u8| {
        sum.checked_mul(radix.into())?.checked_add(char::from(digit).to_digit(radix)?.into())
    };
    digits.iter().try_fold(0, add).filter(|_| !digits.is_empty())
}

/// A byte in decimal, which Java and C may print as a negative number.
pub(super) fn decimal_byte(word: &[u8]) -> Option<u8> {
    match word.strip_prefix(b"-") {
        Some(digits) => number(digits, 10).filter(|&n| n <= 128).map(|n| (n as u8).wrapping_neg()),
        None => number(word, 10)?.try_into().ok(),
    }
}

pub(super) fn without_0x(word: &[u8]) -> Option<&[u8]> {
    word.strip_prefix(b"0x").or_else(|| word.strip_prefix(b"0X"))
}
