//! A running cache program. Each pipe has a thread, so that no hang of the program is ours.

use std::ffi::OsString;
use std::io::{self, BufReader, Read};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};
use std::{fs, thread};

use crate::codec::cacheprog::{Message, Reader, Request, Response};

/// What to start.
pub(super) struct Program {
    pub name: String,
    pub arguments: Vec<String>,
    pub environment: Vec<(&'static str, OsString)>,
}

pub(super) type BodyReader = Box<dyn Read + Send>;

pub(super) enum ProgramEvent {
    /// The first byte of this request is about to be written.
    Sending(i64, Instant),
    Response(Box<Response>, Instant),
    Garbage(String),
    EndOfOutput,
}

/// The program is killed when this is dropped.
pub(super) struct ProgramProcess {
    child: Child,
    requests: Option<Sender<(Request, BodyReader)>>,
    events: Receiver<ProgramEvent>,
}

impl ProgramProcess {
    pub fn start(program: &Program) -> io::Result<Self> {
        let mut command = Command::new(&program.name);
        command.args(&program.arguments).envs(program.environment.iter().cloned());
        let child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
        let mut child = child.map_err(|error| {
            let name = &program.name;
            io::Error::other(format!(
                "cannot start {name}: {error}. --exec runs it without a shell"
            ))
        })?;
        let pipes = child.stdin.take().zip(child.stdout.take());
        let ((requests, unsent), (read_event, events)) =
            (mpsc::channel(), mpsc::sync_channel(1024));
        let process = Self { child, requests: Some(requests), events };
        let (mut stdin, stdout) = pipes.ok_or(io::ErrorKind::BrokenPipe)?;

        let write_event = read_event.clone();
        thread::Builder::new().spawn(move || {
            unsent.iter().try_for_each(|(request, body)| {
                write_event.send(ProgramEvent::Sending(request.id, Instant::now())).ok()?;
                request.write(&mut stdin, body).ok()
            })
        })?;
        thread::Builder::new().spawn(move || {
            let mut reader = Reader::new(BufReader::new(stdout));
            let last = loop {
                match reader.next_message() {
                    Ok(Some(Message::Response(response))) => {
                        read_event.send(ProgramEvent::Response(response.into(), Instant::now()))?;
                    }
                    Ok(Some(Message::Request(_))) => {
                        break ProgramEvent::Garbage("expected a response, found a request".into());
                    }
                    Ok(None) => break ProgramEvent::EndOfOutput,
                    Err(error) => break ProgramEvent::Garbage(error.to_string()),
                }
            };
            read_event.send(last)
        })?;
        Ok(process)
    }

    pub fn send(&self, request: Request, body: BodyReader) {
        if let Some(requests) = &self.requests {
            _ = requests.send((request, body));
        }
    }

    /// Closes the program's standard input, once all that was sent has been written.
    pub fn end_input(&mut self) {
        self.requests = None;
    }

    pub fn next_event(&self, timeout: Duration) -> Option<ProgramEvent> {
        self.events.recv_timeout(timeout).ok()
    }

    pub fn wait(&mut self, timeout: Duration) -> Option<ExitStatus> {
        let started = Instant::now();
        loop {
            match self.child.try_wait() {
                Ok(None) if started.elapsed() < timeout => thread::sleep(Duration::from_millis(1)),
                outcome => return outcome.ok().flatten(),
            }
        }
    }

    /// The peak resident memory of the program and of those that it runs, added up.
    pub fn peak_memory(&self) -> Option<u64> {
        let peak = |id| {
            let status = fs::read_to_string(format!("/proc/{id}/status")).ok()?;
            let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
            Some(line.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
        };
        self.family().into_iter().filter_map(peak).reduce(|sum, peak| sum + peak)
    }

    /// The program's process ID, then its descendants', where the system lists them.
    fn family(&self) -> Vec<u32> {
        let mut family = vec![self.child.id()];
        let mut next = 0;
        while let Some(id) = family.get(next) {
            for task in fs::read_dir(format!("/proc/{id}/task")).into_iter().flatten().flatten() {
                let children = fs::read_to_string(task.path().join("children")).unwrap_or_default();
                family.extend(children.split_whitespace().filter_map(|id| id.parse::<u32>().ok()));
            }
            next += 1;
        }
        family
    }
}

impl Drop for ProgramProcess {
    fn drop(&mut self) {
        // Once it has been waited for, its ID may be another's.
        if !matches!(self.child.try_wait(), Ok(None)) {
            return;
        }
        // A hung program is often behind a shell script, and would outlive it.
        #[cfg(unix)]
        for id in self.family() {
            use rustix::process::{Pid, Signal, kill_process};
            _ = Pid::from_raw(id as i32).map(|id| kill_process(id, Signal::KILL));
        }
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
