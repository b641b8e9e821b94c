//! Takes out of pasted text what terminals, editors and web pages put in: colour codes, other line
//! ends, no-break spaces and characters of no width.

use std::io::{self, BufRead, Read};

/// How much of a text is enough to tell its form.
pub(super) const HEAD: usize = 4096;
const MOST_AT_ONCE: usize = 256 * 1024;
const ESCAPE: u8 = 0x1b;

/// Characters that look like a space or like nothing, and what each is replaced by.
const INVISIBLE: [(&str, &str); 6] = [
    ("\u{a0}", " "),
    ("\u{202f}", " "),
    ("\u{ad}", ""),
    ("\u{200b}", ""),
    ("\u{2060}", ""),
    ("\u{feff}", ""),
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum TidyMode {
    Text,
    AfterReturn,
    InColourCode,
}

pub(crate) struct Tidy<R> {
    text: R,
    state: TidyMode,
    keeps_unicode: bool,
    /// The first bytes of what may turn out to be an invisible character.
    undecided: Vec<u8>,
    tidied: Vec<u8>,
    handed_over: usize,
}

impl<R: BufRead> Tidy<R> {
    pub fn new(text: R) -> Self {
        let (keeps_unicode, undecided, tidied, handed_over) = Default::default();
        Self { text, state: TidyMode::Text, keeps_unicode, undecided, tidied, handed_over }
    }

    /// For a text that holds strings, in which an invisible character is data.
    pub(super) fn keeping_unicode(text: R) -> Self {
        Self { keeps_unicode: true, ..Self::new(text) }
    }
}

/// The start of `text`, tidied.
pub(crate) fn tidy_head(text: &[u8]) -> Vec<u8> {
    let mut head = Vec::new();
    _ = Tidy::new(&text[..text.len().min(HEAD)]).read_to_end(&mut head);
    head
}

fn push_character_byte(byte: u8, undecided: &mut Vec<u8>, out: &mut Vec<u8>) {
    undecided.push(byte);
    match INVISIBLE.iter().find(|(character, _)| character.as_bytes().starts_with(undecided)) {
        Some((character, _)) if character.len() > undecided.len() => return,
        Some((_, replacement)) => out.extend_from_slice(replacement.as_bytes()),
        None => out.extend_from_slice(undecided),
    }
    undecided.clear();
}

impl<R: BufRead> BufRead for Tidy<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.handed_over >= self.tidied.len() {
            let (text, out) = (self.text.fill_buf()?, &mut self.tidied);
            let text = &text[..text.len().min(MOST_AT_ONCE)];
            out.clear();
            self.handed_over = 0;
            if text.is_empty() {
                out.append(&mut self.undecided);
                break;
            }
            let is_tidy = self.state == TidyMode::Text
                && self.undecided.is_empty()
                && memchr::memchr2(b'\r', ESCAPE, text).is_none()
                && (self.keeps_unicode || text.is_ascii());
            out.extend_from_slice(if is_tidy { text } else { b"" });
            for &byte in if is_tidy { &[] } else { text } {
                if byte.is_ascii() && !self.undecided.is_empty() {
                    out.append(&mut self.undecided);
                }
                match (std::mem::replace(&mut self.state, TidyMode::Text), byte) {
                    (TidyMode::AfterReturn, b'\n') => {}
                    (_, b'\r') => {
                        out.push(b'\n');
                        self.state = TidyMode::AfterReturn;
                    }
                    (_, b'\n') => out.push(byte),
                    (TidyMode::InColourCode, _) if byte.is_ascii_alphabetic() => {}
                    (TidyMode::InColourCode, _) | (_, ESCAPE) => {
                        self.state = TidyMode::InColourCode
                    }
                    _ if byte.is_ascii() || self.keeps_unicode => out.push(byte),
                    _ => push_character_byte(byte, &mut self.undecided, out),
                }
            }
            let used = text.len();
            self.text.consume(used);
        }
        Ok(&self.tidied[self.handed_over..])
    }

    fn consume(&mut self, count: usize) {
        self.handed_over += count;
    }
}

impl<R: BufRead> Read for Tidy<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?.read(out).inspect(|&length| self.consume(length))
    }
}
