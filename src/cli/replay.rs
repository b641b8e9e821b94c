//! `cachescope replay`.

use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::terminal::Reporting;
use super::{Status, exec};

/// Play recorded requests against a cache program, and check its answers
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope replay --exec 'go-cacher --cache-dir /tmp/trial'
  cachescope replay build.requests --exec 'cachescope serve'")]
pub struct Args {
    /// Transcripts, or directories of them
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    #[command(flatten)]
    exec: exec::Args,

    #[command(flatten)]
    reporting: Reporting,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    ensure!(args.exec.is_requested(), "give --exec COMMAND");
    exec::run(&args.exec, &args.inputs, &args.reporting)
}
