//! Findings and totals for people, written the way a compiler writes its errors.

use std::collections::BTreeMap;
use std::fmt::Write as _;

use anstyle::Style;

use super::terminal::{self, BOLD, CYAN, DIM, GREEN, Paint, RED, YELLOW};
use super::{Code, Evidence, Finding, Severity, Totals};
use crate::codec::escape::{counted, printable};

/// Bytes in a row of evidence.
const ROW: usize = 16;

fn style_of(severity: Severity) -> Style {
    match severity {
        Severity::Error => RED,
        Severity::Warning => YELLOW,
        _ => CYAN,
    }
}

/// With `shows_action`, it ends with what a repair does in place of the remedy.
pub(super) fn finding(paint: Paint, finding: &Finding<'_>, shows_action: bool) -> String {
    let (code, style) = (finding.code, style_of(finding.code.severity));
    let mut text = format!(
        "{}: {}\n  {} {}\n",
        paint.apply(style, format_args!("{}[{}]", code.severity.name(), code.name)),
        paint.apply(BOLD, printable(&finding.message)),
        paint.apply(CYAN, "-->"),
        finding.origin,
    );
    let contrast = finding.expected_and_found.as_ref();
    let contrast =
        contrast.map(|(expected, found)| printable(format!("expected {expected}, found {found}")));
    let rows = finding
        .evidence
        .as_ref()
        .map(|evidence| marked_rows(paint, evidence, style, contrast.as_deref()));
    match (rows.filter(|rows| !rows.is_empty()), contrast) {
        (Some(rows), _) => text += &rows,
        (None, Some(contrast)) => _ = writeln!(text, "   {} {contrast}", paint.apply(CYAN, "=")),
        _ => {}
    }
    let (label, advice) = match finding.action.as_ref().filter(|_| shows_action) {
        Some((action, _)) if finding.origin.stored.is_some() => (action.name(), "the entry".into()),
        Some((action, range)) => (
            action.name(),
            format!("{} at offset {}", counted(range.end - range.start, "byte"), range.start),
        ),
        None => ("remedy", finding.remedy().into()),
    };
    _ = writeln!(text, "   {} {}: {advice}\n", paint.apply(CYAN, "="), paint.apply(BOLD, label));
    text
}

/// The rows of bytes around the bad field, with carets under it.
fn marked_rows(paint: Paint, evidence: &Evidence<'_>, style: Style, label: Option<&str>) -> String {
    let Evidence { offset, bytes, marked } = evidence;
    let bar = paint.apply(CYAN, "|");
    let first_marked = marked.start.min(bytes.len().saturating_sub(1)) / ROW;
    let last_marked = ((marked.end.max(marked.start + 1) - 1).min(bytes.len().saturating_sub(1))
        / ROW)
        .min(first_marked + 1);
    let rows =
        bytes.chunks(ROW).enumerate().take(last_marked + 2).skip(first_marked.saturating_sub(1));
    let mut text = String::new();
    for (index, row) in rows {
        let is_marked = |column: usize| marked.contains(&(index * ROW + column));
        let gap = |column: usize| if column == ROW / 2 { "  " } else { " " };
        let (mut hex, mut carets) = (String::new(), String::new());
        for column in 0..ROW {
            let digits = row.get(column).map_or("  ".into(), |byte| format!("{byte:02x}"));
            let is_missing = column == row.len() && marked.start == bytes.len();
            let is_bad = is_marked(column) && column < row.len() || is_missing;
            hex += gap(column);
            hex += &if is_bad { paint.apply(style, digits) } else { digits };
            carets += gap(column);
            carets += if is_bad { "^^" } else { "  " };
        }
        let letters: String =
            row.iter().map(|&b| if (b' '..=b'~').contains(&b) { b.into() } else { '.' }).collect();
        let at = paint.apply(DIM, format_args!("{:>8}", offset + (index * ROW) as u64));
        _ = writeln!(text, "   {bar} {at} {hex}  {letters}");
        if (first_marked..=last_marked).contains(&index) {
            let label = label.filter(|_| index == last_marked).unwrap_or_default();
            let line = format!("{} {label}", carets.trim_end());
            _ = writeln!(text, "   {bar} {:8} {}", "", paint.apply(style, line.trim_end()));
        }
    }
    text
}

/// The counts by code, of which at most `most_shown` were printed.
pub(super) fn counts_by_code(
    paint: Paint,
    counts: &BTreeMap<Code, u64>,
    most_shown: u64,
) -> String {
    if counts.is_empty() {
        return String::new();
    }
    let row = |(code, &count): (&Code, &u64)| {
        let note = match count.saturating_sub(most_shown) {
            0 => String::new(),
            hidden => format!("{hidden} not shown: raise --max-findings, or give --json"),
        };
        vec![code.name.into(), code.severity.name().into(), count.to_string(), note]
    };
    terminal::table(paint, &["CODE", "SEVERITY", ">COUNT", ""], counts.iter().map(row)) + "\n"
}

/// `1999 sound records, 1 error, no warnings`, below the verdicts if there are any.
pub(super) fn totals(paint: Paint, totals: &Totals) -> String {
    let mut text = String::new();
    if !totals.verdicts.is_empty() {
        let parts: Vec<_> = totals
            .verdicts
            .iter()
            .map(|(verdict, count)| format!("{count} {}", verdict.name().replace('_', " ")))
            .collect();
        text = format!("cascache entries: {}\n", parts.join(", "));
    }
    let is_complete = totals.coverage().is_complete();
    let count = |severity: Severity| match totals.count(severity) {
        0 if severity == Severity::Error && is_complete => paint.apply(GREEN, "no errors"),
        0 => format!("no {}s", severity.name()),
        count => paint.apply(style_of(severity), counted(count, severity.name())),
    };
    let parts = [
        totals.packets.map(|packets| counted(packets, "packet")),
        totals.keys.map(|keys| counted(keys, "key")),
        Some(counted(totals.records, "sound record")),
        Some(count(Severity::Error)),
        Some(count(Severity::Warning)),
        totals.known.map(|count| format!("{count} known from the baseline")),
        totals.ignored.map(|count| format!("{count} ignored")),
        (totals.failures > 0)
            .then(|| paint.apply(RED, counted(totals.failures, "input") + " not read")),
    ];
    text + &parts.into_iter().flatten().collect::<Vec<_>>().join(", ") + "\n"
}

/// The totals and what was not seen, without colour.
pub(crate) fn plain_summary(counted: &Totals) -> String {
    format!("{}{}\n", totals(Paint(false), counted), counted.coverage().describe())
}
