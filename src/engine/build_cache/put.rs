//! Stores outputs and entries, each by a rename.
//!
//! Nothing is synced. What a power cut damages fails its hash, and is built again.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Read, Write};
use std::path::Path;
use std::time::{SystemTime, UNIX_EPOCH};

use tempfile::{NamedTempFile, TempPath};

use super::crc_xattr::{self, Crc};
use super::{ActionEntry, BuildCache, BuildCacheError, CachedOutput, OutputCondition, Result, at};
use crate::codec::gocache::{FileKind, Id};
use crate::input::gocache::{EntryNote, copy_hashed};

/// Starts the name of a file that is still being written.
pub(super) const STAGED_PREFIX: &str = ".staged-";

/// A body on its way to the disk. It is removed if it is dropped before [`BuildCache::commit`].
pub(crate) struct StagedOutput {
    writer: BufWriter<File>,
    path: TempPath,
    crc: Crc,
}

impl StagedOutput {
    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl Write for StagedOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write_all(bytes)?;
        self.crc.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

impl BuildCache {
    /// Streams `body` into the cache as the output of an action.
    ///
    /// # Errors
    ///
    /// If `body` cannot be read, or the cache cannot be written.
    pub fn put(&self, action_id: &[u8; 32], body: impl Read) -> Result<CachedOutput> {
        self.put_stream(action_id, None, SystemTime::now(), body)
    }

    /// Like [`Self::put`], for an output that was put elsewhere at `put_at`. It is refused unless
    /// `body` hashes to `output_id`.
    ///
    /// # Errors
    ///
    /// As [`Self::put`], and [`BuildCacheError::WrongOutputId`].
    pub fn import(
        &self,
        action_id: &[u8; 32],
        output_id: &[u8; 32],
        put_at: SystemTime,
        body: impl Read,
    ) -> Result<CachedOutput> {
        self.put_stream(action_id, Some(*output_id), put_at, body)
    }

    fn put_stream(
        &self,
        action_id: &Id,
        claimed: Option<Id>,
        put_at: SystemTime,
        body: impl Read,
    ) -> Result<CachedOutput> {
        let mut staged = self.stage()?;
        let (found, size) = copy_hashed(body, u64::MAX, &mut staged).map_err(at(&self.root))?;
        if let Some(claimed) = claimed.filter(|claimed| *claimed != found) {
            return Err(BuildCacheError::WrongOutputId { claimed, found });
        }
        let put_at = unix_nanos(put_at);
        self.commit(staged, ActionEntry { action_id: *action_id, output_id: found, size, put_at })
    }

    /// Starts a put, for a caller that hashes the body itself.
    pub(crate) fn stage(&self) -> Result<StagedOutput> {
        let (file, path) = self.temporary(0o755)?.into_parts();
        Ok(StagedOutput {
            writer: BufWriter::with_capacity(64 * 1024, file),
            path,
            crc: Crc::new(),
        })
    }

    /// Files a body under `entry`, whose output ID and size the caller has computed from it.
    pub(crate) fn commit(&self, staged: StagedOutput, entry: ActionEntry) -> Result<CachedOutput> {
        let output = self.commit_output(staged, entry)?;
        self.link(&entry).map(|()| output)
    }

    /// Like [`Self::commit`], but the entry is not filed.
    pub(crate) fn commit_output(
        &self,
        staged: StagedOutput,
        entry: ActionEntry,
    ) -> Result<CachedOutput> {
        self.hold(&entry.output_id);
        let target = FileKind::Output.path(&self.root, &entry.output_id);
        // Closed first, since a file that is open for writing cannot be run.
        let StagedOutput { writer, path: mut staged, crc } = staged;
        drop(writer.into_inner().map_err(|error| at(&target)(error.into_error()))?);
        crc_xattr::write(&staged, crc.finish(&entry.output_id));
        for _ in 0..8 {
            let Err(refused) = staged.persist_noclobber(&target) else {
                return Ok(CachedOutput { entry, path: target });
            };
            staged = refused.path;
            match refused.error.kind() {
                ErrorKind::NotFound => make_folder(&target).map_err(at(&target))?,
                ErrorKind::AlreadyExists => {
                    if let Some(output) = self.existing_output(entry)? {
                        return Ok(output);
                    }
                }
                _ => return Err(at(&target)(refused.error)),
            }
        }
        Err(at(&target)(io::Error::other("something else keeps taking this name")))
    }

    /// The output of `entry`, if it is there already and sound. Any other file of its name goes.
    fn existing_output(&self, entry: ActionEntry) -> Result<Option<CachedOutput>> {
        let Some(file) = self.claim_output(&entry.output_id)? else {
            let path = FileKind::Output.path(&self.root, &entry.output_id);
            if path.is_symlink() {
                self.remove_file(FileKind::Output, &entry.output_id)?;
            }
            return Ok(None);
        };
        if let Ok(OutputCondition::Sound) = self.examine(&entry, &file) {
            return Ok(Some(CachedOutput { entry, path: file.path }));
        }
        self.discard_output(&entry.output_id, &file).map(|_| None)
    }

    /// Files an entry whose output is there already.
    pub(crate) fn link(&self, entry: &ActionEntry) -> Result<()> {
        self.replace(
            &FileKind::Action.path(&self.root, &entry.action_id),
            entry.encode().as_bytes(),
        )
    }

    /// Call it before [`Self::link`], so that the entry is never seen without its note.
    pub(crate) fn write_note(&self, entry: &ActionEntry, note: &EntryNote) -> Result<()> {
        let path = EntryNote::path(&self.root, &entry.action_id);
        if *note == EntryNote::default() && !path.exists() {
            return Ok(());
        }
        // A first note is written in place, which is quicker. Half of one only makes a miss.
        let json = note.encode(entry);
        let first = File::create_new(&path).and_then(|mut file| file.write_all(&json));
        first.or_else(|_| self.replace(&path, &json))
    }

    fn replace(&self, target: &Path, bytes: &[u8]) -> Result<()> {
        let (mut file, staged) = self.temporary(0o666)?.into_parts();
        file.write_all(bytes).map_err(at(target))?;
        drop(file);
        let Err(refused) = staged.persist(target) else { return Ok(()) };
        if target.is_dir() {
            fs::remove_dir_all(target).map_err(at(target))?;
        }
        make_folder(target).and_then(|()| Ok(refused.path.persist(target)?)).map_err(at(target))
    }

    fn temporary(&self, mode: u32) -> Result<NamedTempFile> {
        let mut options = File::options();
        options.write(true).create_new(true);
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, mode);
        #[cfg(not(unix))]
        let _ = mode;
        let create = || {
            let mut builder = tempfile::Builder::new();
            builder.prefix(STAGED_PREFIX).make_in(&self.root, |path| options.open(path))
        };
        // Someone may have deleted the whole cache under a running build.
        create()
            .or_else(|_| Self::create(&self.root).and_then(|_| create().map_err(at(&self.root))))
    }
}

fn make_folder(file: &Path) -> io::Result<()> {
    file.parent().map_or(Ok(()), fs::create_dir_all)
}

/// A time as an entry holds it, which is never before 1970.
pub(crate) fn unix_nanos(time: SystemTime) -> i64 {
    let nanos = time.duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos();
    nanos.try_into().unwrap_or(i64::MAX)
}
