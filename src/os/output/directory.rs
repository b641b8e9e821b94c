//! A directory whose files appear together.

use std::path::{Path, PathBuf};
use std::{fs, io};

use super::{Unfinished, cannot_write, make_parent};

/// A directory whose files are written under [`Self::path`], and appear on [`Self::commit`].
pub(crate) struct OutputDirectory {
    staged: Unfinished,
    target: PathBuf,
}

impl OutputDirectory {
    pub fn create(target: &Path) -> io::Result<Self> {
        let name = target.display();
        if target == Path::new("-") {
            let problem = "standard output cannot hold several files";
            return Err(io::Error::other(format!("{problem}: give -o the name of a directory")));
        }
        if target.exists() && !target.is_dir() {
            return Err(io::Error::other(format!(
                "{name} is a file: give -o the name of a directory"
            )));
        }
        // Inside one that exists, since it may be a mount point or have a read-only parent.
        let parent = if target.is_dir() { Ok(target) } else { make_parent(target) };
        let staged = parent.and_then(Unfinished::directory_in);
        let staged = staged.map_err(|error| cannot_write(format_args!("into {name}"), error))?;
        Ok(Self { staged, target: target.into() })
    }

    pub fn path(&self) -> &Path {
        self.staged.path()
    }

    /// Refuses to replace any file that the directory already holds.
    pub fn commit(self) -> io::Result<()> {
        let Self { staged, target } = self;
        let published = match target.exists() {
            true => staged.publish_entries(&target),
            false => staged.publish(|path| fs::rename(path, &target)),
        };
        published.map_err(|error| cannot_write(format_args!("into {}", target.display()), error))
    }
}
