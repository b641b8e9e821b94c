//! `cachescope explain`

use serde_json::{Value, json};

use crate::support::cascache::Service;
use crate::support::rdb::dump_made_at;
use crate::support::recording::{Capture, set, words};
use crate::support::redis::Server;
use crate::support::samples::{dump, frame, keys, read_lines};
use crate::support::{Ran, Run, cachescope, case, file_with, fixture};

fn explain(key: &str) -> Run {
    cachescope("explain --json").option("--key", key)
}

fn answer(ran: &Ran) -> String {
    format!("{} {}", ran.summary()["read"], ran.summary()["reason"]).replace('"', "")
}

fn rows(ran: &Ran, kind: &str) -> Vec<Value> {
    ran.json().into_iter().filter(|line| line["type"] == kind).collect()
}

#[test]
fn each_kind_of_entry_gets_the_librarys_answer() {
    let mut seen = std::collections::HashSet::new();
    for entry in read_lines(fixture("casc/cascache-v3.2.1/expected.jsonl")) {
        let (Some(key), Some(namespace)) = (entry["key"].as_str(), entry["namespace"].as_str())
        else {
            continue;
        };
        let says = entry["library_says"].as_str().unwrap_or_default().to_owned();
        if entry["kind"] == "single" && seen.insert((says.clone(), entry["codec"].to_string())) {
            let run = explain(key).option("--namespace", namespace);
            let codec = entry["codec"].as_str().unwrap();
            let run = run.option("--codec", codec).arg(fixture("casc/cascache-v3.2.1/dump.rdb"));
            run.exits(i32::from(says != "hit"));
        }
    }
    assert!(seen.len() > 5, "{seen:?}");
}

#[test]
fn the_reason_is_the_verdict_and_a_key_is_no_pattern() {
    let [(a, a_version), (star, _), (old, _), (cut, _), (fresh, fresh_version)] =
        ["a", "[*\\{", "old", "cut", "fresh"].map(keys);
    let (zero, one) = (frame(0, b"x"), frame(1, b"x"));
    let input = dump(&[
        (&a, &one, None),
        (&a_version, b"2", None),
        (&fresh, &one, None),
        (&fresh_version, b"1", None),
        (&star, &zero, None),
        (&old, &zero, Some(999)),
        (&cut, &zero[..10], None),
    ]);
    for (key, code, expected) in [
        ("a", 1, "miss stale"),
        ("[*\\{", 0, "hit hit"),
        ("*", 1, "miss absent"),
        ("old", 1, "miss expired"),
        ("cut", 1, "miss corrupt"),
        ("cas:v1:val:s:2:ns:fresh", 0, "hit hit"),
    ] {
        assert_eq!(answer(&explain(key).stdin(&input).exits(code)), expected, "{key}");
    }
    let entry = rows(&explain("a").stdin(&input).exits(1), "entry").remove(0);
    assert_eq!(
        [&entry["gen"], &entry["current_gen"], &entry["source"]],
        [&json!(1), &json!(2), &json!("-")]
    );
    assert_eq!(answer(&explain("z").stdin(&input[..input.len() - 20]).exits(2)), "unjudged absent");
}

#[test]
fn a_log_tells_the_bulk_and_what_made_it_stale() {
    let ran = explain("a").arg(fixture("editing/stale-bulk.aof")).exits(1);
    assert_eq!(
        (answer(&ran), &rows(&ran, "entry")[0]["kind"]),
        ("miss stale".into(), &json!("bulk"))
    );
    let operations: Vec<_> = rows(&ran, "event").iter().map(|event| event["op"].clone()).collect();
    assert_eq!(operations, ["put_bulk", "put_version"]);
}

#[test]
fn traffic_tells_times_and_clients_and_not_what_it_never_saw() {
    let mut capture = Capture::new(6379);
    capture.send(1, &set("a", 0, "A", "")).reply(1, b"+OK\r\n");
    capture.send(2, &words("INCR cas:v1:gen:s:1:n:a")).reply(2, b":1\r\n");
    capture.send(2, &words("GET cas:v1:gen:s:1:n:a")).reply(2, b"$1\r\n1\r\n");
    let ran = explain("a").stdin(&capture.bytes).exits(1);
    assert_eq!(answer(&ran), "miss stale");
    let last = rows(&ran, "event").pop().unwrap();
    assert_eq!(last["time"], "2020-09-13T12:26:42Z");
    assert!(last["flow"].as_str().unwrap().starts_with("127.0.0.1:40002"));
    // Until then, the traffic does not show whether the generation is still 0.
    let earlier = explain("a").option("--until", "2020-09-13T12:26:41Z").stdin(&capture.bytes);
    assert_eq!(rows(&earlier.exits(2), "event").len(), 1);
    assert_eq!(explain("b").stdin(&capture.bytes).exits(2).summary()["complete"], false);

    let profile = case("replay/profile.toml");
    let ran = explain("Sa").arg(case("replay/redirect.pcap")).option("--profile", profile).exits(0);
    assert_eq!(rows(&ran, "entry")[0]["decoded"], "Sold");
    explain("Sa").arg(case("replay/noprof.pcap")).exits(2);
}

#[test]
fn a_key_that_one_shard_lacks_is_not_called_absent() {
    let [one, other] = ["live/shard1.rdb", "live/shard2.rdb"].map(fixture);
    assert_eq!(explain("c").arg(&one).exits(2).summary()["complete"], false);
    assert_eq!(answer(&explain("c").arg("--shards").arg(one).arg(other).exits(1)), "miss absent");
    explain("c").arg(tempfile::tempdir().unwrap().path()).exits(2);
}

#[test]
fn a_key_in_two_namespaces_needs_one_to_be_named() {
    let value = frame(0, b"x");
    let input = dump(&[
        (&keys("a").0, &value, None),
        (&keys("a").1, b"0", None),
        (b"cas:v1:val:s:1:n:a", &value[..9], None),
    ]);
    assert!(explain("a").stdin(&input).exits(2).text().contains("--namespace"));
    explain("a").option("--namespace", "ns").stdin(&input).exits(0);
    explain("a").option("--namespace", "n").stdin(&input).exits(1);
}

#[test]
#[ignore = "needs redis-server"]
fn a_server_keeps_the_entry_that_a_read_would_delete() {
    let (server, key) = (Server::start(), keys("a").0);
    server.call::<()>(&[b"SET", &key, b"CASC"]);
    assert_eq!(answer(&explain("a").arg(server.url()).exits(1)), "miss corrupt");
    assert_eq!(server.call::<Vec<u8>>(&[b"GET", &key]), b"CASC");
}

fn partial(names: &str) -> Run {
    names.split(' ').fold(cachescope("explain --json"), |run, word| match word.starts_with("--") {
        true => run.arg(word),
        false => run.arg(case("partial").join(word)),
    })
}

#[test]
fn silence_is_no_proof() {
    for (inputs, code, expected) in [
        ("one-shard.aof ping.pcap --key=k5", 2, "unjudged unjudged"),
        ("one-shard.aof other-shard.aof ping.pcap --shards --key=k5", 0, "hit hit"),
        ("cut-log.aof.gz --key=0", 2, "unjudged unjudged"),
        ("full-log.aof.gz --key=0", 1, "miss absent"),
        ("lost-incr --key=0", 2, "unjudged unjudged"),
        ("ring-holed --key=0", 2, "unjudged unjudged"),
        ("ring-holed --key=1", 0, "hit hit"),
        ("drops.pcapng --key=0", 2, "unjudged unjudged"),
        ("ring-whole --key=0", 1, "miss absent"),
        ("unseen-version.pcap --key=0", 2, "unjudged unjudged"),
        ("unseen-value.pcap --key=0", 2, "unjudged absent"),
        ("monitor.txt --key=2", 2, "unjudged absent"),
        ("monitor.txt --key=1", 0, "hit hit"),
        ("lone --key=2", 2, "unjudged absent"),
        ("whole.rdb lone --key=2", 0, "hit hit"),
        ("two-servers.pcap --key=0", 0, "hit hit"),
        ("two-servers.pcap --key=0 --flow=6379", 0, "hit hit"),
        ("whole.rdb --key=1 --until=2001-01-01T00:00:00Z", 2, "unjudged absent"),
        ("timed.aof --key=0 --since=2026-09-21T14:14:00Z", 0, "hit hit"),
    ] {
        let ran = partial(inputs).exits(code);
        assert_eq!(answer(&ran), expected, "{inputs}");
        assert_eq!(ran.summary()["basis"].is_string(), code < 2, "{inputs}");
        assert!(code < 2 || ran.summary()["complete"] == false, "{inputs}");
    }
}

#[test]
fn a_bulk_is_shown_with_this_keys_version_and_its_stale_member() {
    let bulk = rows(&partial("bulk-stamp.rdb --key=1").exits(0), "entry").remove(1);
    assert_eq!([&bulk["verdict"], &bulk["basis"], &bulk["member"]], ["stale", "proved", "2"]);
    assert_eq!(bulk["current_fence"], bulk["fence"]);
}

#[test]
fn findings_that_no_verdict_tells_are_reported() {
    let misspelt = partial("whole.rdb --namespace=usr --key=1").exits(1);
    assert!(misspelt.stderr.contains("filter.unmatched"));
    assert_eq!(partial("whole.rdb --namespace=user --key=77").exits(1).stderr, "");
    assert_eq!(partial("revived.aof --key=a").exits(0).codes(), ["casc.revived"]);
    let fence = Service { release: 4, namespace: "n" }.version_key("k");
    let ran = explain("k").stdin(dump(&[(fence.as_bytes(), b"short", None)])).exits(1);
    assert_eq!(ran.codes(), ["casc.bad_fence"]);
}

#[test]
fn people_see_the_end_of_a_long_history_with_its_repeats_folded() {
    let mut capture = Capture::new(6379);
    for round in 0..30 {
        capture.send(0, &set("a", round, "A", "")).reply(0, b"+OK\r\n");
        for _ in 0..3 {
            capture.send(0, &words("DEL cas:v1:val:s:1:n:a")).reply(0, b":1\r\n");
        }
    }
    let text = cachescope("explain --key a").stdin(&capture.bytes).exits(1).text();
    assert!(text.starts_with("40 earlier events not shown"), "{text}");
    assert_eq!(text.matches("delete ×3").count(), 20);
    assert_eq!(rows(&explain("a").stdin(&capture.bytes).exits(1), "event").len(), 120);
}

#[test]
fn an_invalidation_that_a_later_dump_holds_already_is_not_counted_twice() {
    let service = Service { release: 2, namespace: "n" };
    let (value_key, generation_key) = (service.value_key("a"), service.version_key("a"));
    let (bulk_key, bulk) = service.bulk(&[("a", 1)]);
    let mut capture = Capture::new(6379);
    capture
        .send(0, &words(&format!("EVALSHA 0 2 {generation_key} {value_key}")))
        .reply(0, b":1\r\n");
    let entries = [(bulk_key.as_bytes(), &bulk[..], None), (generation_key.as_bytes(), b"1", None)];
    // The capture is of second 1,600,000,000.
    for (made_at, code) in [(1_500_000_000, 1), (1_700_000_000, 2)] {
        let saved = file_with(dump_made_at(made_at, &entries));
        explain("a").arg(saved.path()).arg("-").stdin(&capture.bytes).exits(code);
    }
}
