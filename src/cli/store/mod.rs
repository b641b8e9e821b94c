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
    command: StoreCommand,
}

const EXAMPLES: &str = "\
Examples:
  cachescope replay dump.rdb && cachescope store list
  cachescope store history --namespace users 42
  cachescope store invalidate redis://127.0.0.1:6379 --namespace users 42";

#[derive(clap::Subcommand)]
enum StoreCommand {
    List(whole_store::List),
    Get(one_key::Get),
    Put(one_key::PutArgs),
    Version(one_key::ShowVersion),
    Invalidate(one_key::Invalidate),
    History(one_key::HistoryArgs),
    Export(whole_store::Export),
    Check(whole_store::StoreCheckArgs),
    Gc(whole_store::Gc),
}

pub fn run(args: &Args) -> Result<Status> {
    match &args.command {
        StoreCommand::List(args) => args.run(),
        StoreCommand::Get(args) => args.run(),
        StoreCommand::Put(args) => args.run(),
        StoreCommand::Version(args) => args.run(),
        StoreCommand::Invalidate(args) => args.run(),
        StoreCommand::History(args) => args.run(),
        StoreCommand::Export(args) => args.run(),
        StoreCommand::Check(args) => args.run(),
        StoreCommand::Gc(args) => args.run(),
    }
}
