//! `cachescope replay`.

use std::ffi::OsString;

use anyhow::{Result, ensure};

use super::input_args::{Inputs, ReadArgs};
use super::store::location::StoreArg;
use super::{Status, conformance};
use crate::codec::escape::counted;
use crate::codec::json::Object;
use crate::commands::replay::{self, ReplayOptions, ReplaySummary, ReplayTarget};
use crate::engine::Layout;
use crate::report::Printer;

/// Rebuild a cache's state, or test a Go cache program
///
/// The state comes from the cache's traffic, dump or log.
/// `cachescope store` then shows what the cache held, and what happened to a key. Exits with 1 if
/// the input has errors, or a recorded answer is not what the recorded writes lead to.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope replay dump.rdb && cachescope store list
  cachescope replay loom.pcap --profile loom.toml --until 2026-03-01T02:15:00Z --store before
  cachescope replay appendonly.aof --until-offset 52311 --store before-the-flush
  cachescope replay appendonlydir --store redis://127.0.0.1:6379
  cachescope replay --exec 'go-cacher --cache-dir /tmp/trial'
  cachescope replay build.requests --exec 'cachescope serve'")]
pub struct Args {
    #[command(flatten)]
    inputs: Inputs,

    #[command(flatten)]
    location: StoreArg,

    /// The key for bare CASC singles, whose frames hold none. Bare frames go into --namespace
    #[arg(long, value_name = "KEY", conflicts_with = "exec")]
    as_key: Option<OsString>,

    /// The cascache release for bare frames [default: the namespace's, or else v2 for generations]
    #[arg(long, value_parser = super::store::layout_parser(), conflicts_with = "exec")]
    layout: Option<Layout>,

    /// Stop before offset N of a Redis log
    ///
    /// `explain` prints the offset of each write and flush. In a log of several files, N is an
    /// offset in the last.
    #[arg(long, value_name = "N", conflicts_with = "exec")]
    until_offset: Option<u64>,

    /// Keep no history of the operations
    #[arg(long, conflicts_with = "exec")]
    no_history: bool,

    /// Write even into a Redis that holds keys, or a store that `serve` has used
    #[arg(long, conflicts_with = "exec")]
    apply: bool,

    #[command(flatten)]
    exec: conformance::Args,

    #[command(flatten)]
    common: ReadArgs,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    let (mut settings, report) = args.common.resolve()?;
    settings.redis.until_offset = args.until_offset;
    if args.exec.is_requested() {
        ensure!(settings.filters.until.is_none(), "--until cannot be used with --exec");
        if args.location.is_named_by_flag() {
            report.note(
                "--store does nothing with --exec: give the program its store inside COMMAND",
            );
        }
        return conformance::run(&args.exec, &args.inputs.inputs, &settings, &report);
    }
    let options = ReplayOptions {
        as_key: args.as_key.as_ref().map(|key| key.as_encoded_bytes().into()),
        layout: args.layout,
        keeps_history: !args.no_history,
        applies: args.apply,
        ..ReplayOptions::new(settings)
    };
    let location = args.location.resolve(&options.settings.redis.connect)?;
    let destination = match location.directory() {
        Some(directory) => ReplayTarget::Directory(directory),
        None => ReplayTarget::Redis(location.create()?),
    };
    let mut printer = Printer::stdout(&report)?.outliving_reader();
    let summary = replay::run(args.inputs.names(&report), destination, &options, &mut printer)?;
    let ReplaySummary { totals, tally, .. } = &summary;
    let skipped = tally.skipped.values().sum::<u64>();
    let fields = |object: &mut Object<'_>| {
        object.number("applied", tally.applied).number("skipped", skipped);
        object.number("hits", tally.hits).number("misses", tally.misses);
        (tally.unjudged_reads > 0).then(|| object.number("unjudged_reads", tally.unjudged_reads));
        object.number("refused", tally.refused).number("diverged", tally.diverged());
        let mut reasons = Object::new(object.field("skipped_by_reason"));
        tally
            .skipped
            .iter()
            .for_each(|(skip, &count)| _ = reasons.number(skip.describe().0, count));
        reasons.end();
    };
    let words = format!(
        "{} applied, {} refused, {skipped} skipped; {}, {}; {} diverged\n",
        tally.applied,
        tally.refused,
        counted(tally.hits, "hit"),
        counted(tally.misses, "miss"),
        tally.diverged(),
    );
    printer.totals(totals, fields, |_| words)?;
    let status = printer.finish(totals, totals.status())?;
    summary.notes().into_iter().for_each(|note| report.note(note));
    Ok(status)
}
