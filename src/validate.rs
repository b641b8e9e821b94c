//! Lists what is wrong with the inputs.

use std::io;
use std::path::PathBuf;

use crate::inspect::{Run, Settings};
use crate::output::Output;
use crate::report::{Printer, ReportOptions, Severity, Status};

/// With `is_strict`, a warning fails the check too.
pub(crate) fn validate(
    inputs: &[PathBuf],
    settings: &Settings,
    out: Output,
    report: &ReportOptions,
    is_strict: bool,
) -> io::Result<Status> {
    let mut printer = Printer::new(out, report);
    let mut run = Run::new(settings, &mut printer);
    let outcome = run.read(inputs);
    let totals = run.totals;
    let status = match totals.status() {
        Status::Clean if is_strict && totals.count(Severity::Warning) > 0 => Status::Faulty,
        status => status,
    };
    match outcome {
        // The reader has left, so the check was cut short: it may have failed, but has not passed.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
            return Ok(if status == Status::Clean { Status::Failed } else { status });
        }
        other => other?,
    }
    printer.totals(&totals, |_| {}, |_| String::new())?;
    printer.finish(&totals, status)
}
