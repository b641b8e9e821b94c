//! Processes that race, are killed, or run out of disk.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Instant;

use crate::support::Run;
use crate::support::place::{Place, on_every_store};
use crate::support::recording::single;

on_every_store!(racing_processes_never_read_a_stale_value);

/// The source of truth is a counter. Once an invalidation has ended, no read that starts later
/// may return what the counter was before it.
fn racing_processes_never_read_a_stale_value(place: &Place) {
    for layout in ["v1", "v3"] {
        let on_key = |words: &str| {
            place.command(&format!("store {words} --namespace {layout} --layout {layout} k"))
        };
        let [truth, invalidated, hits, refusals] = [0; 4].map(AtomicU64::new);
        let is_over = AtomicBool::new(false);
        let write = || {
            while !is_over.load(SeqCst) {
                let version = on_key("version").exits(0).text();
                let put = on_key("put").option("--if-version", version.trim());
                let ran = put.stdin(truth.load(SeqCst).to_string()).run();
                assert!(ran.code < 2, "{}", ran.stderr);
                refusals.fetch_add(ran.code as u64, SeqCst);
            }
        };
        let read = || {
            while !is_over.load(SeqCst) {
                let oldest = invalidated.load(SeqCst);
                let ran = on_key("get").run();
                assert!(ran.code < 2, "{}", ran.stderr);
                if ran.code == 0 {
                    assert!(ran.text().parse::<u64>().unwrap() >= oldest, "a stale read");
                    hits.fetch_add(1, SeqCst);
                }
            }
        };
        // The race has shown something only if writes have both landed and lost.
        let is_telling = || hits.load(SeqCst) >= 10 && refusals.load(SeqCst) >= 10;
        std::thread::scope(|scope| {
            let others =
                [scope.spawn(write), scope.spawn(write), scope.spawn(read), scope.spawn(read)];
            let invalidator = scope.spawn(|| {
                for round in (1..2000).take_while(|round| *round < 30 || !is_telling()) {
                    truth.store(round, SeqCst);
                    on_key("invalidate").exits(0);
                    invalidated.store(round, SeqCst);
                    on_key("version").exits(0);
                }
            });
            let outcome = invalidator.join();
            is_over.store(true, SeqCst);
            outcome.and(others.into_iter().try_for_each(|other| other.join())).unwrap();
        });
        assert!(is_telling());
    }
}

/// Kills a hundred runs that each write one key, and checks the store after each.
fn kill_at_random(write: impl Fn(&Place, &str) -> Run) {
    let (place, mut random) = (Place::embedded(), fastrand::Rng::with_seed(5));
    let started = Instant::now();
    write(&Place::embedded(), "timing").exits(0);
    let mut span = started.elapsed();

    let (mut kills, mut acknowledged) = (0, Vec::new());
    for key in (0..).map(|number| format!("k{number}")) {
        let mut child = write(&place, &key).command.spawn().unwrap();
        std::thread::sleep(span.mul_f64(random.f64()));
        child.kill().unwrap();
        // The span follows the machine, so that kills fall on every part of a write.
        let status = child.wait().unwrap();
        if status.success() {
            acknowledged.push(format!("/{key}"));
            span = span.mul_f64(0.8);
        } else {
            assert_ne!(status.code(), Some(2));
            kills += 1;
            span = span.mul_f64(1.05);
            place.command("store check").exits(0);
        }
        if kills >= 100 && !acknowledged.is_empty() {
            break;
        }
    }
    let kept = place.keys();
    assert!(acknowledged.iter().all(|key| kept.contains(key)));
}

#[test]
fn a_hundred_killed_puts_lose_no_acknowledged_write() {
    let value = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&value, [b'v'; 200_000]).unwrap();
    kill_at_random(|place, key| place.command("store put").arg(key).arg(value.path()));
}

#[test]
fn a_hundred_killed_replays_lose_no_acknowledged_write() {
    let frames = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&frames, single(1, &"v".repeat(20_000)).repeat(20)).unwrap();
    kill_at_random(|place, key| {
        place.command("replay -q").option("--as-key", key).arg(frames.path())
    });
}

#[cfg(unix)]
#[test]
fn a_write_that_finds_no_room_fails_and_harms_nothing() {
    let place = Place::embedded();
    place.command("store put kept").stdin("value").exits(0);
    let mut limited = crate::support::cachescope("");
    limited.command = std::process::Command::new("sh");
    let script = r#"trap '' XFSZ; ulimit -f 1024; exec "$0" store put large --store "$1""#;
    let limited = limited.option("-c", script).arg(crate::support::PROGRAM).arg(place.name());
    assert!(limited.stdin(vec![b'x'; 4 << 20]).exits(2).stderr.contains("free space"));
    place.command("store check").exits(0);
    assert_eq!(place.keys(), ["/kept"]);
}
