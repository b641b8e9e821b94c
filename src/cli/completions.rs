//! `cachescope completions`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, Status};

/// Print shell completions, or write the man pages
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope completions bash > ~/.local/share/bash-completion/completions/cachescope
  cachescope completions zsh > ~/.zfunc/_cachescope
  cachescope completions --man ~/.local/share/man/man1")]
pub struct Args {
    /// The shell
    #[arg(required_unless_present = "man", ignore_case = true)]
    shell: Option<Shell>,

    /// Write the man pages into DIR instead
    #[arg(long, value_name = "DIR", conflicts_with = "shell")]
    man: Option<PathBuf>,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    if let Some(directory) = &args.man {
        std::fs::create_dir_all(directory)
            .and_then(|()| clap_mangen::generate_to(Cli::command(), directory))
            .with_context(|| format!("cannot write into {}", directory.display()))?;
    }
    if let Some(shell) = args.shell {
        // The generator panics if its writer fails, so it gets one that cannot.
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Cli::command(), "cachescope", &mut script);
        io::stdout().write_all(&script)?;
    }
    Ok(Status::Clean)
}
