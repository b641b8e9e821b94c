//! The numbers of `stats`.

use serde_json::{Value, json};

use crate::support::packets::{Connection, capture};
use crate::support::samples::message;
use crate::support::{cachescope, fixture};

#[test]
fn a_capture_has_its_groups_keys_hit_ratio_and_latency() {
    let mut connection = Connection::open(40_000, 1);
    connection.exchange(&message(2, 9, "Sbig", &[b'x'; 1000]), &message(0x70, 9, "", b""));
    for (id, answer) in (0..).zip([0x70, 0x70, 0x70, 0x72]) {
        connection.exchange(&message(1, id, "Shot", b""), &message(answer, id, "", b""));
    }
    let ran = cachescope("stats --json")
        .option("--profile", fixture("loom/profile.toml"))
        .stdin(capture(&connection.close()))
        .exits(0);
    for line in [
        json!({"type": "group", "by": "op", "name": "MAP_GET", "records": 4, "bytes": 100}),
        json!({"type": "group", "by": "namespace", "name": "users", "records": 5, "bytes": 1125}),
        json!({"type": "size", "from": 1024, "to": 2047, "records": 1, "bytes": 1025}),
        json!({"type": "largest", "namespace": "users", "key": "Sbig", "size": 1000}),
        json!({"type": "hottest", "namespace": "users", "key": "Shot", "uses": 4}),
    ] {
        assert!(ran.json().contains(&line), "{line} in {}", ran.text());
    }
    let summary = ran.summary();
    assert_eq!(
        (summary["hit_ratio"].as_f64(), &summary["latency_us"]["p99"]),
        (Some(0.75), &1000.into())
    );
}

#[test]
fn a_dump_has_its_stale_share() {
    let summary: Value =
        cachescope("stats --json").arg(fixture("casc/cascache-v3.2.1/dump.rdb")).exits(1).summary();
    assert!((summary["stale_share"].as_f64().unwrap() - 28.0 / 295.0).abs() < 1e-4);
}

#[test]
fn the_hottest_key_is_found_among_more_keys_than_are_remembered() {
    let key = |number: i32| if number % 100 == 0 { "Shot".into() } else { format!("S{number}") };
    let stream: Vec<u8> =
        (0..120_000).flat_map(|number| message(2, number, &key(number), b"")).collect();
    let lines = cachescope("stats --json").stdin(stream).exits(0).json();
    let hottest = lines.iter().find(|line| line["type"] == "hottest").unwrap();
    assert_eq!((&hottest["key"], &hottest["uses"]), (&"Shot".into(), &1200.into()));
}
