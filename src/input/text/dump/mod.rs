//! Dumps whose lines start with an offset or an address: xxd, hexdump, od, debuggers, Netty,
//! Wireshark and many more. A log may put its own words before each line.

mod line;
mod notation;
mod offsets;
mod packets;

pub(super) use packets::PacketDecoder;

use self::line::{Offset, read_cells, without_panels};
use self::notation::Notation;
use self::offsets::{HexDumpLines, LineKind};
use super::omissions::Cut;
use super::prose;
use super::reader::{Decode, DecodedText, PIECE, TextProblem, number};
use super::records::{self, Start};
use super::tidy::{HEAD, tidy_head};

/// The start of `text` from the first line on that could be a dump's.
fn first_lines(text: &[u8]) -> Option<Vec<u8>> {
    let starts_dump = |line: &[u8]| {
        let has_cells = |offset: &Offset<'_>| {
            let cells = |notation| read_cells(offset.rest, notation, false);
            Notation::ALL.into_iter().filter_map(cells).any(|cells| !cells.bytes.is_empty())
        };
        let line = tidy_head(line);
        Offset::all_in(&without_panels(&line))
            .any(|offset| offset.may_be_first() && has_cells(&offset))
    };
    let mut at = 0;
    for line in text[..text.len().min(PIECE)].split_inclusive(|byte| b"\r\n".contains(byte)) {
        if line.len() < HEAD && starts_dump(line) {
            return Some(tidy_head(&text[at..]));
        }
        at += line.len();
    }
    None
}

pub(super) fn has_dump_line(text: &[u8]) -> bool {
    first_lines(text).is_some()
}

/// A line that is an offset in hex, hex digits, and perhaps the same bytes as text.
pub(super) fn offset_and_bytes(line: &[u8]) -> Option<(u64, Vec<u8>)> {
    let offset = Offset::all_in(line).next().filter(|offset| offset.column == 0)?;
    let bytes = read_cells(offset.rest, Notation::Hex, true)?.bytes;
    Some((number(offset.digits, 16)?, bytes)).filter(|(_, bytes)| !bytes.is_empty())
}

/// The notation under which `lines` start with a record, have offsets that add up, and agree with
/// their text column.
fn likeliest_notation(lines: &[u8]) -> Notation {
    let first = lines.split(|&byte| byte == b'\n').next().unwrap_or_default();
    let has_colon = Offset::all_in(first).any(|offset| offset.has_colon && !offset.has_0x);
    let score = |&notation: &Notation| {
        let (mut dump, mut bytes, mut lines_read) =
            (HexDumpLines::new(notation, PIECE as u64), vec![], 0);
        for line in lines.split(|&byte| byte == b'\n') {
            let Ok(kind) = dump.read_line(line, &mut bytes) else { break };
            lines_read += usize::from(kind != LineKind::Other);
            while dump.emit_repeats(&mut bytes) {}
        }
        _ = dump.finish(&mut bytes);
        let has_record = matches!(records::start(&bytes), Start::Of(_));
        // Where nothing else decides, groups of digits after a colon are xxd's, and in order.
        let is_usual = notation == if has_colon { Notation::Hex } else { Notation::HexWords };
        (has_record, lines_read, dump.lines_with_text, is_usual)
    };
    let best = Notation::ALL.into_iter().rev().max_by_key(score).unwrap_or(Notation::Hex);
    // A cell of one byte reads the same either way, and in order it needs no holding back.
    let has_words = Offset::all_in(first).any(|offset| {
        let cells = |notation| read_cells(offset.rest, notation, false).map(|cells| cells.bytes);
        let is_wide = |cell: &[u8]| cell.len() == 4 && cell.iter().all(u8::is_ascii_hexdigit);
        offset.may_be_first()
            && (cells(Notation::Hex) != cells(best)
                || offset.rest.split(|&b| b == b' ').any(is_wide))
    });
    if best == Notation::HexWords && !has_words { Notation::Hex } else { best }
}

pub(super) struct DumpDecoder(HexDumpLines);

impl DumpDecoder {
    /// `allowance` is how much all `*` lines together may stand for.
    pub fn for_text(head: &[u8], allowance: u64) -> Self {
        let notation = first_lines(head).map_or(Notation::Hex, |lines| likeliest_notation(&lines));
        Self(HexDumpLines::new(notation, allowance))
    }
}

/// Whether a line numbers the columns of a table, as Netty's and PowerShell's first line does.
fn is_column_heading(line: &[u8]) -> bool {
    let digits = line.iter().filter(|byte| !b" \t|0".contains(byte)).map(u8::to_ascii_lowercase);
    digits.collect::<Vec<_>>().windows(15).any(|run| run == b"123456789abcdef")
}

impl Decode for DumpDecoder {
    fn line(&mut self, text: &[u8], out: &mut DecodedText) -> Result<(), TextProblem> {
        match self.0.read_line(text, &mut out.bytes)? {
            LineKind::First => {}
            LineKind::Next => out.has_match = true,
            _ if prose::starts_with_cut_mark(text) => out.note_cut(out.line, Cut::BY_PRINTER),
            _ if prose::is_decoration(text) || is_column_heading(text) => {}
            _ => out.leave_out_line(),
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut DecodedText) -> Result<(), TextProblem> {
        self.0.finish(&mut out.bytes)
    }

    fn emit_repeats(&mut self, out: &mut DecodedText) -> bool {
        self.0.emit_repeats(&mut out.bytes)
    }
}
