//! Removes unfinished outputs when the program is stopped from outside.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A temporary file or directory that is removed when this is dropped, or a signal arrives.
pub struct Unfinished(PathBuf);

impl Unfinished {
    /// Creates the path with signals held off, so that none can leave it behind.
    pub fn create<T>(
        create: impl FnOnce() -> std::io::Result<(T, PathBuf)>,
    ) -> std::io::Result<(T, Self)> {
        watch();
        let mut paths = unfinished();
        let (made, path) = create()?;
        paths.push(path.clone());
        Ok((made, Self(path)))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Runs the step that puts the result in place, with signals held off.
    pub fn publish<T>(self, step: impl FnOnce(&Path) -> T) -> T {
        let _held = unfinished();
        step(&self.0)
    }
}

impl Drop for Unfinished {
    fn drop(&mut self) {
        let mut paths = unfinished();
        remove(&self.0);
        paths.retain(|path| *path != self.0);
    }
}

fn remove(path: &Path) {
    // A directory is tried again, since another thread may still be adding to it.
    if std::fs::remove_file(path).is_err() {
        _ = (0..5).any(|_| std::fs::remove_dir_all(path).is_ok() || !path.exists());
    }
}

/// From now on, Ctrl-C and a mapped file that shrinks end the program with a message.
pub fn watch() {
    static STARTED: Once = Once::new();
    STARTED.call_once(start);
}

#[cfg(not(unix))]
fn start() {}

#[cfg(unix)]
fn start() {
    use signal_hook::consts::{SIGBUS, SIGINT, SIGTERM, SIGXFSZ};

    crate::source::mapping::release_bus_error();
    let signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGBUS, SIGXFSZ]);
    let Ok(mut signals) = signals else { return };
    std::thread::spawn(move || {
        // Once SIGXFSZ is caught, the write that caused it fails like any other.
        let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) else { return };
        let paths = unfinished();
        paths.iter().for_each(|path| remove(path));
        let (message, code) = match signal {
            SIGBUS => {
                ("an input shrank or failed while it was read. Copy it, or give --no-mmap", 2)
            }
            _ => ("interrupted", 128 + signal),
        };
        let outputs = if paths.is_empty() { "" } else { "; the unfinished output was removed" };
        super::terminal::print_error(format_args!("{message}{outputs}"));
        signal_hook::low_level::exit(code);
    });
}
