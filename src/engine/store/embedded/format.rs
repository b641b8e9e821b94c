//! The file that says which format a store's directory has.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use crate::codec::escape::quoted_name;
use crate::codec::parse_ascii;
use crate::engine::store::{Result, StoreError};

pub(super) const VERSION: u64 = 2;
pub(super) const DATABASE: &str = "store.db";
const FILE: &str = "format";
const LABEL: &str = "cachescope store ";

/// Refuses a store of a newer format, and says whether the directory is marked as a store.
pub(crate) fn check(directory: &Path) -> Result<bool> {
    Ok(read(directory)?.is_some())
}

/// Whether the directory says that it is a store, of whatever format.
pub(crate) fn is_store(directory: &Path) -> bool {
    matches!(check(directory), Ok(true) | Err(StoreError::NewerFormat { .. }))
}

/// Whether there is no trace of a store.
pub(crate) fn is_absent(directory: &Path) -> bool {
    matches!(check(directory), Ok(false)) && !directory.join(DATABASE).exists()
}

/// Like [`check`], but creates and marks a directory that is no store yet.
pub(crate) fn ensure(directory: &Path) -> Result<()> {
    if check(directory)? { Ok(()) } else { mark(directory) }
}

/// Says that the store has the newest format, once its database has.
pub(super) fn bring_up_to_date(directory: &Path) -> Result<()> {
    if read(directory)? == Some(VERSION) { Ok(()) } else { mark(directory) }
}

fn read(directory: &Path) -> Result<Option<u64>> {
    let mut text = Vec::new();
    match File::open(directory.join(FILE)).and_then(|file| file.take(80).read_to_end(&mut text)) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        outcome => outcome.map_err(|error| failure(directory, &error))?,
    };
    let Some(found) = text.trim_ascii().strip_prefix(LABEL.as_bytes()).and_then(parse_ascii) else {
        return Err(StoreError::Storage {
            store: directory.display().to_string(),
            reason: format!(
                "its file `{FILE}` holds {}, not \"{LABEL}{VERSION}\"",
                quoted_name(&text)
            ),
        });
    };
    accept(&directory.display().to_string(), found).map(|()| Some(found))
}

fn mark(directory: &Path) -> Result<()> {
    let write = || {
        fs::create_dir_all(directory)?;
        let create = |path: &Path| File::create_new(path);
        let mut file = tempfile::Builder::new().prefix(".format-").make_in(directory, create)?;
        writeln!(file, "{LABEL}{VERSION}")?;
        file.as_file().sync_all()?;
        file.persist(directory.join(FILE)).map(drop).map_err(io::Error::from)
    };
    write().map_err(|error| failure(directory, &error))
}

pub(super) fn accept(store: &str, found: u64) -> Result<()> {
    if found > VERSION {
        return Err(StoreError::NewerFormat { store: store.into(), found, supported: VERSION });
    }
    Ok(())
}

fn failure(directory: &Path, error: &io::Error) -> StoreError {
    let reason = match error.kind() {
        io::ErrorKind::NotADirectory => "expected a directory, but found a file".into(),
        _ => error.to_string(),
    };
    StoreError::Storage { store: directory.display().to_string(), reason }
}
