//! `cachescope decode`.

use std::path::PathBuf;

use anyhow::Result;

use super::Status;
use super::input_args::{Inputs, ReadArgs};
use crate::codec::redaction;
use crate::commands::decode::{DecodeOptions, View, decode};

/// Show what the bytes say
///
/// Records go to standard output. Findings go to standard error, and decoding goes on at the next
/// sound record.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope decode capture.pcap --profile loom.toml
  cachescope decode dump.rdb --namespace user --key 'user:42*' -v
  cachescope decode dump.rdb --damaged -v --key user:42
  redis-cli --no-raw GET \"$KEY\" | cachescope decode -v
  cachescope decode frames.bin --json --codec cbor | jq .decoded
  tcpdump -U -w - port 5701 | cachescope decode")]
pub struct Args {
    #[command(flatten)]
    inputs: Inputs,

    /// Show every field, and the payload in hex. A field has its offset, bytes and meaning
    #[arg(short, long, conflicts_with_all = ["json", "raw"])]
    verbose: bool,

    /// Write only the payload, value or body, for pipes
    #[arg(long, conflicts_with_all = ["json", "no_bodies", "redact"])]
    raw: bool,

    /// Give the length of each payload, value and body in its place
    #[arg(long)]
    no_bodies: bool,

    /// Also show corrupt entries and ranges. They come with the fields that can be read and all their bytes
    #[arg(long)]
    damaged: bool,

    /// Give each Redis entry its verdict and basis. A log or a capture then shows its last state, not every write
    #[arg(long, conflicts_with = "raw")]
    verdicts: bool,

    /// Write a table for a spreadsheet, with verdicts
    #[arg(long, conflicts_with_all = ["json", "raw", "verbose"])]
    csv: bool,

    /// Write to PATH
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,

    #[command(flatten)]
    common: ReadArgs,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    // A file of records could not say that it is not complete.
    if args.output.is_none() {
        super::interrupt::let_it_end_input();
    }
    let (mut settings, report) = args.common.resolve()?;
    settings.shows_bodies = !args.no_bodies;
    let view = match (report.is_json, args.verbose, args.raw) {
        (true, ..) => View::Json,
        (_, true, _) => View::Fields,
        (.., true) => View::Raw,
        _ if args.csv => View::Csv,
        _ => View::Table,
    };
    let options = DecodeOptions {
        view,
        has_bodies: !args.no_bodies && !redaction::is_on(),
        has_damage: args.damaged,
        has_verdicts: args.verdicts || args.csv,
        output: args.output.as_deref(),
    };
    decode(args.inputs.names(&report), &settings, &options, &report)
}
