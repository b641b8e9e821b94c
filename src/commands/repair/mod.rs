//! Saves what is sound. Files are repaired into a copy; Redis and Go caches in place, where each
//! removal follows its backup.

mod bucket;
mod copy;
mod destination;
mod gocache;
mod report;
pub(crate) mod salvage;
mod server;

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use crate::pipeline::{Settings, Sink};
use crate::report::{Action, Finding, ReportOptions, Severity, Status};
use crate::sources::{Input, Listing};

#[derive(Default)]
pub(crate) struct RepairOptions {
    pub input: PathBuf,
    /// The other parts of the keyspace, under `--shards`.
    pub other_shards: Vec<PathBuf>,
    /// The repaired copy, or the backup of a repair in place.
    pub output: Option<PathBuf>,
    /// Where the dropped ranges are kept.
    pub rejects: Option<PathBuf>,
    pub is_dry_run: bool,
    pub is_in_place: bool,
    pub removes_stale: bool,
    /// Whether a dump is repaired into a dump.
    pub salvages: bool,
    pub report: ReportOptions,
}

impl RepairOptions {
    fn inputs(&self) -> Vec<PathBuf> {
        std::iter::once(&self.input).chain(&self.other_shards).cloned().collect()
    }

    /// Whether the entry that a finding is about is to be deleted. Those with only a warning are stale.
    fn deletes(&self, finding: &Finding<'_>) -> bool {
        matches!(finding.action, Some((Action::Deleted, _)))
            && (finding.code.severity == Severity::Error || self.removes_stale)
    }

    /// Where an in-place repair keeps what it removes, if it is to be applied.
    fn backup(&self) -> Result<Option<&Path>> {
        match self.output.as_deref().filter(|_| self.is_in_place) {
            Some(path) if path == Path::new("-") => {
                bail!("--apply keeps what it removes on disk: give -o a path")
            }
            Some(path) if path.symlink_metadata().is_ok() => {
                bail!(
                    "{} exists, and may hold what an earlier repair removed: give -o a new path",
                    path.display()
                )
            }
            path => Ok(path),
        }
    }
}

pub(crate) fn repair(options: &RepairOptions, settings: &Settings) -> Result<Status> {
    if !options.other_shards.is_empty() && !settings.redis.are_shards {
        bail!("repair takes one input, or all the shards of one Redis keyspace with --shards");
    }
    let listing = Listing::of(&options.inputs(), settings);
    let inputs = &listing.inputs;
    let url_of =
        |input: &Input| if let Input::Server(url) = input { Some(url.clone()) } else { None };
    let servers: Vec<_> = inputs.iter().filter_map(url_of).collect();
    if options.rejects.is_some()
        && matches!(inputs[..], [Input::Server(_) | Input::Bucket(_) | Input::GoCache(_)])
    {
        options
            .report
            .note("--rejects is for files: a repair in place keeps what it removes in OUT");
    }
    if settings.weakest_restored.is_some()
        && inputs.iter().any(|input| matches!(input, Input::Server(_) | Input::Bucket(_)))
    {
        bail!("--restore never works on a server: name a dump or a copy of it");
    }
    match &inputs[..] {
        [Input::File(_) | Input::Unreadable(..)] if options.salvages => {}
        _ if options.salvages => bail!("--salvage takes one Redis dump, as a file or from a pipe"),
        [_, ..] if servers.len() == inputs.len() => {
            return server::run(options, settings, &servers);
        }
        _ if !servers.is_empty() => {
            bail!("servers are repaired in place, and files into commands: give shards of one kind")
        }
        [Input::Bucket(url)] => return bucket::repair(options, settings, url),
        [Input::GoCache(root)] => return gocache::repair(options, settings, root),
        _ if options.is_in_place => bail!(
            "--apply is for a live Redis or a Go cache, and a file is never changed: leave it out"
        ),
        _ => {}
    }
    if let Some(cache) = inputs.iter().find(|input| matches!(input, Input::GoCache(_))) {
        bail!("{} is a Go cache, which is repaired in place: name it by itself", cache.name());
    }
    let is_stdout_taken = options.report.is_json || io::stdout().is_terminal();
    let lacks_place = options.output.is_none() && is_stdout_taken && !options.is_dry_run;
    let writes = !options.is_dry_run && !lacks_place;
    let status = match &inputs[..] {
        [Input::File(dump)] if options.salvages => {
            salvage::salvage(options, settings, dump, writes)?
        }
        _ => copy::run(options, settings, &listing, writes)?,
    };
    if lacks_place {
        options.report.note("nothing was written: give -o OUT");
    }
    Ok(status)
}

/// The repair of files alone, which prints nothing. `report` gets the findings and the failures.
pub(crate) fn repair_into_copy(
    options: &RepairOptions,
    settings: &Settings,
    report: &mut dyn Sink,
) -> Result<copy::Copied> {
    let listing = Listing::of(std::slice::from_ref(&options.input), settings);
    let needs_place =
        |input: &&Input| matches!(input, Input::Server(_) | Input::Bucket(_) | Input::GoCache(_));
    if let Some(input) = listing.inputs.iter().find(needs_place) {
        let problem = format!("{} can only be repaired in place, by the command", input.name());
        bail!(io::Error::new(io::ErrorKind::InvalidInput, problem));
    }
    copy::write_copy(options, settings, &listing, true, report)
}
