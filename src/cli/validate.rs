//! `cachescope validate`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;

use super::Status;
use super::findings::Folding;
use super::output::Output;
use super::reading::{self, Reading};
use super::reporter::Reporter;
use super::terminal::Reporting;
use crate::inspect::{Run, Severity};

/// List what is wrong, and where
///
/// Exits with 0 if there is no error, 1 if there is one, and 2 if an input could not be read.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope validate frames.bin
  cachescope validate dump.rdb --codec json --strict
  cachescope validate redis://localhost:6379 --rate 5000
  cachescope validate \"$(go env GOCACHE)\"
  cachescope validate capture.pcap --json | jq -r .code")]
pub struct Args {
    /// Files, directories, FIFOs or redis:// URLs [default: standard input]
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// Exit with 1 for warnings too
    #[arg(long)]
    strict: bool,

    /// Write the report to PATH
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,

    #[command(flatten)]
    reporting: Reporting,

    #[command(flatten)]
    reading: Reading,

    #[command(flatten)]
    folding: Folding,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    let (settings, reporting) = (args.reading.settings()?, &args.reporting);
    let out = Output::create(args.output.as_deref(), &args.inputs)?;

    let mut reporter = Reporter::new(out, reporting, args.folding);
    reading::note_waiting(&args.inputs, reporting);
    let mut run = Run::new(&settings, &mut reporter);
    run.read(&args.inputs)?;
    let totals = run.totals;
    let Reporter { mut out, printer, progress, .. } = reporter;
    drop(progress);
    if reporting.json {
        let mut line = Vec::new();
        totals.summary(&mut line).end_line();
        out.write_all(&line)?;
    } else if !reporting.quiet
        && (totals.failures == 0 || totals.records > 0 || !totals.findings.is_empty())
    {
        write!(out, "{}{}", printer.tally(), printer.verdict_line(&totals))?;
    }
    out.commit()?;
    Ok(match reading::status(&totals) {
        Status::Clean if args.strict && totals.count(Severity::Warning) > 0 => Status::Faulty,
        status => status,
    })
}
