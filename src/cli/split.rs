//! `cachescope split`.

use std::path::PathBuf;

use anyhow::Result;

use super::Status;
use super::input_args::{Inputs, ReadArgs};
use crate::commands::split::{SplitBy, SplitOptions, split};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum SplitByArg {
    Key,
    Namespace,
    Flow,
    Op,
}

/// Write a file for each key, namespace, flow or operation
///
/// The files hold the records as JSON Lines.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope split capture.pcap --by key -o by-key
  cachescope split dump.rdb --by namespace -o by-namespace --no-bodies")]
pub struct Args {
    #[command(flatten)]
    inputs: Inputs,

    /// What the records of one file have in common
    #[arg(long)]
    by: SplitByArg,

    /// The directory for the files. None that it holds is replaced
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,

    /// Write the length of each payload, value and body in its place
    #[arg(long)]
    no_bodies: bool,

    #[command(flatten)]
    common: ReadArgs,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    let (mut settings, report) = args.common.resolve()?;
    settings.shows_bodies = !args.no_bodies;
    let by = match args.by {
        SplitByArg::Key => SplitBy::Key,
        SplitByArg::Namespace => SplitBy::Namespace,
        SplitByArg::Flow => SplitBy::Flow,
        SplitByArg::Op => SplitBy::Op,
    };
    let options = SplitOptions { by, directory: &args.output, has_bodies: !args.no_bodies };
    split(args.inputs.names(&report), &settings, &options, &report)
}
