//! The body of a put, which may be too long to hold in memory.

use std::io::{self, Write};

use crate::codec::{base64, json};
use crate::input::Spool;
use crate::pipeline::content::RequestRecord;
use crate::pipeline::{Content, Record};

/// This much of a body is kept in memory.
const START: usize = 256 * 1024;
/// A multiple of three, so that only the last piece of base64 is padded.
const PIECE: u64 = 3 << 16;
const EMPTY_BODY: &[u8] = b",\"body\":\"\"";

/// Takes a body from `Sink::body`, and keeps it until its record comes.
#[derive(Default)]
pub(crate) struct PutBody {
    pub start: Vec<u8>,
    pub whole: Spool,
}

impl PutBody {
    /// An empty piece starts a body.
    pub fn push(&mut self, piece: &[u8], keeps_whole: bool) -> io::Result<()> {
        if piece.is_empty() {
            self.whole.clear();
            self.start.clear();
        }
        self.start.extend_from_slice(&piece[..piece.len().min(START - self.start.len())]);
        if keeps_whole { self.whole.push(&[piece]).map(drop) } else { Ok(()) }
    }

    /// The record to make JSON of, and whether that must go through [`Self::write_line`] since the
    /// body is left out of it.
    pub fn added_to<'a>(&'a self, record: &Record<'a>) -> (Record<'a>, bool) {
        let Content::Request(put) = record.content else { return (*record, false) };
        let size = put.request.body_size;
        let is_long = size > START as u64 && self.whole.len() > START as u64;
        let body = if is_long || size == 0 { &[] } else { put.body.unwrap_or(&self.start) };
        let content = Content::Request(RequestRecord { body: Some(body), ..put });
        (Record { content, ..*record }, is_long)
    }

    /// Writes `line`, which has an empty body, with this one in its place.
    pub fn write_line(&mut self, line: &[u8], out: &mut impl Write) -> io::Result<()> {
        write(line, &mut self.whole, out)
    }
}

fn write(line: &[u8], body: &mut Spool, out: &mut impl Write) -> io::Result<()> {
    let at = memchr::memmem::find(line, EMPTY_BODY).ok_or(io::ErrorKind::InvalidInput)?;
    let is_text = for_each_text(body, |_| Ok(()))?;
    out.write_all(&line[..at])?;
    out.write_all(if is_text { b",\"body\":\"" } else { b",\"body_base64\":\"" })?;
    let (mut piece, mut encoded) = (Vec::new(), Vec::new());
    if is_text {
        for_each_text(body, |text| {
            encoded.clear();
            json::push_string(&mut encoded, text);
            out.write_all(&encoded[1..encoded.len() - 1])
        })?;
    } else {
        for start in (0..body.len()).step_by(PIECE as usize) {
            read_piece(body, start, &mut piece)?;
            encoded.clear();
            base64::append(&mut encoded, &piece);
            out.write_all(&encoded)?;
        }
    }
    out.write_all(&line[at + EMPTY_BODY.len() - 1..])
}

fn read_piece(body: &mut Spool, start: u64, piece: &mut Vec<u8>) -> io::Result<()> {
    piece.clear();
    body.read(start, PIECE.min(body.len() - start) as usize, piece)
}

/// Hands over pieces that end between characters. Returns whether all of the body is UTF-8.
fn for_each_text(
    body: &mut Spool,
    mut take: impl FnMut(&str) -> io::Result<()>,
) -> io::Result<bool> {
    let (mut start, mut piece) = (0, Vec::new());
    while start < body.len() {
        read_piece(body, start, &mut piece)?;
        let text = piece.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        if text.is_empty() {
            return Ok(false);
        }
        take(text)?;
        start += text.len() as u64;
    }
    Ok(true)
}
