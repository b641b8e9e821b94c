//! The secrets of TLS connections, in the key log format of NSS that `SSLKEYLOGFILE` names.
//!
//! A file may still grow, so it is read on whenever a secret is missing.

use std::collections::{HashMap, VecDeque};
use std::fmt;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use crate::os::sync::lock;

/// No line with a secret is longer, even in UTF-16.
const LONGEST_LINE: u64 = 64 * 1024;
/// How many sessions of TLS 1.2 are remembered, since they may be resumed.
const RECENT_SESSIONS: usize = 256;
/// How long a key log that is a pipe is waited for, before reading goes on beside it.
const PIPE_PATIENCE: Duration = Duration::from_millis(300);

/// The random number of a client's hello, which names the connection.
pub(super) type ClientRandom = [u8; 32];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum SecretKind {
    /// The master secret of TLS 1.2.
    Master,
    ClientHandshake,
    ServerHandshake,
    ClientTraffic,
    ServerTraffic,
}

const LABELS: [(&str, SecretKind); 5] = [
    ("CLIENT_RANDOM", SecretKind::Master),
    ("CLIENT_HANDSHAKE_TRAFFIC_SECRET", SecretKind::ClientHandshake),
    ("SERVER_HANDSHAKE_TRAFFIC_SECRET", SecretKind::ServerHandshake),
    ("CLIENT_TRAFFIC_SECRET_0", SecretKind::ClientTraffic),
    ("SERVER_TRAFFIC_SECRET_0", SecretKind::ServerTraffic),
];

/// Its clones share their secrets, so that a pipe serves every reading of the inputs.
#[derive(Clone, Default)]
pub(crate) struct KeyLog {
    path: Option<PathBuf>,
    shared: Arc<Mutex<Secrets>>,
}

#[derive(Default)]
struct Secrets {
    known: HashMap<(ClientRandom, SecretKind), Vec<u8>>,
    recent_masters: VecDeque<Vec<u8>>,
    /// Grows whenever a secret is added.
    revision: u64,
    /// Where the last whole line of the file ends, and how long the file then was.
    read_until: u64,
    seen_length: u64,
    is_pipe_open: bool,
    fault: Option<String>,
}

/// A secret must not reach a log by way of `{:?}`.
impl fmt::Debug for KeyLog {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("KeyLog").field("path", &self.path).finish_non_exhaustive()
    }
}

/// The secrets in some lines. Only their words count, and the zeros of UTF-16 do not.
fn secrets_in(text: &[u8]) -> Vec<((ClientRandom, SecretKind), Vec<u8>)> {
    let text: Vec<_> = text.iter().copied().filter(|&byte| byte != 0).collect();
    let words = text.split(|byte| !byte.is_ascii_alphanumeric() && *byte != b'_');
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    let secret = |words: &[&[u8]]| {
        let (_, kind) = LABELS.iter().find(|(l, _)| l.as_bytes().eq_ignore_ascii_case(words[0]))?;
        let secret = const_hex::decode(words[2]).ok().filter(|s| matches!(s.len(), 32 | 48))?;
        Some(((const_hex::decode_to_array(words[1]).ok()?, *kind), secret))
    };
    words.windows(3).filter_map(secret).collect()
}

impl KeyLog {
    /// The file is not opened before a connection needs it.
    pub fn in_file(path: &Path) -> Self {
        Self { path: Some(path.into()), shared: Arc::default() }
    }

    pub fn is_key_log(head: &[u8]) -> bool {
        !secrets_in(head).is_empty()
    }

    /// Whether there is a file, or a capture has brought secrets.
    pub fn is_given(&self) -> bool {
        self.path.is_some() || lock(&self.shared).revision > 0
    }

    pub fn add_lines(&self, text: &[u8]) {
        let (found, mut secrets) = (secrets_in(text), lock(&self.shared));
        secrets.revision += found.len() as u64;
        secrets.known.extend(found);
    }

    /// Reads what has been added to the file. Returns a number that grows with each new secret.
    pub fn refresh(&self) -> u64 {
        let fault = self.path.as_ref().and_then(|path| {
            let error = self.read_on(path).err()?;
            Some(format!("the key log {} cannot be read: {error}", path.display()))
        });
        let mut secrets = lock(&self.shared);
        secrets.fault = fault;
        secrets.revision
    }

    fn read_on(&self, path: &Path) -> io::Result<()> {
        let (metadata, mut secrets) = (path.metadata()?, lock(&self.shared));
        if metadata.is_dir() {
            return Err(io::ErrorKind::IsADirectory.into());
        } else if !metadata.is_file() {
            if !std::mem::replace(&mut secrets.is_pipe_open, true) {
                drop(secrets);
                let (own, path, (done, end)) = (self.clone(), path.to_owned(), mpsc::channel());
                let read =
                    move || done.send(File::open(path).and_then(|pipe| own.read_lines(pipe)));
                std::thread::Builder::new().spawn(read)?;
                _ = end.recv_timeout(PIPE_PATIENCE);
            }
            return Ok(());
        } else if metadata.len() == secrets.seen_length {
            return Ok(());
        }
        // A file that has shrunk was started again.
        let start = if metadata.len() < secrets.seen_length { 0 } else { secrets.read_until };
        drop(secrets);
        let mut file = File::open(path)?;
        file.seek(SeekFrom::Start(start))?;
        let length = self.read_lines(file)?;
        let mut secrets = lock(&self.shared);
        (secrets.read_until, secrets.seen_length) = (start + length, metadata.len());
        Ok(())
    }

    /// Returns the length of the lines that have their end. The last may be half written.
    fn read_lines(&self, file: File) -> io::Result<u64> {
        let (mut text, mut line, mut read, mut whole) = (BufReader::new(file), Vec::new(), 0, 0);
        while text.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line)? > 0 {
            self.add_lines(&line);
            read += line.len() as u64;
            whole = if line.ends_with(b"\n") { read } else { whole };
            line.clear();
        }
        Ok(whole)
    }

    /// Why a connection's secret is missing.
    pub fn explain_absence(&self) -> String {
        let secrets = lock(&self.shared);
        match (&secrets.fault, &self.path) {
            (Some(fault), _) => fault.clone(),
            (_, Some(path)) if secrets.known.is_empty() => {
                format!("{} has no line with a TLS secret", path.display())
            }
            _ => "the key log has no secret for it".into(),
        }
    }

    pub(super) fn secret(&self, random: &ClientRandom, kind: SecretKind) -> Option<Vec<u8>> {
        lock(&self.shared).known.get(&(*random, kind)).cloned()
    }

    /// Go logs no secret for a session of TLS 1.2 that it resumes. It is that of an earlier one.
    pub(super) fn recent_masters(&self) -> Vec<Vec<u8>> {
        lock(&self.shared).recent_masters.iter().cloned().collect()
    }

    pub(super) fn note_master(&self, master: Vec<u8>) {
        let recent = &mut lock(&self.shared).recent_masters;
        recent.retain(|known| *known != master);
        recent.push_front(master);
        recent.truncate(RECENT_SESSIONS);
    }
}
