//! What a repair did, or would do.

use std::collections::BTreeMap;
use std::io::{self, Write};

use crate::cli::findings::{FindingPrinter, Folding};
use crate::cli::progress::Progress;
use crate::cli::terminal::{self, Reporting};
use crate::codec::escape::counted;
use crate::inspect::{Action, Finding, Severity, Totals};

const ACTIONS: [Action; 3] = [Action::Dropped, Action::Rewritten, Action::Deleted];

pub struct Report {
    out: Box<dyn Write>,
    reporting: Reporting,
    printer: FindingPrinter,
    pub progress: Progress,
    actions: BTreeMap<&'static str, u64>,
    /// Errors that no action has dealt with.
    pub remaining: u64,
}

/// A finding that is rendered, and printed once its fate is known.
pub struct Line {
    text: Vec<u8>,
    action: Option<Action>,
    is_error: bool,
}

impl Line {
    /// A writer has replaced the bad entry, so its error is gone without any action.
    pub fn replaced_meanwhile(self) -> Self {
        Self { is_error: false, ..self }
    }
}

impl Report {
    /// The report goes to standard error if the repaired bytes take standard output.
    pub fn new(reporting: &Reporting, folding: Folding, uses_stderr: bool) -> Self {
        let (out, paint): (Box<dyn Write>, _) = match uses_stderr {
            true => (Box::new(io::stderr()), reporting.stderr_paint()),
            false => (Box::new(io::stdout()), reporting.stdout_paint()),
        };
        let printer = FindingPrinter::new(reporting, paint, folding).showing_actions();
        Self {
            out,
            reporting: *reporting,
            printer,
            progress: Progress::new(reporting),
            actions: BTreeMap::new(),
            remaining: 0,
        }
    }

    /// The finding with its action, and without.
    pub fn lines(&mut self, finding: &Finding<'_>) -> [Line; 2] {
        let is_shown = self.printer.admits(finding);
        [finding, &Finding { action: None, ..finding.clone() }].map(|finding| Line {
            text: if is_shown { self.printer.render(finding) } else { Vec::new() },
            action: finding.action.as_ref().map(|(action, _)| *action),
            is_error: finding.code.severity == Severity::Error,
        })
    }

    /// A reader of the report who has seen enough does not stop the repair.
    pub fn print(&mut self, line: Line) {
        match line.action {
            Some(action) => *self.actions.entry(action.name()).or_default() += 1,
            None => self.remaining += u64::from(line.is_error),
        }
        if !line.text.is_empty() {
            self.progress.clear();
            _ = self.out.write_all(&line.text);
        }
    }

    pub fn finding(&mut self, finding: &Finding<'_>) {
        let [line, _] = self.lines(finding);
        self.print(line);
    }

    pub fn failure(&mut self, message: &str) {
        self.progress.clear();
        terminal::print_error(message);
    }

    pub fn count(&self, action: Action) -> u64 {
        self.actions.get(action.name()).copied().unwrap_or(0)
    }

    /// Prints the summary. `outcome` is a sentence for people.
    pub fn finish(mut self, totals: &Totals, is_written: bool, outcome: &str) {
        self.progress.clear();
        let mut text = Vec::new();
        if self.reporting.json {
            let mut summary = totals.summary(&mut text);
            ACTIONS
                .into_iter()
                .for_each(|action| _ = summary.number(action.name(), self.count(action)));
            summary.number("errors_left", self.remaining).boolean("written", is_written).end_line();
        } else if !self.reporting.quiet {
            let done = self.actions.iter().map(|(action, count)| format!("{count} {action}"));
            let left = (self.remaining > 0).then(|| counted(self.remaining, "error") + " left");
            let parts: Vec<_> = done.chain(left).collect();
            let done = if parts.is_empty() { "nothing to repair".into() } else { parts.join(", ") };
            let outcome = crate::codec::escape::printable(outcome);
            _ = writeln!(
                text,
                "{}{}{done}; {outcome}",
                self.printer.tally(),
                self.printer.verdict_line(totals)
            );
        }
        _ = self.out.write_all(&text).and_then(|()| self.out.flush());
    }
}
