//! Keeps every output off the files that its run reads or writes otherwise.
//!
//! The command line tells each path that it holds, whatever the flag, and readers tell each file that
//! they open. An output is refused if its file is named twice, is read, or lies in a named directory.
//! So a new command or flag is guarded as soon as it takes a path.

use std::collections::BTreeMap;
use std::fs::{self, Metadata};
use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::Mutex;

use crate::os::sync::lock;

/// Only named files are kept, since only they can become outputs. In a library's caller it is empty.
static NAMED: Mutex<NamedFiles> =
    Mutex::new(NamedFiles { files: BTreeMap::new(), directories: Vec::new() });

struct NamedFiles {
    files: BTreeMap<FileId, NamedFile>,
    /// The directories whose files are read.
    directories: Vec<PathBuf>,
}

#[derive(Default)]
struct NamedFile {
    arguments: Vec<String>,
    is_read: bool,
    is_updated: bool,
}

/// What is known of an argument's purpose.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum PathUse {
    /// An input or an output.
    Any,
    /// Certainly an output, so nothing in it is read if it is a directory.
    Output,
    /// A file that the command reads in order to replace it.
    Updated,
}

/// One file, under any of its names.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum FileId {
    #[cfg(unix)]
    Inode(u64, u64),
    /// A file that is not there yet, or any on a system without inodes.
    Path(PathBuf),
}

impl FileId {
    pub fn of(path: &Path) -> Self {
        let existing = |path: &Path| Self::of_existing(&fs::metadata(path).ok()?);
        existing(path).unwrap_or_else(|| {
            // `new/../old` is `old` as soon as an output has made the folder `new`.
            let real = resolved(path);
            existing(&real).unwrap_or(Self::Path(real))
        })
    }

    #[cfg(unix)]
    pub fn of_existing(metadata: &Metadata) -> Option<Self> {
        use std::os::unix::fs::MetadataExt;
        Some(Self::Inode(metadata.dev(), metadata.ino()))
    }

    #[cfg(not(unix))]
    pub fn of_existing(_: &Metadata) -> Option<Self> {
        None
    }
}

/// The absolute path without links and `..`, whether or not all of it exists.
fn resolved(path: &Path) -> PathBuf {
    let mut real = PathBuf::new();
    for component in std::path::absolute(path).unwrap_or_else(|_| path.into()).components() {
        match component {
            Component::ParentDir => _ = real.pop(),
            other => real.push(other),
        }
        real = fs::canonicalize(&real).unwrap_or(real);
    }
    real
}

/// Notes a path that the user gave. `argument` is how a message calls the place where it was given.
pub(crate) fn note_named(path: &Path, argument: &str, usage: PathUse) {
    let mut named = lock(&NAMED);
    if path.is_dir() && usage != PathUse::Output {
        named.directories.push(resolved(path));
    }
    let file = named.files.entry(FileId::of(path)).or_default();
    file.arguments.push(argument.into());
    file.is_updated |= usage == PathUse::Updated;
}

/// Notes a file that the run reads, and that the command line may not name: a part of a log, the
/// target of a link, a certificate in a URL.
pub(crate) fn note_read(path: &Path) {
    if lock(&NAMED).files.is_empty() {
        return;
    }
    let id = FileId::of(path);
    if let Some(file) = lock(&NAMED).files.get_mut(&id) {
        file.is_read = true;
    }
}

/// Refuses to write to `path` if that would harm another file of the run, or one of `inputs`.
pub(super) fn check(path: &Path, inputs: &[PathBuf]) -> io::Result<()> {
    let (real, name) = (resolved(path), path.display().to_string());
    check_unread(&real, &name)?;
    let named = lock(&NAMED);
    let file = named.files.get(&FileId::of(path));
    if let Some([one, other, ..]) = file.map(|file| &file.arguments[..]) {
        return Err(io::Error::other(format!(
            "{name} is one file for both {one} and {other}, and an output replaces no input and no \
             other output: give another path"
        )));
    }
    let inputs = inputs.iter().map(|input| resolved(input));
    let mut read = named.directories.iter().cloned().chain(inputs);
    match real.exists() && read.any(|input| real.starts_with(input)) {
        true => Err(is_input(&name)),
        false => Ok(()),
    }
}

/// Refuses to write to a file that the run has read so far. `name` is how the error calls it.
pub(super) fn check_unread(path: &Path, name: &str) -> io::Result<()> {
    match lock(&NAMED).files.get(&FileId::of(path)) {
        Some(NamedFile { is_read: true, is_updated: false, .. }) => Err(is_input(name)),
        _ => Ok(()),
    }
}

fn is_input(name: &str) -> io::Error {
    io::Error::other(format!("{name} is an input, and inputs are never changed: give another path"))
}

/// The number of the open descriptor that a path such as `/dev/stdout` or `/dev/fd/3` stands for.
pub(crate) fn descriptor_of(path: &Path) -> Option<u32> {
    const MOST_LINKS: usize = 8;
    let descriptors = fs::canonicalize("/dev/fd").ok()?;
    let mut path = std::path::absolute(path).ok()?;
    for _ in 0..MOST_LINKS {
        let folder = fs::canonicalize(path.parent()?).ok()?;
        if folder == descriptors {
            return path.file_name()?.to_str()?.parse().ok();
        }
        path = folder.join(fs::read_link(&path).ok()?);
    }
    None
}
