//! The threads that share out work on all cores.

use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard};
use std::thread::{self, JoinHandle};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::os::sync::lock;

/// `None` with one core, or where the system refuses threads. `RAYON_NUM_THREADS` sets how many.
pub(crate) fn pool() -> Option<&'static ThreadPool> {
    static POOL: LazyLock<Option<ThreadPool>> =
        LazyLock::new(|| ThreadPoolBuilder::new().build().ok());
    POOL.as_ref().filter(|pool| pool.current_num_threads() > 1)
}

/// Starts the jobs in their order. The results are in any order.
pub(crate) fn on_all_cores<J: Send, R: Send>(
    jobs: impl Iterator<Item = J> + Send,
    work: impl Fn(J) -> R + Send + Sync,
) -> Vec<R> {
    match pool() {
        Some(pool) => pool.install(|| jobs.par_bridge().map(work).collect()),
        None => jobs.map(work).collect(),
    }
}

/// Runs both, at the same time if there is a second core.
pub(crate) fn both<A: Send, B: Send>(
    one: impl FnOnce() -> A + Send,
    other: impl FnOnce() -> B + Send,
) -> (A, B) {
    match pool() {
        Some(pool) => pool.join(one, other),
        None => (one(), other()),
    }
}

/// Something that takes batches in order.
pub(crate) trait BatchConsumer: Default + Send + 'static {
    type Batch: Default + Send + 'static;

    /// Leaves `batch` empty, to be filled again.
    fn collect(&mut self, batch: &mut Self::Batch);
}

/// Runs a [`BatchConsumer`] on another core, so that its page faults and writes do not hold up a reader.
#[derive(Default)]
pub(crate) struct Background<C: BatchConsumer> {
    collector: Arc<Mutex<C>>,
    worker: Option<Worker<C::Batch>>,
}

struct Worker<Batch> {
    full: SyncSender<Batch>,
    emptied: Receiver<Batch>,
    thread: JoinHandle<()>,
}

impl<C: BatchConsumer> Background<C> {
    /// More would only take memory while the worker is behind.
    const BATCHES_WAITING: usize = 8;

    /// Leaves an empty batch in the place of `batch`.
    pub fn send(&mut self, batch: &mut C::Batch) {
        if self.worker.is_none() && pool().is_some() {
            self.worker = self.start_worker();
        }
        let Some(worker) = &self.worker else { return lock(&self.collector).collect(batch) };
        let batch = std::mem::replace(batch, worker.emptied.try_recv().unwrap_or_default());
        worker.full.send(batch).expect("the worker runs until it is joined");
    }

    /// The collector, once it has taken all that was sent.
    pub fn wait(&mut self) -> MutexGuard<'_, C> {
        if let Some(Worker { full, thread, .. }) = self.worker.take() {
            drop(full);
            thread.join().expect("a collector does not panic");
        }
        lock(&self.collector)
    }

    fn start_worker(&self) -> Option<Worker<C::Batch>> {
        let (full, batches) = mpsc::sync_channel(Self::BATCHES_WAITING);
        let ((give_back, emptied), collector) = (mpsc::channel(), self.collector.clone());
        let work = move || {
            for mut batch in batches {
                lock(&collector).collect(&mut batch);
                _ = give_back.send(batch);
            }
        };
        Some(Worker { full, emptied, thread: thread::Builder::new().spawn(work).ok()? })
    }
}
