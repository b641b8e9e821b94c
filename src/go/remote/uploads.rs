//! Fills and renews a remote in the background.
//!
//! One thread asks, in large batches, which outputs the remote has already. That also renews them.
//! The others send what it lacks.

use std::collections::{HashMap, HashSet, VecDeque};
use std::fs::File;
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;
use std::{io, thread};

use super::pool::Pool;
use crate::codec::gocache::{ActionEntry, Id};
use crate::engine::build_cache::CachedOutput;
use crate::input::gocache::OutputFile;
use crate::input::remote::pieces::{PIECE_SIZE, further_pieces, pack, read_entry};
use crate::input::remote::service::{Answer, Value};
use crate::os::sync::{lock, wait_at_most, wait_while};

const SENDERS: usize = 4;

/// How long outputs are gathered, so that they can share a round trip.
const GATHER_FOR: Duration = Duration::from_millis(100);

/// When an output is to be sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Upload {
    /// A hit: any output of its action is as good as this one.
    UnlessActionIsThere,
    /// A put: go has run the action again, so its output replaces another.
    UnlessOutputIsThere,
    Always,
}

#[derive(Default)]
struct State {
    unchecked: VecDeque<(CachedOutput, Upload)>,
    unsent: VecDeque<CachedOutput>,
    /// The latest output of each action that was offered.
    offered: HashMap<Id, Id>,
    /// How many offers are queued or being worked on.
    open: u64,
    is_ending: bool,
    /// The actions that the remote is known to have.
    confirmed: HashSet<Id>,
    uploaded: u64,
    failed: u64,
    /// Why uploads have stopped. Renewals go on, since a full remote still takes them.
    problem: Option<String>,
    can_check: bool,
}

/// How far the uploads have come.
pub(super) struct Progress {
    pub uploaded: u64,
    pub failed: u64,
    pub unfinished: u64,
    pub problem: Option<String>,
}

pub(super) struct Uploads {
    pool: Arc<Pool>,
    state: Mutex<State>,
    has_unchecked: Condvar,
    has_unsent: Condvar,
    has_finished: Condvar,
}

impl Uploads {
    pub fn start(pool: Arc<Pool>) -> Arc<Self> {
        let (has_unchecked, has_unsent, has_finished) = Default::default();
        let state = Mutex::new(State { can_check: true, ..State::default() });
        let uploads = Arc::new(Self { pool, state, has_unchecked, has_unsent, has_finished });
        let senders = [Self::keep_sending as fn(&Self); SENDERS];
        for work in senders.into_iter().chain([Self::keep_checking as fn(&Self)]) {
            let this = uploads.clone();
            if let Err(error) = thread::Builder::new().spawn(move || work(&this)) {
                uploads.pool.give_up(&format!("cannot start a thread: {error}"));
            }
        }
        uploads
    }

    pub fn offer(&self, output: &CachedOutput, when: Upload) {
        let ActionEntry { action_id, output_id, .. } = output.entry;
        let mut state = lock(&self.state);
        if state.offered.insert(action_id, output_id) != Some(output_id) {
            state.open += 1;
            state.unchecked.push_back((output.clone(), when));
            if [1, self.check_size()].contains(&state.unchecked.len()) {
                self.has_unchecked.notify_one();
            }
        }
    }

    pub fn is_confirmed(&self, action_id: &Id) -> bool {
        lock(&self.state).confirmed.contains(action_id)
    }

    /// Waits until all that was offered is dealt with, or `limit` is over.
    pub fn wait(&self, limit: Duration) -> Progress {
        let mut state = lock(&self.state);
        state.is_ending = true;
        self.has_unchecked.notify_one();
        let is_busy = |state: &mut State| state.open > 0 && !self.pool.is_given_up();
        let state = wait_at_most(&self.has_finished, state, limit, is_busy);
        let State { uploaded, failed, open: unfinished, .. } = *state;
        Progress { uploaded, failed, unfinished, problem: state.problem.clone() }
    }

    /// The answers to a check are small, so it can carry more keys than other calls.
    fn check_size(&self) -> usize {
        self.pool.service.batch_size() * 4
    }

    fn keep_checking(&self) {
        loop {
            let state = lock(&self.state);
            let state = wait_while(&self.has_unchecked, state, |state| state.unchecked.is_empty());
            let is_few = |s: &mut State| !s.is_ending && s.unchecked.len() < self.check_size();
            let mut state = wait_at_most(&self.has_unchecked, state, GATHER_FOR, is_few);
            let count = state.unchecked.len().min(self.check_size());
            let offers: Vec<_> = state.unchecked.drain(..count).collect();
            let can_check = state.can_check;
            drop(state);

            let checked = can_check.then(|| self.actions_held(&offers));
            let mut state = lock(&self.state);
            let held = checked.transpose().unwrap_or_else(|problem| {
                state.can_check = false;
                state.problem.get_or_insert(problem);
                None
            });
            for (output, _) in offers {
                if held.as_ref().is_some_and(|held| held.contains(&output.entry.action_id)) {
                    state.confirmed.insert(output.entry.action_id);
                    state.open -= 1;
                } else {
                    state.unsent.push_back(output);
                }
            }
            self.has_unsent.notify_all();
            self.has_finished.notify_all();
        }
    }

    /// The actions among `offers` that need no upload.
    fn actions_held(&self, offers: &[(CachedOutput, Upload)]) -> Answer<HashSet<Id>> {
        let keys = self.pool.service.keys();
        // Of two offers for one action, the later one counts.
        let latest: HashMap<_, _> = offers.iter().map(|o| (o.0.entry.action_id, o)).collect();
        let asked: Vec<_> = latest.into_values().filter(|o| o.1 != Upload::Always).collect();
        let starts = asked.iter().map(|(output, _)| keys.action(&output.entry.action_id));
        let starts = self.pool.get_starts(starts.collect())?;
        let good_entry = |((ours, when), start): (&(CachedOutput, Upload), Option<Value>)| {
            let start = start.filter(|start| !start.needs_rewrite)?;
            let entry = read_entry(&start.bytes, &ours.entry.action_id).ok()?;
            let is_same = (entry.output_id, entry.size) == (ours.entry.output_id, ours.entry.size);
            (is_same || *when == Upload::UnlessActionIsThere).then_some(entry)
        };
        let entries: Vec<_> = asked.into_iter().zip(starts).filter_map(good_entry).collect();
        let mut held: HashSet<_> = entries.iter().map(|entry| entry.action_id).collect();

        // An entry is of no use once a piece of its output has gone.
        let pieces = entries.iter().flat_map(|e| further_pieces(e).map(move |index| (e, index)));
        for pieces in pieces.collect::<Vec<_>>().chunks(self.check_size()) {
            let starts = pieces.iter().map(|(entry, index)| keys.piece(&entry.output_id, *index));
            for ((entry, _), start) in pieces.iter().zip(self.pool.get_starts(starts.collect())?) {
                if start.is_none_or(|start| start.needs_rewrite) {
                    held.remove(&entry.action_id);
                }
            }
        }
        Ok(held)
    }

    fn keep_sending(&self) {
        loop {
            let state = lock(&self.state);
            let mut state = wait_while(&self.has_unsent, state, |state| state.unsent.is_empty());
            let (mut batch, mut bytes) = (Vec::new(), 0);
            while batch.len() < self.pool.service.batch_size()
                && bytes < 2 * PIECE_SIZE
                && let Some(output) = state.unsent.pop_front()
            {
                if state.offered.get(&output.entry.action_id) == Some(&output.entry.output_id) {
                    bytes += output.entry.size;
                    batch.push(output);
                } else {
                    state.open -= 1;
                }
            }
            let problem = state.problem.clone();
            drop(state);

            let sent = problem.map_or_else(|| self.send(&batch), Err);
            let mut state = lock(&self.state);
            state.open -= batch.len() as u64;
            match sent {
                Ok(action_ids) => {
                    state.uploaded += action_ids.len() as u64;
                    state.confirmed.extend(action_ids);
                }
                Err(problem) => {
                    state.failed += batch.len() as u64;
                    state.problem = Some(problem);
                }
            }
            self.has_finished.notify_all();
        }
    }

    /// Returns the actions that were sent. A file that is damaged or gone is left out.
    fn send(&self, batch: &[CachedOutput]) -> Answer<Vec<Id>> {
        let (mut action_ids, mut values) = (Vec::new(), Vec::new());
        for output in batch {
            if let Some(value) = self.send_pieces(output)? {
                action_ids.push(output.entry.action_id);
                values.push((self.pool.service.keys().action(&output.entry.action_id), value));
            }
        }
        self.pool.put(values).map(|()| action_ids)
    }

    /// Sends the further pieces, and returns the value for the action's key.
    fn send_pieces(&self, output: &CachedOutput) -> Answer<Option<Vec<u8>>> {
        let entry = &output.entry;
        // Hashed first, since a damaged file would overwrite the sound pieces of its output.
        let hash = OutputFile::at(output.path.clone()).and_then(|file| file.hash(&mut io::sink()));
        let file =
            File::open(&output.path).ok().filter(|_| hash.ok() == Some(Some(entry.output_id)));
        let Some(mut file) = file else { return Ok(None) };
        let Ok(first) = pack(&mut file) else { return Ok(None) };
        let (mut pieces, mut bytes) = (Vec::new(), 0);
        for index in further_pieces(entry) {
            let Ok(piece) = pack(&mut file) else { return Ok(None) };
            bytes += piece.len() as u64;
            pieces.push((self.pool.service.keys().piece(&entry.output_id, index), piece));
            if bytes >= PIECE_SIZE || pieces.len() == self.pool.service.batch_size() {
                self.pool.put(std::mem::take(&mut pieces))?;
                bytes = 0;
            }
        }
        self.pool.put(pieces)?;
        Ok(Some([entry.encode().into_bytes(), first].concat()))
    }
}
