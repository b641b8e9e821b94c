//! The `memory` lines of `stats`, against what real servers say.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::service::{V2, V3};
use super::{count, incident, incident_notes, lines_of};
use crate::support::redis::{REDIS, Server, VALKEY};
use crate::support::samples::dump;
use crate::support::{Run, cachescope, file_with};

/// By `owner/part`.
fn memory(run: Run) -> BTreeMap<String, Value> {
    let name =
        |line: &Value| [&line["owner"], &line["part"]].map(|v| v.as_str().unwrap()).join("/");
    lines_of(&run.exits(0), "memory").into_iter().map(|line| (name(&line), line)).collect()
}

#[track_caller]
fn assert_near(line: &Value, real: u64) {
    let allowed = if line["part"] == "other" { 0.3 } else { 0.1 };
    let error = count(line, "bytes") as f64 / real as f64 - 1.0;
    assert!(error.abs() <= allowed, "{line} is not near {real}");
}

#[test]
fn every_key_has_an_owner_and_only_what_no_read_can_use_is_dead() {
    let (stale_key, stale_bulk) = V2.bulk(&[("a", 0), ("b", 0)], "x");
    let (live_key, live_bulk) = V2.bulk(&[("a", 1), ("c", 0)], "x");
    let input = dump(&[
        (&V2.value_key("a"), &V2.single(1, "x"), Some(2000)),
        (&V2.version_key("a"), b"1", None),
        (&stale_key, &stale_bulk, Some(2000)),
        (&live_key, &live_bulk, None),
        (b"jobs:1", b"x", None),
        (b"jobs:2:x", b"x", Some(2000)),
    ]);
    let lines = memory(cachescope("stats --json").stdin(input));
    assert_eq!(
        Vec::from_iter(lines.keys()),
        ["jobs/other", "shop/bulk", "shop/single", "shop/version"]
    );
    let fields = |name: &str| {
        ["keys", "keys_without_ttl", "bytes", "dead_bytes"].map(|field| count(&lines[name], field))
    };
    assert_eq!(fields("shop/bulk"), [2, 1, 2 * 152, 152]);
    assert_eq!(fields("shop/version"), [1, 1, 104, 0]);
    assert_eq!(fields("jobs/other"), [2, 1, 64 + 72, 0]);
}

#[test]
fn against_sorts_by_growth_and_keeps_an_owner_that_is_gone() {
    let large = vec![b'x'; 5000];
    let earlier = file_with(dump(&[(b"large:1", &large, None), (b"gone:1", b"x", None)]));
    let later = dump(&[(b"large:1", &large, None), (b"new:1", b"x", None)]);
    let ran = cachescope("stats --json").option("--against", earlier.path()).stdin(later).exits(0);
    let row = |line: &Value| json!([line["owner"], line["keys_before"], line["keys"]]);
    let rows: Value = lines_of(&ran, "memory").iter().map(row).collect();
    assert_eq!(rows, json!([["new", 0, 1], ["large", 1, 1], ["gone", 1, 0]]));
}

#[test]
fn against_refuses_what_is_not_a_whole_keyspace() {
    let whole = dump(&[(b"a", b"x", None), (b"b", b"x", None)]);
    for earlier in [&whole[..whole.len() - 12], &V2.single(1, "x")] {
        let earlier = file_with(earlier);
        let ran = cachescope("stats").option("--against", earlier.path()).stdin(&whole).exits(2);
        assert!(ran.stderr.contains("--against"), "{}", ran.stderr);
    }
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "needs the corpus")]
fn the_incident_s_memory_is_what_its_server_said() {
    let lines = memory(cachescope("stats --json").arg(incident("memory-after.rdb.gz")));
    let notes = incident_notes();
    let expected = notes["memory-after"]["memory_usage"].as_array().unwrap();
    assert_eq!(lines.len(), expected.len());
    for real in expected {
        let line = &lines[&[&real["owner"], &real["part"]].map(|v| v.as_str().unwrap()).join("/")];
        assert_eq!(line["keys"], real["keys"]);
        assert_near(line, count(real, "bytes"));
    }
}

/// Gives the server keys of every type and encoding, and returns them by `owner/part`.
fn fill(server: &Server) -> BTreeMap<String, Vec<Vec<u8>>> {
    let (mut keys, mut commands) = (BTreeMap::<_, Vec<_>>::new(), redis::pipe());
    for number in 0..100 {
        let key = number.to_string();
        let bulk = V3.bulk(&[(&key[..], 1), ("0", 1)][..1 + number.min(1)], &"y".repeat(number));
        for (part, (key, value)) in [
            ("single", (V3.value_key(&key), V3.single(1, "x".repeat(number * 7)))),
            ("version", (V3.version_key(&key), V3.version(1))),
            ("bulk", bulk),
        ] {
            commands.set_ex(&key, value, 1000);
            keys.entry(format!("shop/{part}")).or_default().push(key);
        }
    }
    for (members, length) in [(1, 8), (20, 8), (700, 8), (2000, 100)] {
        for kind in ["text", "number", "list", "set", "intset", "hash", "zset", "stream"] {
            let key = format!("{kind}-{members}");
            for number in 0..members {
                let member = format!("m{number:0length$}");
                match kind {
                    "text" => commands.set(&key, member),
                    "number" => commands.set(&key, number),
                    "list" => commands.rpush(&key, member),
                    "set" => commands.sadd(&key, member),
                    "intset" => commands.sadd(&key, number),
                    "hash" => commands.hset(&key, number, member),
                    "zset" => commands.zadd(&key, member, number),
                    _ => commands.cmd("XADD").arg(&[&key[..], "*", "field", &member]),
                };
            }
            keys.insert(format!("{key}/other"), vec![key.into()]);
        }
    }
    commands.exec(&mut server.connect()).unwrap();
    keys
}

#[test]
#[ignore = "needs Redis and Valkey"]
fn a_dump_and_a_server_are_near_memory_usage_for_every_type() {
    for program in [REDIS, VALKEY] {
        let server = Server::of(program, &[]);
        let keys = fill(&server);
        server.run::<()>("SAVE");
        let of_server = memory(cachescope("stats --json").arg(server.url()));
        let dump = server.directory().join("dump.rdb");
        let of_dump = memory(cachescope("stats --json").arg(&dump));
        let real = |server: &Server, keys: &[Vec<u8>]| -> u64 {
            keys.iter()
                .map(|key| server.call::<u64>(&[b"MEMORY", b"USAGE", key, b"SAMPLES", b"0"]))
                .sum()
        };
        assert_eq!((of_server.len(), of_dump.len()), (keys.len(), keys.len()));
        for (name, keys) in &keys {
            assert_near(&of_server[name], real(&server, keys));
            assert_near(&of_dump[name], real(&server, keys));
            assert_eq!(of_server[name]["keys_without_ttl"], of_dump[name]["keys_without_ttl"]);
        }
    }
}

#[test]
#[ignore = "needs Redis"]
fn a_server_that_refuses_to_measure_has_its_other_keys_called_unmeasured() {
    let server = Server::start();
    server.call::<()>(&[b"MSET", &V2.value_key("a"), &V2.single(0, "x"), b"jobs:1", b"x"]);
    let lines = memory(cachescope("stats --json").arg(server.url_of_user("~* +@all -memory")));
    assert_near(&lines["shop/single"], server.call(&[b"MEMORY", b"USAGE", &V2.value_key("a")]));
    assert_eq!(lines["jobs/other"]["unmeasured_keys"], 1);
}

#[test]
fn repair_frees_what_stats_calls_dead() {
    let mut keys = super::service::Keys::of([("{}".into(), None), ("{}".into(), None)]);
    keys.add(V3.bulk(&[("0", 2), ("1", 1)], &"x".repeat(500)), None);
    let dead =
        count(&memory(cachescope("stats --json").stdin(keys.dump()))["shop/bulk"], "dead_bytes");
    let dump = file_with(keys.dump());
    let summary = cachescope("repair --json --stale --dry-run").arg(dump.path()).run().summary();
    assert!(dead > 1000 && summary["freed_bytes"] == dead, "{dead}: {summary}");
}
