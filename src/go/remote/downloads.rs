//! Brings outputs from a remote into the local cache: when go asks, and before it does.

use std::collections::HashMap;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, RwLock};
use std::thread;
use std::time::{Duration, Instant};

use super::plan::Plan;
use super::pool::Pool;
use super::{Imported, LocalCache};
use crate::codec::gocache::Id;
use crate::input::gocache::{EntryNote, EntryOwner};
use crate::input::remote::lists::ListRow;
use crate::input::remote::pieces::{
    OutputReader, PIECE_SIZE, PieceFault, read_entry, read_provenance,
};
use crate::input::remote::service::RemoteValue;
use crate::os::sync::{lock, wait_while};
use crate::report::terminal::print_warning;

const FETCHERS: usize = 16;

/// The time of a call that carries no more than this says how far away the remote is.
const SMALL_VALUE: usize = 64 * 1024;

/// What this run has learned of an action in the remote.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum DownloadStatus {
    Running,
    Downloaded {
        needs_rewrite: bool,
    },
    /// It is not there, or it is damaged.
    Missing,
}

#[derive(Default)]
struct DownloadState {
    fetches: HashMap<Id, DownloadStatus>,
    plan: Option<Plan>,
    /// Requests that came before the plan did.
    unfollowed: Vec<Id>,
    /// Nothing is fetched ahead until go has asked for something that is not here.
    is_fetching_ahead: bool,
    is_stopped: bool,
    /// By how much the recent small calls together have overrun their allowance.
    lateness: Duration,
}

pub(super) struct Downloads {
    pool: Arc<Pool>,
    local: Arc<dyn LocalCache>,
    /// What each download is marked with.
    owner: EntryOwner,
    /// Those of the remote that is asked before this one.
    preferred: Option<Arc<Self>>,
    state: Mutex<DownloadState>,
    has_work: Condvar,
    has_fetched: Condvar,
    /// Held shared while a file is being written.
    importing: RwLock<()>,
    pub downloaded: AtomicU64,
    pub damaged: AtomicU64,
}

impl Downloads {
    pub fn new(
        pool: Arc<Pool>,
        local: Arc<dyn LocalCache>,
        owner: EntryOwner,
        preferred: Option<Arc<Self>>,
    ) -> Self {
        let (state, has_work, has_fetched, importing, downloaded, damaged) = Default::default();
        Self {
            pool,
            local,
            owner,
            preferred,
            state,
            has_work,
            has_fetched,
            importing,
            downloaded,
            damaged,
        }
    }

    pub fn set_plan(&self, mut plan: Plan) {
        let mut state = lock(&self.state);
        plan.start();
        state.unfollowed.drain(..).for_each(|action_id| plan.follow(&action_id));
        state.plan = Some(plan);
        self.has_work.notify_all();
    }

    pub fn with_plan<T>(&self, read: impl FnOnce(&Plan) -> T) -> Option<T> {
        lock(&self.state).plan.as_ref().map(read)
    }

    pub fn known(&self, action_id: &Id) -> Option<DownloadStatus> {
        lock(&self.state).fetches.get(action_id).copied()
    }

    /// Go has come to this action, so its neighbours in a list are next.
    pub fn follow(&self, action_id: &Id) {
        let state = &mut *lock(&self.state);
        match &mut state.plan {
            _ if !state.is_fetching_ahead => {}
            None => state.unfollowed.push(*action_id),
            Some(plan) => {
                plan.follow(action_id);
                if plan.has_work() {
                    self.has_work.notify_one();
                }
            }
        }
    }

    pub fn start_fetching_ahead(self: &Arc<Self>) {
        if !std::mem::replace(&mut lock(&self.state).is_fetching_ahead, true) {
            for this in std::iter::repeat_n(self.clone(), FETCHERS) {
                _ = thread::Builder::new().spawn(move || this.fetch_ahead());
            }
        }
    }

    /// Brings an action into the local cache, if the remote has it.
    pub fn download(&self, action_id: &Id) {
        let mut state = self.wait_for_fetch(action_id);
        match state.fetches.get(action_id) {
            Some(DownloadStatus::Missing) => return,
            Some(DownloadStatus::Downloaded { .. }) if self.local.has(action_id) => return,
            _ => state.fetches.insert(*action_id, DownloadStatus::Running),
        };
        drop(state);
        // Behind large downloads, its time would say nothing about the remote.
        let (started, is_alone) = (Instant::now(), self.pool.is_link_free());
        let values = self.pool.get(vec![self.pool.service.keys().action(action_id)], 0);
        let value = values.into_iter().flatten().flatten().next();
        if is_alone && value.as_ref().is_none_or(|value| value.bytes.len() <= SMALL_VALUE) {
            self.count_lateness(started.elapsed());
        }
        self.settle(action_id, value);
    }

    fn wait_for_fetch(&self, action_id: &Id) -> MutexGuard<'_, DownloadState> {
        let is_running =
            |s: &mut DownloadState| s.fetches.get(action_id) == Some(&DownloadStatus::Running);
        wait_while(&self.has_fetched, lock(&self.state), is_running)
    }

    /// Go makes thousands of calls, so a remote can meet each deadline and still ruin the build.
    fn count_lateness(&self, waited: Duration) {
        let allowance = self.pool.timeout / 10;
        let mut state = lock(&self.state);
        state.lateness = (state.lateness + waited).saturating_sub(allowance);
        if state.lateness > self.pool.timeout * 2 {
            let how = format!("keeps taking over {allowance:?} to answer");
            self.pool.give_up(&self.pool.too_slow(&how));
        }
    }

    fn fetch_ahead(&self) {
        self.pool.connect_ahead();
        while let Some(batch) = self.next_batch() {
            self.fetch_rows(&batch);
        }
    }

    fn fetch_rows(&self, rows: &[ListRow]) {
        // Where two remotes have an action, the order of the remotes decides, and not their speed.
        if let Some(preferred) = &self.preferred {
            preferred.fetch_rows(rows);
            rows.iter().for_each(|row| drop(preferred.wait_for_fetch(&row.action_id)));
        }
        let is_wanted =
            |row: &&ListRow| !self.local.has(&row.action_id) && self.claim(&row.action_id);
        let batch: Vec<_> = rows.iter().filter(is_wanted).collect();
        if batch.is_empty() {
            return;
        }
        let keys = batch.iter().map(|row| self.pool.service.keys().action(&row.action_id));
        let bytes = batch.iter().map(|row| u64::from(row.size).min(PIECE_SIZE)).sum();
        let mut values = self.pool.get(keys.collect(), bytes).into_iter().flatten();
        for row in batch {
            self.settle(&row.action_id, values.next().flatten());
        }
    }

    fn next_batch(&self) -> Option<Vec<ListRow>> {
        let is_idle =
            |s: &mut DownloadState| !s.is_stopped && !s.plan.as_ref().is_some_and(Plan::has_work);
        let mut state = wait_while(&self.has_work, lock(&self.state), is_idle);
        if state.is_stopped || self.pool.is_given_up() {
            return None;
        }
        let plan = state.plan.as_mut()?;
        let batch = plan.next_batch(self.pool.service.batch_size() / 2);
        if plan.has_work() {
            self.has_work.notify_one();
        }
        Some(batch)
    }

    /// Says whether this thread is the first to fetch the action.
    fn claim(&self, action_id: &Id) -> bool {
        let mut state = lock(&self.state);
        let is_first = !state.fetches.contains_key(action_id);
        state.fetches.entry(*action_id).or_insert(DownloadStatus::Running);
        is_first
    }

    /// Ends a fetch that is running.
    fn settle(&self, action_id: &Id, value: Option<RemoteValue>) {
        let fetch =
            value.map_or(Some(DownloadStatus::Missing), |value| self.import(action_id, &value));
        let mut state = lock(&self.state);
        match fetch {
            Some(fetch) => state.fetches.insert(*action_id, fetch),
            None => state.fetches.remove(action_id),
        };
        self.has_fetched.notify_all();
    }

    /// `None` if it was left unfinished, which says nothing about the remote.
    fn import(&self, action_id: &Id, value: &RemoteValue) -> Option<DownloadStatus> {
        let _importing = self.importing.read().unwrap_or_else(PoisonError::into_inner);
        let is_stopped = || lock(&self.state).is_stopped;
        // What go has put meanwhile is newer.
        if is_stopped() || self.local.has(action_id) {
            return None;
        }
        let Ok(entry) = read_entry(&value.bytes, action_id) else {
            return Some(self.report_damage(action_id));
        };
        let fetch = |keys: Vec<String>| {
            let bytes = keys.len() as u64 * PIECE_SIZE;
            (!is_stopped()).then(|| self.pool.get(keys, bytes))?
        };
        let mut body = OutputReader::new(entry, &value.bytes, self.pool.service.keys(), fetch);
        let note =
            EntryNote { owner: self.owner.clone(), provenance: read_provenance(&value.bytes) };
        let imported = match body.gap {
            None => self.local.import(&entry, &note, &mut body),
            Some(_) => Imported::WrongHash,
        };
        self.downloaded.fetch_add((imported == Imported::Stored).into(), Relaxed);
        match (imported, body.gap) {
            (Imported::Stored, _) => {
                Some(DownloadStatus::Downloaded { needs_rewrite: value.needs_rewrite })
            }
            (Imported::Failed, _) | (_, Some(PieceFault::Unanswered)) => None,
            (_, Some(PieceFault::Missing(_))) => Some(DownloadStatus::Missing),
            (_, Some(PieceFault::Damaged(_)) | None) => Some(self.report_damage(action_id)),
        }
    }

    fn report_damage(&self, action_id: &Id) -> DownloadStatus {
        if self.damaged.fetch_add(1, Relaxed) == 0 {
            print_warning(format_args!(
                "action {} on {} is damaged, and is not used; `cachescope validate` on that URL \
                 lists all that are",
                const_hex::encode(action_id),
                self.pool.service.name(),
            ));
        }
        DownloadStatus::Missing
    }

    /// Returns once no file is half written. A call that is on its way is left behind.
    pub fn stop(&self) {
        lock(&self.state).is_stopped = true;
        self.has_work.notify_all();
        drop(self.importing.write());
    }
}
