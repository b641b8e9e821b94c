//! When `serve` trims, and what it spares.

use std::fs::File;

use super::{new_store, script, set_age};
use crate::support::go::files_under;

#[test]
fn trimming_takes_the_least_recently_used_and_spares_what_was_just_passed_on() {
    let (_root, store) = new_store();
    let puts = (0..5).fold(script(), |puts, n| puts.put(n, &[n; 10_000])).serve(&store, "");
    let left = || (0..5).map(|index| puts.path(index).exists()).collect::<Vec<_>>();
    for (index, hours) in [50, 40, 30, 20, 0].into_iter().enumerate() {
        set_age(puts.path(index), hours);
    }
    script().get(0).close().serve(&store, "--max-size 45000");
    assert_eq!(left(), [true, false, true, true, true]);
    script().close().serve(&store, "--max-age 1d");
    assert_eq!(left(), [true, false, false, true, true]);
    script().close().serve(&store, "--max-size 1 --max-age 1s");
    assert_eq!(left(), [true, false, false, false, true]);
    assert_eq!(script().get(0).get(3).serve(&store, "").hits(), [true, false]);
}

#[test]
fn without_limits_the_store_is_trimmed_daily_to_five_days() {
    let (_root, store) = new_store();
    let puts = script().put(1, b"old").put(2, b"new").close().serve(&store, "");
    set_age(puts.path(0), 6 * 24);
    set_age(puts.path(1), 4 * 24);
    script().close().serve(&store, "");
    assert!(puts.path(0).exists());
    set_age(&store.join("trimmed"), 25);
    script().close().serve(&store, "");
    assert!(!puts.path(0).exists() && puts.path(1).exists());
}

#[test]
fn a_restored_store_outlasts_commands_that_send_no_close_and_max_age_never() {
    let (_root, store) = new_store();
    let puts = script().put(1, b"old").close().serve(&store, "");
    files_under(&store).iter().for_each(|file| set_age(file, 30 * 24));
    for options in ["", "--max-size 1", "--max-age 1h"] {
        script().get(2).serve(&store, options);
    }
    script().close().serve(&store, "--max-age never");
    assert!(puts.path(0).exists());
    script().close().serve(&store, "");
    assert!(!puts.path(0).exists());
}

#[test]
fn a_command_does_not_wait_for_the_one_that_is_trimming() {
    let (_root, store) = new_store();
    let puts = script().put(1, b"unused").close().serve(&store, "");
    let lock = File::open(store.join(".trimming")).unwrap();
    lock.lock().unwrap();
    script().close().serve(&store, "--max-size 1");
    assert!(puts.path(0).exists());
    lock.unlock().unwrap();
    script().close().serve(&store, "--max-size 1");
    assert!(!puts.path(0).exists());
}

#[test]
fn what_a_running_command_holds_stays_however_old_and_the_rest_goes_however_new() {
    let (_root, store) = new_store();
    let puts = script().put(1, b"held").put(2, b"free").close().serve(&store, "");
    let mut running = script().get(1).start(&store, "");
    set_age(puts.path(0), 48);

    let trim = script().close().serve(&store, "--max-size 1");
    assert!(puts.path(0).exists() && !puts.path(1).exists());
    assert!(trim.stderr.contains("held by running go commands"), "{}", trim.stderr);
    script().close().serve(&store, "--max-age 1h");
    assert!(puts.path(0).exists());

    running.kill().and_then(|()| running.wait()).unwrap();
    assert_eq!(script().close().serve(&store, "--max-size 1").stderr, "");
    assert!(!puts.path(0).exists());
}
