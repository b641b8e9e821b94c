//! Lists what is wrong with the inputs.

mod baseline;

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;

use anyhow::{Result, ensure};
pub(crate) use baseline::Baseline;

use crate::os::output::Output;
use crate::pipeline::{Needs, Outcome, Settings, Sink, Stop};
use crate::report::ci::{Conclusion, Report, ReportRequest};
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
    reports: Vec<Box<dyn Report>>,
    /// The findings that the baseline has.
    known: BTreeMap<Code, u64>,
    /// Why inputs could not be read.
    failures: Vec<String>,
}

impl Validator {
    fn new(inputs: &[PathBuf], options: ValidateOptions, report: &ReportOptions) -> Result<Self> {
        let baseline = options.baseline.iter().map(|baseline| baseline.path.clone());
        let inputs: Vec<_> = inputs.iter().cloned().chain(baseline).collect();
        let paths: Vec<_> = options
            .reports
            .iter()
            .map(|request| request.path.as_ref().or(options.output.as_ref()))
            .collect();
        let replaces_usual = options.reports.iter().any(|request| request.path.is_none());
        let usual = (!replaces_usual).then_some(options.output.as_ref());
        let mut taken = std::collections::HashSet::new();
        for path in paths.iter().copied().chain(usual) {
            let name = path.map_or("standard output".into(), |path| path.display().to_string());
            ensure!(
                taken.insert(path),
                "two reports would go to {name}: give each its own path, as in --report junit=report.xml"
            );
        }
        let mut reports = Vec::new();
        for (request, path) in options.reports.iter().zip(paths) {
            let out = Output::create(path.map(PathBuf::as_path), &inputs)?;
            reports.push(request.kind.start(out, report.most_findings));
        }
        let printer = match usual {
            None => Printer::silent(report)?,
            Some(path) => {
                Printer::new(Output::create(path.map(PathBuf::as_path), &inputs)?, report)
            }
        };
        // A report file is still wanted when the reader of the usual output has seen enough.
        let printer = if reports.is_empty() { printer } else { printer.outliving_reader() };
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
            has_passed: status == Status::Clean && self.failures.is_empty(),
            summary: text::plain_summary(totals),
            problems: self.failures,
        };
        for report in self.reports {
            match report.finish(&conclusion) {
                Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {}
                other => other?,
            }
        }
        self.printer.finish(totals, status)
    }
}

impl Sink for Validator {
    fn needs(&self) -> Needs {
        Needs::default()
    }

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
        let reported =
            self.reports.iter_mut().try_for_each(|report| report.finding(finding, fails));
        reported.and_then(|()| self.printer.finding(finding)).map_err(Stop::Output)
    }

    fn failure(&mut self, message: &str) {
        self.printer.failure(message);
        self.failures.push(crate::input::url::text_without_secrets(message));
    }
}
