//! Fills and renews a remote in the background.
//!
//! One thread asks, in large batches, which outputs the remote has already. That also renews them.
//! The others send what it lacks.

use std::collections::{HashMap, HashSet, VecDeque};
use std::fs::File;
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;
use std::{io, thread};

use super::LocalCache;
use super::pool::Pool;
use crate::codec::gocache::{ActionEntry, Id, WrittenOutput};
use crate::engine::build_cache::CachedOutput;
use crate::input::gocache::OutputFile;
use crate::input::remote::pieces::{
    PIECE_SIZE, action_value, further_pieces, pack, read_entry, read_provenance,
};
use crate::input::remote::service::{RemoteResult, RemoteValue};
use crate::os::sync::{lock, wait_at_most, wait_while};

const SENDERS: usize = 4;

/// How long outputs are gathered, so that they can share a round trip.
const GATHER_FOR: Duration = Duration::from_millis(100);

/// Uploads stop once so many have failed, or so many calls have gone unanswered, with no success
/// in between. Until then, a failure costs only its own output.
const MOST_FAILURES: u64 = 32;
const MOST_LOST_CALLS: u64 = 4;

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
struct UploadState {
    unchecked: VecDeque<(CachedOutput, Upload)>,
    unsent: VecDeque<CachedOutput>,
    /// Outputs whose call went unanswered. Each is sent once more by itself, in case one of them
    /// was the reason.
    to_retry: Vec<CachedOutput>,
    /// The latest output of each action that was offered.
    offered: HashMap<Id, Id>,
    /// How many offers are queued or being worked on.
    open: u64,
    is_ending: bool,
    /// The actions that the remote is known to have.
    confirmed: HashSet<Id>,
    uploaded: u64,
    failed: u64,
    /// The latest failure.
    problem: Option<String>,
    failures_in_a_row: u64,
    lost_calls_in_a_row: u64,
    /// Nothing more is sent. Renewals go on, since a full remote still takes them.
    has_stopped: bool,
    can_check: bool,
}

impl UploadState {
    fn next_batch(&mut self, most_outputs: usize) -> Vec<CachedOutput> {
        let (mut batch, mut bytes) = (Vec::new(), 0);
        let retried = self.to_retry.pop();
        let most_outputs = if retried.is_some() { 1 } else { most_outputs };
        retried.into_iter().for_each(|output| self.unsent.push_front(output));
        while batch.len() < most_outputs
            && bytes < 2 * PIECE_SIZE
            && let Some(output) = self.unsent.pop_front()
        {
            if self.offered.get(&output.entry.action_id) == Some(&output.entry.output_id) {
                bytes += output.entry.size;
                batch.push(output);
            } else {
                self.open -= 1;
            }
        }
        batch
    }

    fn note_sent(
        &mut self,
        batch: Vec<CachedOutput>,
        outcomes: RemoteResult<Vec<RemoteResult<Id>>>,
    ) {
        let outcomes = match outcomes {
            Ok(outcomes) => outcomes,
            Err(problem) => {
                self.lost_calls_in_a_row += 1;
                self.has_stopped |= self.lost_calls_in_a_row >= MOST_LOST_CALLS;
                if batch.len() > 1 {
                    self.problem = Some(problem);
                    return self.to_retry.extend(batch);
                }
                vec![Err(problem); batch.len()]
            }
        };
        self.open -= batch.len() as u64;
        for outcome in outcomes {
            match outcome {
                Ok(action_id) => {
                    self.uploaded += 1;
                    self.confirmed.insert(action_id);
                    (self.failures_in_a_row, self.lost_calls_in_a_row) = (0, 0);
                }
                Err(problem) => {
                    self.failed += 1;
                    self.failures_in_a_row += 1;
                    self.problem = Some(problem);
                }
            }
        }
        self.has_stopped |= self.failures_in_a_row >= MOST_FAILURES;
    }
}

/// How far the uploads have come.
pub(super) struct UploadProgress {
    pub uploaded: u64,
    pub failed: u64,
    pub unfinished: u64,
    pub problem: Option<String>,
    pub has_stopped: bool,
}

pub(super) struct Uploads {
    pool: Arc<Pool>,
    local: Arc<dyn LocalCache>,
    state: Mutex<UploadState>,
    has_unchecked: Condvar,
    has_unsent: Condvar,
    has_finished: Condvar,
}

impl Uploads {
    pub fn start(pool: Arc<Pool>, local: Arc<dyn LocalCache>) -> Arc<Self> {
        let (has_unchecked, has_unsent, has_finished) = Default::default();
        let state = Mutex::new(UploadState { can_check: true, ..UploadState::default() });
        let uploads =
            Arc::new(Self { pool, local, state, has_unchecked, has_unsent, has_finished });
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
    pub fn wait(&self, limit: Duration) -> UploadProgress {
        let mut state = lock(&self.state);
        state.is_ending = true;
        self.has_unchecked.notify_one();
        let is_busy = |state: &mut UploadState| state.open > 0 && !self.pool.is_given_up();
        let state = wait_at_most(&self.has_finished, state, limit, is_busy);
        let UploadState { uploaded, failed, open: unfinished, has_stopped, .. } = *state;
        UploadProgress { uploaded, failed, unfinished, has_stopped, problem: state.problem.clone() }
    }

    /// The answers to a check are small, so it can carry more keys than other calls.
    fn check_size(&self) -> usize {
        self.pool.service.batch_size() * 4
    }

    fn keep_checking(&self) {
        loop {
            let state = lock(&self.state);
            let state = wait_while(&self.has_unchecked, state, |state| state.unchecked.is_empty());
            let is_few =
                |s: &mut UploadState| !s.is_ending && s.unchecked.len() < self.check_size();
            let mut state = wait_at_most(&self.has_unchecked, state, GATHER_FOR, is_few);
            let count = state.unchecked.len().min(self.check_size());
            let offers: Vec<_> = state.unchecked.drain(..count).collect();
            let can_check = state.can_check;
            drop(state);

            let checked = can_check.then(|| self.actions_held(&offers));
            let mut state = lock(&self.state);
            let held = checked.transpose().unwrap_or_else(|problem| {
                (state.can_check, state.has_stopped) = (false, true);
                state.problem = Some(problem);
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
    fn actions_held(&self, offers: &[(CachedOutput, Upload)]) -> RemoteResult<HashSet<Id>> {
        let keys = self.pool.service.keys();
        // Of two offers for one action, the later one counts.
        let latest: HashMap<_, _> = offers.iter().map(|o| (o.0.entry.action_id, o)).collect();
        let asked: Vec<_> = latest.into_values().filter(|o| o.1 != Upload::Always).collect();
        let starts = asked.iter().map(|(output, _)| keys.action(&output.entry.action_id));
        let starts = self.pool.get_starts(starts.collect())?;
        let puts =
            asked.iter().zip(&starts).filter(|(offer, _)| offer.1 == Upload::UnlessOutputIsThere);
        compare_puts(&self.pool, &*self.local, puts.map(|(offer, start)| (&offer.0, start)));
        let good_entry = |((ours, when), start): (&(CachedOutput, Upload), Option<RemoteValue>)| {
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
            let is_idle = |s: &mut UploadState| s.unsent.is_empty() && s.to_retry.is_empty();
            let mut state = wait_while(&self.has_unsent, lock(&self.state), is_idle);
            let batch = state.next_batch(self.pool.service.batch_size());
            if state.has_stopped {
                state.open -= batch.len() as u64;
                state.failed += batch.len() as u64;
            } else {
                drop(state);
                let outcomes = self.send(&batch);
                lock(&self.state).note_sent(batch, outcomes);
                self.has_unsent.notify_all();
            }
            self.has_finished.notify_all();
        }
    }

    /// Each output's action, or its failure. A file that is damaged or gone is left out.
    fn send(&self, batch: &[CachedOutput]) -> RemoteResult<Vec<RemoteResult<Id>>> {
        let (mut outcomes, mut action_ids, mut values) = (Vec::new(), Vec::new(), Vec::new());
        for output in batch {
            match self.send_pieces(output) {
                Ok(Some(value)) => {
                    action_ids.push(output.entry.action_id);
                    values.push((self.pool.service.keys().action(&output.entry.action_id), value));
                }
                Ok(None) => {}
                Err(problem) => outcomes.push(Err(problem)),
            }
        }
        let puts = self.pool.put(values)?.into_iter().zip(action_ids);
        outcomes.extend(puts.map(|(put, action_id)| put.map(|()| action_id)));
        Ok(outcomes)
    }

    /// Sends the further pieces, and returns the value for the action's key.
    fn send_pieces(&self, output: &CachedOutput) -> RemoteResult<Option<Vec<u8>>> {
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
                self.pool.put_all(std::mem::take(&mut pieces))?;
                bytes = 0;
            }
        }
        self.pool.put_all(pieces)?;
        Ok(Some(action_value(entry, &self.local.provenance(entry), &first)))
    }
}

/// Tells `local` of each archive that go has put, and that the remote has with other bytes. Each
/// put comes with the start of its action's value there.
pub(super) fn compare_puts<'a>(
    pool: &Pool,
    local: &dyn LocalCache,
    puts: impl Iterator<Item = (&'a CachedOutput, &'a Option<RemoteValue>)>,
) {
    let other_output = |put: &CachedOutput, value: &RemoteValue| {
        let cached = read_entry(&value.bytes, &put.entry.action_id).ok()?;
        (cached.output_id != put.entry.output_id).then_some(cached.output_id)
    };
    let differing = puts.filter(|(put, start)| {
        start.as_ref().and_then(|start| other_output(put, start)).is_some() && put.is_archive()
    });
    for puts in differing.collect::<Vec<_>>().chunks(8) {
        // Who wrote an entry stands behind its start.
        let keys = puts.iter().map(|(put, _)| pool.service.keys().action(&put.entry.action_id));
        let values = pool.get(keys.collect(), puts.len() as u64 * PIECE_SIZE).unwrap_or_default();
        for ((put, _), value) in puts.iter().zip(values) {
            if let Some(value) = value
                && let Some(output_id) = other_output(put, &value)
            {
                local.note_differing(
                    put,
                    WrittenOutput::new(&output_id, read_provenance(&value.bytes)),
                );
            }
        }
    }
}
