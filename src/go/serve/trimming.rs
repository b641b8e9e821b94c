//! When the store is trimmed, and by which of the go commands that share it.
//!
//! Three files beside the cache decide. `trimmed` has the time of the last trim, and holds how many
//! milliseconds it took. `.trimming` is locked during a trim. `.size` is there only for a store that
//! is slow to list: its lines add up to the most that the store can have grown to.

use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::Path;
use std::time::{Duration, Instant};

use super::ServeOptions;
use crate::engine::build_cache::{BuildCache, BuildCacheError, Limits, Trimmed};
use crate::report::terminal::print_note;
use crate::report::units::show_size;

const DAY: Duration = Duration::from_secs(24 * 3600);

/// Without limits, the store is trimmed as go trims its own cache.
const DEFAULT_MAX_AGE: Duration = DAY.saturating_mul(5);

/// A store that takes longer than this to trim is not trimmed after every go command.
const SLOW_TRIM: Duration = Duration::from_millis(250);
const PAUSE_AFTER_SLOW_TRIM: Duration = Duration::from_secs(600);

const LAST_TRIM: &str = "trimmed";
const LOCK: &str = ".trimming";
const SIZE: &str = ".size";

/// How long a file may go unused.
#[derive(Clone, Copy)]
pub(crate) enum MaxAge {
    Of(Duration),
    Unlimited,
}

pub(super) fn note_growth(store: &Path, bytes: u64) {
    if bytes > 0 {
        let file = File::options().append(true).open(store.join(SIZE));
        _ = file.and_then(|mut file| file.write_all(format!("{bytes}\n").as_bytes()));
    }
}

/// `None` if no trim is due, or if another go command is trimming.
pub(super) fn trim_if_due(
    options: &ServeOptions,
    cache: &BuildCache,
) -> Result<Option<Trimmed>, BuildCacheError> {
    let store = &options.store;
    if !is_due(options) {
        return Ok(None);
    }
    let lock = File::options().append(true).create(true).open(store.join(LOCK));
    let lock = lock.or_else(|_| File::open(store.join(LOCK)));
    let is_taken = matches!(lock.as_ref().map(File::try_lock), Ok(Err(TryLockError::WouldBlock)));
    if is_taken || !is_due(options) {
        return Ok(None);
    }
    let max_age = match options.max_age {
        Some(MaxAge::Of(age)) => Some(age),
        None if options.max_size.is_none() => Some(DEFAULT_MAX_AGE),
        _ => None,
    };
    // A slow trim makes room to spare, or the next build would have to trim again.
    let is_slow = was_slow(store);
    let max_size = options.max_size.map(|size| if is_slow { size - size / 10 } else { size });
    replace(&store.join(SIZE), "");
    let started = Instant::now();
    let trimmed = cache.trim_unheld(Limits { max_size, max_age })?;
    let took = started.elapsed();
    replace(&store.join(LAST_TRIM), &format!("{}\n", took.as_millis()));
    match took > SLOW_TRIM && max_size.is_some() {
        true => note_growth(store, trimmed.kept_bytes.max(1)),
        false => _ = fs::remove_file(store.join(SIZE)),
    }
    if let Some(limit) = options.max_size.filter(|limit| trimmed.kept_bytes > *limit) {
        print_note(format_args!(
            "the store stays at {}, over --max-size {}: all of that is held by running go \
             commands, or was given to a caller of `go list` in the last hour",
            show_size(trimmed.kept_bytes),
            show_size(limit),
        ));
    }
    Ok(Some(trimmed))
}

fn is_due(options: &ServeOptions) -> bool {
    let store = &options.store;
    let pause = match (options.max_size, options.max_age) {
        (None, Some(MaxAge::Unlimited)) => return false,
        (None, None) => DAY,
        _ if !was_slow(store) => return true,
        (Some(limit), _) if estimated_size(store).is_none_or(|size| size > limit) => return true,
        _ => PAUSE_AFTER_SLOW_TRIM,
    };
    let last_trim = fs::metadata(store.join(LAST_TRIM)).and_then(|file| file.modified());
    last_trim.ok().and_then(|time| time.elapsed().ok()).is_none_or(|age| age >= pause)
}

fn was_slow(store: &Path) -> bool {
    let text = fs::read_to_string(store.join(LAST_TRIM)).unwrap_or_default();
    text.trim().parse().is_ok_and(|took| Duration::from_millis(took) > SLOW_TRIM)
}

fn estimated_size(store: &Path) -> Option<u64> {
    let text = fs::read_to_string(store.join(SIZE)).ok().filter(|text| !text.is_empty())?;
    text.lines().try_fold(0u64, |sum, line| sum.checked_add(line.parse().ok()?))
}

/// The file may be another user's, and then only its directory can be written.
fn replace(path: &Path, text: &str) {
    _ = fs::write(path, text)
        .or_else(|_| fs::remove_file(path).and_then(|()| fs::write(path, text)));
}
