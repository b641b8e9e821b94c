//! `cachescope record`.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};

use anyhow::{Context, Result};

use super::Status;
use crate::go::record::Recording;
use crate::report::terminal;

/// Sit between go and any GOCACHEPROG, and save the transcript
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
    let (name, arguments) = args.program.split_first().context("no program was given")?;
    leave_signals_to_go();
    let recording = start_recording(&args.output)?;
    let mut command = Command::new(name);
    let mut child =
        match command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn() {
            Ok(child) => child,
            Err(error) => {
                recording.discard();
                return Err(error).with_context(|| format!("cannot start {}", name.display()));
            }
        };
    let pipes = child.stdout.take().zip(child.stdin.take()).context("the program has no pipes")?;
    recording.relay((io::stdin(), io::stdout()), pipes)?;
    Ok(Status::Passed(shell_code(child.wait()?)))
}

pub(super) fn start_recording(directory: &Path) -> Result<Recording> {
    Recording::create(directory, |message| terminal::print_warning(message))
        .with_context(|| format!("cannot write into {}", directory.display()))
}

/// Ctrl-C reaches go too, which may be waiting for a program to shut down, and would stop with an
/// error if its cache vanished. This process ends when go closes the pipe. With SIGXFSZ caught, a
/// write beyond the size limit fails like any other.
pub(super) fn leave_signals_to_go() {
    #[cfg(unix)]
    for signal in [libc::SIGINT, libc::SIGQUIT, libc::SIGXFSZ] {
        _ = signal_hook::flag::register(
            signal,
            std::sync::Arc::<std::sync::atomic::AtomicBool>::default(),
        );
    }
}

/// The status as a shell reports it.
fn shell_code(status: ExitStatus) -> u8 {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        return 128 + signal as u8;
    }
    status.code().and_then(|code| code.try_into().ok()).unwrap_or(u8::MAX)
}
