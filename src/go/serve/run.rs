//! One run of `serve`, from opening the store to letting go of its files.

use std::io::{self, Write};
use std::sync::Arc;
use std::thread;

use anyhow::{Context, Result};

use super::go_command::{GoCommand, build_name};
use super::local::Local;
use super::options::ServeOptions;
use super::session::{self, Ending};
use super::tiers::Tiers;
use super::trimming;
use crate::engine::build_cache::Release;
use crate::engine::store::format;
use crate::go::record::{Recording, leave_signals_to_go};
use crate::go::remote::RemoteCache;
use crate::report::terminal::print_warning;

const UNUSABLE_STORE: &str = "cannot use the store (see --store)";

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
    let go = GoCommand::find();
    let local = Arc::new(Local::open(options).context(UNUSABLE_STORE)?);
    let remote = (options.remote.as_ref())
        .map(|remote| RemoteCache::new(remote, &build_name(go.as_ref()), local.clone()));
    let tiers = Tiers { local, remote };
    let ending = converse(options, &tiers);
    release(&tiers.local, *ending.as_ref().unwrap_or(&Ending::WithoutClose), go);
    ending.map(drop)
}

fn converse(options: &ServeOptions, tiers: &Tiers) -> Result<Ending> {
    let at_end = |ending| finish(options, tiers, ending);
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
    let traffic = tiers.remote.as_ref().map(RemoteCache::finish);
    let mut trimmed = None;
    if !options.is_read_only {
        trimming::note_growth(&options.store, tally.added_bytes.get());
        if ending == Ending::Close {
            trimmed = tally.or_warn(trimming::trim_if_due(options, store)).flatten();
        }
    }
    if options.prints_stats {
        _ = writeln!(io::stderr(), "cachescope: {}", tally.describe(traffic, trimmed));
    }
}

/// Go may read its files after `close`, and without `close` it may have passed the paths on.
fn release(local: &Local, ending: Ending, go: Option<GoCommand>) {
    let when = match (ending, &go) {
        (Ending::WithoutClose, _) => Release::InAnHour,
        (Ending::Close, Some(go)) => Release::WhenProcessEnds(go.process_id),
        (Ending::Close, None) => Release::Now,
    };
    let Some(scratch) = &local.scratch else { return local.store.release(when) };
    match go.filter(|go| go.is_parent && ending == Ending::Close) {
        Some(go) if go.wait_for_exit() => {
            scratch.release(Release::Now);
            scratch.tidy();
        }
        // This run's own files are left for a later run to remove.
        _ => {
            scratch.tidy();
            scratch.release(when);
        }
    }
    // A read-only run leaves nothing in the store, not even its hold.
    local.store.release(Release::Now);
}
