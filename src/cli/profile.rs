//! `cachescope profile`.

use anyhow::{Result, bail};

use super::Status;

/// Write a LoomCache profile from its jar, class or source
#[derive(clap::Args)]
#[command(hide = true)]
pub struct Args {}

pub(super) fn run(_: &Args) -> Result<Status> {
    bail!("this command is not built yet")
}
