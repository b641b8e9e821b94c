//! Connections to a remote, and a deadline for each call.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use super::service::{Answer, Connection, Service, Value};
use crate::go::sync::lock;
use crate::report::terminal::print_warning;

const MIB: u64 = 1 << 20;

type Call = Box<dyn FnOnce(&mut dyn Connection) + Send>;

/// A connection on a thread of its own, so that a call that hangs can be left behind.
struct Worker(Sender<Call>);

pub(super) struct Pool {
    pub service: Arc<dyn Service>,
    pub timeout: Duration,
    idle: Mutex<Vec<Worker>>,
    is_given_up: AtomicBool,
    /// Both as compressed.
    pub sent_bytes: AtomicU64,
    pub received_bytes: AtomicU64,
}

impl Pool {
    pub fn new(service: Arc<dyn Service>, timeout: Duration) -> Self {
        let (idle, is_given_up, sent_bytes, received_bytes) = Default::default();
        Self { service, timeout, idle, is_given_up, sent_bytes, received_bytes }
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
        let answer = self.call(expected_bytes, move |connection| connection.get(&keys));
        let values = answer.inspect_err(|problem| self.give_up(problem)).ok()?;
        let size: usize = values.iter().flatten().map(|value| value.bytes.len()).sum();
        self.received_bytes.fetch_add(size as u64, Relaxed);
        Some(values)
    }

    pub fn get_starts(&self, keys: Vec<String>) -> Answer<Vec<Option<Value>>> {
        if keys.is_empty() {
            return Ok(Vec::new());
        }
        self.call(0, move |connection| connection.get_starts(&keys))
    }

    pub fn put(&self, values: Vec<(String, Vec<u8>)>) -> Answer<()> {
        if values.is_empty() {
            return Ok(());
        }
        let size = values.iter().map(|(_, value)| value.len() as u64).sum();
        self.call(size, move |connection| connection.put(values))?;
        self.sent_bytes.fetch_add(size, Relaxed);
        Ok(())
    }

    fn call<T: Send + 'static>(
        &self,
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
        let timeout = self.timeout.saturating_mul((bytes / MIB).clamp(1, 8) as u32);
        self.wait(&answered, timeout).inspect(|_| lock(&self.idle).push(worker))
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
        self.wait(&answered, self.timeout).map(|()| Worker(calls))
    }

    fn wait<T>(&self, answered: &Receiver<Answer<T>>, timeout: Duration) -> Answer<T> {
        let late = |_| self.too_slow(&format!("did not answer within {timeout:?}"));
        answered.recv_timeout(timeout).map_err(late)?
    }

    pub fn too_slow(&self, how: &str) -> String {
        format!("{} {how} (see --remote-timeout)", self.service.name())
    }
}
