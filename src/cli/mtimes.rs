//! `cachescope mtimes`.

use std::path::PathBuf;

use anyhow::Result;

use super::{OutputArgs, Status};
use crate::go::mtimes::set_times;

/// Give a checkout times that follow from its content
///
/// Go knows the files that a test reads by their size and time, so a fresh checkout runs every such
/// test again. After this command it does not, and go still sees every edit.
///
/// Only modification times change. Links are not followed, and .git and Go caches are left alone.
/// The times are not in order, so do not run it where make decides by them.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope mtimes && go test ./...")]
pub struct Args {
    /// The checkout
    #[arg(default_value = ".")]
    dir: PathBuf,

    #[command(flatten)]
    output: OutputArgs,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    set_times(&args.dir, &args.output.options())
}
