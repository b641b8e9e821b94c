//! The unread part of an input as one slice, whether it is a mapped file or a pipe.

use std::fs::File;
use std::io::{self, BufRead, Read, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::mapping;
use super::pager::Pager;
use super::stream::{ReadAhead, StreamInput};
use super::text::omissions::Omissions;
use crate::os::interrupt;

/// A scanner hands back after this many bytes, so that their pages can be given up.
pub(crate) const SLICE: usize = 2 << 20;
/// Below this, reading a file is cheaper than mapping it.
const SMALL_FILE: u64 = 128 * 1024;
/// A longer record from a pipe waits in a temporary file.
const MOST_IN_MEMORY: usize = 12 << 20;

/// What follows the bytes at hand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tail {
    More,
    /// More may come, but the writer is silent for now, or very slow.
    Paused,
    End,
}

/// How far a scanner got.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ScanStep {
    pub consumed: usize,
    /// The bytes, counted after those consumed, that it needs to go on.
    pub needed: usize,
}

enum Backing {
    Memory(Vec<u8>),
    Mapped(Pager),
    Spilled(File, Pager),
}

pub(crate) struct Window {
    backing: Backing,
    start: usize,
    offset: u64,
    tail: Tail,
    stream: Option<ReadAhead>,
    fault: Option<io::Error>,
    /// The bytes taken from the file under all wrappings.
    progress: Arc<AtomicU64>,
    is_outermost: bool,
    is_interrupted: bool,
    size: Option<u64>,
    omissions: Omissions,
    /// The file under all wrappings, if it is one that can be read again.
    path: Option<std::path::PathBuf>,
    taken_off: Vec<&'static str>,
}

impl Window {
    pub fn over(bytes: Vec<u8>) -> Self {
        Self::new(Backing::Memory(bytes), None)
    }

    pub fn streaming(reader: impl Read + Send + 'static) -> io::Result<Self> {
        Ok(Self::new(Backing::Memory(Vec::new()), Some(ReadAhead::start(reader)?)))
    }

    /// Opens a file, a FIFO, or standard input for `-`.
    pub fn open(path: &Path, may_map: bool) -> io::Result<Self> {
        let mut file = if path == Path::new("-") { standard_input()? } else { File::open(path)? };
        let metadata = file.metadata()?;
        crate::os::output::note_read(path);
        let is_at_start = || io::Seek::stream_position(&mut &file).is_ok_and(|at| at == 0);
        // Files under /proc claim to be empty.
        let size =
            (metadata.is_file() && metadata.len() > 0 && is_at_start()).then_some(metadata.len());
        let mapped = size.filter(|&size| may_map && size > SMALL_FILE);
        let mut window = match (size, mapped.and_then(|_| mapping::map(&file).ok())) {
            (_, Some(map)) => Self::new(Backing::Mapped(Pager::new(map).reading_ahead()), None),
            (Some(size @ ..=SMALL_FILE), None) => {
                let mut bytes = Vec::with_capacity(size as usize);
                (&mut file).take(size).read_to_end(&mut bytes)?;
                Self::over(bytes)
            }
            _ if metadata.is_file() => Self::streaming(file)?,
            _ => Self::new(Backing::Memory(Vec::new()), Some(ReadAhead::start_live(file)?)),
        };
        window.size = size;
        window.path = (size.is_some() && path != Path::new("-")).then(|| path.into());
        Ok(window)
    }

    fn new(backing: Backing, stream: Option<ReadAhead>) -> Self {
        let tail = if stream.is_some() { Tail::More } else { Tail::End };
        let (start, offset, progress, omissions) = Default::default();
        let (fault, is_outermost, size) = (None, true, None);
        Self {
            backing,
            start,
            offset,
            tail,
            stream,
            fault,
            progress,
            is_outermost,
            is_interrupted: false,
            size,
            omissions,
            path: None,
            taken_off: Vec::new(),
        }
    }

    /// A window on what `unwrap` makes of this one. It runs on another thread.
    pub fn through<R: Read + Send + 'static>(
        self,
        unwrap: impl FnOnce(Self) -> io::Result<R>,
    ) -> io::Result<Self> {
        let (progress, size) = (self.progress.clone(), self.size);
        let omissions = self.omissions.clone();
        Ok(Self {
            progress,
            size,
            omissions,
            path: self.path.clone(),
            taken_off: self.taken_off.clone(),
            is_outermost: false,
            ..Self::streaming(unwrap(self)?)?
        })
    }

    #[inline]
    pub fn at_hand(&self) -> &[u8] {
        match &self.backing {
            Backing::Memory(bytes) => &bytes[self.start..],
            Backing::Mapped(pager) | Backing::Spilled(_, pager) => &pager.map[self.start..],
        }
    }

    /// Where [`Self::at_hand`] starts in the input.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    pub fn tail(&self) -> Tail {
        self.tail
    }

    pub fn is_finished(&self) -> bool {
        self.tail == Tail::End && self.at_hand().is_empty()
    }

    /// The bytes read from the file itself, and its size if it has one.
    pub fn progress(&self) -> (u64, Option<u64>) {
        (self.progress.load(Ordering::Relaxed), self.size)
    }

    /// Whether reading was given up, so that the end of the bytes is not that of the data.
    pub fn is_abandoned(&self) -> bool {
        let is_ours = |fault| super::compressed::BrokenPacking::of(fault).is_none();
        self.is_interrupted || self.fault.as_ref().is_some_and(is_ours)
    }

    /// Whether Ctrl-C has ended it. Its last bytes may be half a record, which is nobody's fault.
    pub fn is_interrupted(&self) -> bool {
        self.is_interrupted
    }

    /// Whether its bytes come as some other program writes them.
    pub fn is_live(&self) -> bool {
        self.stream.is_some() && self.size.is_none()
    }

    /// What the decoders of text under this window have left out.
    pub fn omissions(&self) -> &Omissions {
        &self.omissions
    }

    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// The names of the wrappings between the input and this window, the outermost first.
    pub fn taken_off(&self) -> &[&'static str] {
        &self.taken_off
    }

    /// Notes the wrapping that this window has come out of.
    pub fn out_of(mut self, wrapping: &'static str) -> Self {
        self.taken_off.push(wrapping);
        self
    }

    /// Why the input ended early, if it did.
    pub fn has_fault(&self) -> bool {
        self.fault.is_some()
    }

    pub fn take_fault(&mut self) -> Option<io::Error> {
        self.fault.take()
    }

    pub fn consume(&mut self, count: usize) {
        self.start += count;
        self.offset += count as u64;
        if self.is_outermost {
            self.progress.store(self.offset, Ordering::Relaxed);
        }
        if let Backing::Mapped(pager) | Backing::Spilled(_, pager) = &mut self.backing {
            pager.advance(self.start);
        }
    }

    /// Reads until `needed` bytes are at hand, the writer pauses, or the input ends.
    pub fn fill(&mut self, needed: usize) {
        if self.tail == Tail::End || self.at_hand().len() >= needed {
            return;
        }
        self.tail = self.read_more(needed).unwrap_or_else(|error| {
            self.fault = Some(error);
            Tail::End
        });
        if self.tail == Tail::End && self.is_live() && interrupt::has_ended_input() {
            // A wrapping that was cut complains of it.
            (self.is_interrupted, self.fault) = (true, None);
        }
    }

    /// Like [`Self::fill`], but waits out pauses.
    pub fn wait_for(&mut self, needed: usize) -> &[u8] {
        while self.tail != Tail::End && self.at_hand().len() < needed {
            self.fill(needed);
        }
        self.at_hand()
    }

    fn read_more(&mut self, needed: usize) -> io::Result<Tail> {
        let mut held = self.at_hand().len();
        let mut spill = self.make_room(needed)?;
        let Some(stream) = &mut self.stream else { return Ok(Tail::End) };
        let mut read = || {
            while held < needed {
                let bytes = match stream.next()? {
                    StreamInput::Bytes(bytes) => bytes,
                    // A file is only slow, and what is made of it must not depend on that.
                    StreamInput::Pause if self.size.is_some() => continue,
                    StreamInput::Pause => return Ok(Tail::Paused),
                    StreamInput::End => return Ok(Tail::End),
                };
                held += bytes.len();
                match (&mut spill, &mut self.backing) {
                    (None, Backing::Memory(buffer)) if held <= MOST_IN_MEMORY => {
                        buffer.extend_from_slice(bytes);
                    }
                    (None, Backing::Memory(buffer)) => {
                        spill = Some(spill_file(&[buffer, bytes])?);
                    }
                    (file, _) => {
                        file.as_mut()
                            .map(|file| file.write_all(bytes))
                            .transpose()
                            .map_err(no_room)?;
                    }
                }
            }
            Ok(Tail::More)
        };
        let tail = read();
        if let Some(file) = spill {
            let map = mapping::map(&file).map_err(no_room)?;
            self.start = map.len().saturating_sub(held);
            self.backing = Backing::Spilled(file, Pager::new(map));
        }
        tail
    }

    /// Drops what is consumed. Returns the file to append to, if the rest stays in one.
    fn make_room(&mut self, needed: usize) -> io::Result<Option<File>> {
        let held = self.at_hand().len();
        match &mut self.backing {
            Backing::Memory(buffer) => _ = buffer.drain(..self.start),
            // Copying only once half is consumed keeps the time linear.
            Backing::Spilled(file, _) if self.start < held => return file.try_clone().map(Some),
            _ if held.min(needed) > MOST_IN_MEMORY => {
                return spill_file(&[self.at_hand()]).map(Some);
            }
            _ => self.backing = Backing::Memory(self.at_hand().to_vec()),
        }
        self.start = 0;
        Ok(None)
    }
}

fn spill_file(parts: &[&[u8]]) -> io::Result<File> {
    let mut file = tempfile::tempfile().map_err(no_room)?;
    parts.iter().try_for_each(|part| file.write_all(part)).map_err(no_room)?;
    Ok(file)
}

pub(super) fn no_room(error: io::Error) -> io::Error {
    io::Error::other(format!(
        "cannot use a temporary file: {error}. Set TMPDIR to a disk with room"
    ))
}

fn standard_input() -> io::Result<File> {
    #[cfg(unix)]
    let handle = std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned();
    #[cfg(windows)]
    let handle = std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned();
    handle.map(File::from)
}

impl BufRead for Window {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.wait_for(1).is_empty()
            && let Some(fault) = self.fault.take()
        {
            return Err(fault);
        }
        let bytes = self.at_hand();
        Ok(&bytes[..bytes.len().min(SLICE)])
    }

    fn consume(&mut self, count: usize) {
        Window::consume(self, count);
    }
}

impl Read for Window {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let length = self.fill_buf()?.read(out)?;
        self.consume(length);
        Ok(length)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_too_long_for_memory_arrives_whole_and_reading_goes_on() {
        let all: Vec<u8> = (0..=250).collect::<Vec<u8>>().repeat(160_000);
        let mut window = Window::streaming(io::Cursor::new(all.clone())).unwrap();
        let mut at = 0;
        for length in [10, MOST_IN_MEMORY + 5, 3, MOST_IN_MEMORY * 2, 1 << 20] {
            assert!(window.wait_for(length)[..length] == all[at..at + length]);
            window.consume(length);
            at += length;
        }
        assert!(window.wait_for(usize::MAX) == &all[at..]);
    }
}
