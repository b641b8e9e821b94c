//! `store gc`

use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};

use super::location::Location;
use crate::cli::{OutputArgs, Status};
use crate::codec::escape::counted;
use crate::codec::json::Object;
use crate::engine::build_cache::Limits;
use crate::engine::{EmbeddedStore, survey};
use crate::report::units::{parse_duration, parse_size, show_size};

/// Remove what cannot be served, and then the oldest entries and history. Versions are kept
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope store gc
  cachescope store gc --max-size 2GiB --max-age 7d")]
pub struct Args {
    #[command(flatten)]
    location: Location,

    /// The most that keys, values, history and Go's outputs may take together
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_size: Option<u64>,

    /// Remove what was stored longer ago, and Go's outputs that were last used longer ago
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    max_age: Option<Duration>,

    /// Needed to remove anything from Redis. Without it, gc counts what it would remove there
    #[arg(long)]
    apply: bool,

    #[command(flatten)]
    reporting: OutputArgs,
}

#[derive(Default)]
struct Outcome {
    removed: u64,
    history_blocks: u64,
    kept_bytes: Option<u64>,
}

pub fn run(args: &Args) -> Result<Status> {
    let directory = args.location.existing_directory()?;
    let is_applied = directory.is_some() || args.apply;
    let outcome = match directory {
        Some(directory) => collect_directory(args, directory)?,
        None => {
            ensure!(
                args.max_size.is_none() && args.max_age.is_none(),
                "Redis does not record when a key was written, so --max-size and --max-age cannot \
                 apply: use TTLs, and a maxmemory-policy of volatile-lru, which spares versions"
            );
            let removed = survey::remove_unservable(&mut *args.location.create()?, args.apply)?;
            Outcome { removed, ..Outcome::default() }
        }
    };
    let mut line = Vec::new();
    if args.reporting.json {
        let mut object = Object::new(&mut line);
        object.word("type", "summary").boolean("applied", is_applied);
        object.number("removed", outcome.removed).number("history_blocks", outcome.history_blocks);
        if let Some(kept) = outcome.kept_bytes {
            object.number("kept_bytes", kept);
        }
        object.end_line();
    } else if !args.reporting.quiet {
        let entries = counted(outcome.removed, "entry");
        let blocks = counted(outcome.history_blocks, "block");
        match outcome.kept_bytes.map(show_size) {
            Some(kept) => writeln!(line, "removed {entries} and {blocks} of history; {kept} kept")?,
            None if is_applied => writeln!(line, "removed {entries}")?,
            None => writeln!(line, "--apply would remove {entries}")?,
        }
    }
    io::stdout().write_all(&line)?;
    if args.max_size.is_some_and(|limit| outcome.kept_bytes > Some(limit)) {
        args.reporting
            .options()
            .note("Go's outputs that were used in the last hour stay, whatever the limit");
    }
    Ok(Status::Clean)
}

fn collect_directory(args: &Args, directory: &Path) -> Result<Outcome> {
    let mut store = EmbeddedStore::open_existing(directory)?;
    let unservable = survey::remove_unservable(&mut store, true)?;
    // Where both are large, the database and Go's outputs get half of the limit each.
    let own_size = store.content_size()?;
    let max_size = args.max_size.map(|limit| limit - own_size.min(limit / 2));
    let outputs = args.location.required_build_cache()?;
    let trimmed = outputs.trim(Limits { max_size, max_age: args.max_age })?;
    let room = args
        .max_size
        .map(|limit| limit.saturating_sub(trimmed.kept_bytes.min(max_size.unwrap_or(0))));
    let removed = store.trim(args.max_age, room)?;
    Ok(Outcome {
        removed: unservable + removed.entries + trimmed.entries,
        history_blocks: removed.history_blocks,
        kept_bytes: Some(store.content_size()? + trimmed.kept_bytes),
    })
}
