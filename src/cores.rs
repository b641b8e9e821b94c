//! The threads that share out work on all cores.

use std::sync::LazyLock;

use rayon::{ThreadPool, ThreadPoolBuilder};

/// `None` with one core, or where the system refuses threads. `RAYON_NUM_THREADS` sets how many.
pub(crate) fn pool() -> Option<&'static ThreadPool> {
    static POOL: LazyLock<Option<ThreadPool>> =
        LazyLock::new(|| ThreadPoolBuilder::new().build().ok());
    POOL.as_ref().filter(|pool| pool.current_num_threads() > 1)
}
