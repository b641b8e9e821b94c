//! Reads in traffic, judged by the version that each client was given.

use serde_json::{Value, json};

use super::service::{Namespace, Traffic, V2, V3, answer};
use super::{count, incident, incident_notes, lines_of};
use crate::support::recording::command;
use crate::support::samples::dump;
use crate::support::{cachescope, case, file_with};

/// The counts of the one `reads` line.
fn counts(input: &[u8]) -> Value {
    let ran = cachescope("stats --json").stdin(input).run();
    let [mut line] = lines_of(&ran, "reads").try_into().expect("there is one namespace");
    line.as_object_mut().unwrap().retain(|_, value| value.is_number());
    line
}

#[test]
fn a_read_gets_the_verdict_of_its_value_and_the_version_that_came_with_it() {
    let mut traffic = Traffic::default();
    for found in [[Some(1), Some(1)], [Some(1), Some(2)], [Some(1), None], [None, Some(1)]] {
        traffic.read(0, "a", found);
    }
    traffic.get(0, &V3.value_key("b"), Some(b"junk")).write(0, "a", 1).invalidate(0, "a", 2);
    let expected = json!({"hit": 1, "stale": 1, "version_missing": 1, "absent": 1, "corrupt": 1,
        "writes": 1, "invalidations": 1});
    assert_eq!(counts(&traffic.capture()), expected);
    let summary = cachescope("stats --json").stdin(traffic.capture()).exits(1).summary();
    assert_eq!((count(&summary, "hits"), count(&summary, "misses")), (1, 4));
}

#[test]
fn a_version_may_come_on_another_connection_of_the_same_host_only() {
    let mut traffic = Traffic::default();
    for (key, version_client) in [("a", 0), ("b", 1), ("c", 100)] {
        traffic.get(0, &V2.value_key(key), Some(&V2.single(1, "{}")));
        traffic.get(version_client, &V2.version_key(key), Some(b"1"));
    }
    assert_eq!(counts(&traffic.capture()), json!({"hit": 2, "unjudged": 1}));
}

#[test]
fn reads_of_one_key_that_overlap_each_get_their_own_version() {
    let (mut traffic, value_key, version_key) =
        (Traffic::default(), V2.value_key("a"), V2.version_key("a"));
    traffic.get(0, &value_key, Some(&V2.single(1, "{}"))).get(
        1,
        &value_key,
        Some(&V2.single(2, "{}")),
    );
    traffic.get(1, &version_key, Some(b"2")).get(0, &version_key, Some(b"3"));
    assert_eq!(counts(&traffic.capture()), json!({"hit": 1, "stale": 1}));
}

#[test]
fn a_bulk_is_judged_by_the_versions_of_all_its_members() {
    let (mut traffic, (key, frame)) = (Traffic::default(), V2.bulk(&[("a", 0), ("b", 1)], "{}"));
    for second in [b"1", b"2"] {
        let reply = [b"*2\r\n".to_vec(), answer(None), answer(Some(second))].concat();
        traffic.get(0, &key, Some(&frame));
        traffic.exchange(0, &[b"MGET", &V2.version_key("a"), &V2.version_key("b")], &reply);
    }
    assert_eq!(counts(&traffic.capture()), json!({"hit": 1, "stale": 1}));
}

#[test]
fn only_a_prompt_deletion_by_the_reader_s_host_makes_a_read_rejected() {
    let (mut traffic, current) = (Traffic::default(), [Some(1), Some(1)]);
    traffic.read(0, "a", current).delete(1, &V3.value_key("a"));
    traffic.read(0, "b", current).delete(100, &V3.value_key("b"));
    traffic.read(0, "c", current).wait(1000).delete(0, &V3.value_key("c"));
    traffic.read(0, "d", current).invalidate(0, "d", 2);
    assert_eq!(counts(&traffic.capture()), json!({"hit": 3, "rejected": 1, "invalidations": 1}));
}

#[test]
fn a_deletion_that_has_another_reason_rejects_no_read() {
    let mut traffic = Traffic::default();
    // A slow client removes the stale value that it read, after another has read the new one.
    traffic.read(0, "a", [Some(1), Some(2)]).write(1, "a", 2).read(1, "a", [Some(2), Some(2)]);
    traffic.delete(0, &V3.value_key("a"));
    // An invalidation in two steps.
    traffic.read(0, "b", [Some(1), Some(1)]);
    traffic.exchange(0, &[b"SET", &V3.version_key("b"), &V3.version(2)], b"+OK\r\n");
    traffic.delete(0, &V3.value_key("b"));
    let expected = json!({"hit": 2, "stale": 1, "writes": 1, "invalidations": 1});
    assert_eq!(counts(&traffic.capture()), expected);
}

#[test]
fn refused_commands_and_first_versions_are_neither_writes_nor_invalidations() {
    let (mut traffic, version, value) = (Traffic::default(), V3.version(1), V3.single(1, "{}"));
    for reply in [&b"-NOSCRIPT No matching script\r\n"[..], b":0\r\n", b":1\r\n"] {
        traffic.script(0, "a", &[b"1", b"", &version, &value, b"0", b"0"], reply);
    }
    traffic.exchange(0, &[b"SETNX", &V3.version_key("b"), &version], b":1\r\n");
    traffic.exchange(0, &[b"GET", &V3.value_key("b")], b"-MOVED 1 10.0.0.3:6379\r\n");
    assert_eq!(counts(&traffic.capture()), json!({"writes": 1}));
}

#[test]
fn values_whose_versions_are_never_read_give_no_hit_ratio() {
    let mut traffic = Traffic::default();
    traffic.get(0, &V3.value_key("b"), None);
    for _ in 0..20_000 {
        traffic.get(0, &V3.value_key("a"), Some(&V3.single(1, "{}")));
    }
    let summary = cachescope("stats --json").stdin(traffic.capture()).exits(0).summary();
    assert_eq!(summary["passed_over"]["unjudged_reads"], 20_000);
    assert_eq!((&summary["hit_ratio"], &summary["complete"]), (&Value::Null, &json!(false)));
}

#[test]
fn monitor_s_reads_are_unjudged_and_find_the_hot_key() {
    let ran = cachescope("stats --json").arg(case("health/monitor-reads.txt")).exits(0);
    let hottest = json!({"type": "hottest", "namespace": "product", "key": "777", "uses": 30});
    assert_eq!(lines_of(&ran, "hottest")[0], hottest);
    let reads = json!({"type": "reads", "namespace": "product", "unjudged": 33, "writes": 3});
    assert_eq!(lines_of(&ran, "reads"), [reads]);
}

#[test]
fn a_dump_or_log_has_no_hottest_key_and_lists_bulks_among_the_largest() {
    let (key, frame) = V2.bulk(&[("a", 0), ("b", 0)], "a payload");
    let (single_key, single) = (V2.value_key("a"), V2.single(0, "a payload"));
    let log = [command(&[b"SET", &key, &frame]), command(&[b"SET", &single_key, &single])].concat();
    for input in [dump(&[(&key, &frame, None), (&single_key, &single, None)]), log] {
        let ran = cachescope("stats --json").stdin(input).exits(0);
        assert!(lines_of(&ran, "hottest").is_empty() && lines_of(&ran, "reads").is_empty());
        let largest = &lines_of(&ran, "largest")[0];
        assert_eq!((&largest["kind"], &largest["size"]), (&json!("bulk"), &json!(frame.len())));
    }
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "needs the corpus")]
fn each_incident_has_the_counts_of_the_service_itself() {
    let notes = incident_notes();
    let captured = notes.as_object().unwrap().iter().filter(|(_, notes)| notes["gets"].is_object());
    assert_eq!(captured.clone().count(), 5);
    for (name, notes) in captured {
        let ran = cachescope("stats --json").arg(incident(&format!("{name}.pcap.gz"))).exits(0);
        let lines = lines_of(&ran, "reads");
        let sum = |field| lines.iter().map(|line| count(line, field)).sum::<u64>();
        let gets = lines.iter().map(|line| {
            let misses = ["absent", "version_missing", "rejected"].map(|field| count(line, field));
            let counts = json!({"hit": count(line, "hit"), "miss": misses.iter().sum::<u64>()});
            (line["namespace"].as_str().unwrap().to_owned(), counts)
        });
        assert_eq!(Value::from_iter(gets), notes["gets"], "{name}");
        for (namespace, gets) in notes["gets"].as_object().unwrap() {
            assert_eq!(
                &replayed_counts(&incident(&format!("{name}.pcap.gz")), namespace),
                gets,
                "{name}"
            );
        }
        let rejected = &notes["library_rejected"];
        assert_eq!(
            [sum("invalidations"), sum("version_missing"), sum("rejected")],
            [
                count(notes, "invalidations"),
                count(rejected, "version_missing"),
                count(rejected, "value_decode")
            ],
            "{name}"
        );
    }
}

/// The outcome of each `get` in the history that `explain` prints.
fn explained_reads(capture: &std::path::Path, namespace: &str, key: &str) -> Vec<Value> {
    let ran = cachescope("explain --json")
        .arg(capture)
        .option("--namespace", namespace)
        .option("--key", key)
        .run();
    let reads = lines_of(&ran, "event").into_iter().filter(|event| event["op"] == "get");
    reads.map(|event| event["outcome"].clone()).collect()
}

fn replayed_counts(capture: &std::path::Path, namespace: &str) -> Value {
    let store = tempfile::tempdir().unwrap();
    let run =
        cachescope("replay --json").arg(capture).option("--store", store.path().join("store"));
    let summary = run.option("--namespace", namespace).run().summary();
    json!({"hit": summary["hits"], "miss": summary["misses"]})
}

#[test]
fn replay_and_explain_give_each_read_the_outcome_that_stats_counts() {
    let mut traffic = Traffic::default();
    traffic
        .read(0, "a", [Some(1), Some(1)])
        .read(1, "a", [Some(1), Some(1)])
        .delete(1, &V3.value_key("a"));
    traffic.read(0, "a", [None, Some(1)]).write(0, "a", 1).read(0, "a", [Some(1), None]);
    let capture = crate::support::file_with(traffic.capture());
    assert_eq!(
        explained_reads(capture.path(), "shop", "a"),
        ["hit", "rejected", "miss", "version_missing"]
    );
    assert_eq!(replayed_counts(capture.path(), "shop"), json!({"hit": 1, "miss": 3}));
}

/// A codec for any namespace makes every read take the general way.
#[test]
fn the_quick_way_for_the_usual_read_gives_what_the_general_one_does() {
    let (mut traffic, mut random) = (Traffic::default(), fastrand::Rng::with_seed(1));
    let other = Namespace::of_v3("other");
    traffic.get(0, &other.value_key("a"), Some(&other.single(1, "{}")));
    for _ in 0..2000 {
        let (client, key) = (random.u16(98..102), random.u8(..6).to_string());
        let (namespace, prefix) =
            ([V2, V3][random.usize(..2)], [&b""[..], b"prod:"][random.usize(..2)]);
        let value_key = [prefix, &namespace.value_key(&key)].concat();
        let mut version_key = [prefix, &namespace.version_key(&key)].concat();
        let (mut value, mut version) =
            (namespace.single(1, "{}"), namespace.version(random.u8(1..3)));
        match random.u8(..12) {
            0 => _ = value.pop(),
            1 => version.insert(0, b'?'),
            2 => version_key.push(b'0'),
            3 => _ = traffic.delete(client, &value_key),
            4 => _ = traffic.invalidate(client, &key, 2),
            5 => _ = traffic.get(client, &value_key, Some(&value)).wait(random.usize(..30)),
            _ => {}
        }
        let found = [value, version].map(|bytes| answer((random.u8(..8) > 0).then_some(&bytes)));
        let reply = [&b"*2\r\n"[..], &found.concat()].concat();
        traffic.exchange(client, &[b"MGET", &value_key, &version_key], &reply);
    }
    let capture = file_with(traffic.capture());
    for words in ["decode", "validate", "stats", "stats --key 3", "doctor", "top"] {
        let lines = |codec: &str| {
            let mut lines =
                cachescope(&format!("{words} --json {codec}")).arg(capture.path()).run().json();
            lines.retain(|line| line["namespace"] != "other" && line["type"] != "summary");
            lines.retain(|line| line["code"] != "filter.unmatched");
            lines
        };
        let quick = lines("");
        assert!(!quick.is_empty() && quick == lines("--codec other=json"), "{words}");
    }
}
