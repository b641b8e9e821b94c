//! Findings, written the way a compiler writes its errors.

use std::collections::BTreeMap;
use std::fmt::Write as _;
use std::io::{self, Write};

use anstyle::Style;

use super::terminal::{self, BOLD, CYAN, DIM, GREEN, Paint, RED, Reporting, YELLOW};
use crate::codec::escape::{counted, excerpt, printable};
use crate::codec::json::rfc3339;
use crate::inspect::{Code, Evidence, Finding, Origin, Severity, Totals};

const ROW: usize = 16;
/// Findings of one code that people are shown before the rest are only counted.
const SHOWN_OF_A_CODE: u64 = 10;

#[derive(Clone, Copy, Default, clap::Args)]
pub struct Folding {
    /// Print at most N findings of each code, and count the rest [default: 10; all with --json]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_findings: Option<u64>,
}

pub struct FindingPrinter {
    paint: Paint,
    is_json: bool,
    shows_actions: bool,
    most: u64,
    seen: BTreeMap<Code, u64>,
}

fn style_of(severity: Severity) -> Style {
    match severity {
        Severity::Error => RED,
        Severity::Warning => YELLOW,
        _ => CYAN,
    }
}

/// `dump.rdb, offset 120, key "a"`
pub fn place(origin: &Origin<'_>) -> String {
    let mut text =
        if origin.source == "-" { "standard input".into() } else { printable(origin.source) };
    origin.flow.inspect(|flow| _ = write!(text, ", flow {}", flow.name));
    _ = write!(text, ", offset {}", origin.offset);
    origin
        .captured_at
        .and_then(|time| rfc3339(time.into()))
        .inspect(|time| _ = write!(text, ", at {time}"));
    if let Some(stored) = origin.stored {
        _ = write!(text, ", key {}", excerpt(stored.key, 200));
        if stored.db != 0 {
            _ = write!(text, " in db {}", stored.db);
        }
    }
    text
}

impl FindingPrinter {
    pub fn new(reporting: &Reporting, paint: Paint, folding: Folding) -> Self {
        let most =
            folding.max_findings.unwrap_or(if reporting.json { u64::MAX } else { SHOWN_OF_A_CODE });
        Self { paint, is_json: reporting.json, shows_actions: false, most, seen: BTreeMap::new() }
    }

    /// With what a repair does about each finding.
    pub fn showing_actions(self) -> Self {
        Self { shows_actions: true, ..self }
    }

    /// Counts a finding, and says whether it is one to print.
    pub fn admits(&mut self, finding: &Finding<'_>) -> bool {
        let seen = self.seen.entry(finding.code).or_default();
        *seen += 1;
        *seen <= self.most
    }

    pub fn render(&self, finding: &Finding<'_>) -> Vec<u8> {
        let mut line = Vec::new();
        if self.is_json {
            finding.write_json(&mut line, self.shows_actions);
            return line;
        }
        let (paint, code, style) = (self.paint, finding.code, style_of(finding.code.severity));
        let mut text = format!(
            "{}: {}\n  {} {}\n",
            paint.apply(style, format_args!("{}[{}]", code.severity.name(), code.name)),
            paint.apply(BOLD, printable(&finding.message)),
            paint.apply(CYAN, "-->"),
            place(&finding.origin),
        );
        let contrast = finding.expected_and_found.as_ref();
        let contrast = contrast
            .map(|(expected, found)| printable(format!("expected {expected}, found {found}")));
        let rows = finding
            .evidence
            .as_ref()
            .map(|evidence| self.rows(evidence, style, contrast.as_deref()));
        match (rows.filter(|rows| !rows.is_empty()), contrast) {
            (Some(rows), _) => text += &rows,
            (None, Some(contrast)) => {
                _ = writeln!(text, "   {} {contrast}", paint.apply(CYAN, "="))
            }
            _ => {}
        }
        let (label, advice) = match finding.action.as_ref().filter(|_| self.shows_actions) {
            Some((action, _)) if finding.origin.stored.is_some() => {
                (action.name(), "the entry".into())
            }
            Some((action, range)) => (
                action.name(),
                format!("{} at offset {}", counted(range.end - range.start, "byte"), range.start),
            ),
            None => ("remedy", finding.remedy().into()),
        };
        _ = writeln!(
            text,
            "   {} {}: {advice}\n",
            paint.apply(CYAN, "="),
            paint.apply(BOLD, label)
        );
        text.into()
    }

    /// The rows of bytes around the bad field, with carets under it.
    fn rows(&self, evidence: &Evidence<'_>, style: Style, label: Option<&str>) -> String {
        let Evidence { offset, bytes, marked } = evidence;
        let (paint, bar) = (self.paint, self.paint.apply(CYAN, "|"));
        let first_marked = marked.start.min(bytes.len().saturating_sub(1)) / ROW;
        let last_marked =
            ((marked.end.max(marked.start + 1) - 1).min(bytes.len().saturating_sub(1)) / ROW)
                .min(first_marked + 1);
        let rows = bytes
            .chunks(ROW)
            .enumerate()
            .take(last_marked + 2)
            .skip(first_marked.saturating_sub(1));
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
            let letters: String = row
                .iter()
                .map(|&b| if (b' '..=b'~').contains(&b) { b.into() } else { '.' })
                .collect();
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

    /// What was folded, and the counts by code.
    pub fn tally(&self) -> String {
        if self.seen.is_empty() {
            return String::new();
        }
        let row = |(code, &count): (&Code, &u64)| {
            let folded = count.saturating_sub(self.most);
            let note = if folded > 0 {
                format!("{folded} not shown: raise --max-findings, or give --json")
            } else {
                String::new()
            };
            vec![code.name.into(), code.severity.name().into(), count.to_string(), note]
        };
        terminal::table(self.paint, &["CODE", "SEVERITY", ">COUNT", ""], self.seen.iter().map(row))
            + "\n"
    }

    /// `1999 sound records, 1 error, 0 warnings`
    pub fn verdict_line(&self, totals: &Totals) -> String {
        let mut text = String::new();
        if !totals.verdicts.is_empty() {
            let parts: Vec<_> = totals
                .verdicts
                .iter()
                .map(|(verdict, count)| format!("{count} {}", verdict.name().replace('_', " ")))
                .collect();
            text = format!("cascache entries: {}\n", parts.join(", "));
        }
        let count = |severity: Severity| match totals.count(severity) {
            0 if severity == Severity::Error && totals.failures == 0 => {
                self.paint.apply(GREEN, "no errors")
            }
            0 => format!("no {}s", severity.name()),
            count => self.paint.apply(style_of(severity), counted(count, severity.name())),
        };
        let parts = [
            totals.packets.map(|packets| counted(packets, "packet")),
            totals.keys.map(|keys| counted(keys, "key")),
            Some(counted(totals.records, "sound record")),
            Some(count(Severity::Error)),
            Some(count(Severity::Warning)),
            (totals.failures > 0)
                .then(|| self.paint.apply(RED, counted(totals.failures, "input") + " not read")),
        ];
        text + &parts.into_iter().flatten().collect::<Vec<_>>().join(", ") + "\n"
    }
}

/// Prints findings on standard error, for a command whose standard output is something else.
pub struct Complaints {
    printer: FindingPrinter,
    pub progress: super::progress::Progress,
    is_quiet: bool,
}

impl Complaints {
    pub fn new(reporting: &Reporting, folding: Folding) -> Self {
        let printer = FindingPrinter::new(reporting, reporting.stderr_paint(), folding);
        Self {
            printer,
            progress: super::progress::Progress::new(reporting),
            is_quiet: reporting.quiet,
        }
    }

    /// `before` runs first if the finding is printed, to flush what should come before it.
    pub fn finding(
        &mut self,
        finding: &Finding<'_>,
        before: impl FnOnce() -> io::Result<()>,
    ) -> io::Result<()> {
        if (!self.is_quiet || finding.code.severity == Severity::Error)
            && self.printer.admits(finding)
        {
            self.progress.clear();
            before()?;
            _ = io::stderr().write_all(&self.printer.render(finding));
        }
        Ok(())
    }

    pub fn failure(&mut self, message: &str) {
        self.progress.clear();
        terminal::print_error(message);
    }

    /// Prints the counts, if any finding was folded.
    pub fn finish(mut self) {
        self.progress.clear();
        if !self.printer.is_json
            && self.printer.seen.values().any(|&count| count > self.printer.most)
        {
            _ = io::stderr()
                .write_all(self.printer.tally().trim_end().as_bytes())
                .and(io::stderr().write_all(b"\n"));
        }
    }
}
