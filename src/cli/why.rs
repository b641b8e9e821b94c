//! `cachescope why`.

use anyhow::{Result, bail};

use super::Status;

/// Say why the go command missed its cache
#[derive(clap::Args)]
#[command(hide = true)]
pub struct Args {}

pub(super) fn run(_: &Args) -> Result<Status> {
    bail!("this command is not built yet")
}
