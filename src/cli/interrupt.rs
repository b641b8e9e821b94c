//! Ends the program cleanly when it is stopped from outside.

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
    std::thread::spawn(move || {
        // Once SIGXFSZ is caught, the write that caused it fails like any other.
        let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) else { return };
        let (message, code) = match signal {
            SIGBUS => {
                ("an input shrank or failed while it was read. Copy it, or give --no-mmap", 2)
            }
            _ => ("interrupted", 128 + signal),
        };
        crate::os::output::remove_unfinished(|had_outputs| {
            let outputs = if had_outputs { "; the unfinished output was removed" } else { "" };
            crate::report::terminal::print_error(format_args!("{message}{outputs}"));
            signal_hook::low_level::exit(code);
        });
    });
}
