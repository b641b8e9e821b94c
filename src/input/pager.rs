//! Keeps only the pages near the reader of a mapped file in memory.
//!
//! Mapping and unmapping pages costs as much as reading them, so a second core does that.

use std::sync::Arc;
use std::sync::mpsc::{self, SyncSender};

use memmap2::Mmap;

use super::{SLICE, mapping};

/// A shorter file is read before a thread would be of use.
const WORTH_A_THREAD: usize = 8 * SLICE;
const SLICES_AHEAD: usize = 3;

pub(super) struct Pager {
    pub map: Arc<Mmap>,
    /// The start of the slice that is being read.
    reached: usize,
    worker: Option<SyncSender<usize>>,
}

impl Pager {
    pub fn new(map: Mmap) -> Self {
        Self { map: Arc::new(map), reached: 0, worker: None }
    }

    /// Pages in ahead of the reader too, where that pays.
    pub fn reading_ahead(mut self) -> Self {
        let has_second_core =
            || std::thread::available_parallelism().is_ok_and(|cores| cores.get() > 1);
        if self.map.len() >= WORTH_A_THREAD && has_second_core() {
            // Bounded, so that memory stays small when the worker gets no processor.
            let (sender, places) = mpsc::sync_channel(2);
            let map = self.map.clone();
            let started = std::thread::Builder::new().spawn(move || {
                let (mut released, mut populated) = (0, 0);
                for reached in [0].into_iter().chain(places) {
                    let ahead = populated.max(reached + SLICE)
                        ..map.len().min(reached + SLICES_AHEAD * SLICE);
                    if !ahead.is_empty() {
                        populated = ahead.end;
                        mapping::populate(&map, ahead);
                    }
                    mapping::release(&map, std::mem::replace(&mut released, reached)..reached);
                }
            });
            self.worker = started.is_ok().then_some(sender);
        }
        self
    }

    #[inline]
    pub fn advance(&mut self, at: usize) {
        if at - self.reached >= SLICE {
            let passed = std::mem::replace(&mut self.reached, at - at % SLICE)..self.reached;
            if self.worker.as_ref().is_none_or(|worker| worker.send(passed.end).is_err()) {
                mapping::release(&self.map, passed);
            }
        }
    }
}
