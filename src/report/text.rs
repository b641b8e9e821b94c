//! Findings and totals for people, written the way a compiler writes its errors.

use std::collections::BTreeMap;
use std::fmt::Write as _;

use anstyle::Style;

use super::terminal::{self, BOLD, CYAN, GREEN, Paint, RED, YELLOW};
use super::{Code, Evidence, Finding, HexDump, Severity, Totals};
use crate::codec::escape::{counted, printable};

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
    if let Some(evidence) = &finding.evidence {
        text += &rows_around_mark(evidence, style).draw(paint);
    }
    if let Some((expected, found)) = &finding.expected_and_found {
        let contrast = printable(format!("expected {expected}, found {found}"));
        _ = writeln!(text, "   {} {contrast}", paint.apply(CYAN, "="));
    }
    if let Some(assumption) = finding.assumption {
        let (sign, label) = (paint.apply(CYAN, "="), paint.apply(BOLD, "assumed"));
        _ = writeln!(text, "   {sign} {label}: {assumption}");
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
    paint.wrap(&text)
}

/// The first two rows of the bad field, with a row before and a row after them.
fn rows_around_mark<'a>(evidence: &Evidence<'a>, mark_style: Style) -> HexDump<'a> {
    let Evidence { offset, bytes, marked } = evidence;
    let row_of = |at: usize| at.min(bytes.len().saturating_sub(1)) / HexDump::ROW;
    let first_row = row_of(marked.start);
    let last_row = row_of(marked.end.saturating_sub(1)).clamp(first_row, first_row + 1);
    let start = first_row.saturating_sub(1) * HexDump::ROW;
    let end = bytes.len().min((last_row + 2) * HexDump::ROW);
    HexDump {
        offset: offset + start as u64,
        bytes: &bytes[start..end],
        marked: marked.start - start..marked.end.saturating_sub(start),
        mark_style,
    }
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
    for (assumption, count) in &totals.assumed {
        _ = writeln!(text, "  {count} assumed, as {assumption}");
    }
    text += &totals.causes.line();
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
        (totals.assumed_pairs > 0)
            .then(|| format!("{} of them paired by their looks", totals.assumed_pairs)),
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
    format!("{}{}\n", totals(Paint::PLAIN, counted), counted.coverage().describe())
}
