//! Reads an input once more, or what has been made of it, without a word to the user.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use tempfile::NamedTempFile;

use crate::input::Window;
use crate::pipeline::{Filters, RedisOptions, Settings, Sink};
use crate::report::Totals;
use crate::sources::Reading;
use crate::sources::unwrap::{Inner, try_unwrap};

/// Anything longer waits in a temporary file.
const MOST_IN_MEMORY: usize = 4 << 20;

/// Bytes that can be read from their start again and again.
pub(super) enum Rereadable {
    /// An input, which may have wrappings.
    File(PathBuf),
    Bytes(Vec<u8>),
    Temporary(NamedTempFile),
}

impl Rereadable {
    /// The regular file that a window shows, if it is one.
    pub fn file_under(window: &Window) -> Option<Self> {
        window.path().map(|path| Self::File(path.into()))
    }

    /// What `write` writes, which is about `length` bytes.
    pub fn written(
        length: usize,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<Self> {
        if length <= MOST_IN_MEMORY {
            let mut bytes = Vec::new();
            return write(&mut bytes).map(|()| Self::Bytes(bytes));
        }
        let mut file = BufWriter::new(NamedTempFile::new()?);
        write(&mut file)?;
        Ok(Self::Temporary(file.into_inner()?))
    }

    /// The bytes without their wrappings. `None` if they can no longer be read.
    pub fn open(&self, settings: &Settings) -> Option<Window> {
        match self {
            Self::File(path) => {
                let window = Window::open(path, settings.may_map).ok()?;
                Some(try_unwrap(settings, window, settings.format, false).ok()?.0)
            }
            Self::Bytes(bytes) => Some(Window::over(bytes.clone())),
            Self::Temporary(file) => Window::open(file.path(), settings.may_map).ok(),
        }
    }
}

/// Gives `sink` all of a window, whatever the filters say. Returns what it was and what was counted,
/// unless it is not recognised.
pub(super) fn read_silently(
    window: Window,
    settings: &Settings,
    sink: &mut dyn Sink,
) -> Option<(Inner, Totals)> {
    let settings = Settings {
        filters: Filters::default(),
        record_limit: None,
        is_one: false,
        weakest_restored: None,
        redis: RedisOptions { now: settings.redis.now, ..RedisOptions::default() },
        ..settings.clone()
    };
    let (mut window, inner) = try_unwrap(&settings, window, settings.format, false).ok()?;
    let (inner, mut reading) = (inner?, Reading::new(&settings, sink));
    let read = reading.read_inner("", &mut window, inner);
    let read = read.and_then(|()| reading.check_ending("", &mut window));
    let outcome = read.and_then(|()| crate::sources::audit::conclude(&mut reading));
    reading.conclude("", outcome).ok()?;
    Some((inner, reading.into_totals()))
}
