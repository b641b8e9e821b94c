//! The sink of a command whose output is its findings.

use std::io::{self, Write};

use super::findings::{FindingPrinter, Folding};
use super::output::Output;
use super::progress::Progress;
use super::terminal::{self, Reporting};
use crate::inspect::{Finding, Needs, Outcome, Sink, SourceKind, Stop};

pub struct Reporter {
    pub out: Output,
    pub printer: FindingPrinter,
    pub progress: Progress,
    /// For a job that must not be left half done when its report's reader has seen enough.
    pub outlives_reader: bool,
}

impl Reporter {
    pub fn new(out: Output, reporting: &Reporting, folding: Folding) -> Self {
        let printer = FindingPrinter::new(reporting, reporting.paint_for(&out), folding);
        Self { out, printer, progress: Progress::new(reporting), outlives_reader: false }
    }

    fn check(&self, written: io::Result<()>) -> Outcome {
        match written {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe && self.outlives_reader => {
                Ok(())
            }
            other => other.map_err(Stop::Output),
        }
    }
}

impl Sink for Reporter {
    fn needs(&self) -> Needs {
        Needs::default()
    }

    fn begin(&mut self, source: &str, kind: SourceKind) -> Outcome {
        self.progress.begin(source, kind);
        Ok(())
    }

    fn finding(&mut self, finding: &Finding<'_>) -> Outcome {
        if !self.printer.admits(finding) {
            return Ok(());
        }
        let written = self.out.write_all(&self.printer.render(finding));
        self.check(written)?;
        if self.out.is_terminal() {
            self.progress.clear();
            self.idle()?;
        }
        Ok(())
    }

    fn idle(&mut self) -> Outcome {
        let flushed = self.out.flush();
        self.check(flushed)
    }

    fn progress(&mut self, done: u64, total: Option<u64>) {
        self.progress.update(done, total);
    }

    fn failure(&mut self, message: &str) {
        self.progress.clear();
        _ = self.out.flush();
        terminal::print_error(message);
    }
}
