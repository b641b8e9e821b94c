//! `tshark -T fields`: a row for each packet, with any columns, separator and quotes.

use super::column_roles::{self, is_hex_cell};
use super::fields::{PacketField, PacketFields};
use super::framing::{self, CacheProtocol, MessageExtent};
use super::{Extract, PieceParser, hex_bytes, lines_of};
use crate::codec::escape::excerpt;
use crate::codec::resp;
use crate::input::text::prose;
use crate::input::text::reader::{TextProblem, contains, run_length};
use crate::input::text::records::{self, Start};

/// A longer run of hex digits is no number, time or address.
const LONGEST_NUMBER: usize = 12;
/// Tools that wrap hex do so at this width or less.
const WIDEST_WRAP: usize = 256;
const MOST_SAMPLE_ROWS: usize = 4096;

pub(super) struct ColumnParser {
    separator: u8,
    /// What each column holds.
    fields: Vec<Option<PacketField>>,
    has_header: bool,
}

/// Whether the text is a table of packets. Plain hex, or a log with hex in it, is left to the
/// forms that give one stream, unless only the ends of its lines can make sense of it.
pub(super) fn is_columns(sample: &[u8]) -> bool {
    let parser = ColumnParser::for_text(sample);
    let Some(column) = parser.payload_column().filter(|_| !parser.has_header) else {
        return parser.has_header;
    };
    let cells = lines_of(sample).filter_map(|line| parser.cells(line).get(column).copied());
    let payloads: Vec<_> = cells.filter_map(|cell| hex_bytes(cell).ok()).collect();
    let payloads: Vec<_> = payloads.into_iter().filter(|bytes| !bytes.is_empty()).collect();
    let has =
        |wanted: &[PacketField]| parser.fields.iter().flatten().any(|field| wanted.contains(field));
    if has(&[PacketField::Port(0), PacketField::EitherPort]) {
        let is_known = |bytes: &Vec<u8>| {
            let is_tls_hello = matches!(bytes[..], [0x16, 3, 0..=4, _, _, 1, ..]);
            is_tls_hello
                || CacheProtocol::starting(bytes).is_some()
                || matches!(records::start(bytes), Start::Of(_))
        };
        return payloads.iter().any(is_known);
    }
    let Some((last, others)) = payloads.split_last() else { return false };
    let is_full_line = |bytes: &Vec<u8>| bytes.len() == payloads[0].len();
    let is_wrapped = parser.fields.len() == 1
        && (others.is_empty() || 2 * payloads[0].len() <= WIDEST_WRAP)
        && others.iter().all(is_full_line)
        && last.len() <= payloads[0].len()
        && !(others.len() == 1 && is_redis_traffic(last));
    !is_wrapped && (payloads.iter().any(|bytes| is_redis_traffic(bytes)) || is_tangled(&payloads))
}

/// Whether a packet could not be part of an append-only log.
fn is_redis_traffic(bytes: &[u8]) -> bool {
    match resp::starts_command(bytes) {
        true => framing::is_never_logged(bytes),
        false => bytes.len() > 4 && CacheProtocol::starting(bytes) == Some(CacheProtocol::Redis),
    }
}

/// Whether the rest of a LoomCache message comes after the packets of another flow.
fn is_tangled(payloads: &[Vec<u8>]) -> bool {
    let (mut lacking, mut is_interrupted) = (0, false);
    for bytes in payloads {
        let starts_message = CacheProtocol::starting(bytes) == Some(CacheProtocol::Loom);
        if is_interrupted && !starts_message {
            return true;
        }
        is_interrupted |= lacking > 0 && starts_message;
        let rest = if starts_message { Some(&bytes[..]) } else { bytes.get(lacking..) };
        lacking = match rest.map(|rest| (rest, CacheProtocol::Loom.whole_messages(rest))) {
            Some((rest, (whole, MessageExtent::Cut(needed)))) if whole < rest.len() => {
                whole + needed - rest.len()
            }
            Some(_) => 0,
            None => lacking - bytes.len(),
        };
    }
    false
}

/// The character beside the longest run of hex digits, or behind a header's first name.
fn separator_of(line: &[u8]) -> Option<u8> {
    if line.contains(&b'\t') {
        return Some(b'\t');
    }
    let line = line.trim_ascii();
    let is_in_cell = |byte: &u8| byte.is_ascii_alphanumeric() || b"._:\"'".contains(byte);
    let longest = line.split(|byte| !is_in_cell(byte)).max_by_key(|cell| cell.len())?;
    let start = longest.as_ptr().addr() - line.as_ptr().addr();
    match line[..start] {
        [.., separator @ (b',' | b';' | b'|'), b' '] | [.., separator] => Some(separator),
        [] => line.get(longest.len()).copied(),
    }
}

fn has_long_hex(line: &[u8]) -> bool {
    line.split(|byte| !byte.is_ascii_hexdigit() && *byte != b':')
        .any(|run| run.len() > LONGEST_NUMBER && is_hex_cell(run))
}

impl ColumnParser {
    pub fn for_text(sample: &[u8]) -> Self {
        let split_like = |line: &[u8]| {
            let separator = separator_of(line).unwrap_or(b'\t');
            Self { separator, fields: Vec::new(), has_header: false }
        };
        let with_header = lines_of(sample).take(8).find_map(|line| {
            let parser = split_like(line);
            Some(Self { fields: parser.header(line)?, has_header: true, ..parser })
        });
        with_header.unwrap_or_else(|| {
            let rows = || lines_of(sample).filter(|line| !prose::is_prose(line));
            let Some(first) = rows().take(MOST_SAMPLE_ROWS).find(|line| has_long_hex(line)) else {
                return Self { fields: vec![Some(PacketField::Payload)], ..split_like(b"") };
            };
            let parser = split_like(first);
            let rows: Vec<_> = rows().take(MOST_SAMPLE_ROWS).map(|row| parser.cells(row)).collect();
            Self { fields: column_roles::infer(&rows, parser.cells(first).len()), ..parser }
        })
    }

    /// The fields that a line names, if it is a header with a column of bytes.
    fn header(&self, line: &[u8]) -> Option<Vec<Option<PacketField>>> {
        let cells = self.cells(line);
        let fields: Vec<_> = cells.iter().map(|cell| PacketField::named(cell)).collect();
        // A prompt that shows tshark's command has these names too, each behind an option.
        let is_command = cells.iter().any(|cell| cell.starts_with(b"-"));
        let has = |field| fields.contains(&Some(field));
        let has_data = has(PacketField::Data) && contains(line, "tcp.");
        (!is_command && (has(PacketField::Payload) || has_data)).then_some(fields)
    }

    fn payload_column(&self) -> Option<usize> {
        let column_of = |wanted| self.fields.iter().position(|field| *field == Some(wanted));
        column_of(PacketField::Payload).or(column_of(PacketField::Data))
    }

    fn cells<'a>(&self, line: &'a [u8]) -> Vec<&'a [u8]> {
        let (mut cells, mut rest) = (Vec::new(), line);
        loop {
            // An editor may have turned a tab into several spaces.
            rest = &rest[run_length(rest, |byte| *byte == b' ')..];
            let quoted = match rest {
                [quote @ (b'"' | b'\''), inner @ ..] => memchr::memchr(*quote, inner),
                _ => None,
            };
            let from = quoted.map_or(0, |length| length + 2);
            let end = memchr::memchr(self.separator, &rest[from..]).map(|length| from + length);
            let cell = quoted.map_or(&rest[..end.unwrap_or(rest.len())], |n| &rest[1..=n]);
            cells.push(cell.trim_ascii());
            let Some(end) = end else { return cells };
            rest = &rest[end + 1..];
        }
    }
}

impl PieceParser for ColumnParser {
    fn line(&mut self, line: &[u8], out: &mut Vec<Extract>) -> Result<(), TextProblem> {
        if line.trim_ascii().is_empty() {
            return Ok(());
        }
        let line = if self.separator == b' ' { line.trim_ascii() } else { line };
        let (mut cells, width) = (self.cells(line), self.fields.len());
        let column = self.payload_column().unwrap_or(0);
        if cells.len() > width && column + 1 == width {
            // A cell such as tshark's summary of the packet may hold the separator.
            let last = cells.iter().rposition(|cell| !cell.is_empty()).unwrap_or(column);
            cells[column] = cells[last.max(column)];
        }
        let is_short = cells.len() < width && (self.separator == b' ' || cells.len() <= column);
        let payload = cells.get(column).filter(|_| !is_short);
        if payload.is_none_or(|cell| !is_hex_cell(cell)) {
            if self.header(line).is_some() {
                return Ok(());
            } else if prose::is_prose(line) && cells.len() != width.max(2) {
                out.push(Extract::StrayLine);
                return Ok(());
            } else if is_short && has_long_hex(line) && !line.windows(2).any(|pair| pair == b"::") {
                let found = excerpt(line, 40);
                return Err(format!("expected {width} columns, found `{found}`: is it wrapped?"));
            } else if is_short && self.separator == b' ' {
                return Ok(());
            }
        }
        let mut packet = PacketFields::default();
        for (field, cell) in self.fields.iter().zip(cells) {
            field.map_or(Ok(()), |field| packet.set(field, cell))?;
        }
        out.extend(packet.into_piece().map(Extract::Piece));
        Ok(())
    }
}
