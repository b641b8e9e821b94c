//! `cachescope replay --exec`.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;

use super::Status;
use crate::go::conformance::{ExecOptions, STORE_VARIABLE, case_names, test_program};
use crate::pipeline::Settings;
use crate::report::ReportOptions;
use crate::report::units::parse_duration;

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
    #[arg(value_parser = clap::builder::PossibleValuesParser::new(case_names()))]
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
    reporting: &ReportOptions,
) -> Result<Status> {
    let options = ExecOptions {
        command: args.exec.as_deref().unwrap_or_default(),
        timeout: args.timeout,
        most_in_flight: args.in_flight.into(),
        cases: &args.case,
        is_store_chosen: std::env::var_os(STORE_VARIABLE).is_some_and(|store| !store.is_empty()),
    };
    test_program(&options, inputs, settings, reporting)
}
