//! Bytes that a program printed as values: strings, lists of numbers, or runs of hex or base64,
//! alone or in the lines of a log.
//!
//! The decoder walks each line. Where a literal could start, [`Chooser`] says whether to take it.
//! A literal that is taken is read to its end, over as many lines as it has.

mod choice;
mod list;
mod literal;
mod sink;
mod string;
mod value;

use std::io::Read;

pub(super) use choice::Takes;
pub(super) use string::unquote;

use self::choice::{Choice, Chooser, SAMPLE};
use self::literal::{Literal, LiteralStart};
use self::sink::{LiteralBytes, LiteralProgress};
use self::value::PastedValue;
use super::omissions::Cut;
use super::prose;
use super::reader::{Decode, DecodedText, MOST_HELD, TextProblem, contains, run_length};
use super::records::{self, Start};
use super::tidy::Tidy;

/// A log line inside a JSON string inside another is as deep as logs go.
const MOST_NESTING: usize = 2;
/// What is kept of the text before a literal, when a long line comes in parts.
const CONTEXT: usize = 64;
/// Words that tools print around their values.
const FILLERS: [&[u8]; 7] = [b"b", b"nil", b"NULL", b"null", b"byte", b"uint", b"bytearray"];

pub(super) fn starts_with_string(line: &[u8]) -> bool {
    let at = run_length(line, |byte| byte.is_ascii_digit() || b")#[( b".contains(byte));
    matches!(line.get(at), Some(b'"' | b'\'')) || line.starts_with(b"1) (nil)")
}

pub(super) fn starts_with_numbers(line: &[u8]) -> bool {
    let is_decimal = line.iter().all(|byte| byte.is_ascii_digit() || b" \t,-".contains(byte));
    let mut numbers = line.split(|byte| !byte.is_ascii_digit()).filter(|word| !word.is_empty());
    line.starts_with(b"[") || is_decimal && numbers.any(|number| number.len() % 2 == 1)
}

/// What is known of the line that is being read.
#[derive(Default)]
struct LineState {
    has_begun: bool,
    has_value: bool,
    /// Whether it has something besides its values that could be our bytes.
    has_loss: bool,
    is_decoration: bool,
    /// The end of the text since the last value, and the start of the line.
    before: Vec<u8>,
    start: Vec<u8>,
}

pub(super) struct ValueDecoder {
    chooser: Chooser,
    value: Option<PastedValue>,
    line: LineState,
    /// The start of an escape, which a terminal has wrapped onto the next line.
    wrapped: Vec<u8>,
    /// A line like `Uint8Array(87) [`, which is left out only if no value follows it.
    heading: Option<u64>,
    follows_bracket: bool,
    repeats_left: usize,
    nesting: usize,
}

impl ValueDecoder {
    pub fn new(takes: Takes) -> Self {
        let (value, line, wrapped, heading, follows_bracket, nesting) = Default::default();
        let (chooser, repeats_left) = (Chooser::new(takes), MOST_HELD);
        Self { chooser, value, line, wrapped, heading, follows_bracket, repeats_left, nesting }
    }

    /// Learns the labels in `head` first, since the first record under one may be damaged.
    pub fn for_log(head: &[u8]) -> Self {
        let (mut learner, mut text) = (Self::new(Takes::Records), Vec::new());
        _ = Tidy::keeping_unicode(head).read_to_end(&mut text);
        for line in text.split(|&byte| byte == b'\n') {
            _ = learner.line(line, &mut DecodedText::default());
        }
        Self { chooser: learner.chooser, ..Self::new(Takes::Records) }
    }

    /// Reads as much of `text` as can be decided. Returns how much that is.
    fn scan(
        &mut self,
        text: &[u8],
        ends_line: bool,
        out: &mut DecodedText,
    ) -> Result<usize, TextProblem> {
        let mut at = if self.line.has_begun { 0 } else { self.begin_line(text, out)? };
        let mut searched_at = None;
        loop {
            if self.value.is_some() {
                at += self.read_value(&text[at..], ends_line, out)?;
            }
            // A literal that ends before its first character would be opened again and again.
            if self.value.is_none() && searched_at == Some(at) {
                let word = run_length(&text[at..], u8::is_ascii_alphanumeric).max(1);
                self.pass_over(&text[at..at + word], true);
                at += word;
            }
            if self.value.is_some() || at + if ends_line { 0 } else { SAMPLE } >= text.len() {
                return Ok(at);
            }
            searched_at = Some(at);
            at += self.search(text, at, out)?;
        }
    }

    /// Ends the open value, unless this line goes on with it. Returns where it does so.
    fn begin_line(&mut self, text: &[u8], out: &mut DecodedText) -> Result<usize, TextProblem> {
        let start = text[..text.len().min(CONTEXT)].into();
        self.line =
            LineState { has_begun: true, is_decoration: true, start, ..LineState::default() };
        let Some(value) = &self.value else { return Ok(0) };
        let is_log = self.chooser.takes == Takes::Records;
        let goes_on = !(is_log && value.is_new_entry(text))
            && (value.literal.must_go_on()
                || value.literal.goes_on_in(text, !value.held.bytes.is_empty()));
        if !goes_on {
            self.finish_value(out)?;
        }
        let keeps_indent =
            self.value.as_ref().is_none_or(|v| matches!(v.literal, Literal::String(_)));
        Ok(if keeps_indent { 0 } else { run_length(text, u8::is_ascii_whitespace) })
    }

    /// Opens a value at `at`, or passes over some text. Returns how much it has used.
    fn search(
        &mut self,
        line: &[u8],
        at: usize,
        out: &mut DecodedText,
    ) -> Result<usize, TextProblem> {
        let (text, openings) = (&line[at..], LiteralStart::all_at(line, at, self.follows_bracket));
        let choice = match openings.is_empty() {
            true => Choice::Skip {
                length: run_length(text, u8::is_ascii_alphanumeric).max(1),
                may_be_ours: false,
            },
            false => self.chooser.choose(openings, &self.line.before, text),
        };
        let is_confirmed = matches!(choice, Choice::Take(_));
        match choice {
            Choice::Take(opening) | Choice::Try(opening) => {
                let (held, start) = (LiteralBytes::new(self.repeats_left), &self.line.start);
                let before = &start[..start.len().min(at.max(self.line.before.len()))];
                self.value =
                    Some(PastedValue::new(opening.literal, held, is_confirmed, before, out.line));
                self.line.before.clear();
                Ok(opening.skip)
            }
            Choice::Skip { length, may_be_ours } => {
                if let Some(length) = self.search_inside_string(line, at, out)? {
                    return Ok(length);
                }
                self.pass_over(&text[..length], may_be_ours);
                Ok(length)
            }
        }
    }

    fn pass_over(&mut self, text: &[u8], may_be_ours: bool) {
        let line = &mut self.line;
        let word = &text[..run_length(text, u8::is_ascii_alphabetic)];
        let is_filler = FILLERS.contains(&word) || word.is_empty() && text.len() <= 6;
        let has_other_words = !is_filler && self.chooser.takes != Takes::Records;
        line.has_loss |= may_be_ours || has_other_words;
        line.is_decoration &= is_filler;
        line.before.extend_from_slice(&text[text.len().saturating_sub(CONTEXT)..]);
        line.before.drain(..line.before.len().saturating_sub(CONTEXT));
        if !text[0].is_ascii_whitespace() {
            self.follows_bracket = matches!(text, [b'[' | b'{' | b'<']);
        }
    }

    /// A JSON log escapes the escapes of its message. Returns the length of such a string at `at`,
    /// if it held values.
    fn search_inside_string(
        &mut self,
        line: &[u8],
        at: usize,
        out: &mut DecodedText,
    ) -> Result<Option<usize>, TextProblem> {
        let opens = line[at] == b'"' && !line[..at].ends_with(b"\\") && self.nesting < MOST_NESTING;
        let string = opens.then(|| unquote(&line[at..])).flatten();
        let Some((content, length)) = string.filter(|(content, _)| content.contains(&b'\\')) else {
            return Ok(None);
        };
        let (nesting, repeats_left) = (self.nesting + 1, self.repeats_left);
        let mut inner = Self {
            chooser: self.chooser.clone(),
            nesting,
            repeats_left,
            ..Self::new(Takes::Records)
        };
        inner.chooser.takes = Takes::Records;
        inner.scan(&content, true, out)?;
        inner.finish_value(out)?;
        inner.chooser.takes = self.chooser.takes;
        (self.chooser, self.repeats_left) = (inner.chooser, inner.repeats_left);
        self.line.has_value |= inner.line.has_value;
        self.line.has_loss |= inner.line.has_loss;
        Ok(inner.line.has_value.then_some(length))
    }

    /// Reads on in the open value. Returns how much text it has used.
    fn read_value(
        &mut self,
        text: &[u8],
        ends_line: bool,
        out: &mut DecodedText,
    ) -> Result<usize, TextProblem> {
        let Some(value) = &mut self.value else { return Ok(0) };
        let progress = value.literal.read(text, ends_line, &mut value.held);
        self.repeats_left = value.held.repeats_left;
        value.is_confirmed = value.is_confirmed || self.chooser.is_record(&value.held.bytes);
        out.has_match |= value.is_confirmed;
        self.line.has_value = true;
        let (used, cut) = match progress {
            Ok(LiteralProgress::Open(used)) if value.is_confirmed => {
                value.release(out);
                return Ok(used);
            }
            Ok(LiteralProgress::Open(used))
                if records::start(&value.held.bytes) == Start::Undecided =>
            {
                return Ok(used);
            }
            Ok(LiteralProgress::Open(used) | LiteralProgress::Closed(used)) => (used, None),
            Ok(LiteralProgress::Cut(used)) => (used, Some(Cut::BY_PRINTER)),
            Err(problem) => {
                self.break_off(problem, out)?;
                return Ok(text.len());
            }
        };
        // A value that was tried in vain must not hide the one that this line starts.
        let is_retried = !value.is_confirmed && value.first_line < out.line;
        self.end_value(cut, out);
        if is_retried {
            self.line.has_value = false;
            return Ok(0);
        }
        // The count in `... 37 more bytes` is not a list.
        Ok(used
            + cut.map_or(0, |_| {
                run_length(&text[used..], |b| b" ,.+".contains(b) || b.is_ascii_digit())
            }))
    }

    /// A garbled value ends a text of nothing but values. In a log it is only one line of many.
    fn break_off(
        &mut self,
        problem: TextProblem,
        out: &mut DecodedText,
    ) -> Result<(), TextProblem> {
        let is_log = self.chooser.takes == Takes::Records;
        self.end_value(is_log.then_some(Cut::GARBLED), out);
        if is_log { Ok(()) } else { Err(problem) }
    }

    /// Ends the open value where its text has stopped.
    fn finish_value(&mut self, out: &mut DecodedText) -> Result<(), TextProblem> {
        match self.value.as_mut().map(|value| value.literal.finish(&mut value.held)) {
            Some(Err(problem)) => return self.break_off(problem, out),
            _ => self.end_value(None, out),
        }
        Ok(())
    }

    fn end_value(&mut self, cut: Option<Cut>, out: &mut DecodedText) {
        self.follows_bracket = false;
        match self.value.take() {
            Some(value) if value.is_confirmed => value.end(cut, out),
            Some(value) => (value.first_line..out.line.max(value.first_line + 1))
                .for_each(|line| out.leave_out(line)),
            None => {}
        }
    }
}

impl Decode for ValueDecoder {
    fn part(&mut self, text: &[u8], out: &mut DecodedText) -> Result<usize, TextProblem> {
        // A line of usual length is read in one piece, so how it arrives makes no difference.
        if text.len() < MOST_HELD / 16 {
            return Ok(0);
        }
        let wrapped = std::mem::take(&mut self.wrapped);
        let used = self.scan(&[&wrapped, text].concat(), false, out)?;
        Ok(used.saturating_sub(wrapped.len()))
    }

    fn line(&mut self, text: &[u8], out: &mut DecodedText) -> Result<(), TextProblem> {
        if text.is_empty() && !self.line.has_begun {
            return Ok(());
        }
        if self.value.as_ref().is_some_and(|value| matches!(value.literal, Literal::List(_))) {
            prose::refuse_repeat_mark(text)?;
        }
        let text = [&std::mem::take(&mut self.wrapped), text].concat();
        let used = self.scan(&text, true, out)?;
        self.wrapped = text[used..].into();
        let LineState { has_value, has_loss, is_decoration, .. } = std::mem::take(&mut self.line);
        if let Some(heading) = self.heading.take().filter(|_| !has_value) {
            out.leave_out(heading);
        }
        let is_nil = is_decoration && (contains(&text, "(nil)") || text.trim_ascii() == b"NULL");
        // `xxd -i` ends with the length of its array.
        let is_length = text.starts_with(b"unsigned int ") && contains(&text, "_len = ");
        if has_loss {
            out.leave_out_line();
        } else if !has_value && matches!(text.trim_ascii_end().last(), Some(b'[' | b'{' | b':')) {
            self.heading = Some(out.line).filter(|_| !is_decoration);
        } else if !(has_value || is_nil || is_length || prose::is_decoration(&text)) {
            out.leave_out_line();
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut DecodedText) -> Result<(), TextProblem> {
        if let Some(heading) = self.heading {
            out.leave_out(heading);
        }
        self.finish_value(out)
    }

    fn keeps_unicode(&self) -> bool {
        true
    }
}
