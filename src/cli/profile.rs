//! `cachescope profile`, and the reading of `--profile` for the other commands.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::Status;
use crate::codec::loom::Profile;
use crate::commands::profile;
use crate::os::output::Output;
use crate::report::terminal;

/// Write a LoomCache profile from its jar, class or source
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A jar that has LoomCache inside, MessageType.class or MessageType.java; - for standard input
    #[arg(value_name = "FILE")]
    file: PathBuf,

    /// Where to write the profile [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
}

const EXAMPLES: &str = "\
Examples:
  cachescope profile app.jar -o loom.toml
  cachescope decode --profile loom.toml capture.pcap";

pub(super) fn run(args: &Args) -> Result<Status> {
    let made = profile::make(&args.file).with_context(|| args.file.display().to_string())?;
    let mut out = Output::create(args.output.as_deref(), std::slice::from_ref(&args.file))?;
    out.write_all(made.toml.as_bytes())?;
    out.commit()?;
    made.notes.iter().for_each(terminal::print_note);
    Ok(Status::Clean)
}

/// Reads a profile, and says what in it looks like a mistake.
pub(super) fn load(path: &Path) -> Result<Profile> {
    let profile = profile::load(path)?;
    for note in profile.notes() {
        terminal::print_note(format_args!("{}: {note}", path.display()));
    }
    Ok(profile)
}
