//! `cachescope repair`.

use std::path::PathBuf;

use anyhow::Result;

use super::Status;
use super::input_args::ReadArgs;
use crate::commands::repair::{RepairOptions, repair};
use crate::report::Basis;

/// Write everything that can be saved
///
/// A file is never changed. From a stream or a transcript, OUT gets the sound records; from a
/// capture, a directory with one stream a flow; from a Redis dump or log, commands for `redis-cli
/// --pipe` that delete each bad entry if it still holds the bad bytes.
///
/// A live Redis, or a Go cache in a directory or a bucket, is repaired in place, with --apply, and OUT gets what is
/// removed.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope repair damaged.bin -o saved.bin --rejects dropped.jsonl
  cachescope repair flipped.rdb --restore -o dump.rdb
  cachescope repair capture.pcap -o flows/
  cachescope repair dump.rdb --stale | redis-cli --pipe
  cachescope repair --salvage dump.rdb -o saved.rdb
  cachescope repair redis://localhost:6379 --apply -o removed.resp
  cachescope repair --shards redis://a redis://b --stale --apply -o removed/
  cachescope repair \"$(go env GOCACHE)\" --apply -o removed/")]
pub struct Args {
    /// A file, a directory, a FIFO, a redis:// URL, or the URL that `serve --remote` has. Several need --shards
    #[arg(id = "path", value_name = "INPUT", default_value = "-")]
    inputs: Vec<PathBuf>,

    /// Where to write [default: standard output, with the report on standard error]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    /// Write nothing, and report what would be done
    #[arg(long, conflicts_with = "apply")]
    dry_run: bool,

    /// Keep every dropped range in FILE, as JSON Lines with its offset and base64
    #[arg(long, value_name = "FILE")]
    rejects: Option<PathBuf>,

    /// Repair a live Redis or a Go cache in place. OUT must not exist yet
    #[arg(long, requires = "output")]
    apply: bool,

    /// Write the original bytes where a checksum proves them
    ///
    /// With =assumed, also where nothing proves the cause of the damage, but exactly one original
    /// fits and it is wholly sound. A dump, log or capture that was damaged as a whole comes back
    /// as that file
    #[arg(long, value_name = "BASIS", num_args = 0..=1, require_equals = true,
        default_missing_value = "proved", value_parser = ["proved", "assumed"],
        conflicts_with_all = ["apply", "stale", "salvage"])]
    restore: Option<String>,

    /// In Redis, delete the entries that are proved stale too
    #[arg(long)]
    stale: bool,

    /// Save a damaged Redis dump as one that loads
    ///
    /// OUT gets every key of any type that is whole, with its expiry and its database.
    #[arg(long, conflicts_with_all = ["apply", "stale", "rejects"])]
    salvage: bool,

    #[command(flatten)]
    common: ReadArgs,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    let (mut settings, report) = args.common.resolve()?;
    let is_named = |basis: &Basis| args.restore.as_deref() == Some(basis.name());
    settings.weakest_restored = [Basis::Proved, Basis::Assumed].into_iter().find(is_named);
    let options = RepairOptions {
        input: args.inputs[0].clone(),
        other_shards: args.inputs[1..].into(),
        output: args.output.clone(),
        rejects: args.rejects.clone(),
        is_dry_run: args.dry_run,
        is_in_place: args.apply,
        removes_stale: args.stale,
        salvages: args.salvage,
        report,
    };
    repair(&options, &settings)
}
