//! Passes both pipes through unchanged, and keeps a transcript with timings.
//!
//! The files are logs: bytes are saved before they are passed on, so a transcript is complete when
//! go ends, and shows how far things got if either side dies.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufRead, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Instant, SystemTime};

use anyhow::{Context, Result};

use crate::codec::cacheprog::{Message, Reader};
use crate::codec::json::Object;
use crate::engine::build_cache::unix_nanos;
use crate::os::sync::lock;
use crate::report::terminal::print_warning;

/// Runs `program` between this process's standard input and output. Returns its exit status as a
/// shell reports it.
pub(crate) fn record(directory: &Path, program: &[OsString]) -> Result<u8> {
    let (name, arguments) = program.split_first().context("no program was given")?;
    leave_signals_to_go();
    let recording = Recording::create(directory)?;
    let mut command = Command::new(name);
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = match command.spawn() {
        Ok(child) => child,
        Err(error) => {
            recording.discard();
            return Err(error).with_context(|| format!("cannot start {}", name.display()));
        }
    };
    let pipes = child.stdout.take().zip(child.stdin.take()).context("the program has no pipes")?;
    recording.relay((io::stdin(), io::stdout()), pipes)?;
    Ok(shell_code(child.wait()?))
}

/// Ctrl-C reaches go too, which may be waiting for a program to shut down, and would stop with an
/// error if its cache vanished. This process ends when go closes the pipe. With SIGXFSZ caught, a
/// write beyond the size limit fails like any other.
pub(super) fn leave_signals_to_go() {
    #[cfg(unix)]
    for signal in [libc::SIGINT, libc::SIGQUIT, libc::SIGXFSZ] {
        _ = signal_hook::flag::register(signal, Arc::default());
    }
}

/// An exit status as a shell reports it.
pub(super) fn shell_code(status: ExitStatus) -> u8 {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        return 128 + signal as u8;
    }
    status.code().and_then(|code| code.try_into().ok()).unwrap_or(u8::MAX)
}

/// The three files of one go command.
pub(super) struct Recording {
    requests: TranscriptWriter,
    responses: TranscriptWriter,
    timings: TranscriptWriter,
}

struct SentRequest {
    command: String,
    sent_at: SystemTime,
    clock: Instant,
}

impl Recording {
    pub fn create(directory: &Path) -> Result<Self> {
        Self::create_files(directory)
            .with_context(|| format!("cannot write into {}", directory.display()))
    }

    /// The names sort by time, and differ between programs that start together.
    fn create_files(directory: &Path) -> io::Result<Self> {
        fs::create_dir_all(directory)?;
        let time = jiff::Timestamp::now().strftime("%Y%m%dT%H%M%S%6fZ").to_string();
        let log = |extension| {
            let path = directory.join(format!("{time}-{}.{extension}", std::process::id()));
            File::create_new(&path).map(|file| TranscriptWriter { file: Some(file), path })
        };
        let (requests, responses) = (log("requests")?, log("responses")?);
        Ok(Self { requests, responses, timings: log("timings")? })
    }

    /// Removes the files of a program that never started.
    fn discard(self) {
        for log in [self.requests, self.responses, self.timings] {
            _ = fs::remove_file(log.path);
        }
    }

    /// Returns when the program's output ends. Go may keep its own pipe open beyond that.
    pub fn relay(
        self,
        (from_go, to_go): (impl Read + Send + 'static, impl Write),
        (from_program, to_program): (impl Read, impl Write + Send + 'static),
    ) -> io::Result<()> {
        let Self { requests, responses, mut timings } = self;
        let unanswered = Arc::new(Mutex::new(HashMap::new()));
        let asked = unanswered.clone();
        thread::Builder::new().spawn(move || {
            Tap::new(from_go, to_program, requests).run(|message| {
                let Message::Request(request) = message else { return };
                let (sent_at, clock) = (SystemTime::now(), Instant::now());
                lock(&asked)
                    .insert(request.id, SentRequest { command: request.command, sent_at, clock });
            });
        })?;
        Tap::new(from_program, to_go, responses).run(|message| {
            let Message::Response(response) = message else { return };
            let Some(asked) = lock(&unanswered).remove(&response.id) else { return };
            let mut line = Vec::new();
            (Object::new(&mut line).number("id", response.id).text("command", &asked.command))
                .time("sent_at", unix_nanos(asked.sent_at).into())
                .number("latency_us", asked.clock.elapsed().as_micros())
                .end_line();
            timings.append(&line);
        });
        Ok(())
    }
}

/// A file whose failure costs a warning, and not the build.
struct TranscriptWriter {
    file: Option<File>,
    path: PathBuf,
}

impl TranscriptWriter {
    fn append(&mut self, bytes: &[u8]) {
        if let Some(Err(error)) = self.file.as_mut().map(|file| file.write_all(bytes)) {
            print_warning(format_args!("{} ends early: {error}", self.path.display()));
            self.file = None;
        }
    }
}

/// One direction. A chunk is passed on when its reader has seen all of it and asks for more, so a
/// request is always noted before its answer can arrive.
struct Tap<R, W> {
    from: R,
    to: Option<W>,
    log: TranscriptWriter,
    chunk: Box<[u8]>,
    filled: usize,
    consumed: usize,
}

impl<R: Read, W: Write> Tap<R, W> {
    fn new(from: R, to: W, log: TranscriptWriter) -> Self {
        Self { from, to: Some(to), log, chunk: vec![0; 64 * 1024].into(), filled: 0, consumed: 0 }
    }

    fn run(mut self, mut note: impl FnMut(Message)) {
        let mut reader = Reader::new(&mut self);
        while let Ok(Some(message)) = reader.next_message() {
            note(message);
        }
        // What breaks the protocol is passed on and saved like the rest, without timings.
        _ = io::copy(&mut self, &mut io::sink());
    }
}

impl<R: Read, W: Write> BufRead for Tap<R, W> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.consumed == self.filled {
            let seen = &self.chunk[..self.filled];
            self.log.append(seen);
            self.to.take_if(|to| to.write_all(seen).and_then(|()| to.flush()).is_err());
            (self.filled, self.consumed) = (0, 0);
            self.filled = loop {
                match self.from.read(&mut self.chunk) {
                    Err(error) if error.kind() == ErrorKind::Interrupted => {}
                    other => break other?,
                }
            };
        }
        Ok(&self.chunk[self.consumed..self.filled])
    }

    fn consume(&mut self, count: usize) {
        self.consumed += count;
    }
}

impl<R: Read, W: Write> Read for Tap<R, W> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?.read(out).inspect(|&count| self.consume(count))
    }
}
