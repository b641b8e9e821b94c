//! What went wrong while an input was read. It is held back, since the input may have to be read
//! again in another way, and since `diff` reads two at once.

use std::io;

use crate::codec::keys::StorageKey;
use crate::pipeline::{Outcome, Sink, SourceKind};
use crate::report::terminal::Paint;
use crate::report::{Code, Finding, Origin, Printer, ReportOptions};

/// The most findings of one code that are held, unless the user asks for more.
const MOST_OF_A_CODE: u64 = 10;

/// The path of each copy of a pipe, and the pipe's name.
pub(super) type Renames = Vec<(String, String)>;

pub(crate) struct Remarks {
    printer: Printer,
    findings: Vec<u8>,
    failures: Vec<String>,
    renames: Renames,
    /// The findings that are a part of `explain`'s answer, ready for its output.
    pub of_the_answer: Vec<u8>,
    pub(super) has_seen_traffic: bool,
    /// The warnings of filters that have matched nothing, which may match on another side.
    unmatched: Vec<(String, Vec<u8>)>,
}

impl Remarks {
    pub(super) fn new(report: &ReportOptions, renames: Renames) -> io::Result<Self> {
        let most_findings = report.most_findings.or(Some(MOST_OF_A_CODE));
        let printer = Printer::aside(&ReportOptions { most_findings, ..report.clone() })?;
        let (findings, failures, of_the_answer, has_seen_traffic, unmatched) = Default::default();
        Ok(Self {
            printer,
            findings,
            failures,
            renames,
            of_the_answer,
            has_seen_traffic,
            unmatched,
        })
    }

    pub(super) fn cleared(&self) -> io::Result<Self> {
        Self::new(&self.printer.options, self.renames.clone())
    }

    /// What the user calls a source.
    pub fn name_of<'a>(&'a self, source: &'a str) -> &'a str {
        self.renames.iter().find(|(path, _)| path == source).map_or(source, |(_, name)| name)
    }

    /// Drops the warning of each filter that has matched something on either side, and keeps one of
    /// the others.
    pub fn share_matches(&mut self, other: &mut Self) {
        let others = std::mem::take(&mut other.unmatched);
        self.unmatched.retain(|(message, _)| others.iter().any(|(other, _)| other == message));
    }

    /// For a command that says in its own way that its key is not there.
    pub fn forget_unmatched(&mut self) {
        self.unmatched.clear();
    }

    pub fn warn_of_unmatched(&mut self, source: &str, message: String) {
        let line = self.render(&Finding::new(Code::FILTER_UNMATCHED, Origin::of(source), &message));
        self.unmatched.push((message, line));
    }

    pub(super) fn keep_for_the_answer(&mut self, finding: &Finding<'_>) {
        // The output may be a file, whatever standard error is.
        let paint = std::mem::replace(&mut self.printer.paint, Paint::PLAIN);
        let line = self.render(finding);
        self.of_the_answer.extend(line);
        self.printer.paint = paint;
    }

    fn render(&self, finding: &Finding<'_>) -> Vec<u8> {
        let origin = Origin { source: self.name_of(finding.origin.source), ..finding.origin };
        self.printer.render(&Finding { origin, ..finding.clone() })
    }

    /// Writes them to standard error.
    pub fn print(&mut self) -> io::Result<()> {
        self.printer.write(&self.findings)?;
        self.unmatched.iter().try_for_each(|(_, line)| self.printer.write(line))?;
        self.printer.hidden_findings()?;
        self.failures.iter().for_each(|failure| self.printer.failure(failure));
        self.printer.flush()
    }
}

impl Sink for Remarks {
    fn begin(&mut self, _: &str, kind: SourceKind) -> Outcome {
        self.has_seen_traffic |= matches!(kind, SourceKind::Capture | SourceKind::Stream);
        Ok(())
    }

    fn finding(&mut self, finding: &Finding<'_>) -> Outcome {
        // What is wrong with one entry shows in its verdict.
        let is_of_an_entry =
            finding.origin.stored.is_some_and(|at| StorageKey::find(at.key).is_some());
        if is_of_an_entry && finding.code.name.starts_with("casc.") || !self.printer.count(finding)
        {
            return Ok(());
        }
        let line = self.render(finding);
        match finding.code == Code::FILTER_UNMATCHED {
            true => self.unmatched.push((finding.message.clone(), line)),
            false => self.findings.extend(line),
        }
        Ok(())
    }

    fn failure(&mut self, message: &str, _: io::Error) {
        let rename = |text: String, (path, name): &(String, String)| {
            text.replace(path, crate::report::source_name(name))
        };
        self.failures.push(self.renames.iter().fold(message.into(), rename));
    }
}
