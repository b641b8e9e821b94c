//! What a repair did, or would do.

use std::collections::BTreeMap;
use std::io;

use crate::codec::escape::{counted, printable};
use crate::codec::json::Object;
use crate::commands::stats::estimated_memory;
use crate::os::output::Output;
use crate::pipeline::{Outcome, Sink};
use crate::report::units::show_size;
use crate::report::{
    Action, Basis, Finding, Origin, Printer, Reason, ReportOptions, Severity, Status, Totals,
};

const ACTIONS: [Action; 3] = [Action::Dropped, Action::Rewritten, Action::Deleted];

pub struct RepairReport {
    pub printer: Printer,
    actions: BTreeMap<&'static str, u64>,
    /// Errors that no action has dealt with.
    pub remaining: u64,
    /// About what the deleted entries take on a server.
    freed_bytes: u64,
    /// The findings that `--restore` would have undone, by what their causes rest on.
    pub restorable: BTreeMap<Basis, u64>,
    /// Under `--salvage`.
    pub saved_keys: Option<u64>,
}

/// A finding that is rendered, and printed once its fate is known.
pub struct PendingLine {
    text: Vec<u8>,
    action: Option<Action>,
    is_error: bool,
    freed_bytes: u64,
}

impl PendingLine {
    /// A writer has replaced the bad entry, so its error is gone without any action.
    pub fn replaced_meanwhile(self) -> Self {
        Self { is_error: false, ..self }
    }
}

impl RepairReport {
    pub fn on_stdout(options: &ReportOptions) -> io::Result<Self> {
        Self::new(options, false)
    }

    /// The report goes to standard error if the repaired bytes take standard output.
    pub fn new(options: &ReportOptions, uses_stderr: bool) -> io::Result<Self> {
        let out = if uses_stderr { Output::stderr() } else { Output::stdout() };
        let printer = Printer::new(out?, options).showing_actions().outliving_reader();
        Ok(Self {
            printer,
            actions: BTreeMap::new(),
            remaining: 0,
            freed_bytes: 0,
            restorable: BTreeMap::new(),
            saved_keys: None,
        })
    }

    /// The finding with its action, and without.
    pub fn lines(&mut self, finding: &Finding<'_>) -> [PendingLine; 2] {
        let is_shown = self.printer.count(finding);
        [finding, &Finding { action: None, ..finding.clone() }].map(|finding| PendingLine {
            text: if is_shown { self.printer.render(finding) } else { Vec::new() },
            action: finding.action.as_ref().map(|(action, _)| *action),
            is_error: finding.code.severity == Severity::Error,
            freed_bytes: match &finding.action {
                Some((Action::Deleted, value)) => {
                    estimated_memory(&Origin { length: value.end - value.start, ..finding.origin })
                }
                _ => 0,
            },
        })
    }

    pub fn print(&mut self, line: PendingLine) {
        self.freed_bytes += line.freed_bytes;
        match line.action {
            Some(action) => *self.actions.entry(action.name()).or_default() += 1,
            None => self.remaining += u64::from(line.is_error),
        }
        // A report that cannot be written must not stop a repair halfway.
        _ = self.printer.write(&line.text);
    }

    pub fn finding(&mut self, finding: &Finding<'_>) {
        let [line, _] = self.lines(finding);
        self.print(line);
    }

    /// Prints the summary. `outcome` is a sentence for people.
    pub fn finish(
        self,
        totals: &Totals,
        is_written: bool,
        outcome: &str,
        status: Status,
    ) -> io::Result<Status> {
        let Self { mut printer, freed_bytes, actions, saved_keys, remaining, restorable } = self;
        let fields = |summary: &mut Object<'_>| {
            for name in ACTIONS.map(Action::name) {
                summary.number(name, actions.get(name).copied().unwrap_or(0));
            }
            saved_keys.map(|count| summary.number("saved_keys", count));
            actions.get(Action::Restored.name()).map(|&count| summary.number("restored", count));
            if !restorable.is_empty() {
                let mut counts = Object::new(summary.field("restorable"));
                restorable
                    .iter()
                    .for_each(|(basis, &count)| _ = counts.number(basis.name(), count));
                counts.end();
            }
            (freed_bytes > 0).then(|| summary.number("freed_bytes", freed_bytes));
            summary.number("errors_left", remaining).boolean("written", is_written);
        };
        let tense = if is_written { "" } else { "would be " };
        let done = actions.iter().map(|(action, count)| format!("{count} {tense}{action}"));
        let freed =
            (freed_bytes > 0).then(|| format!("which frees about {}", show_size(freed_bytes)));
        let left = (remaining > 0).then(|| counted(remaining, "error") + " left");
        let parts: Vec<_> = done.chain(freed).chain(left).collect();
        let is_filtered = totals.coverage().count_of(Reason::FILTERED_RECORDS) > 0;
        let done = match (parts.is_empty(), is_filtered) {
            (true, true) => "nothing to repair in what the filters select".into(),
            (true, false) => "nothing to repair".into(),
            _ => parts.join(", "),
        };
        let offer = |(basis, &count): (&Basis, _)| {
            let flag = if *basis == Basis::Proved { "--restore" } else { "--restore=assumed" };
            format!("{flag} would undo the damage of {}\n", counted(count, "finding"))
        };
        let offers: String = restorable.iter().map(offer).collect();
        printer.totals(totals, fields, |_| format!("{done}; {}\n{offers}", printable(outcome)))?;
        printer.finish(totals, status)
    }
}

impl Sink for RepairReport {
    fn printer(&mut self) -> Option<&mut Printer> {
        Some(&mut self.printer)
    }

    fn finding(&mut self, finding: &Finding<'_>) -> Outcome {
        RepairReport::finding(self, finding);
        Ok(())
    }
}
