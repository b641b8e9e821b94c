//! Calls to a remote, each with a deadline. The first failure is the last call.

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use super::{Remote, Traffic};
use crate::go::{Warn, lock};

/// The time of a call that carries no more than this says how far away the remote is.
const SMALL_VALUE: usize = 64 * 1024;

type Answer = Result<Option<Vec<u8>>, String>;

enum Call {
    Get(String),
    Put(String, Vec<u8>),
}

/// A connection on a thread of its own, so that a call that hangs can be left behind.
struct Line {
    calls: Sender<Call>,
    answers: Receiver<Answer>,
}

pub(super) struct Link {
    remote: Arc<dyn Remote>,
    timeout: Duration,
    warn: Warn,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    is_given_up: bool,
    idle: Vec<Line>,
    traffic: Traffic,
    /// By how much the recent small calls together have overrun their allowance.
    lateness: Duration,
}

impl Link {
    pub fn new(remote: Arc<dyn Remote>, timeout: Duration, warn: Warn) -> Self {
        Self { remote, timeout, warn, state: Mutex::default() }
    }

    pub fn name(&self) -> &str {
        self.remote.name()
    }

    pub fn is_usable(&self) -> bool {
        !lock(&self.state).is_given_up
    }

    pub fn traffic(&self) -> Traffic {
        lock(&self.state).traffic
    }

    pub fn get(&self, key: String) -> Option<Vec<u8>> {
        self.call(Call::Get(key))?
    }

    pub fn put(&self, key: String, value: Vec<u8>) -> Option<()> {
        self.call(Call::Put(key, value)).map(drop)
    }

    fn call(&self, call: Call) -> Option<Option<Vec<u8>>> {
        let answer = self.is_usable().then(|| self.try_call(call))?;
        if let Err(problem) = &answer
            && !std::mem::replace(&mut lock(&self.state).is_given_up, true)
        {
            (self.warn)(&format!("going on without the remote: {problem}"));
        }
        answer.ok()
    }

    fn try_call(&self, call: Call) -> Answer {
        let idle = lock(&self.state).idle.pop();
        let line = idle.map_or_else(|| self.connect(), Ok)?;
        let sent = if let Call::Put(_, value) = &call { value.len() } else { 0 };
        let started = Instant::now();
        _ = line.calls.send(call);
        let value = self.wait(&line)?;
        let received = value.as_ref().map_or(0, Vec::len);

        let mut state = lock(&self.state);
        state.idle.push(line);
        state.traffic.sent_bytes += sent as u64;
        state.traffic.received_bytes += received as u64;
        // A build makes thousands of calls, so one remote can meet each deadline and still ruin it.
        if sent + received <= SMALL_VALUE {
            let allowance = self.timeout / 10;
            state.lateness = (state.lateness + started.elapsed()).saturating_sub(allowance);
            if state.lateness > self.timeout * 2 {
                return Err(self.too_slow(&format!("keeps taking over {allowance:?} to answer")));
            }
        }
        Ok(value)
    }

    fn connect(&self) -> Result<Line, String> {
        let ((calls, received), (answer, answers)) = (mpsc::channel(), mpsc::channel());
        let remote = self.remote.clone();
        let converse = move || {
            let mut connection = match remote.connect() {
                Ok(connection) => connection,
                Err(problem) => return answer.send(Err(problem)),
            };
            answer.send(Ok(None))?;
            received.iter().try_for_each(|call| {
                answer.send(match call {
                    Call::Get(key) => connection.get(&key),
                    Call::Put(key, value) => connection.put(&key, &value).map(|()| None),
                })
            })
        };
        thread::Builder::new().spawn(converse).map_err(|error| error.to_string())?;
        let line = Line { calls, answers };
        self.wait(&line).map(|_| line)
    }

    fn wait(&self, line: &Line) -> Answer {
        let late = |_| self.too_slow(&format!("did not answer within {:?}", self.timeout));
        line.answers.recv_timeout(self.timeout).map_err(late)?
    }

    fn too_slow(&self, how: &str) -> String {
        format!("{} {how} (see --remote-timeout)", self.name())
    }
}
