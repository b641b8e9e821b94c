//! The `store` commands that read a whole store.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use globset::{GlobBuilder, GlobMatcher};

use super::location::{SourceArgs, format_parser};
use crate::cli::output_args::CheckArgs;
use crate::cli::{OutputArgs, Status};
use crate::codec::Format;
use crate::commands::store::{Selection, Sources, check, export, gc, list};
use crate::report::ReportOptions;
use crate::report::units::{parse_duration, parse_size};

#[derive(clap::Args)]
struct CommonArgs {
    /// A redis:// URL or a directory, in place of --store
    #[arg(value_name = "STORE")]
    stores: Vec<PathBuf>,

    #[command(flatten)]
    sources: SourceArgs,

    #[command(flatten)]
    reporting: OutputArgs,

    #[command(flatten)]
    demands: CheckArgs,
}

impl CommonArgs {
    fn resolve(&self) -> Result<(Sources, ReportOptions)> {
        Ok((self.sources.resolve(&self.stores)?, self.demands.added_to(self.reporting.options())))
    }
}

#[derive(clap::Args)]
struct SelectionArgs {
    /// Only entries of this kind
    #[arg(long, value_parser = format_parser())]
    format: Option<Format>,

    /// Only this CASC namespace or LoomCache map
    #[arg(long, value_name = "NAME")]
    namespace: Option<OsString>,

    /// Only keys that match
    #[arg(long, value_name = "GLOB", value_parser = parse_glob)]
    key: Option<GlobMatcher>,

    /// At most this many
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
}

impl SelectionArgs {
    fn resolve(&self) -> Selection {
        let namespace = self.namespace.as_ref().map(|name| name.as_encoded_bytes().into());
        Selection { format: self.format, namespace, key: self.key.clone(), limit: self.limit }
    }
}

fn parse_glob(text: &str) -> Result<GlobMatcher, globset::Error> {
    // Braces are common in keys, so they stand for themselves.
    let pattern = text.replace('{', "[{]").replace('}', "[}]");
    Ok(GlobBuilder::new(&pattern).backslash_escape(true).build()?.compile_matcher())
}

/// List the entries that a read would serve, one row a key
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope store list --namespace users --key 'user:4*'
  cachescope store list redis://127.0.0.1:6379 --json | jq -r .key")]
pub struct List {
    #[command(flatten)]
    selection: SelectionArgs,

    #[command(flatten)]
    common: CommonArgs,
}

impl List {
    pub fn run(&self) -> Result<Status> {
        let (sources, report) = self.common.resolve()?;
        list::run(&sources, &self.selection.resolve(), &report)
    }
}

/// Write the entries that a read would serve, as records that `encode` accepts
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope store export --namespace users -o users.jsonl
  cachescope store export --format loom | cachescope encode -o puts.bin")]
pub struct Export {
    #[command(flatten)]
    selection: SelectionArgs,

    /// Write to this file
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,

    #[command(flatten)]
    common: CommonArgs,
}

impl Export {
    pub fn run(&self) -> Result<Status> {
        anyhow::ensure!(
            !self.common.reporting.redact,
            "an export is the keys and payloads themselves: `store list` takes --redact"
        );
        let (sources, report) = self.common.resolve()?;
        export::run(&sources, &self.selection.resolve(), self.output.as_deref(), &report)
    }
}

/// Verify the store: its database, every frame, version and output, and the history
///
/// Stale entries are no fault: a read refuses them, and `store gc` removes them.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope store check
  cachescope store check --store ~/.cache/cachescope --json")]
pub struct StoreCheckArgs {
    #[command(flatten)]
    common: CommonArgs,
}

impl StoreCheckArgs {
    pub fn run(&self) -> Result<Status> {
        let (sources, report) = self.common.resolve()?;
        check::run(&sources, &report)
    }
}

/// Remove what cannot be served, and then the oldest entries and history. Versions are kept
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope store gc
  cachescope store gc --max-size 2GiB --max-age 7d
  cachescope store gc redis://127.0.0.1:6379 --apply -o removed.resp")]
pub struct Gc {
    /// The most that keys, values, history and Go's outputs may take together
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_size: Option<u64>,

    /// Remove what was stored longer ago, and Go's outputs that were last used longer ago
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    max_age: Option<Duration>,

    /// Needed to remove anything from Redis. Without it, gc counts what it would remove there
    #[arg(long)]
    apply: bool,

    /// Save each entry here before it is removed, as commands for `redis-cli --pipe`
    #[arg(short, long, value_name = "BACKUP")]
    output: Option<PathBuf>,

    #[command(flatten)]
    common: CommonArgs,
}

impl Gc {
    pub fn run(&self) -> Result<Status> {
        let (sources, report) = self.common.resolve()?;
        let Self { max_size, max_age, apply: applies, .. } = *self;
        let options = gc::GcOptions { max_size, max_age, applies, backup: self.output.as_deref() };
        gc::run(&sources, &options, &report)
    }
}
