//! `cachescope record`.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;

use super::Status;
use super::serve::expand_home;
use crate::go::record::record;

/// Save a transcript of go's talk with any GOCACHEPROG
///
/// Both pipes pass through unchanged, as do the program's standard error and exit status. Each go
/// command leaves NAME.requests, NAME.responses and NAME.timings in DIR.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  GOCACHEPROG=\"cachescope record -o /tmp/transcripts -- go-cacher\" go build ./...
  cachescope stats /tmp/transcripts")]
pub struct Args {
    /// The directory for the transcripts
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,

    /// The cache program, with its arguments
    #[arg(required = true, trailing_var_arg = true)]
    program: Vec<OsString>,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    record(&expand_home(&args.output)?, &args.program).map(Status::Passed)
}
