//! `cachescope validate`.

use std::path::PathBuf;

use anyhow::Result;
use clap::builder::PossibleValuesParser;

use super::Status;
use super::input_args::{Inputs, ReadArgs};
use crate::commands::catalogue;
use crate::commands::validate::{Baseline, ValidateOptions, validate};
use crate::report::ci::ReportRequest;

/// List what is wrong, and where
///
/// Exits with 0 if there is no error, 1 if there is one, and 2 if an input could not be read.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope validate frames.bin
  cachescope validate dump.rdb --codec json --strict
  cachescope validate redis://localhost:6379 --rate 5000
  cachescope validate \"$(go env GOCACHE)\"
  cachescope validate dump.rdb --baseline known.jsonl --report junit=report.xml
  cachescope validate capture.pcap --json | jq -r .code")]
pub struct Args {
    #[command(flatten)]
    inputs: Inputs,

    /// Exit with 1 for warnings too
    #[arg(long)]
    strict: bool,

    /// Report as junit, github or markdown: to PATH, or else in place of the usual output. Repeatable
    #[arg(long, value_name = "KIND[=PATH]")]
    report: Vec<ReportRequest>,

    /// The --json output of an earlier run. Its findings are counted apart, and fail nothing
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,

    /// Count the findings of this code, but neither print them nor fail for them. Repeatable
    #[arg(long, value_name = "CODE", value_delimiter = ',', hide_possible_values = true,
        value_parser = PossibleValuesParser::new(catalogue::codes().map(|code| code.name)))]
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
    let baseline = args.baseline.as_deref().map(|path| Baseline::read(path, &settings.limits));
    let options = ValidateOptions {
        is_strict: args.strict,
        output: args.output.clone().filter(|path| path.as_os_str() != "-"),
        reports: args.report.clone(),
        baseline: baseline.transpose()?,
        ignored: args.ignore.clone(),
    };
    validate(args.inputs.names(&report), &settings, options, &report)
}
