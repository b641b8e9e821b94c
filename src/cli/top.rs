//! `cachescope top`.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};

use super::Status;
use super::input_args::{Inputs, ReadArgs};
use crate::commands::top::top;
use crate::os::output::Output;
use crate::report::ci::{Drawing, ReportKind, ReportRequest};
use crate::report::units::parse_duration;

/// Watch Redis traffic as it comes
///
/// Reads a capture, MONITOR's text or a log. On a terminal it shows the reads, misses and latency
/// of each namespace, the hottest keys, and the problems that `doctor` would name. Arrow keys and
/// Enter open a namespace and a key, and q prints the totals. Off a terminal, or with --json, it
/// prints the `reads` lines of each interval, and then the summary of `stats`.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  tcpdump -i any -U -w - port 6379 | cachescope top
  redis-cli monitor | cachescope top
  cachescope top traffic.pcap --json --interval 10s")]
pub struct Args {
    #[command(flatten)]
    inputs: Inputs,

    /// The length of a step, by the input's own clock
    #[arg(long, value_name = "DURATION", default_value = "1s", value_parser = parse_interval)]
    interval: Duration,

    /// Rewrite a file of metrics at each interval
    #[arg(long, value_name = "prometheus=PATH", value_parser = parse_report)]
    report: Option<ReportRequest>,

    /// Write the lines to PATH
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,

    #[command(flatten)]
    common: ReadArgs,
}

fn parse_report(text: &str) -> Result<ReportRequest, String> {
    let request = ReportRequest::of_any_kind(text)?;
    let is_file_of_metrics =
        matches!(request.kind, ReportKind::Drawn(Drawing::Prometheus)) && request.path.is_some();
    is_file_of_metrics.then_some(request).ok_or("expected prometheus=PATH".into())
}

fn parse_interval(text: &str) -> Result<Duration, String> {
    let interval = parse_duration(text)?;
    (interval >= Duration::from_millis(1)).then_some(interval).ok_or("expected 1ms or more".into())
}

pub(super) fn run(args: &Args) -> Result<Status> {
    super::interrupt::let_it_end_input();
    let (settings, report) = args.common.resolve()?;
    let inputs = &args.inputs.inputs;
    let reads_stdin = inputs.is_empty() || inputs.iter().any(|input| input.as_os_str() == "-");
    ensure!(
        !(reads_stdin && std::io::stdin().is_terminal()),
        "name a file, or pipe traffic in: tcpdump -i any -U -w - port 6379 | cachescope top"
    );
    let out = Output::create(args.output.as_deref(), inputs)?;
    let metrics = args.report.as_ref().and_then(|request| request.path.as_deref());
    top(inputs, &settings, args.interval, out, metrics, &report)
}
