//! Connections to a remote, a deadline for each call, and the decision to give the remote up.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, OnceLock};
use std::thread;
use std::time::Duration;

use crate::input::remote::RemoteOptions;
use crate::input::remote::service::{
    KeyRead, RemoteConnection, RemoteResult, RemoteService, RemoteValue,
};
use crate::os::sync::lock;
use crate::report::terminal::print_warning;

const MIB: u64 = 1 << 20;

/// However much is on its way, no call gets more than this many timeouts.
const MOST_TIMEOUTS: u64 = 8;

/// Once so many objects in a row could not be read, the fault is the remote's and not theirs.
const MOST_FAILED_READS: u64 = 12;

/// How the requests for single objects have ended, in one direction.
#[derive(Clone, Default)]
pub(super) struct Outcomes {
    pub succeeded: u64,
    pub failed: u64,
    failed_in_a_row: u64,
    /// The latest failure.
    pub problem: Option<String>,
}

impl Outcomes {
    /// Adds those of one call, which ran at once: a single success ends a row of failures.
    fn add(&mut self, count: usize, failures: &[&String]) {
        self.succeeded += (count - failures.len()) as u64;
        self.failed += failures.len() as u64;
        self.failed_in_a_row =
            if failures.len() == count { self.failed_in_a_row + count as u64 } else { 0 };
        self.problem = failures.last().copied().cloned().or(self.problem.take());
    }

    /// The latest failure, if nothing at all has succeeded.
    pub fn total_failure(&self) -> Option<String> {
        self.problem.clone().filter(|_| self.succeeded == 0)
    }
}

/// What giving up a remote means for the user.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum OnFailure {
    /// The job goes on without it, and says so.
    Warn,
    /// The caller asks for [`Pool::problem`], and reports it.
    Report,
}

type ConnectionCall = Box<dyn FnOnce(&mut dyn RemoteConnection) + Send>;

/// A connection on a thread of its own, so that a call that hangs can be left behind.
struct ConnectionThread(Sender<ConnectionCall>);

pub(super) struct Pool {
    pub service: Arc<dyn RemoteService>,
    pub timeout: Duration,
    idle: Mutex<Vec<ConnectionThread>>,
    on_failure: OnFailure,
    is_closed: AtomicBool,
    /// Why the remote was given up.
    problem: OnceLock<String>,
    pub reads: Mutex<Outcomes>,
    pub writes: Mutex<Outcomes>,
    /// The answer to a read that may have been denied. See [`KeyRead::AbsentOrDenied`].
    pub denial: OnceLock<String>,
    /// The bytes of the calls that are on their way, in each direction.
    receiving: AtomicU64,
    sending: AtomicU64,
    /// Both as compressed.
    pub sent_bytes: AtomicU64,
    pub received_bytes: AtomicU64,
}

impl Pool {
    pub fn new(options: &RemoteOptions, on_failure: OnFailure) -> Self {
        allow_many_connections();
        Self {
            service: options.service(),
            timeout: options.timeout,
            on_failure,
            idle: Mutex::default(),
            is_closed: AtomicBool::default(),
            problem: OnceLock::new(),
            reads: Mutex::default(),
            writes: Mutex::default(),
            denial: OnceLock::new(),
            receiving: AtomicU64::default(),
            sending: AtomicU64::default(),
            sent_bytes: AtomicU64::default(),
            received_bytes: AtomicU64::default(),
        }
    }

    pub fn is_link_free(&self) -> bool {
        self.receiving.load(Relaxed) < MIB
    }

    pub fn is_given_up(&self) -> bool {
        self.is_closed.load(Relaxed) || self.problem.get().is_some()
    }

    /// Makes no further call. The first problem is the only one that the user hears of.
    pub fn give_up(&self, problem: &str) {
        let is_first = !self.is_closed.load(Relaxed) && self.problem.set(problem.into()).is_ok();
        if is_first && self.on_failure == OnFailure::Warn {
            print_warning(format_args!("going on without the remote: {problem}"));
        }
    }

    /// Why the remote is of no use: it was given up, or not one read or not one write has worked.
    pub fn problem(&self) -> Option<String> {
        let total_failure = |outcomes| lock::<Outcomes>(outcomes).total_failure();
        self.problem
            .get()
            .cloned()
            .or_else(|| [&self.reads, &self.writes].into_iter().find_map(total_failure))
    }

    /// Makes no further call, and says nothing more.
    pub fn close(&self) {
        self.is_closed.store(true, Relaxed);
    }

    /// Adds a connection, so that a later call need not wait for one.
    pub fn connect_ahead(&self) {
        if let Ok(worker) = self.connect() {
            lock(&self.idle).push(worker);
        }
    }

    /// An object that cannot be read is taken for missing. `None` if the whole remote cannot be
    /// read, which gives it up.
    pub fn get(&self, keys: Vec<String>, expected_bytes: u64) -> Option<Vec<Option<RemoteValue>>> {
        let answer =
            self.call(&self.receiving, expected_bytes, move |connection| connection.get(&keys));
        let values = self.count_reads(answer.inspect_err(|problem| self.give_up(problem)).ok()?);
        let size: usize = values.iter().flatten().map(|value| value.bytes.len()).sum();
        self.received_bytes.fetch_add(size as u64, Relaxed);
        Some(values)
    }

    pub fn get_starts(&self, keys: Vec<String>) -> RemoteResult<Vec<Option<RemoteValue>>> {
        if keys.is_empty() {
            return Ok(Vec::new());
        }
        let starts =
            self.call(&self.receiving, 0, move |connection| connection.get_starts(&keys))?;
        Ok(self.count_reads(starts))
    }

    fn count_reads(&self, reads: Vec<KeyRead>) -> Vec<Option<RemoteValue>> {
        let mut failures = Vec::new();
        for read in &reads {
            match read {
                KeyRead::Failed(problem) => failures.push(problem),
                KeyRead::AbsentOrDenied(answer) => _ = self.denial.get_or_init(|| answer.clone()),
                KeyRead::Found(_) | KeyRead::Absent => {}
            }
        }
        let mut outcomes = lock(&self.reads);
        outcomes.add(reads.len(), &failures);
        if outcomes.failed_in_a_row >= MOST_FAILED_READS {
            outcomes.problem.iter().for_each(|problem| self.give_up(problem));
        }
        reads.into_iter().map(|read| read.certain().ok().flatten()).collect()
    }

    /// The outcome for each value, unless the call has failed as a whole.
    pub fn put(&self, values: Vec<(String, Vec<u8>)>) -> RemoteResult<Vec<RemoteResult<()>>> {
        if values.is_empty() {
            return Ok(Vec::new());
        }
        let sizes: Vec<_> = values.iter().map(|(_, value)| value.len() as u64).collect();
        let puts =
            self.call(&self.sending, sizes.iter().sum(), |connection| connection.put(values));
        let puts = puts.inspect_err(|problem| lock(&self.writes).add(1, &[problem]))?;
        let failures: Vec<_> = puts.iter().filter_map(|put| put.as_ref().err()).collect();
        lock(&self.writes).add(puts.len(), &failures);
        let sent = puts.iter().zip(sizes).filter(|(put, _)| put.is_ok()).map(|(_, size)| size);
        self.sent_bytes.fetch_add(sent.sum(), Relaxed);
        Ok(puts)
    }

    /// Like [`Self::put`], for values that are of no use without each other.
    pub fn put_all(&self, values: Vec<(String, Vec<u8>)>) -> RemoteResult<()> {
        self.put(values)?.into_iter().collect()
    }

    fn call<T: Send + 'static>(
        &self,
        under_way: &AtomicU64,
        bytes: u64,
        call: impl FnOnce(&mut dyn RemoteConnection) -> RemoteResult<T> + Send + 'static,
    ) -> RemoteResult<T> {
        if self.is_given_up() {
            return Err(format!("{} is no longer asked", self.service.name()));
        }
        let idle = lock(&self.idle).pop();
        let worker = idle.map_or_else(|| self.connect(), Ok)?;
        let (answer, answered) = mpsc::channel();
        _ = worker.0.send(Box::new(move |connection| _ = answer.send(call(connection))));
        under_way.fetch_add(bytes, Relaxed);
        let answer = self.wait(&answered, under_way);
        under_way.fetch_sub(bytes, Relaxed);
        answer.inspect(|_| lock(&self.idle).push(worker))
    }

    fn connect(&self) -> RemoteResult<ConnectionThread> {
        let (calls, received) = mpsc::channel::<ConnectionCall>();
        let (answer, answered) = mpsc::channel();
        let service = self.service.clone();
        let work = move || match service.connect() {
            Ok(mut connection) => {
                _ = answer.send(Ok(()));
                received.iter().for_each(|call| call(&mut *connection));
            }
            Err(problem) => _ = answer.send(Err(problem)),
        };
        thread::Builder::new().spawn(work).map_err(|error| error.to_string())?;
        self.wait(&answered, &self.receiving).map(|()| ConnectionThread(calls))
    }

    /// Calls share the link, so each gets a timeout for every MiB that all of them carry.
    fn wait<T>(
        &self,
        answered: &Receiver<RemoteResult<T>>,
        under_way: &AtomicU64,
    ) -> RemoteResult<T> {
        let (mut most_bytes, mut timeouts) = (under_way.load(Relaxed), 0);
        loop {
            if let Ok(answer) = answered.recv_timeout(self.timeout) {
                return answer;
            }
            timeouts += 1;
            most_bytes = most_bytes.max(under_way.load(Relaxed));
            if timeouts >= (most_bytes / MIB).min(MOST_TIMEOUTS) || self.is_given_up() {
                let waited = self.timeout.saturating_mul(timeouts as u32);
                return Err(self.too_slow(&format!("did not answer within {waited:?}")));
            }
        }
    }

    pub fn too_slow(&self, how: &str) -> String {
        format!("{} {how} (see --remote-timeout)", self.service.name())
    }
}

/// The usual limit on macOS is 256 files. If connections took them all, a put would fail the build.
#[cfg(unix)]
fn allow_many_connections() {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

    const WANTED: u64 = 4096;
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    if current.is_some_and(|current| current < WANTED) {
        let current = Some(maximum.map_or(WANTED, |most| most.min(WANTED)));
        _ = setrlimit(Resource::Nofile, Rlimit { current, maximum });
    }
}

#[cfg(not(unix))]
fn allow_many_connections() {}
