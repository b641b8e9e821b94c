//! Ends the program cleanly when it is stopped from outside.

use std::sync::atomic::Ordering;

pub(super) use crate::os::interrupt::let_it_end_input;
use crate::os::interrupt::{SIGNAL, has_come, has_ended_input};

/// The exit code of a command whose input was ended by a signal.
pub(super) fn exit_code() -> Option<u8> {
    (has_ended_input() && has_come()).then(|| 128 + SIGNAL.load(Ordering::SeqCst) as u8)
}

#[cfg(not(unix))]
pub(super) fn watch() {}

/// From now on, Ctrl-C, a hang-up and a mapped file that shrinks end the program with a message.
#[cfg(unix)]
pub(super) fn watch() {
    use signal_hook::consts::{SIGBUS, SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

    crate::input::mapping::release_bus_error();
    let mut wanted = vec![SIGINT, SIGTERM, SIGBUS, SIGXFSZ];
    // Under nohup, a hang-up must go on being ignored.
    wanted.extend(Some(SIGHUP).filter(|&signal| !crate::input::mapping::is_ignored(signal)));
    let Ok(mut signals) = signal_hook::iterator::Signals::new(wanted) else { return };
    for signal in [SIGINT, SIGTERM] {
        _ = signal_hook::flag::register_usize(signal, SIGNAL.clone(), signal as usize);
    }
    std::thread::spawn(move || {
        // Once SIGXFSZ is caught, the write that caused it fails like any other.
        let is_fatal = |signal: &i32| *signal != SIGXFSZ;
        let Some(mut signal) = signals.forever().find(is_fatal) else { return };
        if matches!(signal, SIGINT | SIGTERM) && is_taken_by_input() {
            // `timeout` sends its signal twice. Only a later one says that the user will not wait.
            let other = signals.pending().find(|&next| next != signal && is_fatal(&next));
            let Some(next) = other.or_else(|| signals.forever().find(is_fatal)) else { return };
            signal = next;
        }
        let (message, code) = match signal {
            SIGBUS => {
                ("an input shrank or failed while it was read. Copy it, or give --no-mmap", 2)
            }
            _ => ("interrupted", 128 + signal),
        };
        crate::os::interrupt::prepare_exit();
        crate::os::output::remove_unfinished(|had_outputs| {
            let outputs = if had_outputs { "; the unfinished output was removed" } else { "" };
            crate::report::terminal::print_error(format_args!("{message}{outputs}"));
            signal_hook::low_level::exit(code);
        });
    });
}

/// Waits up to two seconds for the reader of a live input to notice the signal.
#[cfg(unix)]
fn is_taken_by_input() -> bool {
    crate::os::interrupt::may_end_input()
        && (0..10).any(|_| {
            std::thread::sleep(std::time::Duration::from_millis(200));
            has_ended_input()
        })
}
