//! Lets Ctrl-C end a live input, so that the command can still give its result.
//!
//! Only the command line installs a handler. In a program that uses the library, nothing here is
//! ever set.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, OnceLock};
use std::time::{Duration, Instant};

/// The number of the signal that has come, or 0. Its handler writes it, and so does
/// [`pass_on_ctrl_c`], which cannot wait for that.
pub(crate) static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
static IS_END_WANTED: AtomicBool = AtomicBool::new(false);
static BEFORE_EXIT: OnceLock<fn()> = OnceLock::new();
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
    let is_due = (has_come() || IS_END_WANTED.load(Ordering::SeqCst)) && may_end_input();
    HAS_ENDED_INPUT.fetch_or(is_due, Ordering::SeqCst);
    is_due
}

/// Ctrl-C reaches the programs of a pipeline one by one, so the writer's end can be seen before our
/// own signal. This waits for that signal, for a small share of the time that the pipe was open.
pub(crate) fn await_late_signal(open_for: Duration) {
    let deadline = Instant::now() + (open_for / 50).min(Duration::from_millis(100));
    while may_end_input() && !has_come() && Instant::now() < deadline {
        std::thread::sleep(Duration::from_micros(200));
    }
}

pub(crate) fn has_ended_input() -> bool {
    HAS_ENDED_INPUT.load(Ordering::SeqCst)
}

pub(crate) fn has_come() -> bool {
    SIGNAL.load(Ordering::SeqCst) != 0
}

/// Ends a live input as a signal would, for a user who has quit in another way.
pub(crate) fn end_input() {
    IS_END_WANTED.store(true, Ordering::SeqCst);
}

/// A terminal in raw mode gives Ctrl-C as a key. This sends the signal that it would have sent, so
/// that the program which writes our input ends too.
pub(crate) fn pass_on_ctrl_c() {
    #[cfg(unix)]
    if may_end_input() {
        let signal = rustix::process::Signal::INT;
        SIGNAL.store(signal.as_raw() as usize, Ordering::SeqCst);
        _ = rustix::process::kill_current_process_group(signal);
    }
}

/// `tidy_up` is run if a signal ends the program at once.
pub(crate) fn run_before_exit(tidy_up: fn()) {
    _ = BEFORE_EXIT.set(tidy_up);
}

#[cfg(unix)]
pub(crate) fn prepare_exit() {
    BEFORE_EXIT.get().inspect(|tidy_up| tidy_up());
}
