//! Text from a chat or a ticket: inside code fences, or quoted with `>`.
//!
//! Every line stays a line, so that line numbers in messages are those of the file.

use std::io;

use super::omissions::Omissions;
use super::prose::{self, LONGEST_PROSE};
use super::reader::{Decode, DecodedText, TextProblem, TextReader, run_length};
use super::tidy::tidy_head;
use crate::input::Window;

/// No language has a longer name, and no record is this short in base64.
const LONGEST_LANGUAGE: usize = 15;
/// The end of a line is held back by this much, since a fence may close there.
const CLOSING: usize = 16;

pub(crate) fn is_markdown(head: &[u8]) -> bool {
    // A Redis log can be text too, and its values may hold fences.
    if matches!(head, [b'*', b'0'..=b'9', ..] | [b'#', b'T', b'S', b':', ..]) {
        return false;
    }
    let is_text = |byte: &u8| *byte >= 0x20 || byte.is_ascii_whitespace();
    let head = tidy_head(head);
    let text = head[..run_length(&head, is_text)].trim_ascii_start();
    text.starts_with(b"> ") || text.split(|&byte| byte == b'\n').any(|line| fence(line).is_some())
}

/// The text without its fences and quote marks, for a reader that refuses what it does not know.
/// Words outside the fences stay, so that it can name their line.
pub(crate) fn without_fences(window: Window) -> io::Result<Window> {
    let decoder = Box::new(MarkdownDecoder { keeps_prose: true, ..MarkdownDecoder::default() });
    window.through(|text| Ok(TextReader::new("Markdown", text, decoder, Omissions::default())))
}

/// What follows the fence, if the line starts with one.
fn fence(line: &[u8]) -> Option<&[u8]> {
    let line = line.trim_ascii_start();
    let length = run_length(line, |byte| *byte == line[0] && b"`~".contains(byte));
    // Chat programs let data follow backticks. A tilde is more likely to be data itself.
    let is_fence = length >= 3 && (line[0] == b'`' || is_language(&line[length..]));
    is_fence.then(|| &line[length..])
}

/// Whether the text after an opening fence only names a language, if anything.
fn is_language(text: &[u8]) -> bool {
    let text = text.trim_ascii();
    let is_hex = text.len() > 1 && text.iter().all(u8::is_ascii_hexdigit);
    text.len() <= LONGEST_LANGUAGE
        && !is_hex
        && text.first().is_none_or(u8::is_ascii_alphabetic)
        && text.iter().all(|byte| byte.is_ascii_alphanumeric() || b"+#_.-".contains(byte))
}

#[derive(Default)]
pub(super) struct MarkdownDecoder {
    keeps_prose: bool,
    has_seen_text: bool,
    /// Whether the text's lines start with `>`.
    is_quoted: bool,
    is_in_fence: bool,
    is_inside_line: bool,
}

impl MarkdownDecoder {
    /// What is left of the start of a line, without quote marks, fences and words around them.
    fn content<'a>(&mut self, line: &'a [u8], out: &mut DecodedText) -> &'a [u8] {
        if std::mem::replace(&mut self.is_inside_line, true) {
            return line;
        }
        let trimmed = line.trim_ascii_start();
        self.is_quoted |= !self.has_seen_text && trimmed.starts_with(b">");
        self.has_seen_text |= !trimmed.is_empty();
        let quoted = trimmed.strip_prefix(b">").filter(|_| self.is_quoted);
        let line = quoted.map_or(line, |rest| rest.strip_prefix(b" ").unwrap_or(rest));
        if self.is_in_fence {
            let closing = fence(line).filter(|rest| is_language(rest) || rest.starts_with(b" "));
            self.is_in_fence = closing.is_none();
            return closing.map_or(line, |rest| self.outside(rest, out));
        }
        let before = memchr::memmem::find(line, b"```").filter(|&at| prose::is_words(&line[..at]));
        match fence(&line[before.unwrap_or(0)..]) {
            Some(rest) => {
                let words = self.outside(&line[..before.unwrap_or(0)], out);
                out.bytes.extend_from_slice(words);
                self.is_in_fence = true;
                if is_language(rest) { b"" } else { rest }
            }
            None if quoted.is_some() => line,
            None => self.outside(line, out),
        }
    }

    fn outside<'a>(&self, text: &'a [u8], out: &mut DecodedText) -> &'a [u8] {
        if self.keeps_prose || !prose::is_words(text) {
            return text;
        }
        out.leave_out_line();
        b""
    }
}

impl Decode for MarkdownDecoder {
    fn part(&mut self, text: &[u8], out: &mut DecodedText) -> Result<usize, TextProblem> {
        if text.len() <= LONGEST_PROSE + CLOSING {
            return Ok(0);
        }
        let used = text.len() - CLOSING;
        let content = self.content(&text[..used], out);
        out.bytes.extend_from_slice(content);
        Ok(used)
    }

    fn line(&mut self, text: &[u8], out: &mut DecodedText) -> Result<(), TextProblem> {
        let mut content = self.content(text, out);
        if self.is_in_fence
            && let Some(before) = content.trim_ascii_end().strip_suffix(b"```")
        {
            (content, self.is_in_fence) = (before, false);
        }
        out.bytes.extend_from_slice(content);
        out.bytes.push(b'\n');
        self.is_inside_line = false;
        Ok(())
    }

    fn keeps_unicode(&self) -> bool {
        true
    }
}
