//! Reads a record that is too long to hold.
//!
//! Its payloads go to a spool, with their escapes and base64 undone. The rest is kept as text, with
//! an empty string in place of each payload, and is then read like any other record.

use std::cell::RefCell;
use std::ops::Range;

use super::body::{BodyBytes, PIECE};
use super::field::BASE64;
use super::refusal::{NOT_UTF8, Refusal, Result, unexpected};
use crate::codec::{base64, json};
use crate::input::{Spool, Window};

/// A surrogate pair.
const LONGEST_ESCAPE: usize = 12;

#[derive(Default)]
pub(crate) struct SpooledBodies {
    spool: RefCell<Spool>,
    /// The offset of each empty string in the text, and the place of its bytes in the spool.
    places: Vec<(usize, Range<u64>)>,
}

impl SpooledBodies {
    /// The body that the string at `offset` stands for, if any.
    #[inline]
    pub fn at(&self, offset: usize) -> Option<BodyBytes<'_>> {
        let index = self.places.binary_search_by_key(&offset, |place| place.0).ok()?;
        Some(BodyBytes::Spooled(&self.spool, self.places[index].1.clone()))
    }
}

#[derive(Default)]
pub(crate) struct LongJsonRecord {
    pub text: Vec<u8>,
    pub bodies: SpooledBodies,
}

impl LongJsonRecord {
    /// Consumes the object that starts `input`, or as much as there is. `body_names` are the fields
    /// that may be spooled. After an error, `self.text` ends where it was met.
    pub fn read(&mut self, input: &mut Window, body_names: &[&str], max_text: usize) -> Result<()> {
        let (mut open, mut name, mut outer_name) = (Vec::new(), 0..0, 0..0);
        while let Some(&byte) = input.wait_for(1).first() {
            let is_value = byte == b'"' && self.text.trim_ascii_end().ends_with(b":");
            self.text.push(byte);
            input.consume(1);
            match byte {
                b'{' | b'[' => open.push(byte),
                b'}' | b']' if open.len() == 1 => break,
                b'}' | b']' => _ = open.pop(),
                b'"' => {
                    // A field of the record, or of an object in its list, such as a bulk's member.
                    let is_in_list = open == b"{[{" && self.text[outer_name.clone()] != *b"decoded";
                    let (start, field) = (self.text.len(), &self.text[name.clone()]);
                    let plain = field.strip_suffix(b"_base64").unwrap_or(field);
                    let is_body = body_names.iter().any(|body| body.as_bytes() == plain);
                    if is_value && is_body && (open == b"{" || is_in_list) {
                        let field = String::from_utf8_lossy(field).into_owned();
                        self.spool_string(input, &field)?;
                    } else {
                        self.keep_string(input, max_text)?;
                    }
                    name = start..self.text.len();
                    if open.len() == 1 {
                        outer_name = name.clone();
                    }
                    let has_quote = !input.wait_for(1).is_empty();
                    self.text.extend(has_quote.then_some(b'"'));
                    input.consume(has_quote.into());
                }
                _ => {}
            }
            check_size(self.text.len(), max_text)?;
        }
        Ok(())
    }

    fn keep_string(&mut self, input: &mut Window, max_text: usize) -> Result<()> {
        for_each_piece_of_string(input, |piece| {
            self.text.extend_from_slice(piece);
            check_size(self.text.len(), max_text)
        })
    }

    fn spool_string(&mut self, input: &mut Window, name: &str) -> Result<()> {
        let spool = self.bodies.spool.get_mut();
        let (start, is_base64) = (spool.len(), name.ends_with("_base64"));
        let not_base64 = || Refusal::of_record(format_args!("`{name}` is not {BASE64}"));
        // The symbols that do not fill a group of four yet.
        let (mut symbols, mut is_padded) = (Vec::new(), false);
        for_each_piece_of_string(input, |piece| {
            if let Err(broken) = json::check(&[b"\"", piece, b"\""].concat(), 0) {
                let rest = piece.get(broken.offset - 1..).unwrap_or_default();
                return Err(Refusal::of_record(unexpected(rest, broken.expected())));
            }
            let bytes = json::unescape_strictly(piece)
                .map_err(|problem| Refusal::of_record(format_args!("`{name}` {problem}")))?;
            if !is_base64 {
                return Ok(spool.push(&[&bytes]).map(drop)?);
            }
            symbols.extend_from_slice(&bytes);
            let groups = &symbols[..symbols.len() / 4 * 4];
            let decoded = base64::decode(groups).filter(|_| !is_padded).ok_or_else(not_base64)?;
            spool.push(&[&decoded])?;
            is_padded = groups.ends_with(b"=");
            symbols.drain(..groups.len());
            Ok(())
        })?;
        if !symbols.is_empty() && !input.is_finished() {
            return Err(not_base64());
        }
        self.bodies.places.push((self.text.len() - 1, start..spool.len()));
        Ok(())
    }
}

pub(crate) fn check_size(held: usize, max_record: usize) -> Result<()> {
    if held <= max_record {
        return Ok(());
    }
    Err(Refusal::of_record(format_args!(
        "this record has over {max_record} bytes: raise --max-record"
    )))
}

/// Consumes the inside of a string in pieces, which split neither a character nor an escape.
fn for_each_piece_of_string(
    input: &mut Window,
    mut take: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    loop {
        let text = input.wait_for(LONGEST_ESCAPE);
        let text = &text[..text.len().min(PIECE)];
        let piece = &text[..whole_escapes(text)];
        let length = match simdutf8::compat::from_utf8(piece) {
            Ok(_) => piece.len(),
            Err(error) if error.valid_up_to() > 0 => error.valid_up_to(),
            Err(_) => return Err(Refusal::of_record(NOT_UTF8)),
        };
        if length == 0 {
            return Ok(());
        }
        take(&piece[..length])?;
        input.consume(length);
    }
}

/// How much of `text` comes before the closing quote, and before an escape that may be cut.
fn whole_escapes(text: &[u8]) -> usize {
    let mut at = 0;
    while let Some(found) = text.get(at..).and_then(|rest| memchr::memchr2(b'"', b'\\', rest)) {
        at += found;
        at += match &text[at..] {
            [b'"', ..] => return at,
            rest if rest.len() < LONGEST_ESCAPE && at > 0 => return at,
            // The second half of a surrogate pair stays with the first.
            [_, b'u', b'd' | b'D', b'8' | b'9' | b'a' | b'b' | b'A' | b'B', _, _, b'\\', ..] => 8,
            _ => 2,
        };
    }
    text.len()
}
