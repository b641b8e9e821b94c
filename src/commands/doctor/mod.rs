//! Says what is wrong with a cache as a whole.
//!
//! An [`examination`] takes the inputs, and keeps the tallies of `stats` with some [`observations`]
//! of its own. The [`checks`] turn those into problems, which a [`diagnosis`] holds with the rest.

mod census;
mod checks;
mod cures;
mod diagnosis;
mod examination;
mod fields;
mod metrics;
mod observations;
mod page;
mod unchecked;

use std::io::{self, Write};
use std::path::PathBuf;

pub(crate) use self::diagnosis::Diagnosis;
pub(crate) use self::examination::Examination;
pub(crate) use self::metrics::Metrics;
use crate::codec::escape::{counted, printable};
use crate::codec::json::{self, Object};
use crate::input::url::argument_name;
use crate::pipeline::Settings;
use crate::report::ci::{Conclusion, Drawing, ReportRequest, Reports};
use crate::report::source_name;
use crate::report::terminal::{GREEN, Paint};
use crate::report::{Printer, Problem, ReportOptions, Status, Urgency, text};
use crate::sources::Reading;

#[derive(Default)]
pub(crate) struct DoctorOptions {
    /// Whether a warning fails the check too.
    pub is_strict: bool,
    /// Where the usual output goes. Standard output without one.
    pub output: Option<PathBuf>,
    pub reports: Vec<ReportRequest>,
    /// The codes of the problems that are only counted.
    pub ignored: Vec<String>,
}

pub(crate) fn problem_codes() -> impl Iterator<Item = &'static str> {
    checks::CHECKS.iter().map(|check| check.code)
}

pub(crate) fn doctor(
    inputs: &[PathBuf],
    settings: &Settings,
    options: &DoctorOptions,
    report: &ReportOptions,
) -> anyhow::Result<Status> {
    let (mut reports, printer) =
        Reports::open(&options.reports, options.output.as_deref(), inputs, report)?;
    // The exit code is the answer, whether or not anyone reads the rest.
    let mut examination = Examination::new(inputs, settings, printer.outliving_reader());
    let totals = Reading::over(inputs, settings, &mut examination)?;
    if totals.failures == 0 {
        examination.ask_servers(inputs);
    }
    let (mut diagnosis, _, mut printer) = examination.finish(totals);
    let found = diagnosis.problems.len();
    diagnosis.problems.retain(|problem| !options.ignored.iter().any(|code| code == problem.code));
    let ignored = (found - diagnosis.problems.len()) as u64;
    if diagnosis.troubles.is_empty() && has_seen_nothing(&diagnosis) {
        diagnosis
            .troubles
            .push("the inputs hold no keys, records or reads, so nothing was checked".into());
    }
    let fails = |problem: &Problem| options.is_strict || problem.urgency == Urgency::Critical;
    let status = match diagnosis.troubles.is_empty() {
        false => Status::Failed,
        true if diagnosis.problems.iter().any(fails) => Status::Faulty,
        true => Status::Clean,
    };
    print(&diagnosis, ignored, &mut printer)?;
    for problem in &diagnosis.problems {
        reports.problem(problem, fails(problem))?;
    }
    diagnosis.unchecked.iter().try_for_each(|gap| reports.remark(&gap.describe()))?;
    for (drawing, mut out) in std::mem::take(&mut reports.drawn) {
        let names: Vec<_> =
            inputs.iter().map(|input| source_name(&argument_name(input)).into()).collect();
        let text = match drawing {
            Drawing::Html => page::page(&diagnosis, &names),
            Drawing::Prometheus => Metrics::of(&diagnosis),
        };
        out.write_all(text.as_bytes())?;
        out.commit()?;
    }
    let Diagnosis { problems, mut troubles, totals, .. } = diagnosis;
    troubles.extend(report.shortfall(&totals));
    let conclusion = Conclusion {
        command: "doctor",
        has_passed: status == Status::Clean && troubles.is_empty(),
        summary: count_problems(&problems, ignored, Paint::PLAIN) + &text::plain_summary(&totals),
        problems: troubles,
    };
    reports.finish(&conclusion)?;
    Ok(printer.finish(&totals, status)?)
}

fn has_seen_nothing(diagnosis: &Diagnosis) -> bool {
    let Diagnosis { problems, reads, totals, .. } = diagnosis;
    problems.is_empty()
        && (totals.records, totals.keys, reads.total().reads()) == (0, None, 0)
        && totals.verdicts.is_empty()
}

fn critical(problems: &[Problem]) -> u64 {
    problems.iter().filter(|problem| problem.urgency == Urgency::Critical).count() as u64
}

fn count_problems(problems: &[Problem], ignored: u64, paint: Paint) -> String {
    let found = match problems.len() as u64 {
        0 => paint.apply(GREEN, "no problem in what was checked"),
        count => format!("{}, {} critical", counted(count, "problem"), critical(problems)),
    };
    if ignored > 0 { format!("{found}; {ignored} ignored\n") } else { found + "\n" }
}

pub(crate) fn print_problems(problems: &[Problem], printer: &mut Printer) -> io::Result<()> {
    problems.iter().try_for_each(|problem| match printer.options.is_json {
        true => printer.row("problem", |line| problem.write_json(line), |_| String::new()),
        false => printer.write(problem.describe(printer.paint).as_bytes()),
    })
}

fn print(diagnosis: &Diagnosis, ignored: u64, printer: &mut Printer) -> io::Result<()> {
    let Diagnosis { problems, unchecked, troubles, totals, .. } = diagnosis;
    print_problems(problems, printer)?;
    troubles.iter().for_each(|trouble| printer.failure(trouble));
    let is_quiet = printer.options.is_quiet && !printer.options.is_json;
    if totals.has_only_failures() && !printer.options.is_json {
        return Ok(());
    }
    for gap in unchecked.iter().filter(|_| !is_quiet) {
        let fields = |line: &mut Object<'_>| {
            line.array("checks", &gap.checks, |out, code| json::push_string(out, code));
            line.text("message", &gap.reason).text("remedy", gap.remedy);
        };
        printer.row("unchecked", fields, |_| printable(gap.describe()) + "\n")?;
    }
    let fields = |summary: &mut Object<'_>| {
        summary.number("problems", problems.len()).number("critical", critical(problems));
        (ignored > 0).then(|| summary.number("ignored", ignored));
    };
    printer.totals(totals, fields, |paint| count_problems(problems, ignored, paint))
}
