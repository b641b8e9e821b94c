//! A change by `store put` or `store invalidate` that says "done" is done.

use serde_json::json;

use super::service::{has_key, service, store};
use crate::support::cachescope;
use crate::support::place::{Place, on_every_store};
use crate::support::redis::Server;

on_every_store!(
    no_write_in_flight_lands_in_any_layout,
    an_invalidation_does_not_change_the_layout,
    the_store_knows_the_format_of_a_key,
);

fn no_write_in_flight_lands_in_any_layout(place: &Place) {
    let on_key = |words: &str| place.command(&format!("store {words} --namespace u a"));
    let snapshots = ["v1", "v2", "v3", "v4"]
        .map(|layout| (layout, on_key("version").option("--layout", layout).exits(0).text()));
    assert_eq!(on_key("invalidate").exits(0).text().lines().count(), 1);
    for (layout, version) in snapshots {
        on_key("put").option("--layout", layout).option("--if-version", version).exits(1);
    }
}

fn an_invalidation_does_not_change_the_layout(place: &Place) {
    for layout in ["v1", "v2", "v3", "v4"] {
        let run = |words: &str| place.command(&format!("store {words} --namespace {layout}"));
        run("put a").option("--layout", layout).stdin("old").exits(0);
        let advanced = run("invalidate a --json").exits(0).json();
        assert_eq!((advanced.len(), &advanced[0]["layout"]), (1, &json!(layout)));
        assert_eq!(run("version a --json").exits(0).json(), advanced);
        assert_eq!(run("version b --json").exits(0).json()[0]["layout"], layout);
        let version = advanced[0]["version"].as_str().unwrap();
        run("put a").option("--if-version", version).stdin("new").exits(0);
        assert_eq!(run("get a").option("--layout", layout).exits(0).text(), "new");
        let exported = run("export").exits(0).json().remove(0);
        assert!(exported["storage_key"].as_str().unwrap().starts_with(&format!("cas:{layout}:")));
    }
    assert_eq!(place.command("store check --json").exits(0).summary()["records"], 4);
}

fn the_store_knows_the_format_of_a_key(place: &Place) {
    let run = |words: &str| place.command(&format!("store {words} --namespace carts"));
    for key in ["Sa", "Sb"] {
        run("put --format loom").arg(key).stdin("Sfull").exits(0);
    }
    assert_eq!(run("get Sa --json").exits(0).json()[0]["format"], "loom");
    run("get Sa --format casc").exits(1);
    for was_there in [true, false] {
        let line = json!({"format":"loom","namespace":"carts","key":"Sa","deleted":was_there});
        assert_eq!(run("invalidate Sa --json").exits(0).json(), [line]);
    }
    assert_eq!(run("history Sa --json").exits(0).json().len(), 3);

    assert!(run("put Sb").stdin("other").exits(0).stderr.contains("--format loom"));
    assert_eq!(run("get Sb").exits(0).text(), "other");
    run("invalidate Sb").exits(0);
    assert_eq!(place.keys(), [""; 0]);
}

#[test]
#[ignore = "needs redis-server"]
fn the_bulk_of_an_older_release_goes_stale_too() {
    let (server, old, new) = (Server::start(), service(2, "u"), service(3, "u"));
    new.set_fresh(&server, "a");
    let bulk = old.set_bulk(&server, &["a", "b"], 0);
    store(&server, "invalidate --namespace u a --layout v3").exits(0);
    assert!(!has_key(&server, &old.version_key("a")));
    store(&server, "get --namespace u a").exits(0);

    new.set_fresh(&server, "a");
    store(&server, "invalidate --namespace u a").exits(0);
    assert_eq!(server.run::<u64>(&format!("GET {}", old.version_key("a"))), 1);
    assert!(store(&server, "get --namespace u a").exits(1).stderr.contains(&bulk));
    // Only a fence may expire unasked.
    assert_eq!(server.run::<i64>(&format!("TTL {}", old.version_key("a"))), -1);
    assert!(server.run::<i64>(&format!("TTL {}", service(4, "u").version_key("a"))) > 0);
}

#[test]
#[ignore = "needs redis-server"]
fn a_version_key_from_before_an_upgrade_decides_nothing() {
    let (server, old, new) = (Server::start(), service(2, "u"), service(3, "u"));
    new.set_fresh(&server, "z");
    for (key, flag, written) in
        [("a", "--layout v3", new), ("b", "", new), ("c", "--layout v2", old)]
    {
        old.set_version(&server, key, 1);
        store(&server, &format!("put --namespace u {key} {flag}")).exits(0);
        assert_eq!(
            server.run::<Vec<String>>(&format!("KEYS *val*:{key}")),
            [written.value_key(key)]
        );
    }
}

#[test]
#[ignore = "needs redis-server"]
fn a_version_key_keeps_an_expiry_and_outlives_its_value() {
    let server = Server::start();
    for cache in [service(1, "a"), service(2, "b"), service(3, "c"), service(4, "d")] {
        let run =
            |words: &str| store(&server, &format!("{words} --namespace {} k", cache.namespace));
        let seconds = |key: String| server.run::<i64>(&format!("TTL {key}"));
        cache.set_fresh(&server, "k");
        server.run::<()>(&format!("EXPIRE {} 5000", cache.version_key("k")));
        run("invalidate").exits(0);
        assert!(seconds(cache.version_key("k")) > 4000);
        run("put --ttl 48h").exits(0);
        let version_ttl = seconds(cache.version_key("k"));
        assert!(version_ttl >= seconds(cache.value_key("k")) && version_ttl > 47 * 3600);
        run("invalidate --version-ttl 1h").exits(0);
        assert!((3000..=3600).contains(&seconds(cache.version_key("k"))));
        run("put --version-ttl 0").exits(0);
        assert_eq!(seconds(cache.version_key("k")), -1);
    }
}

#[test]
#[ignore = "needs redis-server"]
fn a_fence_that_is_no_fence_is_replaced() {
    let server = Server::start();
    for cache in [service(3, "c"), service(4, "d")] {
        for damage in ["RPUSH", "SET"] {
            let run =
                |words: &str| store(&server, &format!("{words} --namespace {} k", cache.namespace));
            cache.set_single(&server, "k", 1);
            server.run::<()>(&format!("DEL {}", cache.version_key("k")));
            server.run::<()>(&format!("{damage} {} junk", cache.version_key("k")));
            assert!(run("put").exits(2).stderr.contains("invalidate the key"));
            run("invalidate").exits(0);
            assert!(!has_key(&server, &cache.value_key("k")));
            run("put").stdin("new").exits(0);
            assert_eq!(run("get").exits(0).text(), "new");
        }
    }
}

#[test]
#[ignore = "needs redis-server"]
fn values_go_where_the_versions_are_in_the_services_memory() {
    let server = Server::start();
    for cache in [service(2, "b"), service(3, "c")] {
        let run = |words: &str| store(&server, &format!("{words} --namespace {}", cache.namespace));
        // The second time, a generation that the first has left must not be trusted.
        for _ in 0..2 {
            ["a", "b"].iter().for_each(|key| cache.set_single(&server, key, 7));
            let [with, without] = [["a", "b"], ["b", "c"]].map(|k| cache.set_bulk(&server, &k, 7));
            run("invalidate a").exits(0);
            store(&server, "gc --apply").exits(0);
            assert!(!has_key(&server, &cache.value_key("a")) && !has_key(&server, &with));
            assert!(has_key(&server, &cache.value_key("b")) && has_key(&server, &without));
        }
    }
    assert!(store(&server, "put --namespace c d").exits(2).stderr.contains("--versions"));
    assert_eq!(server.run::<Vec<String>>("KEYS cas:v3:ver:*:s:1:c:*"), [""; 0]);
}

#[test]
#[ignore = "needs redis-server"]
fn a_restricted_user_can_invalidate() {
    let (server, cache) = (Server::start(), service(3, "u"));
    server.run::<()>("ACL SETUSER blind on >pw ~* +@all -scan -info -getrange -eval -evalsha");
    server.run::<()>("ACL SETUSER narrow on >pw ~cas:v3:* +@all");
    server.run::<()>("ACL SETUSER unscanning on >pw ~* +@all -scan");
    let invalidate = |user: &str| {
        let url = format!("redis://{user}:pw@127.0.0.1:{}", server.port);
        cachescope("store invalidate --namespace u a").option("--store", url)
    };
    cache.set_fresh(&server, "a");
    assert!(invalidate("narrow").exits(0).stderr.contains("cascache v2"));
    assert!(!has_key(&server, &cache.value_key("a")));

    service(2, "u").set_bulk(&server, &["a"], 0);
    for user in ["narrow", "blind"] {
        let message = invalidate(user).exits(2).stderr;
        assert!(message.contains("may still serve"), "{user}: {message}");
    }
    invalidate("unscanning").exits(0);
    store(&server, "get --namespace u a").exits(1);
}

#[test]
#[ignore = "needs redis-server"]
fn what_a_later_release_wrote_is_reported_and_left_alone() {
    let server = Server::start();
    let later = b"CASC\x05\x01 of a later release";
    for cache in [service(3, "c"), service(4, "d")] {
        let run =
            |words: &str| store(&server, &format!("{words} --namespace {} k", cache.namespace));
        cache.set_version(&server, "k", 1);
        server.call::<()>(&[b"SET", cache.value_key("k").as_bytes(), later]);
        assert_eq!(run("get --json").exits(1).json()[0]["reason"], "unsupported_format");
        assert!(run("put").exits(2).stderr.contains("wire version 5"));
        run("invalidate").exits(0);
        store(&server, "gc --apply --require-complete").exits(1);
        assert_eq!(server.run::<Vec<u8>>(&format!("GET {}", cache.value_key("k"))), later);
    }
    server.run::<()>("SET cas:v5:val:s:1:e:k x");
    let summary = store(&server, "check --json").exits(1).summary();
    assert_eq!(summary["passed_over"], json!({"unknown_versions": 3}));
    for words in ["put", "invalidate"] {
        let refusal = store(&server, words).option("--namespace", "e").arg("k").exits(2).stderr;
        assert!(refusal.contains("upgrade cachescope"), "{refusal}");
    }
}
