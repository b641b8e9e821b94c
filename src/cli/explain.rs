//! `cachescope explain`.

use std::path::PathBuf;

use anyhow::Result;

use super::Status;
use super::input_args::{Inputs, ReadArgs};
use crate::commands::explain::explain;

/// Say what a read of one key would get, and why
///
/// Lists each entry that holds the key, with its verdict and the version that it was judged by, and
/// then the key's writes, invalidations and reads. Exits with 0 for a hit, 1 for a miss, and 2 if
/// the evidence does not tell.
#[derive(clap::Args)]
#[command(mut_arg("key", |key| {
    key.required(true).value_name("KEY").help("The key, exactly as the application or Redis has it")
}))]
#[command(after_help = "\
Examples:
  cachescope explain dump.rdb --namespace user --key 42
  cachescope explain redis://localhost:6379 --key 42
  cachescope explain dump.rdb redis.pcap --key 42 --json")]
pub struct Args {
    #[command(flatten)]
    inputs: Inputs,

    /// Write the report to PATH
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,

    #[command(flatten)]
    common: ReadArgs,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    super::interrupt::let_it_end_input();
    let (settings, report) = args.common.resolve_with_plain_keys()?;
    let mut inputs = args.inputs.names(&report).to_vec();
    inputs.extend(inputs.is_empty().then(|| "-".into()));
    explain(&inputs, args.output.as_deref(), &settings, &report)
}
