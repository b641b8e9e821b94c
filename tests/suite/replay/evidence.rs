//! A replayed store knows no more than its inputs did, and a replay can stop where it is told.

use crate::support::place::Place;
use crate::support::recording::{set, words};
use crate::support::{Run, cachescope, case};

fn replayed(name: &str) -> Place {
    let place = Place::embedded();
    place.command("replay").arg(case("partial").join(name)).run();
    place
}

fn explain(place: &Place, key: &str) -> Run {
    cachescope("explain --json").arg(place.name()).option("--key", key)
}

#[test]
fn a_store_serves_what_it_cannot_vouch_for() {
    for (name, key) in [("no-versions.aof", "k0"), ("cut-log.aof.gz", "0"), ("lost-incr", "0")] {
        let place = replayed(name);
        explain(&place, key).exits(2);
        place.command("store get --namespace user").arg(key).exits(0);
    }
    let place = replayed("cut.rdb");
    explain(&place, "4").exits(2);
    place.command("store get --namespace user 4").exits(1);
    assert_eq!(explain(&place, "0").exits(0).summary()["basis"], "proved");
}

#[test]
fn what_the_store_writes_itself_is_certain() {
    let place = replayed("one-shard.aof");
    explain(&place, "k5").exits(2);
    place.command("store put --namespace user new").stdin("x").exits(0);
    assert_eq!(explain(&place, "new").exits(0).summary()["basis"], "proved");
}

#[test]
fn a_value_that_is_renamed_into_place_is_kept() {
    let place = replayed("renamed.aof");
    assert_eq!(place.keys(), ["user/k0"]);
    explain(&place, "k0").exits(0);
}

#[test]
fn a_flush_empties_its_own_server_and_what_earlier_replays_left() {
    let place = replayed("two-servers.pcap");
    assert_eq!(place.keys().len(), 5);
    place.command("replay").stdin([words("FLUSHALL"), set("a", 0, "x", "")].concat()).exits(0);
    assert_eq!(place.keys(), ["n/a"]);
    place.command("replay").stdin(words("RENAME cas:v1:val:s:1:n:a cas:v1:val:s:1:n:b")).exits(0);
    assert_eq!(place.keys(), ["n/b"]);
}

#[test]
fn a_replay_stops_before_the_offset_that_explain_prints() {
    let (log, place) = (case("partial/flushed.aof"), Place::embedded());
    let lines = cachescope("explain --json --key k0").arg(&log).exits(1).json();
    let offset = lines.iter().find(|line| line["op"] == "flush").unwrap()["offset"].to_string();
    let ran = place.command("replay --json").arg(log).option("--until-offset", offset).exits(0);
    assert_eq!(ran.summary()["complete"], true);
    assert_eq!(place.keys(), ["shop/k0", "shop/k1", "shop/k2"]);

    let dump = case("partial/whole.rdb");
    assert!(place.command("replay --until-offset 9").arg(dump).exits(2).stderr.contains("log"));
}

#[test]
fn an_offset_inside_a_transaction_leaves_all_of_it_out() {
    let commands = [set("a", 0, "x", ""), words("MULTI"), set("b", 0, "x", ""), words("EXEC")];
    let (log, place) = (commands.concat(), Place::embedded());
    let offset = (log.len() - commands[3].len()).to_string();
    place.command("replay").option("--until-offset", offset).stdin(log).exits(0);
    assert_eq!(place.keys(), ["n/a"]);
}

#[test]
fn gc_removes_only_what_the_inputs_prove() {
    let removed =
        |place: &Place| place.command("store gc --json").exits(0).summary()["removed"].clone();
    let place = replayed("one-shard.aof");
    for _ in 0..2 {
        let miss = place.command("store get --json --namespace user k5").exits(1);
        assert_eq!(miss.json()[0]["reason"], "stale");
    }
    assert_eq!(removed(&place), 0);
    assert!(place.command("store list").exits(0).stderr.contains("assumed"));

    let place = replayed("bulk-stamp.rdb");
    assert_eq!(place.command("store get --namespace product 1").exits(0).stderr, "");
    assert_eq!(removed(&place), 1);
}

#[test]
fn evidence_with_a_hole_is_not_complete() {
    let is_complete = |name: &str| {
        let ran = cachescope("validate --json").arg(case("partial").join(name)).exits(0);
        ran.summary()["complete"] == true
    };
    assert_eq!(
        ["drops.pcapng", "ring-holed", "lone", "ring-whole"].map(is_complete),
        [false, false, false, true]
    );
}
