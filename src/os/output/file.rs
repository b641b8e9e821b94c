//! A file that appears whole or not at all, or a standard stream.

use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use super::guard::{self, FileId};
use super::{Unfinished, cannot_write, make_parent};

const BUFFER: usize = 256 * 1024;

/// A file that gets its name on [`Output::commit`], or a standard stream.
pub(crate) struct Output {
    writer: BufWriter<File>,
    name: String,
    is_terminal: bool,
    staged: Option<(Unfinished, PathBuf)>,
}

/// A standard stream as a plain file, without the standard library's search for line ends.
#[cfg(unix)]
fn as_file(stream: impl std::os::fd::AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

#[cfg(windows)]
fn as_file(stream: impl std::os::windows::io::AsHandle) -> io::Result<File> {
    stream.as_handle().try_clone_to_owned().map(File::from)
}

impl Output {
    pub fn stdout() -> io::Result<Self> {
        Self::over(as_file(io::stdout()), "standard output")
    }

    pub fn stderr() -> io::Result<Self> {
        Self::over(as_file(io::stderr()), "standard error")
    }

    /// Like [`Self::create`], for records that stay whole under `--redact`, and so are not printed.
    pub fn for_data(path: Option<&Path>, inputs: &[PathBuf]) -> io::Result<Self> {
        if crate::codec::redaction::is_on() && path.is_none_or(|path| path == Path::new("-")) {
            return Err(io::Error::other(
                "--redact prints no keys or payloads: write them to a file, or give --dry-run",
            ));
        }
        Self::create(path, inputs)
    }

    /// Standard output for no path or `-`. Refuses a path that the run reads or writes
    /// otherwise. `inputs` are for a caller of the library, whose files no command line names.
    pub fn create(path: Option<&Path>, inputs: &[PathBuf]) -> io::Result<Self> {
        let Some(path) = path.filter(|path| *path != Path::new("-")) else { return Self::stdout() };
        let name = path.display().to_string();
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(fs::Metadata::is_dir) {
            return Err(io::Error::other(format!(
                "{name} is a directory: give -o the name of a file"
            )));
        }
        if !existing.as_ref().is_some_and(keeps_nothing) {
            guard::check(path, inputs)?;
        }
        if let Some(existing) = &existing {
            // The shell has opened these, maybe to append to a log. A new file would drop that log.
            if is_open_as(existing, as_file(io::stdout())) {
                return Self::stdout();
            } else if is_open_as(existing, as_file(io::stderr())) {
                return Self::stderr();
            } else if !existing.is_file() || guard::descriptor_of(path).is_some() {
                let mut options = File::options();
                return Self::over(
                    options.write(true).append(existing.is_file()).open(path),
                    &name,
                );
            }
        }
        // Through a link, the file that it points to is replaced, and the link stays.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        let stage = || {
            let (file, unfinished) = Unfinished::file_in(make_parent(&target)?)?;
            existing.map_or(Ok(()), |existing| file.set_permissions(existing.permissions()))?;
            Ok((file, unfinished))
        };
        let (file, unfinished) = stage().map_err(|error| cannot_write(&name, error))?;
        Ok(Self { staged: Some((unfinished, target)), ..Self::over(Ok(file), &name)? })
    }

    fn over(file: io::Result<File>, name: &str) -> io::Result<Self> {
        let file = file.map_err(|error| cannot_write(name, error))?;
        let is_terminal = file.is_terminal();
        let writer = BufWriter::with_capacity(BUFFER, file);
        Ok(Self { writer, name: name.into(), is_terminal, staged: None })
    }

    pub fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    /// The columns of the terminal, if it is one.
    pub fn width(&self) -> Option<usize> {
        terminal_size::terminal_size_of(self.writer.get_ref()).map(|(width, _)| width.0.into())
    }

    /// By the terminal and the usual variables. A file gets colour only on request.
    pub fn wants_colour(&self) -> bool {
        let choice = anstream::AutoStream::choice(self.writer.get_ref());
        self.staged.is_none() && choice != anstream::ColorChoice::Never
    }

    pub fn commit(mut self) -> io::Result<()> {
        self.flush()?;
        let Some((unfinished, target)) = self.staged else { return Ok(()) };
        // The run may have come to read the file after the output was begun.
        guard::check_unread(&target, &self.name)?;
        let synced = self.writer.get_ref().sync_data();
        synced
            .and_then(|()| unfinished.publish(|path| fs::rename(path, target)))
            .map_err(|error| cannot_write(&self.name, error))
    }
}

impl Write for Output {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.writer.write_all(bytes).map_err(|error| cannot_write(&self.name, error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush().map_err(|error| cannot_write(&self.name, error))
    }
}

/// Whether it is a terminal, `/dev/null` or the like, which any number of arguments may name.
#[cfg(unix)]
fn keeps_nothing(file: &fs::Metadata) -> bool {
    std::os::unix::fs::FileTypeExt::is_char_device(&file.file_type())
}

#[cfg(not(unix))]
fn keeps_nothing(file: &fs::Metadata) -> bool {
    !file.is_file()
}

fn is_open_as(file: &fs::Metadata, stream: io::Result<File>) -> bool {
    let id = stream.and_then(|stream| stream.metadata()).ok().and_then(|m| FileId::of_existing(&m));
    id.is_some() && id == FileId::of_existing(file)
}
