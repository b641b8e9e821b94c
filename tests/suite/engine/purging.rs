//! `store invalidate` of many keys, by a slip, and by a wrong clock.

use std::time::Instant;

use cachescope::engine::{Layout, Version, VersionedCache};

use super::service::{has_key, service, store};
use crate::support::place::{Place, on_every_store};
use crate::support::redis::Server;

on_every_store!(keys_of_an_old_shape_are_counted_and_then_purged_with_their_bulks);

fn keys_of_an_old_shape_are_counted_and_then_purged_with_their_bulks(place: &Place) {
    let (old, new) = (&br#"{"price":"7"}"#[..], &br#"{"price":7}"#[..]);
    for (namespace, layout) in [("v1", Layout::V1), ("v2", Layout::V2), ("v3", Layout::V3)] {
        let mut opened = place.open();
        let mut cache = VersionedCache::new(&mut *opened, namespace, layout);
        let mut put = |key: &str, value: &[u8]| {
            let version = cache.snapshot(key.as_bytes()).unwrap();
            Version::At(cache.set_if_version(key.as_bytes(), value, version).unwrap().unwrap())
        };
        _ = (put("old", old), put("new", new), put("new2", new));
        // Only the bulk has the old shape of this key.
        let versions = [put("member", new), put("neighbour", new)];
        cache
            .set_bulk_if_versions(&[
                (b"member", old, versions[0]),
                (b"neighbour", new, versions[1]),
            ])
            .unwrap();
        drop(opened);

        let run = |words: &str| place.command(&format!("store {words} --namespace {namespace}"));
        let purge = |words: &str| {
            let run = run(&format!("invalidate --json {words}"));
            let summary =
                run.option("--where", r#".decoded.price | type == "string""#).exits(0).summary();
            [&summary["matched"], &summary["invalidated"]].map(|count| count.as_u64().unwrap())
        };
        assert_eq!(purge(""), [2, 0]);
        assert_eq!(purge("--matching m*"), [1, 0]);
        run("get old").exits(0);
        assert_eq!(purge("--apply"), [2, 2]);
        assert_eq!(purge("--apply"), [0, 0]);
        for (key, code) in [("old", 1), ("member", 1), ("new", 0), ("neighbour", 0)] {
            run("get").arg(key).exits(code);
        }
        assert!(run("history member").exits(0).text().contains("advanced"));

        assert!(run("invalidate --matching new*").exits(0).text().contains("2 keys"));
        run("invalidate --apply --where .key%2==0").exits(2);
        run("get new2").exits(0);
        run("invalidate --matching new* --apply").exits(0);
        for (key, code) in [("new", 1), ("new2", 1), ("neighbour", 0)] {
            run("get").arg(key).exits(code);
        }
    }
    for words in ["k --matching a* --namespace v3", "--matching a*", "k --apply", ""] {
        place.command(&format!("store invalidate {words}")).exits(2);
    }
}

#[test]
#[ignore = "needs redis-server"]
fn a_purge_keeps_to_its_rate_and_to_the_layouts_in_use() {
    let (server, cache) = (Server::start(), service(4, "u"));
    (0..30).for_each(|key| cache.set_fresh(&server, &key.to_string()));
    let started = Instant::now();
    store(&server, "invalidate --namespace u --matching * --rate 100 --apply").exits(0);
    assert!(started.elapsed().as_millis() >= 200);
    assert_eq!(server.run::<Vec<String>>("KEYS cas:v4:fen:*").len(), 30);
    assert_eq!(server.run::<Vec<String>>("KEYS cas:*").len(), 30);
}

#[test]
#[ignore = "needs redis-server"]
fn a_purge_deletes_the_values_where_the_versions_are_in_the_services_memory() {
    let server = Server::start();
    for cache in [service(2, "b"), service(3, "c")] {
        ["a", "b"].iter().for_each(|key| cache.set_single(&server, key, 7));
        let [with, without] =
            [["a", "b"], ["b", "c"]].map(|keys| cache.set_bulk(&server, &keys, 7));
        store(&server, r#"invalidate --apply --where .payload=="a""#)
            .option("--namespace", cache.namespace)
            .exits(0);
        assert!(!has_key(&server, &cache.value_key("a")) && !has_key(&server, &with));
        assert!(has_key(&server, &cache.value_key("b")) && has_key(&server, &without));
    }
}

#[test]
#[ignore = "needs redis-server"]
fn a_missing_or_misspelt_namespace_and_a_pattern_do_not_pass_in_silence() {
    let server = Server::start();
    ["1", "42"].iter().for_each(|key| service(3, "users").set_fresh(&server, key));
    service(2, "orders").set_bulk(&server, &["41", "42"], 0);
    let keys = server.run::<u64>("DBSIZE");
    let refusal = store(&server, "invalidate 42").exits(2).stderr;
    assert!(refusal.contains(r#""orders", "users""#), "{refusal}");
    assert_eq!(server.run::<u64>("DBSIZE"), keys);
    store(&server, "invalidate 42").option("--namespace", "").exits(0);
    store(&server, "invalidate 42").exits(2);

    let said = |words: &str| store(&server, &format!("invalidate {words}")).exits(0).stderr;
    for words in ["42 --namespace user", "43 --namespace user", "--matching 4* --namespace usr"] {
        assert!(said(words).contains("has no entry in the namespace"), "{words}");
    }
    assert!(said("4* --namespace users").contains("--matching"));
    for words in ["7 --namespace users", "42 --namespace users", "42 --namespace users"] {
        assert_eq!(said(words), "", "{words}");
    }
    service(3, "").set_fresh(&server, "42");
    assert_eq!(said("42"), "");
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs redis-server and libfaketime"]
fn lifetimes_do_not_depend_on_our_clock() {
    let library =
        format!("/usr/lib/{}-linux-gnu/faketime/libfaketime.so.1", std::env::consts::ARCH);
    assert!(std::path::Path::new(&library).exists(), "{library} is not installed");
    for offset in ["-15m", "+15m"] {
        let server = Server::start();
        let run = |words: &str| {
            let mut run = store(&server, words);
            run.command.env("LD_PRELOAD", &library);
            run.command.envs([("FAKETIME", offset), ("DONT_FAKE_MONOTONIC", "1")]);
            run
        };
        let seconds_left = |key: String| server.run::<i64>(&format!("TTL {key}"));
        for cache in [service(1, "a"), service(2, "b"), service(3, "c")] {
            cache.set_fresh(&server, "k");
            server.run::<()>(&format!("EXPIRE {} 300", cache.version_key("k")));
            run("invalidate k").option("--namespace", cache.namespace).exits(0);
            assert!((540..=600).contains(&seconds_left(cache.version_key("k"))), "{offset}");
            run("put k --ttl 5m").option("--namespace", cache.namespace).exits(0);
            assert!((240..=300).contains(&seconds_left(cache.value_key("k"))), "{offset}");
            run("get k").option("--namespace", cache.namespace).exits(0);
        }
    }
}
