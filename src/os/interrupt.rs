//! Lets Ctrl-C end a live input, so that the command can still give its result.
//!
//! Only the command line installs a handler. In a program that uses the library, nothing here is
//! ever set.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

/// The number of the signal that has come, or 0. The signal's handler itself writes it, so that it
/// is set by the time that the pipe's writer has died of the same Ctrl-C.
pub(crate) static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
static IS_ALLOWED: AtomicBool = AtomicBool::new(false);
static HAS_LIVE_INPUT: AtomicBool = AtomicBool::new(false);
static HAS_ENDED_INPUT: AtomicBool = AtomicBool::new(false);

/// For a command whose result so far is worth having. Any other ends at once.
pub(crate) fn let_it_end_input() {
    IS_ALLOWED.store(true, Ordering::SeqCst);
}

/// A pipe or a keyboard has been opened.
pub(crate) fn note_live_input() {
    HAS_LIVE_INPUT.store(true, Ordering::SeqCst);
}

/// Whether a signal is left to the reader of a live input.
pub(crate) fn may_end_input() -> bool {
    IS_ALLOWED.load(Ordering::SeqCst) && HAS_LIVE_INPUT.load(Ordering::SeqCst)
}

/// Asked by the reader of a live input, which must end it if the answer is yes.
pub(crate) fn ends_input() -> bool {
    let is_due = SIGNAL.load(Ordering::SeqCst) != 0 && may_end_input();
    HAS_ENDED_INPUT.fetch_or(is_due, Ordering::SeqCst);
    is_due
}

pub(crate) fn has_ended_input() -> bool {
    HAS_ENDED_INPUT.load(Ordering::SeqCst)
}
