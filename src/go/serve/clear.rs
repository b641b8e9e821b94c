//! `serve --clear`, which stands in for `go clean -cache`: that never reaches a cache program.

use anyhow::{Context, Result, anyhow};

use super::{ServeOptions, UNUSABLE_STORE};
use crate::codec::escape::counted;
use crate::engine::build_cache::BuildCache;
use crate::engine::store::format;
use crate::report::units::show_size;

/// Empties the store's Go cache, and the remote if asked. `tell` gets a sentence for each step.
pub(crate) fn clear(
    options: &ServeOptions,
    clears_remote: bool,
    mut tell: impl FnMut(String),
) -> Result<()> {
    format::check(&options.store).context(UNUSABLE_STORE)?;
    let cleared = BuildCache::open(BuildCache::directory_in(&options.store))?.clear()?;
    let (entries, freed) = (counted(cleared.entries, "entry"), show_size(cleared.freed_bytes));
    tell(format!("removed {entries} ({freed}) from {}", options.store.display()));
    if cleared.kept_bytes > 0 {
        let kept = show_size(cleared.kept_bytes);
        tell(format!("running go commands hold {kept}, which no build can find any more"));
    }
    if let Some(seed) = &options.seed {
        tell(format!(
            "the seed {} is unchanged: `go clean -cache` empties Go's own",
            seed.display()
        ));
    }
    for remote in &options.read_remotes {
        tell(format!("{} is unchanged: a --read-remote is never written", remote.url));
    }
    let Some(remote) = &options.remote else { return Ok(()) };
    let name = remote.url.to_string();
    let project = remote.project.as_ref().map(|project| format!(", prefix {project}"));
    let name = name + &project.unwrap_or_default();
    if !clears_remote {
        tell(format!("{name} is unchanged, and will fill the store again: --apply empties it too"));
        return Ok(());
    }
    let deleted = remote.service().clear().map_err(|problem| anyhow!(problem))?;
    let deleted = deleted.map_or("the cache's folder".into(), |count| counted(count, "key"));
    tell(format!("removed {deleted} from {name}"));
    Ok(())
}
