//! The cache program that go starts through `GOCACHEPROG`: one run, from opening the store to
//! letting go of its files.

mod clear;
mod go_command;
mod local;
mod scratch;
mod session;
pub(crate) mod stats_file;
mod tally;
mod tiers;
mod trimming;
mod trust;

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};

pub(crate) use self::clear::clear;
use self::go_command::{GoCommand, build_name};
pub(crate) use self::go_command::{GoEnvironment, find_module};
use self::local::Local;
use self::session::Ending;
use self::tiers::{RecheckSample, Tiers};
pub(crate) use self::trimming::MaxAge;
use crate::engine::build_cache::HoldEnd;
use crate::engine::store::format;
use crate::go::record::{Recording, leave_signals_to_go};
use crate::go::remote::{LocalCache, Remotes};
use crate::input::remote::RemoteOptions;
use crate::report::terminal::print_warning;

const UNUSABLE_STORE: &str = "cannot use the store (see --store)";

pub(crate) struct ServeOptions {
    pub store: PathBuf,
    /// Whether the content of a hit is checked, and not only its size.
    pub verifies: bool,
    pub is_read_only: bool,
    pub max_size: Option<u64>,
    pub max_age: Option<MaxAge>,
    /// A Go cache directory to copy from.
    pub seed: Option<PathBuf>,
    pub remote: Option<RemoteOptions>,
    /// These are asked after `remote`, and are never written.
    pub read_remotes: Vec<RemoteOptions>,
    /// Whether the build fails if a remote cannot be used.
    pub requires_remotes: bool,
    /// The longest wait for uploads at the end.
    pub upload_wait: Duration,
    /// Whether what this job builds must stay out of every remote, even though it names none.
    pub is_untrusted: bool,
    /// Who this job is, for `written_by`.
    pub label: Option<String>,
    /// The share of the hits on archives that are built again, from 0 to 1.
    pub recheck_share: f64,
    pub prints_stats: bool,
    pub stats_file: Option<PathBuf>,
    /// Where transcripts are saved.
    pub record: Option<PathBuf>,
    pub environment: GoEnvironment,
}

impl ServeOptions {
    /// In the order in which they are asked.
    fn remotes(&self) -> Vec<RemoteOptions> {
        self.remote.iter().chain(&self.read_remotes).cloned().collect()
    }
}

/// Answers the go command on standard input and output.
pub(crate) fn serve(options: &ServeOptions) -> Result<()> {
    leave_signals_to_go();
    let store = &options.store;
    if options.is_read_only { format::check(store).map(drop) } else { format::ensure(store) }
        .context(UNUSABLE_STORE)?;
    if let Some(seed) = options.seed.as_ref().filter(|seed| !seed.is_dir()) {
        let seed = seed.display();
        print_warning(format_args!("the seed {seed} is not a directory, and is not used"));
    }
    let go = GoCommand::find(&options.environment);
    let local = Arc::new(Local::open(options).context(UNUSABLE_STORE)?);
    let remotes = options.remotes();
    let build = (!remotes.is_empty()).then(|| build_name(go.as_ref(), &options.environment));
    let downloads_go_to: Arc<dyn LocalCache> = local.clone();
    let remotes = Remotes::new(
        &remotes,
        options.requires_remotes,
        &build.unwrap_or_default(),
        &downloads_go_to,
    );
    let tiers = Tiers { local, remotes, recheck: RecheckSample::new(options.recheck_share) };
    if options.requires_remotes {
        tiers.remotes.read_lists();
    }
    let ending = check_remotes(options, &tiers).map_err(|problem| anyhow!(problem));
    let ending = ending.and_then(|()| converse(options, &tiers));
    release(&tiers.local, *ending.as_ref().unwrap_or(&Ending::WithoutClose), go);
    ending.and_then(|_| check_remotes(options, &tiers).map_err(|problem| anyhow!(problem)))
}

fn check_remotes(options: &ServeOptions, tiers: &Tiers) -> Result<(), String> {
    match tiers.remotes.problem().filter(|_| options.requires_remotes) {
        Some(problem) => {
            Err(format!("--require-remote is given, and a remote cannot be used: {problem}"))
        }
        None => Ok(()),
    }
}

fn converse(options: &ServeOptions, tiers: &Tiers) -> Result<Ending> {
    let at_end = |ending| {
        finish(options, tiers, ending);
        check_remotes(options, tiers)
    };
    let Some(directory) = &options.record else {
        return Ok(session::serve(tiers, io::stdin(), io::stdout(), at_end)?);
    };
    let recording = Recording::create(directory)?;
    let ((requests, to_server), (from_server, responses)) = (io::pipe()?, io::pipe()?);
    thread::scope(|scope| {
        let relay = || recording.relay((io::stdin(), io::stdout()), (from_server, to_server));
        thread::Builder::new().spawn_scoped(scope, relay)?;
        Ok(session::serve(tiers, requests, responses, at_end)?)
    })
}

/// As go does with its own cache, only a command that builds, and so sends `close`, trims.
fn finish(options: &ServeOptions, tiers: &Tiers, ending: Ending) {
    let Local { store, tally, .. } = &*tiers.local;
    let traffic = (!tiers.remotes.is_empty()).then(|| tiers.remotes.finish(options.upload_wait));
    let mut trimmed = None;
    if !options.is_read_only {
        trimming::note_growth(&options.store, tally.added_bytes.get());
        if ending == Ending::Close {
            trimmed = tally.or_warn(trimming::trim_if_due(options, store)).flatten();
        }
    }
    if options.prints_stats {
        _ = writeln!(io::stderr(), "cachescope: {}", tally.describe(traffic.as_ref(), trimmed));
    }
    if let Some(path) = &options.stats_file
        && let Err(error) =
            tally.append_to(path, options.label.as_deref(), &traffic.unwrap_or_default())
    {
        print_warning(format_args!("cannot write {} (see --stats-file): {error}", path.display()));
    }
}

/// Go may read its files after `close`, and without `close` it may have passed the paths on.
fn release(local: &Local, ending: Ending, go: Option<GoCommand>) {
    let when = match (ending, &go) {
        (Ending::WithoutClose, _) => HoldEnd::InAnHour,
        (Ending::Close, Some(go)) => HoldEnd::WhenProcessEnds(go.process_id),
        (Ending::Close, None) => HoldEnd::Now,
    };
    let Some(scratch) = &local.scratch else { return local.store.release(when) };
    match go.filter(|go| go.is_parent && ending == Ending::Close) {
        Some(go) if go.wait_for_exit() => {
            scratch.release(HoldEnd::Now);
            scratch.tidy();
        }
        // This run's own files are left for a later run to remove.
        _ => {
            scratch.tidy();
            scratch.release(when);
        }
    }
    // A read-only run leaves nothing in the store, not even its hold.
    local.store.release(HoldEnd::Now);
}
