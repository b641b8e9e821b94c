//! `doctor` names each incident, and raises no false alarm.

use fastrand::Rng;
use serde_json::{Value, json};

use super::service::{Keys, Traffic, V2, V3};
use super::{count, incident, incident_notes, lines_of};
use crate::support::redis::Server;
use crate::support::{PROGRAM, Ran, cachescope, case, file_with};

fn problems(input: impl AsRef<[u8]>) -> Vec<Value> {
    let ran = cachescope("doctor --json").stdin(input).run();
    let is_critical = count(&ran.summary(), "critical") > 0;
    assert_eq!(ran.code, i32::from(is_critical), "{}", ran.stderr);
    lines_of(&ran, "problem")
}

fn codes(ran: &Ran) -> Value {
    lines_of(ran, "problem").iter().map(|problem| problem["code"].clone()).collect()
}

/// Requires exactly one problem, with at least these fields.
#[track_caller]
fn assert_one(problems: &[Value], fields: Value) {
    assert_eq!(problems.len(), 1, "{problems:?}");
    for (name, value) in fields.as_object().unwrap() {
        assert_eq!(&problems[0][name], value, "{name} in {}", problems[0]);
    }
}

fn plain(count: usize) -> Keys {
    Keys::of((0..count).map(|number| (format!("{{\"id\":{number}}}"), None)))
}

/// Entries of which the first 30 have one payload and the others another, written in this order.
fn deploy(old: &str, new: &str) -> Keys {
    Keys::of(
        (0..50).map(|number| (if number < 30 { old } else { new }.into(), Some(2000 + number))),
    )
}

fn with_lost_versions() -> Keys {
    let mut keys = plain(60);
    (0..40).for_each(|number| _ = keys.value(V3, &format!("lost{number}"), "{}", None));
    keys
}

fn with_early_versions() -> Keys {
    let mut keys = Keys::default();
    for key in ["a", "b", "c"] {
        keys.value(V3, key, "{}", Some(9000)).version(V3, key, 1, Some(1600));
    }
    keys
}

fn with_leak() -> Keys {
    let mut keys = Keys::of(vec![("{}".into(), Some(2000)); 100]);
    (0..200).for_each(|number| _ = keys.version(V3, &format!("gone{number}"), 1, None));
    keys
}

fn with_dead_bulks() -> Keys {
    let mut keys = plain(50);
    for number in 1..=30 {
        keys.add(V3.bulk(&[("0", 2), (&number.to_string(), 1)], &"x".repeat(100)), None);
    }
    keys
}

fn with_two_releases() -> Keys {
    let mut keys = Keys::of([r#"{"a":1,"b":2}"#; 3].map(|payload| (payload.into(), None)));
    keys.value(V2, "0", r#"{"b":2,"a":1}"#, None).version(V2, "0", 1, None);
    keys.value(V2, "1", r#"{"a":9,"b":2}"#, None).version(V2, "1", 1, None);
    keys.value(V2, "2", r#"{"a":9,"b":2}"#, None).version(V2, "2", 2, None);
    keys
}

#[test]
fn lost_versions_are_found_in_a_dump_and_in_traffic_as_one_problem() {
    let dump = with_lost_versions().dump();
    let fields = json!({"code": "versions.lost", "severity": "critical", "namespace": "shop", "count": 40,
        "of": 100, "basis": "assumed", "examples": ["lost0", "lost1", "lost2"]});
    assert_one(&problems(&dump), fields);
    let mut traffic = Traffic::default();
    (0..10).for_each(|number| _ = traffic.read(0, "a", [Some(1), Some(1).filter(|_| number < 6)]));
    assert_one(
        &problems(traffic.capture()),
        json!({"code": "versions.lost", "count": 4, "basis": "proved"}),
    );
    let (dump, capture) = (file_with(dump), file_with(traffic.capture()));
    let both = cachescope("doctor --json").arg(dump.path()).arg(capture.path()).exits(1);
    assert_eq!(codes(&both), json!(["versions.lost"]));
}

#[test]
fn fences_without_version_keys_are_a_warning_that_strict_fails_and_ignore_excuses() {
    let dump = Keys::default().value(V3, "a", "{}", None).dump();
    assert_one(&problems(&dump), json!({"code": "versions.none", "severity": "warning"}));
    cachescope("doctor --strict").stdin(&dump).exits(1);
    let ignored = cachescope("doctor --json --strict --ignore versions.none").stdin(&dump).exits(0);
    assert_eq!((codes(&ignored), count(&ignored.summary(), "ignored")), (json!([]), 1));
}

#[test]
fn versions_that_expire_first_are_named_with_the_time() {
    let fields = json!({"code": "versions.expire_first", "severity": "critical", "count": 3,
        "first_at": "1970-01-01T00:26:40Z"});
    assert_one(&problems(with_early_versions().dump()), fields);
}

#[test]
fn a_revived_value_is_named_before_and_after_its_generation_goes() {
    for (name, code) in
        [("revived.aof", "versions.revived"), ("will-revive.rdb", "versions.will_revive")]
    {
        let found = problems(std::fs::read(case("health").join(name)).unwrap());
        assert_one(&found, json!({"code": code, "severity": "critical", "examples": ["a"]}));
    }
}

#[test]
fn a_stale_bulk_will_not_revive_if_it_expires_first_or_another_member_keeps_it_stale() {
    for (bulk_expiry, second_version) in [(1500, 1), (9000, 2)] {
        let mut keys = Keys::default();
        keys.add(V2.bulk(&[("a", 0), ("b", 1)], "{}"), Some(bulk_expiry));
        keys.version(V2, "a", 1, Some(2000)).version(V2, "b", second_version, None);
        assert_eq!(problems(keys.dump()), [] as [Value; 0]);
    }
}

#[test]
fn wasted_memory_is_named() {
    assert_one(
        &problems(with_leak().dump()),
        json!({"code": "versions.leak", "count": 200, "of": 300}),
    );
    assert_one(&problems(with_dead_bulks().dump()), json!({"code": "bulks.dead", "count": 30}));
}

#[test]
fn releases_disagree_only_on_values_that_differ_and_are_both_served() {
    let fields = json!({"code": "releases.disagree", "count": 1, "of": 2, "examples": ["1"]});
    assert_one(&problems(with_two_releases().dump()), fields);
}

#[test]
fn a_field_that_changed_its_type_or_name_is_named_by_its_path() {
    for (old, new, path) in [
        (r#"{"price":1}"#, r#"{"price":"1"}"#, ".price"),
        (r#"{"items":[{"n":1},{"n":2}]}"#, r#"{"items":[{"n":true}]}"#, ".items[].n"),
        (r#"{"id":1,"price":1}"#, r#"{"id":1,"amount":"1"}"#, ".price"),
        ("\x0a\x02\x01\x01\x10\x05", "\x0a\x02\x01\x01\x12\x01\x01", ".\"2\""),
    ] {
        let fields = json!({"code": "payloads.shape", "path": path, "count": 30, "of": 50});
        assert_one(&problems(deploy(old, new).dump()), fields);
    }
}

#[test]
fn a_null_a_new_field_a_tuple_and_alternatives_in_use_together_are_no_change_of_shape() {
    for (old, new) in [
        (r#"{"a":1}"#, r#"{"a":null}"#),
        (r#"{"a":1}"#, r#"{"a":1.5,"b":2}"#),
        (r#"[1,"a"]"#, "[1]"),
    ] {
        assert_eq!(problems(deploy(old, new).dump()), [] as [Value; 0], "{new}");
    }
    let contact =
        |number: i64| format!("{{\"{}\":\"x\"}}", ["email", "phone"][number as usize % 2]);
    let keys = Keys::of((0..50).map(|number| (contact(number), Some(2000 + number))));
    assert_eq!(problems(keys.dump()), [] as [Value; 0]);
}

#[test]
fn rejected_reads_are_named() {
    let mut traffic = Traffic::default();
    for key in ["a", "b", "c"] {
        traffic.read(0, key, [Some(1), Some(1)]).delete(0, &V3.value_key(key)).write(0, key, 1);
    }
    assert_one(
        &problems(traffic.capture()),
        json!({"code": "payloads.rejected", "count": 3, "of": 3}),
    );
}

#[test]
fn loads_are_a_stampede_only_if_they_overlap() {
    let (mut together, mut in_turn) = (Traffic::default(), Traffic::default());
    (0..12).for_each(|client| _ = together.read(client, "a", [None, Some(1)]));
    (0..12).for_each(|client| _ = together.write(client, "a", 1));
    assert_one(
        &problems(together.capture()),
        json!({"code": "keys.stampede", "key": "a", "count": 12}),
    );
    (0..12).for_each(|client| _ = in_turn.read(client, "a", [None, Some(1)]));
    (0..12).for_each(|client| _ = in_turn.read(client, "a", [None, Some(1)]).write(client, "a", 1));
    assert_eq!(problems(in_turn.capture()), [] as [Value; 0]);
}

#[test]
fn corrupt_entries_are_counted_by_namespace_and_cause() {
    let mut keys = plain(5);
    keys.add((V3.value_key("cut"), V3.single(1, "{\"id\":1}")[..30].into()), None);
    let fields = json!({"code": "entries.corrupt", "severity": "critical", "cause": "cut", "count": 1, "of": 6, "examples": ["cut"]});
    assert_one(&problems(keys.dump()), fields);
}

/// A service with optional fields, lifetimes with jitter, and bulks and versions left by invalidations.
fn healthy_keys(rng: &mut Rng) -> Keys {
    let (mut keys, namespace) = (Keys::default(), [V2, V3][rng.usize(..2)]);
    let (version_expiry, count) = (rng.bool().then_some(90_000), rng.usize(20..400));
    let optional =
        [("note", "\"x\""), ("note_id", "7"), ("sale", "true"), ("tags", "[]"), ("price", "null")];
    let shares = optional.map(|_| rng.f64());
    let is_invalidated: Vec<_> = (0..count).map(|_| rng.f64() < 0.05).collect();
    for (number, &is_invalidated) in is_invalidated.iter().enumerate() {
        let key = number.to_string();
        keys.version(namespace, &key, 1 + u8::from(is_invalidated), version_expiry);
        let present = optional.iter().zip(shares).filter(|(_, share)| rng.f64() < *share);
        let fields: String =
            present.map(|((name, value), _)| format!(",\"{name}\":{value}")).collect();
        if !is_invalidated {
            keys.value(
                namespace,
                &key,
                &format!("{{\"id\":{number}{fields}}}"),
                Some(rng.i64(1001..1600)),
            );
        }
    }
    for first in (0..count - 10).step_by(10) {
        let members: Vec<_> = (first..first + 10).map(|number| number.to_string()).collect();
        let members: Vec<_> = members.iter().map(|key| (&key[..], 1)).collect();
        keys.add(namespace.bulk(&members, "{\"id\":1}"), Some(rng.i64(1001..1600)));
    }
    keys
}

/// Eight clients whose reads are skewed, and overlap with each other's loads and invalidations.
fn healthy_traffic(rng: &mut Rng) -> Traffic {
    let (mut traffic, mut entries) = (Traffic::default(), [(None, 1u8); 30]);
    let mut loading = [None::<(usize, u8)>; 8];
    for _ in 0..1000 {
        let (client, number) = (rng.u16(..8), (rng.f64().powi(4) * 30.0) as usize);
        let (key, (value, version)) = (number.to_string(), entries[number]);
        if let Some((number, seen)) = loading[usize::from(client)].take() {
            let entry = &mut entries[number];
            if entry.1 == seen {
                entry.0 = Some(seen);
                traffic.write(client, &number.to_string(), seen);
            }
        } else if rng.f64() < 0.05 {
            entries[number] = (None, version + 1);
            traffic.invalidate(client, &key, version + 1);
        } else {
            traffic.read(client, &key, [value, Some(version)]);
            loading[usize::from(client)] = value.is_none().then_some((number, version));
        }
    }
    traffic
}

#[test]
fn healthy_services_have_no_problem() {
    for seed in 0..20 {
        let rng = &mut Rng::with_seed(seed);
        assert_eq!(problems(healthy_keys(rng).dump()), [] as [Value; 0], "seed {seed}");
        if seed < 5 {
            assert_eq!(problems(healthy_traffic(rng).capture()), [] as [Value; 0], "seed {seed}");
        }
    }
}

#[test]
fn it_says_what_it_could_not_look_at() {
    let unchecked = |ran: Ran| -> Vec<String> {
        let checks = lines_of(&ran, "unchecked").into_iter().map(|line| line["checks"].clone());
        checks.flat_map(|checks| serde_json::from_value::<Vec<String>>(checks).unwrap()).collect()
    };
    let of_dump = unchecked(cachescope("doctor --json").stdin(plain(3).dump()).exits(0));
    assert_eq!(of_dump, ["payloads.rejected", "keys.stampede", "server.evicts_versions"]);
    let of_monitor =
        unchecked(cachescope("doctor --json").arg(case("health/monitor-reads.txt")).exits(0));
    assert!(
        ["versions.lost", "bulks.dead", "keys.stampede"]
            .iter()
            .all(|code| of_monitor.contains(&code.to_string()))
    );
}

#[test]
fn an_input_that_cannot_be_looked_at_is_trouble_and_no_all_clear() {
    let dump = plain(30).dump();
    for (words, input) in
        [("doctor", &dump[..dump.len() / 2]), ("doctor", b""), ("doctor --namespace shp", &dump)]
    {
        let ran = cachescope(words).stdin(input).exits(2);
        assert!(ran.stderr.contains("error: "), "{words}: {}", ran.stderr);
    }
}

#[test]
fn each_report_has_the_problem_with_its_keys_as_text() {
    let mut keys = plain(5);
    (0..3).for_each(|number| _ = keys.value(V3, &format!("<b>\n::error::{number}"), "{}", None));
    let report = |kind| cachescope("doctor --report").arg(kind).stdin(keys.dump()).exits(1).text();
    let [markdown, github, junit] = ["markdown", "github", "junit"].map(report);
    assert!(
        markdown.starts_with("## cachescope doctor: failed")
            && markdown.contains("```sh\ncachescope repair")
    );
    assert!(
        junit.contains("<failure type=\"versions.lost\"") && junit.contains("failures=\"1\""),
        "{junit}"
    );
    assert!(!markdown.contains("<b>") && !junit.contains("<b>"));
    assert_eq!(github.lines().filter(|line| line.starts_with("::error")).count(), 1, "{github}");
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "needs the corpus")]
fn each_incident_has_its_problem_and_no_other() {
    let (notes, none) = (incident_notes(), json!(null));
    for (name, expected, detail) in [
        ("healthy.rdb", json!([]), &none),
        ("healthy.pcap", json!([]), &none),
        ("healthy-v2.pcap", json!([]), &none),
        ("memory-before.rdb", json!([]), &none),
        ("versions-lost.rdb", json!(["versions.lost"]), &none),
        ("versions-lost.pcap", json!(["versions.lost"]), &none),
        ("versions-expire-first.rdb", json!(["versions.expire_first"]), &none),
        ("field-changed-type.rdb", json!(["payloads.shape"]), &notes["field-changed-type"]["path"]),
        ("field-changed-type.pcap", json!(["payloads.rejected"]), &none),
        ("field-renamed.rdb", json!(["payloads.shape"]), &notes["field-renamed"]["from"]),
        ("two-releases.rdb", json!(["releases.disagree"]), &none),
        ("stampede.pcap", json!(["keys.stampede"]), &notes["stampede"]["key"]),
        ("memory-after.rdb", json!(["bulks.dead", "versions.leak"]), &none),
    ] {
        let ran = cachescope("doctor --json").arg(incident(&format!("{name}.gz"))).run();
        let mut found = codes(&ran);
        found.as_array_mut().unwrap().dedup();
        assert_eq!(found, expected, "{name}");
        let details = lines_of(&ran, "problem")
            .into_iter()
            .flat_map(|p| [p["path"].clone(), p["key"].clone()]);
        assert!(detail.is_null() || Vec::from_iter(details).contains(detail), "{name}");
    }
}

#[cfg(unix)]
#[test]
#[ignore = "needs Redis"]
fn a_cure_that_is_pasted_into_a_shell_ends_its_problem() {
    let programs = std::path::Path::new(PROGRAM).parent().unwrap().display().to_string();
    let mut corrupt = plain(3);
    corrupt.add((V3.value_key("it's"), b"junk".into()), None);
    let mut will_revive = Keys::default();
    will_revive.add(V2.bulk(&[("a", 0), ("b", 0)], "{}"), None).version(V2, "a", 1, Some(2000));
    let others = [
        with_lost_versions(),
        with_early_versions(),
        with_leak(),
        with_dead_bulks(),
        with_two_releases(),
    ];
    let shapes =
        [deploy(r#"{"price":1}"#, r#"{"price":"1"}"#), deploy(r#"{"price":1}"#, r#"{"cents":1}"#)];
    for keys in [corrupt, will_revive].into_iter().chain(others).chain(shapes) {
        let server = Server::start();
        keys.load(&server);
        let examine = || lines_of(&cachescope("doctor --json").arg(server.url()).run(), "problem");
        let [problem] = examine().try_into().expect("there is one problem");
        let apply = if problem["code"] == "payloads.shape" { " --apply" } else { "" };
        let mut shell = std::process::Command::new("bash");
        shell
            .arg("-c")
            .arg(format!("PATH={programs}:$PATH; {}{apply}", problem["command"].as_str().unwrap()));
        let output = shell.current_dir(server.directory()).output().unwrap();
        assert!(output.status.success(), "{problem}: {output:?}");
        assert_eq!(examine(), [] as [Value; 0], "{output:?}");
    }
}

#[test]
#[ignore = "needs Redis"]
fn a_server_that_evicts_is_a_problem_only_if_it_can_take_generations() {
    for (namespace, policy, expected) in [
        (V2, "allkeys-lru", json!(["server.evicts_versions"])),
        (V2, "volatile-lru", json!([])),
        (V3, "allkeys-lru", json!([])),
    ] {
        let server = Server::with(&["--maxmemory", "3mb", "--maxmemory-policy", policy]);
        for number in 0..100 {
            server.call::<()>(&[
                b"SETEX",
                format!("filler:{number}").as_bytes(),
                b"1000",
                &[7; 40_000],
            ]);
        }
        server.run::<()>("UNLINK filler:99 filler:98 filler:97 filler:96 filler:95");
        Keys::default()
            .value(namespace, "a", "{}", None)
            .version(namespace, "a", 1, None)
            .load(&server);
        assert_eq!(
            codes(&cachescope("doctor --json").arg(server.url()).run()),
            expected,
            "{policy}"
        );
    }
}
