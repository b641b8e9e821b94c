//! `cachescope replay`.

use std::ffi::OsString;

use anyhow::{Result, anyhow, ensure};

use super::input_args::{Inputs, ReadArgs};
use super::store::location::Location;
use super::{Status, conformance};
use crate::codec::escape::counted;
use crate::codec::json::Object;
use crate::engine::{BuildCache, Layout};
use crate::inspect::{Filters, Run, Settings};
use crate::output::Unfinished;
use crate::replay::{Options, Replay, Skip, Tally, Target};
use crate::report::units::parse_time;
use crate::report::{Code, Printer, ReportOptions};

/// Rebuild a cache's state from its traffic, dump or log; or test a Go cache program
///
/// `cachescope store` then shows what the cache held, and what happened to a key. Exits with 1 if
/// the input has errors, or a recorded answer is not what the recorded writes lead to.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope replay dump.rdb && cachescope store list
  cachescope replay loom.pcap --profile loom.toml --until 2026-03-01T02:15:00Z --store before
  cachescope replay appendonlydir --store redis://127.0.0.1:6379
  cachescope replay --exec 'go-cacher --cache-dir /tmp/trial'
  cachescope replay build.requests --exec 'cachescope serve'")]
pub struct Args {
    #[command(flatten)]
    inputs: Inputs,

    #[command(flatten)]
    location: Location,

    /// Leave out what was recorded after TIME (RFC 3339)
    #[arg(long, value_name = "TIME", value_parser = parse_time, conflicts_with = "exec")]
    until: Option<i128>,

    /// The key for bare CASC singles, whose frames hold none. Bare frames go into --namespace
    #[arg(long, value_name = "KEY", conflicts_with = "exec")]
    as_key: Option<OsString>,

    /// The cascache release for bare frames with generations [default: v2]
    #[arg(long, value_parser = super::store::layout_parser(), conflicts_with = "exec")]
    layout: Option<Layout>,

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
    let (settings, report) = args.common.resolve()?;
    if args.exec.is_requested() {
        if args.location.is_named_by_flag() {
            report.note(
                "--store does nothing with --exec: give the program its store inside COMMAND",
            );
        }
        return conformance::run(&args.exec, &args.inputs.inputs, &settings, &report);
    }
    let options = Options {
        settings,
        until: args.until,
        as_key: args.as_key.as_ref().map(|key| key.as_encoded_bytes().into()),
        layout: args.layout,
        keeps_history: !args.no_history,
    };
    let unfiltered = Settings { filters: Filters::default(), ..options.settings.clone() };
    let mut scratch = None;
    let target = open_target(args, &mut scratch)?;
    let mut printer = Printer::stdout(&report)?.outliving_reader();
    let mut replay = Replay::new(&options, target, &mut printer).map_err(|e| anyhow!(e))?;
    let mut totals = Run::over(args.inputs.names(&report), &unfiltered, &mut replay)?;
    let tally = replay.finish()?;
    for (&code, &count) in &tally.findings {
        totals.add_findings(code, count);
    }
    let Tally { applied, refused, hits, misses, .. } = tally;
    let words = format!(
        "{applied} applied, {refused} refused, {} skipped; {}, {}; {} diverged\n",
        tally.skipped.values().sum::<u64>(),
        counted(hits, "hit"),
        counted(misses, "miss"),
        tally.findings.get(&Code::REPLAY_DIVERGED).unwrap_or(&0),
    );
    printer.totals(&totals, |summary| write_summary(summary, &tally), |_| words)?;
    let status = printer.finish(&totals, totals.status())?;
    print_notes(&tally, &report);
    Ok(status)
}

fn open_target<'a>(args: &'a Args, scratch: &'a mut Option<Unfinished>) -> Result<Target<'a>> {
    if let Some(directory) = args.location.directory()? {
        ensure!(
            args.apply || !BuildCache::served_marker(directory).exists(),
            "`serve` feeds real builds from {}, and would hand them what is replayed: give \
             another --store, or --apply if you trust the input",
            directory.display()
        );
        return Ok(Target::Directory(directory));
    }
    let mut redis = args.location.create()?;
    ensure!(
        args.apply || redis.is_empty()?,
        "{} holds keys already: give --apply to add to them. Its versions stay as they are",
        redis.name()
    );
    let directory = Unfinished::scratch_directory()?;
    Ok(Target::Redis(redis, scratch.insert(directory).path()))
}

fn write_summary(object: &mut Object<'_>, tally: &Tally) {
    object.number("applied", tally.applied).number("skipped", tally.skipped.values().sum::<u64>());
    object.number("hits", tally.hits).number("misses", tally.misses);
    object.number("refused", tally.refused);
    object.number("diverged", *tally.findings.get(&Code::REPLAY_DIVERGED).unwrap_or(&0));
    let mut reasons = Object::new(object.field("skipped_by_reason"));
    tally.skipped.iter().for_each(|(reason, &count)| _ = reasons.number(reason.name(), count));
    reasons.end();
}

fn print_notes(tally: &Tally, reporting: &ReportOptions) {
    let needs_telling = |(reason, _): &(&Skip, _)| **reason != Skip::OtherOperation;
    for (reason, count) in tally.skipped.iter().filter(needs_telling) {
        reporting.note(format_args!("{count} skipped: {}", reason.explanation()));
    }
    if tally.trusts_stamps {
        reporting.note("the input has no version key, so its frames were taken to be fresh");
    }
    if tally.has_unjudged {
        reporting
            .note("too many keys to compare every answer: narrow it with --namespace or --key");
    }
}
