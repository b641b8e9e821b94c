//! Shares outputs between machines.
//!
//! An output is cut into pieces of 1 MiB, each compressed with zstd. The value under an action's
//! key is its entry, as in Go's own cache, followed by the first piece, so that most hits take one
//! round trip. Further pieces are filed under the output's ID, and are written first.

mod link;
mod redis;

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use sha2::{Digest, Sha256};

use self::link::Link;
pub(crate) use self::redis::Redis;
use super::{Warn, lock};
use crate::codec::gocache::{ActionEntry, ENTRY_LENGTH, Id};
use crate::engine::build_cache::CachedOutput;

const PIECE: u64 = 1 << 20;
const UPLOADERS: usize = 4;

/// A service that keeps values under keys. It may lose any of them at any time.
pub(crate) trait Remote: Send + Sync {
    /// What messages call it. It holds no password.
    fn name(&self) -> &str;
    fn connect(&self) -> Result<Box<dyn Connection>, String>;
}

/// One thread's way to a [`Remote`]. Its calls may block for any time.
pub(crate) trait Connection {
    fn get(&mut self, key: &str) -> Result<Option<Vec<u8>>, String>;
    fn put(&mut self, key: &str, value: &[u8]) -> Result<(), String>;
}

/// What crossed the network. Bytes are counted as compressed.
#[derive(Clone, Copy, Default)]
pub(crate) struct Traffic {
    pub uploads: u64,
    pub sent_bytes: u64,
    pub received_bytes: u64,
}

/// Downloads and uploads. Nothing here fails: a remote in trouble has no outputs and takes none.
pub(crate) struct Exchange {
    link: Arc<Link>,
    uploads: Mutex<Option<Uploads>>,
}

struct Uploads {
    queue: Sender<CachedOutput>,
    /// Each returns how many outputs it uploaded.
    threads: Vec<JoinHandle<u64>>,
}

impl Exchange {
    pub fn start(remote: Arc<dyn Remote>, may_upload: bool, timeout: Duration, warn: Warn) -> Self {
        let link = Arc::new(Link::new(remote, timeout, warn));
        let uploads = may_upload.then(|| {
            let (queue, waiting) = mpsc::channel();
            let waiting = Arc::new(Mutex::new(waiting));
            let start = |_| {
                let (link, waiting) = (link.clone(), waiting.clone());
                let outputs = std::iter::from_fn(move || lock(&waiting).recv().ok());
                let work = move || outputs.filter_map(|o| upload(&link, &o)).count() as u64;
                thread::Builder::new().spawn(work).ok()
            };
            Uploads { queue, threads: (0..UPLOADERS).filter_map(start).collect() }
        });
        Self { link, uploads: Mutex::new(uploads) }
    }

    pub(super) fn name(&self) -> &str {
        self.link.name()
    }

    pub(super) fn download(&self, action_id: &Id) -> Option<Download<'_>> {
        let value = self.link.get(action_key(action_id))?;
        let (entry, first_piece) = value.split_at_checked(ENTRY_LENGTH)?;
        let entry = ActionEntry::decode(entry, action_id).ok()?;
        let mut download = Download {
            entry,
            link: &self.link,
            piece: Cursor::default(),
            pieces_read: 0,
            state: State::Reading,
        };
        download.unpack(first_piece);
        Some(download)
    }

    pub(super) fn upload_later(&self, output: CachedOutput) {
        if let Some(uploads) = &*lock(&self.uploads) {
            _ = uploads.queue.send(output);
        }
    }

    /// Waits for the uploads.
    pub(super) fn finish(&self) -> Traffic {
        let threads = lock(&self.uploads).take().map(|uploads| uploads.threads);
        let uploads = threads.into_iter().flatten().filter_map(|thread| thread.join().ok()).sum();
        Traffic { uploads, ..self.link.traffic() }
    }
}

fn action_key(action_id: &Id) -> String {
    format!("cachescope:go:v1:action:{}", const_hex::encode(action_id))
}

fn piece_key(output_id: &Id, index: u64) -> String {
    format!("cachescope:go:v1:piece:{}:{index}", const_hex::encode(output_id))
}

/// Nothing points to the pieces until the file has proved to be what was put.
fn upload(link: &Link, output: &CachedOutput) -> Option<()> {
    let entry = &output.entry;
    let mut file = link.is_usable().then(|| File::open(&output.path).ok())??;
    let mut hasher = Sha256::new();
    let mut next_piece = || {
        let mut piece = Vec::with_capacity(entry.size.min(PIECE) as usize);
        file.by_ref().take(PIECE).read_to_end(&mut piece).ok()?;
        hasher.update(&piece);
        zstd::bulk::compress(&piece, 1).ok()
    };
    let value = [entry.encode().into_bytes(), next_piece()?].concat();
    for index in 1..entry.size.div_ceil(PIECE) {
        link.put(piece_key(&entry.output_id, index), next_piece()?)?;
    }
    let is_sound = hasher.finalize()[..] == entry.output_id;
    is_sound.then(|| link.put(action_key(&entry.action_id), value))?
}

/// An output's bytes. They end early where a piece is missing or damaged, and so fail their hash.
pub(super) struct Download<'a> {
    pub entry: ActionEntry,
    link: &'a Link,
    piece: Cursor<Vec<u8>>,
    pieces_read: u64,
    state: State,
}

#[derive(PartialEq)]
enum State {
    Reading,
    Missing,
    Damaged,
}

impl Download<'_> {
    /// Whether a piece had expired or could not be fetched, which is no damage.
    pub fn lacks_a_piece(&self) -> bool {
        self.state == State::Missing
    }

    fn unpack(&mut self, packed: &[u8]) {
        let expected = (self.entry.size - self.pieces_read * PIECE).min(PIECE) as usize;
        self.pieces_read += 1;
        match zstd::bulk::decompress(packed, expected) {
            Ok(piece) if piece.len() == expected => self.piece = Cursor::new(piece),
            _ => self.state = State::Damaged,
        }
    }
}

impl Read for Download<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let is_drained = self.piece.position() == self.piece.get_ref().len() as u64;
        if is_drained && self.state == State::Reading && self.pieces_read * PIECE < self.entry.size
        {
            match self.link.get(piece_key(&self.entry.output_id, self.pieces_read)) {
                Some(packed) => self.unpack(&packed),
                None => self.state = State::Missing,
            }
        }
        self.piece.read(out)
    }
}
