//! `decode -v`: every field with its offset, its bytes and its meaning.

use std::fmt::Write;

use crate::codec::escape::{counted, printable};
use crate::codec::json::rfc3339;
use crate::pipeline::describe::decoded::DecodedView;
use crate::pipeline::describe::fields::Detail;
use crate::pipeline::describe::preview::label;
use crate::pipeline::describe::{FieldView, Showing};
use crate::report::HexDump;
use crate::report::terminal::{self, BOLD, CYAN, Paint, RED};

const HEADINGS: [&str; 4] = [">OFFSET", "FIELD", "BYTES", "MEANING"];

pub(super) fn write_fields(showing: &Showing<'_>, paint: Paint, out: &mut Vec<u8>) {
    let mut text = String::new();
    let (record, origin) = (showing.record, &showing.record.origin);
    let operation = printable(&*record.operation(&showing.settings.profile));
    let title = paint.apply(BOLD, format_args!("{} {operation}", record.format().name()));
    _ = writeln!(text, "{title}, {}: {origin}", counted(origin.length, "byte"));
    if let Some(time) =
        origin.stored.and_then(|stored| rfc3339(i128::from(stored.expires_at?) * 1_000_000))
    {
        _ = writeln!(text, "  expires at {time}");
    }
    if let Some(judgement) = record.judgement {
        let basis =
            judgement.basis().map(|basis| format!(", {}", basis.name())).unwrap_or_default();
        let doubt =
            judgement.doubt.map(|doubt| format!(": {}", doubt.reason())).unwrap_or_default();
        _ = writeln!(text, "  {}{basis}{doubt}", judgement.verdict.name());
    }
    // A value that Redis stored has offsets of its own, wherever the file has it.
    let base = if origin.stored.is_some() { 0 } else { origin.offset };
    let FieldView { rows, details, .. } = FieldView::of(showing);
    let rows = rows
        .into_iter()
        .map(|row| vec![(base + row.at as u64).to_string(), row.name, row.bytes, row.meaning]);
    text += &paint.indented(2, |paint| terminal::table(paint, &HEADINGS, rows));
    for detail in &details {
        write_detail(detail, base, paint, &mut text);
    }
    text.push('\n');
    out.extend_from_slice(paint.wrap(&text).as_bytes());
}

fn write_detail(detail: &Detail, base: u64, paint: Paint, out: &mut String) {
    match detail {
        Detail::Bytes { title, at, start, length } => {
            _ = write!(out, "\n  {}", paint.apply(CYAN, title));
            if *length > start.len() as u64 {
                let shown = counted(start.len() as u64, "byte");
                _ = write!(out, ", the first {shown} (--raw writes all)");
            }
            out.push('\n');
            let offset = at.map_or(0, |at| base + at as u64);
            *out += &HexDump { offset, bytes: start, marked: 0..0, mark_style: RED }.draw(paint);
        }
        Detail::Decoded(decoded) => write_decoded(decoded, paint, out),
        Detail::Damage { title, bytes, marked } => {
            _ = writeln!(out, "\n  {}", paint.apply(RED, title));
            let marked = marked.clone();
            *out += &HexDump { offset: base, bytes, marked, mark_style: RED }.draw(paint);
        }
    }
}

fn write_decoded(decoded: &DecodedView, paint: Paint, out: &mut String) {
    if decoded.is_bare_text() && decoded.is_guess {
        return;
    }
    let aside = if decoded.is_guess { " (a guess: --codec names it)" } else { "" };
    let title = paint.apply(CYAN, format_args!("as {}", label(decoded).trim_end_matches('?')));
    _ = writeln!(out, "  {title}{aside}");
    let compact = String::from_utf8_lossy(&decoded.json);
    let text = if compact.len() > LONGEST_ONE_LINER { indented(&compact) } else { compact.into() };
    for line in text.lines() {
        _ = writeln!(out, "    {}", printable(line));
    }
}

const LONGEST_ONE_LINER: usize = 72;

/// Compact JSON on several lines. It is not parsed, so that every number keeps its digits.
fn indented(json: &str) -> String {
    let (mut text, mut depth) = (String::new(), 0);
    let (mut is_in_string, mut is_escaped) = (false, false);
    let new_line = |text: &mut String, depth: usize| {
        text.extend(std::iter::once("\n").chain(std::iter::repeat_n("  ", depth)))
    };
    let mut characters = json.chars().peekable();
    while let Some(character) = characters.next() {
        if !is_in_string && matches!(character, '}' | ']') {
            depth -= 1;
            new_line(&mut text, depth);
        }
        text.push(character);
        match character {
            _ if is_escaped => is_escaped = false,
            '\\' => is_escaped = true,
            '"' => is_in_string = !is_in_string,
            _ if is_in_string => {}
            '{' | '[' => match characters.next_if(|next| matches!(next, '}' | ']')) {
                Some(end) => text.push(end),
                None => {
                    depth += 1;
                    new_line(&mut text, depth);
                }
            },
            ',' => new_line(&mut text, depth),
            ':' => text.push(' '),
            _ => {}
        }
    }
    text
}

#[cfg(test)]
mod tests {
    #[test]
    fn indenting_keeps_strings_and_numbers_as_they_are() {
        let json = r#"{"a":[],"b\"{,":[18446744073709551617,1.10]}"#;
        let lines = [
            "{",
            r#"  "a": [],"#,
            r#"  "b\"{,": ["#,
            "    18446744073709551617,",
            "    1.10",
            "  ]",
            "}",
        ];
        assert_eq!(super::indented(json), lines.join("\n"));
    }
}
