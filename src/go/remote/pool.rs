//! Connections to a remote, and a deadline for each call.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use crate::input::remote::service::{Answer, Connection, Service, Value};
use crate::os::sync::lock;
use crate::report::terminal::print_warning;

const MIB: u64 = 1 << 20;

/// However much is on its way, no call gets more than this many timeouts.
const MOST_TIMEOUTS: u64 = 8;

type Call = Box<dyn FnOnce(&mut dyn Connection) + Send>;

/// A connection on a thread of its own, so that a call that hangs can be left behind.
struct Worker(Sender<Call>);

pub(super) struct Pool {
    pub service: Arc<dyn Service>,
    pub timeout: Duration,
    idle: Mutex<Vec<Worker>>,
    is_given_up: AtomicBool,
    /// The bytes of the calls that are on their way, in each direction.
    receiving: AtomicU64,
    sending: AtomicU64,
    /// Both as compressed.
    pub sent_bytes: AtomicU64,
    pub received_bytes: AtomicU64,
}

impl Pool {
    pub fn new(service: Arc<dyn Service>, timeout: Duration) -> Self {
        allow_many_connections();
        let (idle, is_given_up, receiving, sending, sent_bytes, received_bytes) =
            Default::default();
        Self { service, timeout, idle, is_given_up, receiving, sending, sent_bytes, received_bytes }
    }

    pub fn is_link_free(&self) -> bool {
        self.receiving.load(Relaxed) < MIB
    }

    pub fn is_given_up(&self) -> bool {
        self.is_given_up.load(Relaxed)
    }

    /// Makes no further call. The first problem is the only one that the user hears of.
    pub fn give_up(&self, problem: &str) {
        if !self.is_given_up.swap(true, Relaxed) {
            print_warning(format_args!("going on without the remote: {problem}"));
        }
    }

    /// Makes no further call, and says nothing more.
    pub fn close(&self) {
        self.is_given_up.store(true, Relaxed);
    }

    /// Adds a connection, so that a later call need not wait for one.
    pub fn connect_ahead(&self) {
        if let Ok(worker) = self.connect() {
            lock(&self.idle).push(worker);
        }
    }

    /// A remote that cannot be read is of no use, so a failure gives it up.
    pub fn get(&self, keys: Vec<String>, expected_bytes: u64) -> Option<Vec<Option<Value>>> {
        let answer =
            self.call(&self.receiving, expected_bytes, move |connection| connection.get(&keys));
        let values = answer.inspect_err(|problem| self.give_up(problem)).ok()?;
        let size: usize = values.iter().flatten().map(|value| value.bytes.len()).sum();
        self.received_bytes.fetch_add(size as u64, Relaxed);
        Some(values)
    }

    pub fn get_starts(&self, keys: Vec<String>) -> Answer<Vec<Option<Value>>> {
        if keys.is_empty() {
            return Ok(Vec::new());
        }
        self.call(&self.receiving, 0, move |connection| connection.get_starts(&keys))
    }

    pub fn put(&self, values: Vec<(String, Vec<u8>)>) -> Answer<()> {
        if values.is_empty() {
            return Ok(());
        }
        let size = values.iter().map(|(_, value)| value.len() as u64).sum();
        self.call(&self.sending, size, move |connection| connection.put(values))?;
        self.sent_bytes.fetch_add(size, Relaxed);
        Ok(())
    }

    fn call<T: Send + 'static>(
        &self,
        under_way: &AtomicU64,
        bytes: u64,
        call: impl FnOnce(&mut dyn Connection) -> Answer<T> + Send + 'static,
    ) -> Answer<T> {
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

    fn connect(&self) -> Answer<Worker> {
        let (calls, received) = mpsc::channel::<Call>();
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
        self.wait(&answered, &self.receiving).map(|()| Worker(calls))
    }

    /// Calls share the link, so each gets a timeout for every MiB that all of them carry.
    fn wait<T>(&self, answered: &Receiver<Answer<T>>, under_way: &AtomicU64) -> Answer<T> {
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
