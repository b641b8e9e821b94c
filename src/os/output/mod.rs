//! Outputs that appear whole or not at all, and never in place of an input.

mod directory;
mod file;
mod guard;
mod unfinished;

use std::path::Path;
use std::{fs, io};

pub(crate) use directory::OutputDirectory;
pub(crate) use file::Output;
pub(crate) use guard::{PathUse, descriptor_of, note_named, note_read};
pub(crate) use unfinished::Unfinished;
#[cfg(unix)]
pub(crate) use unfinished::remove_unfinished;

/// Creates the folders above `path`, and returns the nearest.
pub(crate) fn make_parent(path: &Path) -> io::Result<&Path> {
    let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
    let parent = parent.unwrap_or(Path::new("."));
    fs::create_dir_all(parent).map(|()| parent)
}

/// The same error, with the name of what could not be written.
pub(crate) fn cannot_write(name: impl std::fmt::Display, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot write {name}: {error}"))
}

/// Takes it for no failure that the reader of a pipe has seen enough, as `head` does.
pub(crate) fn ignore_closed_pipe(written: io::Result<()>) -> io::Result<()> {
    written.or_else(
        |error| if error.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) },
    )
}
