//! Reads a pipe on a thread of its own, so that a pause in it can be noticed.

use std::io::{self, ErrorKind, Read};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use crate::os::interrupt;

const CHUNK: usize = 256 * 1024;
const CHUNKS_IN_FLIGHT: usize = 4;
/// Silence for this long is a pause, at which everything so far is shown.
const PAUSE: Duration = Duration::from_millis(50);
/// A writer that sends less than [`TRICKLE`] in this time counts as pausing too.
const ROUND: Duration = Duration::from_millis(80);
const TRICKLE: usize = 32 * 1024;
/// How long after Ctrl-C a writer may go on with what it had buffered.
const LAST_WORDS: Duration = Duration::from_millis(200);

pub(super) enum StreamInput<'a> {
    Bytes(&'a [u8]),
    Pause,
    End,
}

pub(super) struct ReadAhead {
    filled: Receiver<io::Result<(Vec<u8>, usize)>>,
    emptied: Sender<Vec<u8>>,
    current: Option<Vec<u8>>,
    round_began: Instant,
    round_bytes: usize,
    /// Set for a pipe or a keyboard, which Ctrl-C may end.
    live_since: Option<Instant>,
    interrupted_at: Option<Instant>,
}

impl ReadAhead {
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
        let (current, round_bytes, live_since, interrupted_at) = Default::default();
        let round_began = Instant::now();
        Ok(Self { filled, emptied, current, round_began, round_bytes, live_since, interrupted_at })
    }

    pub fn start_live(reader: impl Read + Send + 'static) -> io::Result<Self> {
        interrupt::note_live_input();
        Ok(Self { live_since: Some(Instant::now()), ..Self::start(reader)? })
    }

    /// Whether a round has just ended in which little came.
    fn has_trickled(&mut self) -> bool {
        if self.round_began.elapsed() < ROUND {
            return false;
        }
        self.round_began = Instant::now();
        std::mem::take(&mut self.round_bytes) < TRICKLE
    }

    pub fn next(&mut self) -> io::Result<StreamInput<'_>> {
        if let Some(used) = self.current.take() {
            _ = self.emptied.send(used);
        }
        let is_ending = self.interrupted_at.is_some();
        let patience = if !is_ending && self.has_trickled() { Duration::ZERO } else { PAUSE };
        let received = self.filled.recv_timeout(patience);
        if let (Some(since), Err(RecvTimeoutError::Disconnected)) = (self.live_since, &received) {
            interrupt::await_late_signal(since.elapsed());
        }
        if self.live_since.is_some() && interrupt::ends_input() {
            let since = self.interrupted_at.get_or_insert_with(Instant::now);
            if is_ending && (received.is_err() || since.elapsed() > LAST_WORDS) {
                return Ok(StreamInput::End);
            }
        }
        match received {
            Ok(read) => {
                let (chunk, length) = read?;
                self.round_bytes += length;
                Ok(StreamInput::Bytes(&self.current.insert(chunk)[..length]))
            }
            Err(RecvTimeoutError::Timeout) => Ok(StreamInput::Pause),
            Err(RecvTimeoutError::Disconnected) => Ok(StreamInput::End),
        }
    }
}
