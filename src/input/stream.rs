//! Reads a pipe on a thread of its own, so that a pause in it can be noticed.

use std::io::{self, ErrorKind, Read};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

const CHUNK: usize = 256 * 1024;
const CHUNKS_IN_FLIGHT: usize = 4;
/// Silence for this long is a pause, at which everything so far is shown.
pub(crate) const PAUSE: Duration = Duration::from_millis(50);

pub(super) enum Arrival<'a> {
    Bytes(&'a [u8]),
    Pause,
    End,
}

pub(super) struct Stream {
    filled: Receiver<io::Result<(Vec<u8>, usize)>>,
    emptied: Sender<Vec<u8>>,
    current: Option<Vec<u8>>,
}

impl Stream {
    pub fn start(mut reader: impl Read + Send + 'static) -> io::Result<Self> {
        let (send_filled, filled) = mpsc::sync_channel(CHUNKS_IN_FLIGHT);
        let (emptied, take_emptied) = mpsc::channel();
        std::thread::Builder::new().spawn(move || {
            loop {
                let mut chunk = take_emptied.try_recv().unwrap_or_else(|_| vec![0; CHUNK]);
                let read = match reader.read(&mut chunk) {
                    Ok(0) => return,
                    Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                    read => read,
                };
                let has_failed = read.is_err();
                if send_filled.send(read.map(|length| (chunk, length))).is_err() || has_failed {
                    return;
                }
            }
        })?;
        Ok(Self { filled, emptied, current: None })
    }

    pub fn next(&mut self) -> io::Result<Arrival<'_>> {
        if let Some(used) = self.current.take() {
            _ = self.emptied.send(used);
        }
        match self.filled.recv_timeout(PAUSE) {
            Ok(read) => {
                let (chunk, length) = read?;
                Ok(Arrival::Bytes(&self.current.insert(chunk)[..length]))
            }
            Err(RecvTimeoutError::Timeout) => Ok(Arrival::Pause),
            Err(RecvTimeoutError::Disconnected) => Ok(Arrival::End),
        }
    }
}
