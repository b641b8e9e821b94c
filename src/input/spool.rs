//! Bytes kept for later: in memory while they are few, then in a temporary file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use super::window::no_room;

const MOST_IN_MEMORY: usize = 8 << 20;
const PIECE: usize = 256 * 1024;

#[derive(Default)]
pub(crate) struct Spool {
    file: Option<File>,
    /// How much is in the file. `recent` follows it.
    written: u64,
    recent: Vec<u8>,
}

impl Spool {
    pub fn len(&self) -> u64 {
        self.written + self.recent.len() as u64
    }

    pub fn clear(&mut self) {
        (self.file, self.written) = (None, 0);
        self.recent.clear();
    }

    /// Appends the parts as one piece, and returns where it starts.
    #[inline(always)]
    pub fn push(&mut self, parts: &[&[u8]]) -> io::Result<u64> {
        let (start, length) = (self.len(), parts.iter().map(|part| part.len()).sum::<usize>());
        // Once there is a file, a buffer that stays in the processor's cache is the fastest.
        let most = if self.file.is_some() { PIECE } else { MOST_IN_MEMORY };
        if self.recent.len() + length > most {
            let mut recent = std::mem::take(&mut self.recent);
            self.append_to_file(&recent)?;
            recent.clear();
            recent.shrink_to(PIECE);
            self.recent = recent;
        }
        for part in parts {
            if length > most {
                self.append_to_file(part)?;
            } else {
                self.recent.extend_from_slice(part);
            }
        }
        Ok(start)
    }

    fn append_to_file(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file_at(self.written).and_then(|file| file.write_all(bytes)).map_err(no_room)?;
        self.written += bytes.len() as u64;
        Ok(())
    }

    fn file_at(&mut self, at: u64) -> io::Result<&mut File> {
        let file = match self.file.take() {
            Some(file) => self.file.insert(file),
            None => self.file.insert(tempfile::tempfile()?),
        };
        file.seek(SeekFrom::Start(at)).map(|_| file)
    }

    /// How many of `length` bytes at `at` are in the file, and where the rest starts in memory.
    fn split(&self, at: u64, length: usize) -> (usize, usize) {
        let in_file = self.written.saturating_sub(at).min(length as u64);
        (in_file as usize, at.saturating_sub(self.written) as usize)
    }

    /// Replaces bytes that were pushed before.
    pub fn overwrite(&mut self, at: u64, bytes: &[u8]) -> io::Result<()> {
        let (in_file, start) = self.split(at, bytes.len());
        let (early, late) = bytes.split_at(in_file);
        if in_file > 0 {
            self.file_at(at).and_then(|file| file.write_all(early)).map_err(no_room)?;
        }
        self.recent[start..start + late.len()].copy_from_slice(late);
        Ok(())
    }

    /// Appends `length` bytes that were pushed before to `out`.
    pub fn read(&mut self, at: u64, length: usize, out: &mut Vec<u8>) -> io::Result<()> {
        let (in_file, start) = self.split(at, length);
        if in_file > 0 {
            let end = out.len();
            out.resize(end + in_file, 0);
            self.file_at(at).and_then(|file| file.read_exact(&mut out[end..])).map_err(no_room)?;
        }
        out.extend_from_slice(&self.recent[start..start + length - in_file]);
        Ok(())
    }

    /// Hands over everything, piece by piece, each with its offset.
    pub fn replay<E: From<io::Error>>(
        &mut self,
        mut take: impl FnMut(u64, &[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut piece = Vec::new();
        for at in (0..self.len()).step_by(PIECE) {
            piece.clear();
            self.read(at, (self.len() - at).min(PIECE as u64) as usize, &mut piece)?;
            take(at, &piece)?;
        }
        Ok(())
    }

    /// Everything, from the start.
    pub fn into_reader(mut self) -> io::Result<Box<dyn Read>> {
        if self.written > 0 {
            self.file_at(0)?;
        }
        let recent = io::Cursor::new(self.recent);
        Ok(match self.file {
            Some(file) => Box::new(io::BufReader::with_capacity(PIECE, file).chain(recent)),
            None => Box::new(recent),
        })
    }
}
