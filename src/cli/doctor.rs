//! `cachescope doctor`.

use std::path::PathBuf;

use anyhow::Result;
use clap::builder::PossibleValuesParser;

use super::Status;
use super::input_args::{Inputs, ReadArgs};
use crate::commands::doctor::{DoctorOptions, doctor, problem_codes};
use crate::report::ci::ReportRequest;

/// Say what is wrong with a cache as a whole
///
/// A few problems, the worst first, each with its evidence and its cure. Several inputs are views
/// of one cache, such as a dump and a capture. Exits with 0 if no problem is critical, 1 if one is,
/// and 2 if an input could not be read.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope doctor dump.rdb traffic.pcap
  cachescope doctor redis://localhost:6379 --rate 5000 --strict
  cachescope doctor dump.rdb --report html=ticket.html
  cachescope doctor dump.rdb --json | jq 'select(.type == \"problem\")'")]
pub struct Args {
    #[command(flatten)]
    inputs: Inputs,

    /// Exit with 1 for any problem
    #[arg(long)]
    strict: bool,

    /// Also write a report, such as html=FILE
    ///
    /// KIND is html, prometheus, markdown, github or junit. It goes to PATH, or else in place of the usual output. Repeatable
    #[arg(long, value_name = "KIND[=PATH]", value_parser = ReportRequest::of_any_kind)]
    report: Vec<ReportRequest>,

    /// Only count the problems of this code
    ///
    /// They are not printed, and fail nothing. Repeatable
    #[arg(long, value_name = "CODE", value_delimiter = ',', hide_possible_values = true,
        value_parser = PossibleValuesParser::new(problem_codes()))]
    ignore: Vec<String>,

    /// Write the report to PATH
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,

    #[command(flatten)]
    common: ReadArgs,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    super::interrupt::let_it_end_input();
    let (settings, report) = args.common.resolve()?;
    let options = DoctorOptions {
        is_strict: args.strict,
        output: args.output.clone().filter(|path| path.as_os_str() != "-"),
        reports: args.report.clone(),
        ignored: args.ignore.clone(),
    };
    doctor(args.inputs.names(&report), &settings, &options, &report)
}
