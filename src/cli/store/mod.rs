//! `store`: reads and changes what a store holds.

mod check;
mod export;
mod gc;
mod get;
mod history;
mod key;
mod list;
pub(super) mod location;
mod put;
mod version;

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::Status;
use crate::codec::Format;
use crate::codec::casc::Stamp;
use crate::codec::json::Object;
use crate::engine::Layout;

/// Read and change a store: what `replay` rebuilt, or a live Redis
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
  cachescope store invalidate --store redis://127.0.0.1:6379 --namespace users 42";

#[derive(clap::Subcommand)]
enum Command {
    List(list::Args),
    Get(get::Args),
    Put(put::Args),
    Version(version::ShowArgs),
    Invalidate(version::InvalidateArgs),
    History(history::Args),
    Export(export::Args),
    Check(check::Args),
    Gc(gc::Args),
}

pub fn run(args: &Args) -> Result<Status> {
    match &args.command {
        Command::List(args) => list::run(args),
        Command::Get(args) => get::run(args),
        Command::Put(args) => put::run(args),
        Command::Version(args) => version::show(args),
        Command::Invalidate(args) => version::invalidate(args),
        Command::History(args) => history::run(args),
        Command::Export(args) => export::run(args),
        Command::Check(args) => check::run(args),
        Command::Gc(args) => gc::run(args),
    }
}

fn format_parser() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(["casc", "loom", "cacheprog"])
        .try_map(|name| Format::from_name(&name).ok_or("unknown format"))
}

pub(super) fn layout_parser() -> impl TypedValueParser<Value = Layout> {
    PossibleValuesParser::new(["v1", "v2", "v3", "v4"])
        .try_map(|name| Layout::from_name(name.as_bytes()).ok_or("unknown layout"))
}

/// Adds `gen` or `fence`.
fn write_stamp(object: &mut Object<'_>, stamp: Option<Stamp>) {
    match stamp {
        Some(Stamp::Generation(generation)) => object.exact_number("gen", generation),
        Some(Stamp::Fence(fence) | Stamp::FenceV4(fence)) => object.hex("fence", &fence),
        None => object,
    };
}
