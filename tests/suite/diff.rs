//! `cachescope diff`

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::support::recording::{self, Capture};
use crate::support::redis::Server;
use crate::support::samples::{command, dump, frame, keys, message, put};
use crate::support::{Ran, cachescope, case, corpus, file_with, fixture};

/// Each entry is a key, its value and its current generation.
fn dump_of(entries: &[(&str, Vec<u8>, &str)]) -> Vec<u8> {
    let pairs = entries.iter().flat_map(|(name, value, generation)| {
        let (key, version_key) = keys(name);
        [(key, value.clone()), (version_key, generation.as_bytes().to_vec())]
    });
    let pairs: Vec<_> = pairs.collect();
    dump(&pairs.iter().map(|(key, value)| (&key[..], &value[..], None)).collect::<Vec<_>>())
}

#[track_caller]
fn diff(options: &str, before: &[u8], after: &[u8], code: i32) -> Ran {
    let before = file_with(before);
    cachescope(&format!("diff --json {options}"))
        .arg(before.path())
        .arg("-")
        .stdin(after)
        .exits(code)
}

fn counts(ran: &Ran) -> [u64; 4] {
    ["added", "removed", "changed", "same"].map(|name| ran.summary()[name].as_u64().unwrap())
}

fn changes(ran: &Ran) -> Vec<String> {
    let lines = ran.json().into_iter().filter(|line| line["type"] == "change");
    lines.map(|line| format!("{} {}", line["change"], line["key"]).replace('"', "")).collect()
}

fn yesterday_and_today() -> [Vec<u8>; 2] {
    let price = |price| format!(r#"{{"id":9007199254740993,"price":{price},"tags":["a"]}}"#);
    let same = ("same", frame(1, b"x"), "1");
    let before = [
        ("42", frame(7, price(7).as_bytes()), "7"),
        ("broken", frame(1, b"whole"), "1"),
        ("gone", frame(1, b"x"), "1"),
        ("stale", frame(1, b"x"), "1"),
        same.clone(),
    ];
    let after = [
        same,
        ("stale", frame(1, b"x"), "2"),
        ("new", frame(1, b"x"), "1"),
        ("broken", frame(1, b"whole")[..20].into(), "1"),
        ("42", frame(8, price(5).replace("993", "992").replace("]", ",1]").as_bytes()), "8"),
    ];
    [dump_of(&before), dump_of(&after)]
}

#[test]
fn changes_come_with_verdicts_stamps_and_exact_fields() {
    let [before, after] = yesterday_and_today();
    let ran = diff("", &before, &after, 1);
    let expected = ["changed 42", "changed broken", "removed gone", "added new", "changed stale"];
    assert_eq!((changes(&ran), counts(&ran)), (expected.map(String::from).into(), [1, 1, 3, 1]));
    let lines = ran.json();
    let fields = json!([
        {"path": ".id", "before": 9007199254740993u64, "after": 9007199254740992u64},
        {"path": ".price", "before": 7, "after": 5},
        {"path": ".tags[1]", "after": 1},
    ]);
    assert_eq!(lines[0]["fields"], fields);
    let sha256 = const_hex::encode(Sha256::digest(b"x"));
    assert_eq!(
        lines[2]["before"],
        json!({"verdict": "hit", "basis": "proved", "gen": 1, "size": 1, "sha256": sha256})
    );
    assert_eq!(
        (&lines[1]["after"]["verdict"], &lines[1]["fields"]),
        (&json!("corrupt"), &Value::Null)
    );
    assert_eq!(lines[4]["after"]["verdict"], "stale");
    assert_eq!(counts(&diff("", &after, &after, 0)), [0, 0, 0, 5]);
}

#[test]
fn a_filter_that_matches_one_side_keeps_both() {
    let [before, after] = yesterday_and_today();
    for options in ["--key 42", "--where .decoded.price==5", "--grep price.:7"] {
        let ran = diff(options, &before, &after, 1);
        // A value that cannot be decoded may have had that price.
        let count = if options.starts_with("--where") { 2 } else { 1 };
        assert_eq!(changes(&ran), ["changed 42", "changed broken"][..count], "{options}");
        assert_eq!(ran.stderr, "");
    }
    let limited = diff("--limit 1", &before, &after, 1);
    assert_eq!((changes(&limited).len(), counts(&limited)), (1, [1, 1, 3, 1]));
    assert!(diff("--key nothing", &before, &after, 0).stderr.contains("filter.unmatched"));
}

#[test]
fn what_a_cut_side_lacks_is_not_called_removed() {
    let whole = dump_of(&["a", "b", "c"].map(|name| (name, frame(1, b"x"), "1")));
    for length in (40..whole.len() - 9).step_by(13) {
        let ran = diff("", &whole, &whole[..length], 2);
        assert_eq!((changes(&ran), &ran.summary()["complete"]), (vec![], &json!(false)));
    }
    cachescope("diff absent").arg(fixture("live/shard1.rdb")).exits(2);
}

#[test]
fn a_dump_its_log_and_the_store_of_its_replay_are_the_same() {
    let [dump, log] =
        ["dump.rdb", "appendonlydir"].map(|name| fixture("casc/cascache-v3.2.1").join(name));
    let ran = cachescope("diff --json --now 2020-01-01T00:00:00Z").arg(&dump).arg(log).exits(0);
    assert!(counts(&ran)[3] > 267);

    let (store, dump) = (tempfile::tempdir().unwrap(), fixture("live/unsharded.rdb"));
    cachescope("replay").arg(&dump).option("--store", store.path()).exits(0);
    assert_eq!(
        counts(&cachescope("diff --json").arg(dump).arg(store.path()).exits(0)),
        [0, 0, 0, 3]
    );
}

#[test]
fn traffic_is_compared_by_the_state_that_it_ends_in() {
    let (key, whole) = (keys("a").0, frame(0, b"new"));
    let mut capture = Capture::new(6379);
    for value in [&frame(0, b"old")[..], &whole, &whole[..19]] {
        capture.send(0, &command(&[b"SET", &key, value])).reply(0, b"+OK\r\n");
    }
    let saved = dump(&[(&key, &whole, None)]);
    assert_eq!(diff("", &saved, &capture.bytes, 1).json()[0]["after"]["verdict"], "corrupt");
    diff("--until 2020-09-13T12:26:43Z", &saved, &capture.bytes, 0);

    let puts = |last: &[u8]| {
        [message(recording::PUT, 1, "Sa", b"Sfirst"), message(recording::PUT, 2, "Sa", last)]
            .concat()
    };
    let ran = diff("", &puts(b"Sx"), &puts(b"Sy"), 1);
    assert_eq!(
        (changes(&ran), &ran.json()[0]["namespace"]),
        (vec!["changed Sa".into()], &json!("users"))
    );
}

#[test]
fn go_outputs_are_compared_by_action() {
    let before = [put(1, b"same"), put(2, b"old"), put(3, b"gone")].concat();
    let after = [put(1, b"same"), put(2, b"new")].concat();
    assert_eq!(counts(&diff("", &before, &after, 1)), [0, 1, 1, 1]);

    let store = tempfile::tempdir().unwrap();
    cachescope("replay").stdin(&after).option("--store", store.path()).exits(0);
    let name = format!("{}-d", const_hex::encode(Sha256::digest(b"new")));
    let mut files = walkdir::WalkDir::new(store.path()).into_iter().flatten();
    let output = files.find(|file| file.file_name() == &*name).unwrap().into_path();
    std::fs::remove_file(&output).and_then(|()| std::fs::write(&output, "nEw")).unwrap();
    let cache = output.ancestors().nth(2).unwrap();
    let ran = cachescope("diff --json -").arg(cache).stdin(after).exits(1);
    assert_eq!(
        (counts(&ran), &ran.json()[0]["after"]["verdict"]),
        ([0, 0, 1, 1], &json!("corrupt"))
    );
}

#[test]
#[ignore = "needs redis-server"]
fn a_server_is_compared_with_its_dump() {
    let [before, after] = yesterday_and_today().map(file_with);
    let server = Server::loaded(after.path());
    cachescope("diff").arg(after.path()).arg(server.url()).exits(0);
    let ran = cachescope("diff --json").arg(before.path()).arg(server.url()).exits(1);
    assert_eq!(counts(&ran), [1, 1, 3, 1]);
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "needs ../shared/corpus")]
fn a_fence_that_a_late_capture_never_saw_is_not_called_missing() {
    let [saved, traffic] =
        ["dump.rdb", "traffic.pcap"].map(|name| corpus(&format!("casc/cascache-v3.2.1/{name}")));
    let capture = std::fs::read(traffic).unwrap();
    let (header, mut packets) = capture.split_at(24);
    while packets.len() > capture.len() / 2 {
        packets = &packets[16 + u32::from_le_bytes(packets[8..12].try_into().unwrap()) as usize..];
    }
    let ran = cachescope("diff --json").arg(saved).arg("-").stdin([header, packets].concat()).run();
    assert!(ran.summary()["same"].as_u64() > Some(0) && ran.summary()["complete"] == false);
    assert!(ran.json().iter().all(|line| line["after"]["verdict"] != "version_missing"));
}

#[test]
fn traffic_removes_only_the_keys_that_it_deletes() {
    let of_cases = |words: &str, before: &str, after: &str| {
        let [before, after] = [before, after].map(|name| case("partial").join(name));
        cachescope(&format!("diff --json {words}")).arg(before).arg(after)
    };
    let ran = of_cases("", "whole.rdb", "one-write.pcap").exits(2);
    assert_eq!(counts(&ran), [0, 0, 0, 1]);
    assert_eq!(ran.summary()["passed_over"]["uncompared_entries"], 4);
    assert_eq!(changes(&of_cases("", "whole.rdb", "ring-whole").exits(1)), ["removed 0"]);
    let ran = of_cases("--codec json", "stale-bad.rdb", "stale-bad.pcap").exits(0);
    assert_eq!(counts(&ran), [0, 0, 0, 2]);
    let ran = of_cases("--where .key%2==0", "whole.rdb", "whole.rdb").exits(2);
    assert_eq!(ran.summary()["passed_over"]["where_errors"], 10);
}
