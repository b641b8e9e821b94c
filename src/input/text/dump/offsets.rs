//! Follows the offsets of a dump, which prove that no line is missing and say what `*` stands for.

use super::line::{Cells, Offset, read_cells, without_panels};
use super::notation::Notation;
use crate::codec::escape::{excerpt, printable_bytes};
use crate::input::text::reader::{PIECE, TextProblem, number};

const LONGEST_LINE: usize = 4096;
/// The widest cell is eight bytes, so this much of it can be padding.
const MOST_PADDING: u64 = 7;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LineKind {
    /// The first line of a dump. A text may hold many.
    First,
    Next,
    Other,
}

/// The lines from a first offset on.
struct LineBlock {
    /// The first offset, in each radix that the offsets so far agree with, the likeliest first.
    starts: Vec<(u32, u64)>,
    column: usize,
    digits: usize,
    /// The bytes of a full line, and of all lines so far.
    width: usize,
    length: u64,
    has_text_column: bool,
}

pub(super) struct HexDumpLines {
    notation: Notation,
    block: Option<LineBlock>,
    follows_other_line: bool,
    previous: Vec<u8>,
    /// Whether `previous` is held back, since the next offset says where it really ends.
    holds_back: bool,
    is_repeating: bool,
    repeats_owed: u64,
    /// The line that comes once the repeats are out.
    waiting: Option<Vec<u8>>,
    /// How much all `*` lines together may still stand for.
    allowance: u64,
    pub lines_with_text: usize,
}

impl HexDumpLines {
    pub fn new(notation: Notation, allowance: u64) -> Self {
        Self {
            notation,
            block: None,
            follows_other_line: false,
            previous: Vec::new(),
            holds_back: false,
            is_repeating: false,
            repeats_owed: 0,
            waiting: None,
            allowance,
            lines_with_text: 0,
        }
    }

    pub fn read_line(&mut self, line: &[u8], out: &mut Vec<u8>) -> Result<LineKind, TextProblem> {
        let kind = match line.len() > LONGEST_LINE {
            true => LineKind::Other,
            false => self.read_ascii_line(&without_panels(line), out)?,
        };
        if !line.trim_ascii().is_empty() {
            self.follows_other_line = kind == LineKind::Other;
        }
        Ok(kind)
    }

    fn read_ascii_line(&mut self, line: &[u8], out: &mut Vec<u8>) -> Result<LineKind, TextProblem> {
        let mut words = line.split(|byte| b" \t|".contains(byte)).filter(|word| !word.is_empty());
        if self.block.as_ref().is_some_and(|block| words.nth(block.column) == Some(b"*"))
            && words.next().is_none()
        {
            self.is_repeating = true;
            return Ok(LineKind::Next);
        }
        let mut problem = None;
        for offset in Offset::all_in(line) {
            let expects_text = self.block.as_ref().is_some_and(|block| block.has_text_column);
            let cells = read_cells(offset.rest, self.notation, expects_text);
            let is_in_place = self.block.as_ref().is_some_and(|block| {
                offset.digits.len() >= block.digits
                    && (offset.column == block.column || offset.column == 0)
            });
            let Some(cells) = cells else {
                if is_in_place && self.position(&offset, false).is_some() {
                    let found = excerpt(line.trim_ascii(), 60);
                    problem = Some(format!("expected an offset and bytes, found `{found}`"));
                }
                continue;
            };
            let is_last = cells.bytes.is_empty();
            if (is_in_place || !is_last)
                && let Some(position) = self.position(&offset, is_last)
            {
                return self.add_line(position, cells, out).map(|()| LineKind::Next);
            } else if !is_last && self.may_start(&offset) {
                return self.start(&offset, cells, out).map(|()| LineKind::First);
            } else if let Some(block) = self.block.as_ref().filter(|_| is_in_place) {
                let expected = block.starts[0].1.saturating_add(block.length);
                let found = printable_bytes(offset.digits);
                problem = Some(format!(
                    "the offset is {found}, expected {expected:#x}: a line is missing or cut"
                ));
            }
        }
        problem.map_or(Ok(LineKind::Other), Err)
    }

    /// After a debugger's prompt, another dump may start at any address.
    fn may_start(&self, offset: &Offset<'_>) -> bool {
        let Some(block) = &self.block else { return offset.may_be_first() };
        let has_addresses = offset.has_0x && block.starts[0].1 != 0;
        offset.is_zero() || has_addresses && self.follows_other_line
    }

    fn start(
        &mut self,
        offset: &Offset<'_>,
        cells: Cells,
        out: &mut Vec<u8>,
    ) -> Result<(), TextProblem> {
        self.finish(out)?;
        // od writes seven octal digits, and hexdump seven hex digits before its words.
        let is_od = offset.digits.len() == 7 && self.notation != Notation::HexWords;
        let radixes = if is_od { [8, 16, 10] } else { [16, 8, 10] };
        let start = |radix| Some((radix, number(offset.digits, radix)?));
        let starts: Vec<_> = radixes.into_iter().filter_map(start).collect();
        if starts.is_empty() {
            return Err("the offset does not fit in 64 bits".into());
        }
        self.block = Some(LineBlock {
            starts,
            column: offset.column,
            digits: offset.digits.len(),
            width: cells.bytes.len(),
            length: 0,
            has_text_column: cells.has_text_column,
        });
        self.add_line(0, cells, out)
    }

    /// How far into the block a line with this offset is, if it can come next.
    fn position(&mut self, offset: &Offset<'_>, is_last: bool) -> Option<u64> {
        let block = self.block.as_mut()?;
        let (length, width) = (block.length, block.width as u64);
        // A line of `od -c` that ends in spaces may have lost them.
        let trimmed = if self.notation == Notation::Characters { width } else { 0 };
        let position = |&(radix, start): &(u32, u64)| {
            let position = number(offset.digits, radix)?.checked_sub(start)?;
            let fits = match position.checked_sub(length) {
                Some(0) => true,
                Some(_) if self.is_repeating => position.is_multiple_of(width) || is_last,
                Some(gap) => gap < trimmed && position <= length.next_multiple_of(width),
                None => self.holds_back && is_last && length - position <= MOST_PADDING,
            };
            fits.then_some(position)
        };
        let found = block.starts.iter().find_map(position)?;
        block.starts.retain(|start| position(start).is_some());
        Some(found)
    }

    fn add_line(
        &mut self,
        position: u64,
        cells: Cells,
        out: &mut Vec<u8>,
    ) -> Result<(), TextProblem> {
        let Some(block) = &mut self.block else { return Ok(()) };
        let mut length = std::mem::replace(&mut block.length, position + cells.bytes.len() as u64);
        if self.notation == Notation::Characters {
            let spaces = position.min(length.next_multiple_of(16)).saturating_sub(length);
            self.previous.resize(self.previous.len() + spaces as usize, b' ');
            (length, block.width) = (length + spaces, 16);
        }
        let padding = length.saturating_sub(position) as usize;
        self.previous.truncate(self.previous.len().saturating_sub(padding));
        self.release(out);
        self.repeats_owed = position.saturating_sub(length);
        self.allowance = self.allowance.checked_sub(self.repeats_owed).ok_or_else(|| {
            format!("the `*` stands for {} bytes: raise --max-unpacked", self.repeats_owed)
        })?;
        self.lines_with_text += usize::from(cells.has_text_column);
        (self.is_repeating, self.waiting) = (false, Some(cells.bytes));
        if self.repeats_owed == 0 {
            self.emit_repeats(out);
        }
        Ok(())
    }

    fn release(&mut self, out: &mut Vec<u8>) {
        if std::mem::take(&mut self.holds_back) {
            out.extend_from_slice(&self.previous);
        }
    }

    /// Writes a piece of what a `*` stands for, and after the last piece the line that follows.
    pub fn emit_repeats(&mut self, out: &mut Vec<u8>) -> bool {
        let Some(line) = self.waiting.take() else { return false };
        let most = out.len() + PIECE;
        while self.repeats_owed > 0 && out.len() < most && !self.previous.is_empty() {
            let length = self.repeats_owed.min(self.previous.len() as u64);
            out.extend_from_slice(&self.previous[..length as usize]);
            self.repeats_owed -= length;
        }
        if out.len() >= most {
            self.waiting = Some(line);
        } else {
            self.holds_back = self.notation.pads() || self.notation == Notation::Characters;
            out.extend_from_slice(if self.holds_back { b"" } else { &line });
            self.previous = line;
        }
        true
    }

    /// Ends the current block.
    pub fn finish(&mut self, out: &mut Vec<u8>) -> Result<(), TextProblem> {
        self.release(out);
        match self.is_repeating {
            true => Err("the dump ends with `*`: the line with the last offset is missing".into()),
            false => Ok(()),
        }
    }
}
