//! `cachescope validate`.

use std::path::PathBuf;

use anyhow::Result;

use super::Status;
use super::input_args::{Inputs, ReadArgs};
use crate::output::Output;
use crate::validate::validate;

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
  cachescope validate capture.pcap --json | jq -r .code")]
pub struct Args {
    #[command(flatten)]
    inputs: Inputs,

    /// Exit with 1 for warnings too
    #[arg(long)]
    strict: bool,

    /// Write the report to PATH
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,

    #[command(flatten)]
    common: ReadArgs,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    let (settings, report) = args.common.resolve()?;
    let inputs = args.inputs.names(&report);
    let out = Output::create(args.output.as_deref(), inputs)?;
    Ok(validate(inputs, &settings, out, &report, args.strict)?)
}
