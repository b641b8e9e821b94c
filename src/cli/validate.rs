//! `cachescope validate`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;

use super::Status;
use super::findings::{FindingPrinter, Folding};
use super::output::Output;
use super::progress::Progress;
use super::reading::{self, Reading};
use super::terminal::{self, Reporting};
use crate::inspect::{Finding, Needs, Outcome, Run, Severity, Sink, SourceKind, Stop};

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

struct Validator {
    out: Output,
    printer: FindingPrinter,
    progress: Progress,
}

impl Sink for Validator {
    fn needs(&self) -> Needs {
        Needs::default()
    }

    fn begin(&mut self, source: &str, kind: SourceKind) -> Outcome {
        self.progress.begin(source, kind);
        Ok(())
    }

    fn finding(&mut self, finding: &Finding<'_>) -> Outcome {
        if !self.printer.admits(finding) {
            return Ok(());
        }
        self.out.write_all(&self.printer.render(finding)).map_err(Stop::Output)?;
        if self.out.is_terminal() {
            self.progress.clear();
            self.idle()?;
        }
        Ok(())
    }

    fn idle(&mut self) -> Outcome {
        self.out.flush().map_err(Stop::Output)
    }

    fn progress(&mut self, done: u64, total: Option<u64>) {
        self.progress.update(done, total);
    }

    fn failure(&mut self, message: &str) {
        self.progress.clear();
        _ = self.out.flush();
        terminal::print_error(message);
    }
}

pub(super) fn run(args: &Args) -> Result<Status> {
    let (settings, reporting) = (args.reading.settings()?, &args.reporting);
    let out = Output::create(args.output.as_deref(), &args.inputs)?;
    let printer = FindingPrinter::new(reporting, reporting.paint_for(&out), args.folding);
    let mut validator = Validator { out, printer, progress: Progress::new(reporting) };
    reading::note_waiting(&args.inputs, reporting);
    let mut run = Run::new(&settings, &mut validator);
    run.read(&args.inputs)?;
    let totals = run.totals;
    let Validator { mut out, printer, progress } = validator;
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
