//! Replays against what the real programs held and served.

use std::collections::BTreeMap;

use base64::Engine;
use cachescope::codec::casc::{self, Frame};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::support::place::Place;
use crate::support::{cachescope, corpus, json_lines};

type Served = BTreeMap<(String, Vec<u8>), Vec<String>>;

const RELEASES: [&str; 4] = ["v1.4.2", "v2.0.1", "v3.2.1", "v4"];

fn file_of(release: &str, name: &str) -> String {
    let folder = if release == "v4" { "casc-v4" } else { "casc" };
    format!("{folder}/cascache-{release}/{name}")
}

fn lines(name: &str) -> Vec<Value> {
    json_lines(&std::fs::read(corpus(name)).unwrap())
}

fn unbase64(text: &Value) -> Vec<u8> {
    base64::engine::general_purpose::STANDARD.decode(text.as_str().unwrap()).unwrap()
}

fn listed(place: &Place) -> BTreeMap<(String, Vec<u8>), String> {
    let entry = |row: Value| {
        let key = row["key"].as_str().map_or_else(|| unbase64(&row["key_base64"]), Vec::from);
        let text = |name: &str| row[name].as_str().unwrap().to_owned();
        ((text("namespace"), key), text("sha256"))
    };
    place.command("store list --json").exits(0).json().into_iter().map(entry).collect()
}

/// The hashes that each key may be served with: its single's, or else those of its bulks.
fn library_hits(release: &str, verdicts: &[&str]) -> Served {
    let (mut singles, mut members) = (Served::new(), Served::new());
    for entry in lines(&file_of(release, "expected.jsonl")) {
        if !verdicts.contains(&entry["library_says"].as_str().unwrap()) {
            continue;
        }
        let add = |served: &mut Served, key: &[u8], payload: &[u8]| {
            let name = (entry["namespace"].as_str().unwrap().into(), key.into());
            served.entry(name).or_default().push(const_hex::encode(Sha256::digest(payload)));
        };
        match casc::decode(&unbase64(&entry["value_base64"])).unwrap() {
            Frame::Single(one) => {
                add(&mut singles, entry["key"].as_str().unwrap().as_bytes(), one.payload)
            }
            Frame::Bulk(bulk) => {
                bulk.last_wins().iter().for_each(|m| add(&mut members, m.key, m.payload))
            }
            _ => unreachable!(),
        }
    }
    members.extend(singles);
    members
}

#[track_caller]
fn assert_serves(place: &Place, expected: &Served, input: &str) {
    let found = listed(place);
    let wrong: Vec<_> = (found.iter())
        .filter(|(name, hash)| !expected.get(name).is_some_and(|hashes| hashes.contains(hash)))
        .collect();
    assert_eq!((wrong, found.len()), (Vec::new(), expected.len()), "{input}");
}

fn serves_the_librarys_hits(place: &Place) {
    for release in RELEASES {
        let expected = library_hits(release, &["hit", "value_decode"]);
        for file in ["dump.rdb", "appendonly.aof", "traffic.pcap", "appendonlydir"] {
            let input = file_of(release, file);
            if file == "appendonlydir" && release != "v3.2.1" {
                continue;
            }
            place.empty();
            let summary = place.command("replay --json").arg(corpus(&input)).run().summary();
            assert_eq!(summary["diverged"], 0, "{input}");
            // Those of v4 hold frames of an unknown release.
            assert_eq!(summary["complete"], release != "v4", "{input}: {summary}");
            assert_serves(place, &expected, &input);
            // The recordings of v4 hold three malformed fences, which only a local store keeps.
            let faults = if release == "v4" && matches!(place, Place::Embedded(_)) { 3 } else { 0 };
            let checked = place.command("store check --json").exits(i32::from(faults > 0));
            assert_eq!(checked.summary()["errors"], faults);
        }
    }
}

fn ends_in_the_loom_servers_state(place: &Place) {
    let entry = |line: Value| {
        let text = |name: &str| line[name].as_str().unwrap().to_owned();
        ((text("map"), const_hex::decode(text("key_hex")).unwrap()), text("value_sha256"))
    };
    let expected: BTreeMap<_, _> = lines("loom/final-state.jsonl").into_iter().map(entry).collect();
    for variant in ["", "-reordered", "-retransmitted"] {
        place.empty();
        let replay =
            place.command("replay --json").option("--profile", corpus("loom/profile.toml"));
        let summary = replay.arg(corpus(&format!("loom/session{variant}.pcap"))).exits(0).summary();
        assert_eq!(summary["diverged"], 0);
        assert_eq!(listed(place), expected);
    }
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "needs ../shared/corpus")]
fn sqlite_ends_as_the_real_programs_did() {
    serves_the_librarys_hits(&Place::embedded());
    ends_in_the_loom_servers_state(&Place::embedded());
}

#[test]
#[ignore = "needs redis-server and ../shared/corpus"]
fn redis_and_a_cluster_end_as_the_real_programs_did() {
    for place in [Place::redis(), Place::cluster()] {
        serves_the_librarys_hits(&place);
        ends_in_the_loom_servers_state(&place);
    }
}

#[test]
#[ignore = "needs redis-server and ../shared/corpus"]
fn a_server_that_cascache_filled_is_read_as_cascache_reads_it() {
    for release in RELEASES {
        let dump = corpus(&file_of(release, "dump.rdb"));
        let place = Place::Redis(crate::support::redis::Server::loaded(&dump));
        assert_serves(&place, &library_hits(release, &["hit", "value_decode"]), release);
    }
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "needs ../shared/corpus")]
fn with_the_codecs_named_exactly_the_hits_are_served() {
    let place = Place::embedded();
    let mut replay = place.command("replay").arg(corpus("casc/cascache-v3.2.1/dump.rdb"));
    let entries = lines("casc/cascache-v3.2.1/expected.jsonl");
    let choice = |e: &Value| {
        format!("{}={}", e["namespace"].as_str().unwrap(), e["codec"].as_str().unwrap())
    };
    for choice in entries.iter().map(choice).collect::<std::collections::BTreeSet<_>>() {
        replay = replay.option("--codec", choice);
    }
    replay.exits(1);
    assert_serves(&place, &library_hits("v3.2.1", &["hit"]), "with codecs");
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "needs ../shared/corpus")]
fn a_capture_with_holes_accuses_nobody() {
    for variant in ["gap", "midstream", "cut"] {
        let place = Place::embedded();
        let replay =
            place.command("replay --json").option("--profile", corpus("loom/profile.toml"));
        let summary = replay.arg(corpus(&format!("loom/session-{variant}.pcap"))).run().summary();
        assert_eq!(summary["diverged"], 0, "{variant}");
        assert!(summary["applied"].as_u64() > Some(100), "{variant}");
    }
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "needs ../shared/corpus")]
fn a_warm_transcript_hits_after_its_cold_one() {
    let recorded = lines("cacheprog/expected.jsonl");
    for run in ["go1.27", "go1.24", "go1.27-vet"] {
        let place = Place::embedded();
        for name in [format!("{run}-cold"), format!("{run}-warm")] {
            let [requests, responses] =
                ["requests", "responses"].map(|side| corpus(&format!("cacheprog/{name}.{side}")));
            let summary =
                place.command("replay --json").arg(requests).arg(responses).exits(0).summary();
            let expected = recorded.iter().find(|line| line["name"] == name).unwrap();
            assert_eq!(
                json!([summary["applied"], summary["hits"], summary["misses"]]),
                json!([expected["puts"], expected["hits"], expected["misses"]]),
                "{name}"
            );
        }
        place.command("store check").exits(0);
    }
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "needs ../shared/corpus")]
fn replayed_traffic_has_the_verdicts_of_the_dump_that_followed_it() {
    for release in RELEASES {
        let [dump, traffic] =
            ["dump.rdb", "traffic.pcap"].map(|name| corpus(&file_of(release, name)));
        let summary = cachescope("diff --json").arg(dump).arg(traffic).run().summary();
        let differing = ["added", "removed", "changed"].map(|count| &summary[count]);
        assert!(differing == [0; 3] && summary["same"].as_u64() >= Some(250), "{summary}");
    }
}
