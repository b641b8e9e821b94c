//! `cachescope store`.

pub(super) mod location;
mod one_key;
mod whole_store;

use anyhow::Result;

pub(super) use self::location::layout_parser;
use super::Status;

/// Read and change what `replay` rebuilt, or a live Redis
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

const EXAMPLES: &str = "\
Examples:
  cachescope replay dump.rdb && cachescope store list
  cachescope store history --namespace users 42
  cachescope store invalidate redis://127.0.0.1:6379 --namespace users 42";

#[derive(clap::Subcommand)]
enum Command {
    List(whole_store::List),
    Get(one_key::Get),
    Put(one_key::Put),
    Version(one_key::ShowVersion),
    Invalidate(one_key::Invalidate),
    History(one_key::History),
    Export(whole_store::Export),
    Check(whole_store::Check),
    Gc(whole_store::Gc),
}

pub fn run(args: &Args) -> Result<Status> {
    match &args.command {
        Command::List(args) => args.run(),
        Command::Get(args) => args.run(),
        Command::Put(args) => args.run(),
        Command::Version(args) => args.run(),
        Command::Invalidate(args) => args.run(),
        Command::History(args) => args.run(),
        Command::Export(args) => args.run(),
        Command::Check(args) => args.run(),
        Command::Gc(args) => args.run(),
    }
}
