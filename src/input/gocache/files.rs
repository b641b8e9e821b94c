//! The entries and outputs of a build cache, one at a time.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use sha2::{Digest, Sha256};

use crate::codec::gocache::{ActionEntry, ENTRY_LENGTH, FileKind, Id};

/// Small enough that a piece is still in the processor's cache when it is hashed.
const PIECE: usize = 128 * 1024;

/// Turns "not found" into `None`.
pub(crate) fn if_present<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(None)
        }
        other => other.map(Some),
    }
}

/// The entries and outputs whose ID starts with `first_byte`. Other files are passed over.
pub(crate) fn list_folder(root: &Path, first_byte: u8) -> io::Result<Vec<(FileKind, Id)>> {
    Ok(list_folder_and_others(root, first_byte)?.0)
}

/// Like [`list_folder`], with the number of other files.
pub(super) fn list_folder_and_others(
    root: &Path,
    first_byte: u8,
) -> io::Result<(Vec<(FileKind, Id)>, u64)> {
    let (mut files, mut others) = (Vec::new(), 0);
    let folder = if_present(fs::read_dir(root.join(const_hex::encode([first_byte]))))?;
    for file in folder.into_iter().flatten() {
        match FileKind::of_name(file?.file_name().as_encoded_bytes()) {
            Some((kind, id)) if id[0] == first_byte => files.push((kind, id)),
            _ => others += 1,
        }
    }
    files.sort_unstable_by_key(|&(kind, id)| (id, kind));
    Ok((files, others))
}

/// An `-a` file.
pub(crate) struct EntryFile {
    pub used_at: SystemTime,
    /// The entry, or why go would not accept it.
    pub content: Result<ActionEntry, String>,
}

impl EntryFile {
    pub fn read(root: &Path, action_id: &Id) -> io::Result<Option<Self>> {
        let path = FileKind::Action.path(root, action_id);
        let Some(file) = if_present(open_without_waiting(&path))? else { return Ok(None) };
        let metadata = file.metadata()?;
        let content = if metadata.is_file() {
            let mut bytes = Vec::with_capacity(ENTRY_LENGTH + 1);
            file.take(metadata.len().min(ENTRY_LENGTH as u64 + 1)).read_to_end(&mut bytes)?;
            ActionEntry::decode(&bytes, action_id)
        } else {
            Err("an entry is a regular file, but this is not".into())
        };
        Ok(Some(Self { used_at: metadata.modified()?, content }))
    }
}

/// Opening a FIFO would otherwise wait for a writer.
pub(super) fn open_without_waiting(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::custom_flags(&mut options, libc::O_NONBLOCK);
    options.read(true).open(path)
}

/// A `-d` file, or the one executable in a `-d` directory.
#[derive(Clone, Debug)]
pub(crate) struct OutputFile {
    /// Where the content is.
    pub path: PathBuf,
    pub metadata: Metadata,
    /// The modification time of the `-d` name, which a use refreshes.
    pub used_at: SystemTime,
    /// Whether it lies in a directory, as go caches a program that it runs.
    pub is_program: bool,
}

impl OutputFile {
    /// A file that a cache program has named, wherever it lies.
    pub fn at(path: PathBuf) -> io::Result<Self> {
        let metadata = fs::metadata(&path)?;
        Ok(Self { path, used_at: metadata.modified()?, metadata, is_program: false })
    }

    pub fn find(root: &Path, output_id: &Id) -> io::Result<Option<Self>> {
        let path = FileKind::Output.path(root, output_id);
        let Some(metadata) = if_present(fs::metadata(&path))? else { return Ok(None) };
        let (used_at, is_program) = (metadata.modified()?, metadata.is_dir());
        if is_program {
            let files = if_present(fs::read_dir(&path))?.into_iter().flatten();
            if let [only] = &files.take(2).collect::<io::Result<Vec<_>>>()?[..]
                && let Some(metadata) = if_present(fs::metadata(only.path()))?
            {
                return Ok(Some(Self { path: only.path(), metadata, used_at, is_program }));
            }
        }
        Ok(Some(Self { path, metadata, used_at, is_program }))
    }

    /// The size of the content. A device, or a directory without exactly one file, has none.
    pub fn size(&self) -> Option<u64> {
        self.metadata.is_file().then_some(self.metadata.len())
    }

    /// Reads the content into `copy`. Returns its SHA-256, or `None` if there is none to read.
    pub fn hash(&self, copy: &mut impl Write) -> io::Result<Option<Id>> {
        let Some(size) = self.size() else { return Ok(None) };
        let file = if_present(open_without_waiting(&self.path))?;
        file.map(|file| Ok(copy_hashed(file.take(size), size, copy)?.0)).transpose()
    }

    /// Like [`Self::hash`], without the hash.
    pub fn copy_to(&self, copy: &mut impl Write) -> io::Result<Option<()>> {
        let Some(size) = self.size() else { return Ok(None) };
        let file = if_present(open_without_waiting(&self.path))?;
        file.map(|file| for_each_piece(file.take(size), size, |piece| copy.write_all(piece)))
            .transpose()
    }

    /// Whether `later` is this same file, not replaced and not written to since.
    pub fn is_unchanged(&self, later: &Self) -> bool {
        self.is_same_file(later) && self.metadata.modified().ok() == later.metadata.modified().ok()
    }

    /// Whether `later` is this same file, at the same size. A use may have refreshed its time.
    pub fn is_same_file(&self, later: &Self) -> bool {
        #[cfg(unix)]
        let identity = std::os::unix::fs::MetadataExt::ino;
        #[cfg(not(unix))]
        let identity = |metadata: &Metadata| metadata.created().ok();
        identity(&self.metadata) == identity(&later.metadata) && self.size() == later.size()
    }
}

/// Copies all of `from`, and returns its SHA-256 and its size. `size_hint` only sizes the buffer.
pub(crate) fn copy_hashed(
    from: impl Read,
    size_hint: u64,
    to: &mut impl Write,
) -> io::Result<(Id, u64)> {
    let (mut hasher, mut size) = (Sha256::new(), 0);
    for_each_piece(from, size_hint, |piece| {
        hasher.update(piece);
        size += piece.len() as u64;
        to.write_all(piece)
    })?;
    Ok((hasher.finalize().into(), size))
}

fn for_each_piece(
    mut from: impl Read,
    size_hint: u64,
    mut take: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let mut piece = vec![0; size_hint.clamp(512, PIECE as u64) as usize];
    loop {
        match from.read(&mut piece) {
            Ok(0) => return Ok(()),
            Ok(length) => take(&piece[..length])?,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}
