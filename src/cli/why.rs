//! `cachescope why`.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;

use super::Status;
use super::output_args::{CheckArgs, OutputArgs};
use crate::go::why::{WhyOptions, compare_files, compare_with_last_run};

/// Say why the go command missed its cache
///
/// Compares two logs of GODEBUG=gocachehash=1, or runs a go command and compares it with the last
/// run in this directory. It lists only root causes, each with what it cost and what to do.
///
/// Exits with 0 if no action ID differs, with 1 if one does, and with 2 if a log cannot be read or
/// the command fails.
#[derive(clap::Args)]
#[command(
    override_usage = "cachescope why [OPTIONS] <BEFORE> <AFTER>\n       cachescope why [OPTIONS] -- <COMMAND>...",
    after_help = "\
Examples:
  cachescope why -- go test ./...
  GODEBUG=gocachehash=1 go test ./... 2> today.log
  cachescope why yesterday.log today.log"
)]
pub struct Args {
    /// The log of the earlier run, or - for standard input. It may be a whole CI log
    #[arg(requires = "after", required_unless_present = "command")]
    before: Option<PathBuf>,

    /// The log of the run that missed
    after: Option<PathBuf>,

    /// The go command to run, or a script that runs it
    #[arg(last = true, conflicts_with = "before")]
    command: Vec<OsString>,

    /// Where a command's log is kept for the next run [default: in the user's cache directory]
    #[arg(long, value_name = "FILE", conflicts_with = "before")]
    last_run: Option<PathBuf>,

    /// Show the values of the environment variables that tests read, and keep them for the next run
    #[arg(long)]
    show_secrets: bool,

    #[command(flatten)]
    output: OutputArgs,

    #[command(flatten)]
    check: CheckArgs,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    let report = args.check.added_to(args.output.options());
    let options = WhyOptions { shows_secrets: args.show_secrets, report };
    match args.before.as_ref().zip(args.after.as_ref()) {
        Some((before, after)) => compare_files(before, after, &options),
        None => compare_with_last_run(&args.command, args.last_run.as_deref(), &options),
    }
}
