//! The flags that say how a command reports, and what it demands of a run.

use crate::report::ReportOptions;

#[derive(Clone, Copy, clap::Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// Write JSON Lines to standard output
    #[arg(long)]
    pub json: bool,

    /// When to use colour. NO_COLOR turns `auto` off
    #[arg(long, value_name = "WHEN", default_value = "auto")]
    color: clap::ColorChoice,

    /// Print no payload, and a hash in place of each key
    ///
    /// Namespaces, sizes and times stay. The hashes differ between runs, unless CACHESCOPE_REDACT_KEY is set
    #[arg(long)]
    pub redact: bool,

    /// No progress bar, notes or summary for people
    #[arg(short, long)]
    pub quiet: bool,
}

impl OutputArgs {
    pub fn options(&self) -> ReportOptions {
        let color = match self.color {
            clap::ColorChoice::Auto => anstream::ColorChoice::Auto,
            clap::ColorChoice::Always => anstream::ColorChoice::Always,
            clap::ColorChoice::Never => anstream::ColorChoice::Never,
        };
        ReportOptions {
            is_json: self.json,
            color,
            is_quiet: self.quiet,
            ..ReportOptions::default()
        }
    }
}

/// For a command that ends with a summary of what it has read.
#[derive(Clone, Copy, clap::Args)]
#[command(next_help_heading = "Output")]
pub struct CheckArgs {
    /// Print at most N findings of each code, and count the rest [default: 10; all with --json]
    #[arg(long, value_name = "N")]
    max_findings: Option<u64>,

    /// Exit with 1 if anything that could hold cache data was not read or not judged
    #[arg(long)]
    require_complete: bool,

    /// Exit with 1 for fewer than N sound records
    #[arg(long, value_name = "N")]
    min_records: Option<u64>,
}

impl CheckArgs {
    pub fn added_to(&self, options: ReportOptions) -> ReportOptions {
        ReportOptions {
            most_findings: self.max_findings,
            requires_complete: self.require_complete,
            least_records: self.min_records.unwrap_or(0),
            ..options
        }
    }
}
