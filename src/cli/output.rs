//! Outputs that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::interrupt::Unfinished;

const BUFFER: usize = 256 * 1024;

/// A file that gets its name on [`Output::commit`], or standard output.
pub struct Output {
    writer: BufWriter<File>,
    name: String,
    staged: Option<(Unfinished, PathBuf)>,
}

impl Output {
    /// Standard output, without the standard library's search for line ends.
    pub fn stdout() -> Result<Self> {
        #[cfg(unix)]
        let handle = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned();
        #[cfg(windows)]
        let handle = std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned();
        let file = handle.context("cannot write to standard output")?.into();
        Ok(Self::over(file, "standard output".into(), None))
    }

    /// Standard output for no path or `-`. Refuses a path that is one of `inputs`.
    pub fn create(path: Option<&Path>, inputs: &[PathBuf]) -> Result<Self> {
        let Some(path) = path.filter(|path| *path != Path::new("-")) else { return Self::stdout() };
        let name = path.display().to_string();
        let context = || format!("cannot write {name}");
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(fs::Metadata::is_dir) {
            bail!("{name} is a directory: give -o the name of a file");
        }
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            let device = File::options().write(true).open(path).with_context(context)?;
            return Ok(Self::over(device, name, None));
        }
        refuse_input(path, inputs)?;
        // Through a link, the file that it points to is replaced, and the link stays.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        let (file, unfinished) = Unfinished::create(|| {
            let create = |path: &Path| File::create_new(path);
            Ok(temporary().make_in(make_parent(&target)?, create)?.keep()?)
        })
        .with_context(context)?;
        if let Some(existing) = existing {
            file.set_permissions(existing.permissions()).with_context(context)?;
        }
        Ok(Self::over(file, name, Some((unfinished, target))))
    }

    fn over(file: File, name: String, staged: Option<(Unfinished, PathBuf)>) -> Self {
        Self { writer: BufWriter::with_capacity(BUFFER, file), name, staged }
    }

    pub fn is_file(&self) -> bool {
        self.staged.is_some()
    }

    pub fn is_terminal(&self) -> bool {
        self.writer.get_ref().is_terminal()
    }

    pub fn commit(mut self) -> Result<()> {
        self.flush()?;
        let Some((unfinished, target)) = self.staged else { return Ok(()) };
        let synced = self.writer.get_ref().sync_data();
        synced
            .and_then(|()| unfinished.publish(|path| fs::rename(path, target)))
            .with_context(|| format!("cannot write {}", self.name))
    }

    fn named(&self, error: io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("cannot write {}: {error}", self.name))
    }
}

impl Write for Output {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.writer.write_all(bytes).map_err(|error| self.named(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush().map_err(|error| self.named(error))
    }
}

/// A directory whose files are written under [`Self::path`], and appear on [`Self::commit`].
pub struct OutputDirectory {
    staged: Unfinished,
    target: PathBuf,
}

impl OutputDirectory {
    pub fn create(target: &Path) -> Result<Self> {
        if target.exists() && !target.is_dir() {
            bail!("{} is a file: give -o the name of a directory", target.display());
        }
        let ((), staged) = Unfinished::create(|| {
            // Inside one that exists, since it may be a mount point or have a read-only parent.
            let parent = if target.is_dir() { target } else { make_parent(target)? };
            Ok(((), temporary().tempdir_in(parent)?.keep()))
        })
        .with_context(|| format!("cannot write into {}", target.display()))?;
        Ok(Self { staged, target: target.into() })
    }

    pub fn path(&self) -> &Path {
        self.staged.path()
    }

    /// Refuses to replace any file that the directory already holds.
    pub fn commit(self) -> Result<()> {
        let target = &self.target;
        let publish = |staged: &Path| -> Result<()> {
            if !target.exists() {
                return Ok(fs::rename(staged, target)?);
            }
            for entry in fs::read_dir(staged)? {
                let name = entry?.file_name();
                if target.join(&name).symlink_metadata().is_ok() {
                    bail!("it already holds {}: give a new directory", name.display());
                }
            }
            for entry in fs::read_dir(staged)? {
                let entry = entry?;
                fs::rename(entry.path(), target.join(entry.file_name()))?;
            }
            Ok(())
        };
        (self.staged.publish(publish))
            .with_context(|| format!("cannot write into {}", target.display()))
    }
}

fn temporary() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".cachescope-");
    builder
}

/// Creates the folders above `path`, and returns the nearest.
pub fn make_parent(path: &Path) -> io::Result<&Path> {
    let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
    let parent = parent.unwrap_or(Path::new("."));
    fs::create_dir_all(parent).map(|()| parent)
}

fn refuse_input(output: &Path, inputs: &[PathBuf]) -> Result<()> {
    let Ok(real_output) = fs::canonicalize(output) else { return Ok(()) };
    let is_read = |input: &Path| {
        let input = if input == Path::new("-") { Path::new("/dev/stdin") } else { input };
        fs::canonicalize(input).is_ok_and(|input| real_output.starts_with(input))
    };
    if inputs.iter().any(|input| is_read(input)) {
        bail!("{} is an input, and inputs are never changed: give another path", output.display());
    }
    Ok(())
}
