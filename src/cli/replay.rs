//! `cachescope replay`.

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, ensure};

use super::findings::Folding;
use super::interrupt::Unfinished;
use super::output::Output;
use super::reading::{self, Reading};
use super::reporter::Reporter;
use super::store::location::Location;
use super::terminal::Reporting;
use super::units::parse_time;
use super::{Status, exec};
use crate::codec::escape::counted;
use crate::codec::json::Object;
use crate::engine::{BuildCache, Layout};
use crate::inspect::{Run, Settings, Totals};
use crate::replay::{DIVERGED, Options, Replay, Skip, Tally, Target};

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
    /// Files, directories, FIFOs or redis:// URLs [default: standard input]
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,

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
    exec: exec::Args,

    #[command(flatten)]
    reporting: Reporting,

    #[command(flatten)]
    reading: Reading,

    #[command(flatten)]
    folding: Folding,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    let reporting = &args.reporting;
    if args.exec.is_requested() {
        if args.location.is_named_by_flag() {
            reporting.note(
                "--store does nothing with --exec: give the program its store inside COMMAND",
            );
        }
        return exec::run(
            &args.exec,
            &args.inputs,
            &args.reading.settings()?,
            reporting,
            args.folding,
        );
    }
    let options = Options {
        settings: args.reading.settings()?,
        until: args.until,
        as_key: args.as_key.as_ref().map(|key| key.as_encoded_bytes().into()),
        layout: args.layout,
        keeps_history: !args.no_history,
    };
    let unfiltered = Settings { keys: None, namespaces: Vec::new(), ..options.settings.clone() };
    let mut scratch = None;
    let target = open_target(args, &mut scratch)?;

    let mut reporter = Reporter::new(Output::stdout()?, reporting, args.folding);
    reporter.outlives_reader = true;
    let mut replay = Replay::new(&options, target, &mut reporter).map_err(|e| anyhow!(e))?;
    reading::note_waiting(&args.inputs, reporting);
    let mut run = Run::new(&unfiltered, &mut replay);
    run.read(&args.inputs)?;
    let mut totals = run.totals;
    let tally = replay.finish()?;
    for (code, count) in &tally.findings {
        *totals.findings.entry(*code).or_default() += count;
    }

    let Reporter { mut out, printer, progress, .. } = reporter;
    drop(progress);
    if reporting.json {
        out.write_all(&summary(&totals, &tally))?;
    } else if !reporting.quiet && (totals.failures == 0 || totals.records > 0) {
        let Tally { applied, refused, hits, misses, .. } = tally;
        write!(out, "{}{}", printer.tally(), printer.verdict_line(&totals))?;
        writeln!(
            out,
            "{applied} applied, {refused} refused, {} skipped; {}, {}; {} diverged",
            tally.skipped.values().sum::<u64>(),
            counted(hits, "hit"),
            counted(misses, "miss"),
            tally.findings.get(&DIVERGED).unwrap_or(&0),
        )?;
    }
    out.commit()?;
    print_notes(&tally, reporting);
    Ok(reading::status(&totals))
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
    let ((), directory) = Unfinished::create(|| Ok(((), tempfile::tempdir()?.keep())))
        .context("cannot make a temporary directory")?;
    Ok(Target::Redis(redis, scratch.insert(directory).path()))
}

fn summary(totals: &Totals, tally: &Tally) -> Vec<u8> {
    let mut line = Vec::new();
    let mut object = totals.summary(&mut line);
    object.number("applied", tally.applied).number("skipped", tally.skipped.values().sum::<u64>());
    object.number("hits", tally.hits).number("misses", tally.misses);
    object.number("refused", tally.refused);
    object.number("diverged", *tally.findings.get(&DIVERGED).unwrap_or(&0));
    let mut reasons = Object::new(object.field("skipped_by_reason"));
    tally.skipped.iter().for_each(|(reason, &count)| _ = reasons.number(reason.name(), count));
    reasons.end();
    object.end_line();
    line
}

fn print_notes(tally: &Tally, reporting: &Reporting) {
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
