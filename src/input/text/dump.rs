//! Dumps whose lines start with an offset: xxd, hexdump and od, in their usual forms.

use super::{Decode, PIECE};
use crate::codec::escape::excerpt;

const LONGEST_LINE: usize = 4096;
/// The order settles a tie, which only the first lines of a dump can have.
const RADIXES: [u32; 3] = [16, 8, 10];

struct Line<'a> {
    offset: &'a str,
    bytes: Vec<u8>,
    /// Whether the bytes were shown as 16-bit words, of which the last may be padded.
    is_words: bool,
}

/// `full_width` is how many bytes a whole line has, once that is known.
fn parse_line(line: &[u8], full_width: Option<usize>) -> Result<Line<'_>, String> {
    let line = line.trim_ascii();
    let line = line.strip_prefix(b"0x").unwrap_or(line);
    let digits = line.iter().take_while(|byte| byte.is_ascii_hexdigit()).count();
    let (offset, rest) = line.split_at(digits);
    let refusal = || format!("expected an offset and bytes, found `{}`", excerpt(line, 60));
    if digits < 4 || !matches!(rest.first(), None | Some(b':' | b' ' | b'\t')) {
        return Err(refusal());
    }
    let has_colon = rest.starts_with(b":");
    let rest = rest[usize::from(has_colon)..].trim_ascii_start();
    // The text column follows two spaces. hexdump -C has two more, after its eighth byte.
    let is_gap = |&at: &usize| rest[at..].starts_with(b"  ");
    let is_middle =
        |at: usize| !has_colon && at == 23 && rest.get(25).is_some_and(u8::is_ascii_hexdigit);
    let end = (0..rest.len()).filter(is_gap).find(|&at| !is_middle(at)).unwrap_or(rest.len());
    let groups = rest[..end].split(u8::is_ascii_whitespace).filter(|group| !group.is_empty());
    let groups = groups.take_while(|group| !matches!(group[0], b'|' | b'>'));
    let (mut bytes, mut is_words) = (Vec::with_capacity(16), false);
    for group in groups {
        if full_width.is_some_and(|width| bytes.len() >= width) && end == rest.len() && has_colon {
            break;
        }
        let number = |radix| {
            let text = std::str::from_utf8(group).ok();
            text.and_then(|text| u16::from_str_radix(text, radix).ok()).ok_or_else(refusal)
        };
        match group.len() {
            3 if !has_colon => bytes.push(number(8)?.try_into().map_err(|_| refusal())?),
            4 | 6 if !has_colon => {
                bytes.extend(number(if group.len() == 4 { 16 } else { 8 })?.to_le_bytes());
                is_words = true;
            }
            _ => bytes.extend(const_hex::decode(group).map_err(|_| refusal())?),
        }
    }
    let offset = std::str::from_utf8(offset).map_err(|_| refusal())?;
    Ok(Line { offset, bytes, is_words })
}

pub(super) fn is_dump_line(line: &[u8]) -> bool {
    parse_line(line, None).is_ok_and(|line| line.offset.starts_with('0') && !line.bytes.is_empty())
}

pub(super) struct DumpDecoder {
    text: Vec<u8>,
    /// The offset of the first line, in each radix that the offsets so far agree with.
    starts: Option<Vec<(u32, u64)>>,
    length: u64,
    full_width: Option<usize>,
    previous: Vec<u8>,
    /// Whether the last byte of `previous` is held back, since it may be padding.
    holds_back: bool,
    is_repeating: bool,
    repeats_owed: u64,
    /// The line that comes once the repeats are out, and whether it is of words.
    waiting: Option<(Vec<u8>, bool)>,
    allowance: u64,
}

impl DumpDecoder {
    /// `allowance` is how much all `*` lines together may stand for.
    pub fn new(allowance: u64) -> Self {
        let (text, starts, length, full_width, previous) = Default::default();
        let (holds_back, is_repeating, repeats_owed, waiting) = Default::default();
        Self {
            text,
            starts,
            length,
            full_width,
            previous,
            holds_back,
            is_repeating,
            repeats_owed,
            waiting,
            allowance,
        }
    }

    /// How far into the data a line with this offset is.
    fn position(&mut self, line: &Line<'_>) -> Result<u64, String> {
        let value = |radix| u64::from_str_radix(line.offset, radix).ok();
        let starts = self.starts.get_or_insert_with(|| {
            // od writes seven octal digits, and hexdump seven hex digits before words.
            let is_od = line.offset.len() == 7 && !line.is_words;
            let order = if is_od { [8, 16, 10] } else { RADIXES };
            order.iter().filter_map(|&radix| Some((radix, value(radix)?))).collect()
        });
        let (length, width) = (self.length, self.previous.len().max(1) as u64);
        let position = |&(radix, start): &(u32, u64)| {
            let skipped = value(radix)?.checked_sub(start)?;
            let is_last = line.bytes.is_empty();
            let fits = match skipped.checked_sub(length) {
                Some(0) => true,
                Some(gap) => self.is_repeating && (gap % width == 0 || is_last),
                None => self.holds_back && is_last && skipped + 1 == length,
            };
            fits.then_some(skipped)
        };
        let expected = starts.first().map_or(0, |(_, start)| start.saturating_add(length));
        starts.retain(|start| position(start).is_some());
        starts.first().and_then(position).ok_or_else(|| {
            let found = line.offset;
            format!("the offset is {found}, expected {expected:#x}: a line is missing or cut")
        })
    }

    fn write_line(&mut self, bytes: Vec<u8>, is_words: bool, out: &mut Vec<u8>) {
        if !bytes.is_empty() {
            out.extend_from_slice(&bytes[..bytes.len() - usize::from(is_words)]);
            (self.previous, self.holds_back) = (bytes, is_words);
        }
    }

    fn release(&mut self, out: &mut Vec<u8>) {
        if std::mem::take(&mut self.holds_back) {
            out.extend(self.previous.last());
        }
    }
}

impl Decode for DumpDecoder {
    fn feed(&mut self, text: &[u8], _: &mut Vec<u8>) -> Result<(), String> {
        if self.text.len() + text.len() > LONGEST_LINE {
            return Err(format!("the line is longer than {LONGEST_LINE} bytes"));
        }
        self.text.extend_from_slice(text);
        Ok(())
    }

    fn end_line(&mut self, out: &mut Vec<u8>) -> Result<(), String> {
        let text = std::mem::take(&mut self.text);
        if matches!(text.trim_ascii(), b"" | b"*") {
            self.is_repeating |= text.contains(&b'*') && !self.previous.is_empty();
            return Ok(());
        }
        let line = parse_line(&text, self.full_width)?;
        let position = self.position(&line)?;
        self.full_width.get_or_insert(line.bytes.len());
        self.holds_back &= position >= self.length;
        self.release(out);
        self.repeats_owed = position.saturating_sub(self.length);
        self.allowance = self.allowance.checked_sub(self.repeats_owed).ok_or_else(|| {
            format!("the `*` stands for {} bytes: raise --max-unpacked", self.repeats_owed)
        })?;
        (self.length, self.is_repeating) = (position + line.bytes.len() as u64, false);
        if self.repeats_owed == 0 {
            self.write_line(line.bytes, line.is_words, out);
        } else {
            self.waiting = Some((line.bytes, line.is_words));
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut Vec<u8>) -> Result<(), String> {
        self.release(out);
        if self.is_repeating {
            return Err("the dump ends with `*`: the line with the last offset is missing".into());
        }
        Ok(())
    }

    fn pay_out(&mut self, out: &mut Vec<u8>) -> bool {
        let Some((bytes, is_words)) = self.waiting.take() else { return false };
        while self.repeats_owed > 0 && out.len() < PIECE {
            let length = self.repeats_owed.min(self.previous.len() as u64);
            out.extend_from_slice(&self.previous[..length as usize]);
            self.repeats_owed -= length;
        }
        if self.repeats_owed == 0 {
            self.write_line(bytes, is_words, out);
        } else {
            self.waiting = Some((bytes, is_words));
        }
        true
    }
}
