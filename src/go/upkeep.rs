//! The files that `serve` keeps beside the cache, and when it tidies up.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::engine::build_cache::{BuildCache, BuildCacheError, Limits, Trimmed};

const DAY: Duration = Duration::from_secs(24 * 3600);

/// Without limits, the store is trimmed as go trims its own cache.
const DEFAULT_MAX_AGE: Duration = DAY.saturating_mul(5);

/// A store that takes longer than this to trim is not trimmed after every go command.
const SLOW_TRIM: Duration = Duration::from_millis(250);
const PAUSE_AFTER_SLOW_TRIM: Duration = Duration::from_secs(600);

const SCRATCH_PREFIX: &str = "cachescope-read-only-";

pub(super) fn mark_served(store: &Path) -> Result<(), BuildCacheError> {
    let path = BuildCache::served_marker(store);
    if path.exists() {
        return Ok(());
    }
    let text = "`cachescope serve` feeds real builds from this store.\n";
    fs::write(&path, text).map_err(|error| BuildCacheError::Io { path, error })
}

/// The file `trimmed` has the time of the last trim, and holds how many milliseconds it took.
pub(super) fn trim_if_due(
    store: &Path,
    cache: &BuildCache,
    mut limits: Limits,
) -> Result<Option<Trimmed>, BuildCacheError> {
    let marker = store.join("trimmed");
    let pause = if limits == Limits::default() {
        limits.max_age = Some(DEFAULT_MAX_AGE);
        DAY
    } else {
        let took = fs::read_to_string(&marker).ok().and_then(|text| text.trim().parse().ok());
        let was_slow = took.is_some_and(|took| Duration::from_millis(took) > SLOW_TRIM);
        if was_slow { PAUSE_AFTER_SLOW_TRIM } else { Duration::ZERO }
    };
    if age(&marker).is_some_and(|age| age < pause) {
        return Ok(None);
    }
    let started = Instant::now();
    let trimmed = cache.trim(limits)?;
    _ = fs::write(marker, format!("{}\n", started.elapsed().as_millis()));
    Ok(Some(trimmed))
}

fn age(path: &Path) -> Option<Duration> {
    fs::symlink_metadata(path).ok()?.modified().ok()?.elapsed().ok()
}

/// A temporary cache for one read-only session.
pub(super) struct Scratch {
    directory: PathBuf,
    cache: BuildCache,
}

impl Scratch {
    pub fn create() -> Result<Self, BuildCacheError> {
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let directory = (builder.prefix(SCRATCH_PREFIX).tempdir())
            .map_err(|error| BuildCacheError::Io { path: std::env::temp_dir(), error })?
            .keep();
        Ok(Self { cache: BuildCache::open(&directory)?, directory })
    }

    pub fn cache(&self) -> &BuildCache {
        &self.cache
    }

    /// Removes this directory unless its files are still held, and those left a day ago.
    pub fn release(&self, is_held: bool) {
        if !is_held {
            _ = fs::remove_dir_all(&self.directory);
        }
        for other in fs::read_dir(std::env::temp_dir()).into_iter().flatten().flatten() {
            if other.file_name().as_encoded_bytes().starts_with(SCRATCH_PREFIX.as_bytes())
                && age(&other.path()).is_some_and(|age| age > DAY)
            {
                _ = fs::remove_dir_all(other.path());
            }
        }
    }
}

impl Drop for Scratch {
    /// An empty directory holds nothing for anyone.
    fn drop(&mut self) {
        _ = fs::remove_dir(&self.directory);
    }
}
