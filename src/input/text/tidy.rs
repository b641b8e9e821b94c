//! Takes out of pasted text what terminals, editors and chat programs put in: colour codes,
//! no-break spaces, other line ends, and Markdown fences.

use std::io::{self, BufRead, Read};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    #[default]
    LineStart,
    Text,
    AfterReturn,
    /// After the first byte of what may be a no-break space.
    AfterLead,
    InColourCode,
    InFence,
}

const LEAD: u8 = 0xc2;
const ESCAPE: u8 = 0x1b;

pub(crate) struct Tidy<R> {
    text: R,
    state: State,
    tidied: Vec<u8>,
    handed_over: usize,
}

impl<R: BufRead> Tidy<R> {
    pub fn new(text: R) -> Self {
        Self { text, state: State::default(), tidied: Vec::new(), handed_over: 0 }
    }
}

/// The start of `text`, tidied.
pub(crate) fn tidy_head(text: &[u8]) -> Vec<u8> {
    let mut head = Vec::new();
    _ = Tidy::new(&text[..text.len().min(4096)]).read_to_end(&mut head);
    head
}

fn step(state: State, byte: u8, out: &mut Vec<u8>) -> State {
    match (state, byte) {
        (State::AfterLead, _) => {
            out.extend_from_slice(if byte == 0xa0 { b" " } else { &[LEAD] });
            if byte == 0xa0 { State::Text } else { step(State::Text, byte, out) }
        }
        (State::AfterReturn, b'\n') => State::LineStart,
        (_, b'\r' | b'\n') => {
            out.push(b'\n');
            if byte == b'\r' { State::AfterReturn } else { State::LineStart }
        }
        (State::InColourCode, _) if byte.is_ascii_alphabetic() => State::Text,
        (State::InColourCode | State::InFence, _) => state,
        (State::LineStart | State::AfterReturn, b'`') => State::InFence,
        (_, ESCAPE) => State::InColourCode,
        (_, LEAD) => State::AfterLead,
        _ => {
            out.push(byte);
            State::Text
        }
    }
}

impl<R: BufRead> BufRead for Tidy<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.handed_over == self.tidied.len() {
            let text = self.text.fill_buf()?;
            let text = &text[..text.len().min(super::PIECE)];
            if text.is_empty() {
                break;
            }
            self.tidied.clear();
            self.handed_over = 0;
            self.state =
                text.iter().fold(self.state, |state, &byte| step(state, byte, &mut self.tidied));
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
