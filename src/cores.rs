//! The threads that share out work on all cores.

use std::sync::mpsc::{self, SyncSender};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard};
use std::thread::{self, JoinHandle};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::sync::lock;

/// `None` with one core, or where the system refuses threads. `RAYON_NUM_THREADS` sets how many.
pub(crate) fn pool() -> Option<&'static ThreadPool> {
    static POOL: LazyLock<Option<ThreadPool>> =
        LazyLock::new(|| ThreadPoolBuilder::new().build().ok());
    POOL.as_ref().filter(|pool| pool.current_num_threads() > 1)
}

/// Something that takes batches in order.
pub(crate) trait Collector: Default + Send + 'static {
    type Batch: Send + 'static;

    fn collect(&mut self, batch: Self::Batch);
}

/// Runs a [`Collector`] on another core, so that its page faults and writes do not hold up a reader.
#[derive(Default)]
pub(crate) struct Background<C: Collector> {
    collector: Arc<Mutex<C>>,
    worker: Option<(SyncSender<C::Batch>, JoinHandle<()>)>,
}

impl<C: Collector> Background<C> {
    /// More would only take memory while the worker is behind.
    const BATCHES_WAITING: usize = 8;

    pub fn send(&mut self, batch: C::Batch) {
        if self.worker.is_none() && pool().is_some() {
            let (sender, batches) = mpsc::sync_channel(Self::BATCHES_WAITING);
            let collector = self.collector.clone();
            let work = move || batches.iter().for_each(|batch| lock(&collector).collect(batch));
            self.worker = thread::Builder::new().spawn(work).ok().map(|thread| (sender, thread));
        }
        match &self.worker {
            Some((sender, _)) => sender.send(batch).expect("the worker runs until it is joined"),
            None => lock(&self.collector).collect(batch),
        }
    }

    /// The collector, once it has taken all that was sent.
    pub fn wait(&mut self) -> MutexGuard<'_, C> {
        if let Some((sender, thread)) = self.worker.take() {
            drop(sender);
            thread.join().expect("a collector does not panic");
        }
        lock(&self.collector)
    }
}
