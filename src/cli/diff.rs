//! `cachescope diff`.

use std::path::PathBuf;

use anyhow::Result;

use super::Status;
use super::input_args::ReadArgs;
use crate::commands::diff::diff;

/// Show which entries and fields differ between two caches
///
/// Each side is a dump, a log, a capture, a live server, a store or a Go cache, taken as it is at
/// its end. Entries are the same if their verdict, stamp and bytes are. Exits with 0 if all are the
/// same, 1 if some differ, and 2 if an input could not be read, or none differs among the part that
/// could be compared.
///
/// Two files with one record each, sound or not, are compared by their bytes and fields.
#[derive(clap::Args)]
#[command(mut_arg("limit", |limit| limit.help("Print at most N changes, and count the rest")))]
#[command(after_help = "\
Examples:
  cachescope diff yesterday.rdb today.rdb
  cachescope diff dump.rdb redis://localhost:6379 --namespace user
  cachescope diff before.rdb after.rdb --json | jq -c '.fields[]?'")]
pub struct Args {
    /// The earlier input
    before: PathBuf,

    /// The later input
    after: PathBuf,

    /// Write the report to PATH
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,

    #[command(flatten)]
    common: ReadArgs,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    super::interrupt::let_it_end_input();
    let (settings, report) = args.common.resolve()?;
    diff(&[args.before.clone(), args.after.clone()], args.output.as_deref(), &settings, &report)
}
