//! Lists what is wrong with the inputs.

mod baseline;

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;

use anyhow::Result;
pub(crate) use baseline::Baseline;

use crate::pipeline::{Outcome, Settings, Sink, Stop};
use crate::report::ci::{Conclusion, ReportRequest, Reports};
use crate::report::{Code, Finding, Printer, ReportOptions, Severity, Status, Totals, text};
use crate::sources::Reading;

#[derive(Default)]
pub(crate) struct ValidateOptions {
    /// Whether a warning fails the check too.
    pub is_strict: bool,
    /// Where the usual output goes. Standard output without one.
    pub output: Option<PathBuf>,
    pub reports: Vec<ReportRequest>,
    pub baseline: Option<Baseline>,
    /// The names of the codes that are only counted.
    pub ignored: Vec<String>,
}

pub(crate) fn validate(
    inputs: &[PathBuf],
    settings: &Settings,
    options: ValidateOptions,
    report: &ReportOptions,
) -> Result<Status> {
    let mut validator = Validator::new(inputs, options, report)?;
    let mut run = Reading::new(settings, &mut validator);
    let outcome = run.read(inputs);
    let mut totals = run.into_totals();
    validator.set_aside_excused(&mut totals);
    let status = match totals.status() {
        Status::Clean if validator.options.is_strict && totals.count(Severity::Warning) > 0 => {
            Status::Faulty
        }
        status => status,
    };
    match outcome {
        // The reader has left, so the check was cut short: it may have failed, but has not passed.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
            return Ok(if status == Status::Clean { Status::Failed } else { status });
        }
        other => other?,
    }
    Ok(validator.finish(&totals, status)?)
}

struct Validator {
    options: ValidateOptions,
    printer: Printer,
    reports: Reports,
    /// The findings that the baseline has.
    known: BTreeMap<Code, u64>,
    /// Why inputs could not be read.
    failures: Vec<String>,
}

impl Validator {
    fn new(inputs: &[PathBuf], options: ValidateOptions, report: &ReportOptions) -> Result<Self> {
        let baseline = options.baseline.iter().map(|baseline| baseline.path.clone());
        let inputs: Vec<_> = inputs.iter().cloned().chain(baseline).collect();
        let (reports, printer) =
            Reports::open(&options.reports, options.output.as_deref(), &inputs, report)?;
        Ok(Self { options, printer, reports, known: BTreeMap::new(), failures: Vec::new() })
    }

    fn is_ignored(&self, code: Code) -> bool {
        self.options.ignored.iter().any(|name| name == code.name)
    }

    fn set_aside_excused(&self, totals: &mut Totals) {
        if self.options.baseline.is_some() {
            totals.known = Some(
                self.known.iter().map(|(&code, &count)| totals.take_findings(code, count)).sum(),
            );
        }
        if !self.options.ignored.is_empty() {
            let codes: Vec<_> =
                totals.findings.keys().copied().filter(|&code| self.is_ignored(code)).collect();
            totals.ignored =
                Some(codes.into_iter().map(|code| totals.take_findings(code, u64::MAX)).sum());
        }
    }

    fn finish(mut self, totals: &Totals, status: Status) -> io::Result<Status> {
        self.printer.totals(totals, |_| {}, |_| String::new())?;
        self.failures.extend(self.printer.options.shortfall(totals));
        let conclusion = Conclusion {
            command: "validate",
            has_passed: status == Status::Clean && self.failures.is_empty(),
            summary: text::plain_summary(totals),
            problems: self.failures,
        };
        self.reports.finish(&conclusion)?;
        self.printer.finish(totals, status)
    }
}

impl Sink for Validator {
    fn printer(&mut self) -> Option<&mut Printer> {
        Some(&mut self.printer)
    }

    fn finding(&mut self, finding: &Finding<'_>) -> Outcome {
        if self.is_ignored(finding.code) {
            return Ok(());
        }
        if self.options.baseline.as_mut().is_some_and(|baseline| baseline.knows(finding)) {
            *self.known.entry(finding.code).or_default() += 1;
            return Ok(());
        }
        let severity = finding.code.severity;
        let fails =
            severity == Severity::Error || self.options.is_strict && severity == Severity::Warning;
        let reported = self.reports.finding(finding, fails);
        reported.and_then(|()| self.printer.finding(finding)).map_err(Stop::Output)
    }

    fn failure(&mut self, message: &str, _: io::Error) {
        self.printer.failure(message);
        self.failures.push(crate::input::url::text_without_secrets(message));
    }
}
