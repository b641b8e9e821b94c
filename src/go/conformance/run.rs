//! `replay --exec`: the conformance suite, or transcripts, against one program.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::cases::CASES;
use super::feeder;
use super::process::Program;
use super::report::{CaseResult, SuiteReport};
use super::tester::{CutShort, Tester};
use crate::os::output::Unfinished;
use crate::pipeline::Settings;
use crate::report::{Printer, ReportOptions, Severity, Status, Totals};

pub(crate) const STORE_VARIABLE: &str = "CACHESCOPE_SERVE_STORE";

pub(crate) struct ExecOptions<'a> {
    /// The program and its arguments, as a shell would read them.
    pub command: &'a str,
    pub timeout: Duration,
    pub most_in_flight: usize,
    /// The cases of the suite to run. Empty for all.
    pub cases: &'a [String],
    /// Whether the user has set [`STORE_VARIABLE`].
    pub is_store_chosen: bool,
}

/// Plays the transcripts among `inputs`, or runs the suite if there are no inputs.
pub(crate) fn test_program(
    options: &ExecOptions<'_>,
    inputs: &[PathBuf],
    settings: &Settings,
    reporting: &ReportOptions,
) -> Result<Status> {
    ensure!(
        inputs.is_empty() || options.cases.is_empty(),
        "--case is for the suite: give no INPUT"
    );
    let words = shlex::split(options.command);
    let words = words.context("the command of --exec has a quote that is not closed")?;
    let (name, arguments) = words.split_first().context("--exec needs a command")?;

    // If the program is `serve`, what is played must not land in the store of real builds.
    let store = (!options.is_store_chosen).then(Unfinished::scratch_directory).transpose()?;
    let mut environment = vec![("CACHESCOPE_SERVE_REMOTE", "".into())];
    environment.extend(store.iter().map(|store| (STORE_VARIABLE, store.path().into())));

    let program = Program { name: name.clone(), arguments: arguments.into(), environment };
    let mut tester = Tester::new(program, options.timeout, options.most_in_flight);
    let mut report = SuiteReport::new(reporting)?;
    let totals = if inputs.is_empty() {
        run_suite(&mut tester, &mut report, options.cases)?;
        let mut totals = Totals::default();
        totals.records = tester.measures.answered;
        totals
    } else {
        feeder::play(&mut tester, &mut report, inputs, settings, Printer::aside(reporting)?)?
    };
    Ok(report.finish(totals, &tester.measures)?)
}

fn run_suite(tester: &mut Tester, report: &mut SuiteReport, only: &[String]) -> Result<()> {
    let mut has_handshake = true;
    for case in CASES.iter().filter(|case| only.is_empty() || only.iter().any(|n| n == case.name)) {
        if !has_handshake {
            report.case(case, &CaseResult::Skipped("there is no handshake".into()), &[])?;
            continue;
        }
        let (outcome, mistakes) = case.run(tester);
        let result = match outcome {
            Err(CutShort::Failed(error)) => return Err(error.into()),
            _ if mistakes.iter().any(|m| m.code.severity == Severity::Error) => CaseResult::Failed,
            Err(CutShort::Skipped(reason)) => CaseResult::Skipped(reason),
            Ok(()) | Err(CutShort::ByProgram) => CaseResult::Passed,
        };
        has_handshake = case.name != "handshake" || result != CaseResult::Failed;
        report.case(case, &result, &mistakes)?;
    }
    Ok(())
}
