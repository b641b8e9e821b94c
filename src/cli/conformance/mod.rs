//! `cachescope replay --exec`.

mod report;
mod transcripts;

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use self::report::{Report, Verdict};
use super::Status;
use crate::go::conformance::suite::CASES;
use crate::go::conformance::{Program, Stop, Tester};
use crate::inspect::Settings;
use crate::output::Unfinished;
use crate::report::units::parse_duration;
use crate::report::{Printer, ReportOptions, Totals};

const STORE_VARIABLE: &str = "CACHESCOPE_SERVE_STORE";

#[derive(clap::Args)]
#[command(next_help_heading = "Testing a cache program")]
#[group(id = "testing")]
pub struct Args {
    /// Play the transcripts to this GOCACHEPROG as go would, and check every answer. Without an
    /// INPUT, run the conformance suite; give `-` for standard input
    #[arg(long, value_name = "COMMAND")]
    exec: Option<String>,

    /// Give up on a program that is silent for this long
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    #[arg(default_value = "10s", requires = "exec")]
    timeout: Duration,

    /// The most requests of a transcript that are unanswered at once
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..))]
    #[arg(default_value = "8", requires = "exec")]
    in_flight: u8,

    /// Run only this case of the suite. Repeatable
    #[arg(long, value_name = "NAME", requires = "exec", hide_possible_values = true)]
    #[arg(value_parser = clap::builder::PossibleValuesParser::new(CASES.iter().map(|c| c.name)))]
    case: Vec<String>,
}

impl Args {
    pub fn is_requested(&self) -> bool {
        self.exec.is_some()
    }
}

pub(super) fn run(
    args: &Args,
    inputs: &[PathBuf],
    settings: &Settings,
    options: &ReportOptions,
) -> Result<Status> {
    ensure!(inputs.is_empty() || args.case.is_empty(), "--case is for the suite: give no INPUT");
    let words = shlex::split(args.exec.as_deref().unwrap_or_default());
    let words = words.context("the command of --exec has a quote that is not closed")?;
    let (name, arguments) = words.split_first().context("--exec needs a command")?;

    // If the program is `serve`, what is played must not land in the store of real builds.

    let is_chosen = std::env::var_os(STORE_VARIABLE).is_some_and(|store| !store.is_empty());
    let store = (!is_chosen).then(Unfinished::scratch_directory).transpose()?;
    let mut environment = vec![("CACHESCOPE_SERVE_REMOTE", "".into())];
    environment.extend(store.iter().map(|store| (STORE_VARIABLE, store.path().into())));

    let program = Program { name: name.clone(), arguments: arguments.into(), environment };
    let tester = Tester::new(program, args.timeout, args.in_flight.into());
    let mut job = Job { name, tester, report: Report::new(options)? };
    let (records, of_input) = if inputs.is_empty() {
        job.run_suite(&args.case)?;
        (job.tester.measures.answered, Totals::default())
    } else {
        transcripts::play(&mut job, inputs, settings, Printer::aside(options)?)?
    };
    let status = job.report.finish(records, &of_input, &job.tester.measures)?;
    Ok(if of_input.failures > 0 { Status::Failed } else { status })
}

struct Job<'a> {
    name: &'a str,
    tester: Tester,
    report: Report<'a>,
}

impl Job<'_> {
    fn run_suite(&mut self, only: &[String]) -> Result<()> {
        let mut has_handshake = true;
        for case in CASES.iter().filter(|c| only.is_empty() || only.iter().any(|n| n == c.name)) {
            if !has_handshake {
                self.report.case(case, &Verdict::Skipped("there is no handshake".into()), &[])?;
                continue;
            }
            let (outcome, findings) = case.run(&mut self.tester);
            let verdict = match outcome {
                Err(Stop::Failed(error)) => return Err(self.cannot_start(&error).into()),
                _ if findings.iter().any(|finding| finding.code.is_error()) => Verdict::Failed,
                Err(Stop::Skipped(reason)) => Verdict::Skipped(reason),
                Ok(()) | Err(Stop::Broken) => Verdict::Passed,
            };
            has_handshake = case.name != "handshake" || verdict != Verdict::Failed;
            self.report.case(case, &verdict, &findings)?;
        }
        Ok(())
    }

    fn cannot_start(&self, error: &io::Error) -> io::Error {
        let name = self.name;
        io::Error::other(format!("cannot start {name}: {error}. --exec runs it without a shell"))
    }
}
