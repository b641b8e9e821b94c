//! `cachescope store`

use cachescope::engine::{Layout, Version, VersionedCache};
use serde_json::json;
use tempfile::TempDir;

use crate::support::place::{Place, on_every_store};
use crate::support::redis::Server;
use crate::support::{cachescope, fixture, recording};

on_every_store!(
    a_put_under_an_old_version_is_refused_and_remembered,
    a_namespace_keeps_the_layout_that_it_began_with,
    a_bulk_serves_members_that_have_no_single,
    maps_take_conditions_and_any_bytes,
);

fn a_put_under_an_old_version_is_refused_and_remembered(place: &Place) {
    let on_key = |words: &str| place.command(&format!("store {words} --namespace users 42"));
    assert_eq!(on_key("version").exits(0).text(), "none\n");
    on_key("put --if-version none").stdin(b"\xffone").exits(0);
    assert_eq!(on_key("get").exits(0).stdout, b"\xffone");
    let old = on_key("version").exits(0).text();
    on_key("invalidate").exits(0);
    on_key("put").option("--if-version", old.trim()).stdin("late").exits(1);
    assert!(on_key("get").exits(1).stderr.contains("there is no entry"));

    let history = on_key("history --json").exits(0).json();
    let steps: Vec<_> = history.iter().map(|e| json!([e["op"], e["outcome"]])).collect();
    let expected = json!([["put", "stored"], ["invalidate", "advanced"], ["put", "refused"]]);
    assert_eq!(json!(steps), expected);
    assert_eq!(place.command("store check --json").exits(0).summary()["errors"], 0);
}

fn a_namespace_keeps_the_layout_that_it_began_with(place: &Place) {
    place.command("store put --namespace n*[ a --layout v2 --ttl 0").stdin("hello").exits(0);
    assert_eq!(place.command("store version --namespace n*[ b").exits(0).text(), "0\n");
    assert_eq!(place.command("store version --namespace n b").exits(0).text(), "none\n");
    let sha256 = "2cf24dba5fb0a30e26e83b2ac5b9e29e1b161e5c1fa7425e73043362938b9824";
    assert_eq!(
        place.command("store list --json --namespace n*[").exits(0).json(),
        [json!({"format":"casc","namespace":"n*[","key":"a","size":5,"sha256":sha256,"gen":0})]
    );
}

fn a_bulk_serves_members_that_have_no_single(place: &Place) {
    let mut store = place.open();
    let mut cache = VersionedCache::new(&mut *store, "", Layout::V3);
    let items: [(&[u8], &[u8], _); 2] =
        [(b"a", b"1", Version::Missing), (b"b", b"2", Version::Missing)];
    cache.set_bulk_if_versions(&items).unwrap();
    cache.get_with(b"a", |_| None::<()>).unwrap();
    assert_eq!(place.keys(), ["/a", "/b"]);
    assert_eq!(place.command("store get a").exits(0).text(), "1");

    cache.invalidate(b"b").unwrap();
    assert_eq!(place.keys(), [""; 0]);
    assert_eq!(place.command("store check --json").exits(0).summary()["stale"], 1);
    assert_eq!(place.command("store gc --apply --json").exits(0).summary()["removed"], 1);
    assert_eq!(place.command("store check --json").exits(0).summary()["stale"], 0);
}

fn maps_take_conditions_and_any_bytes(place: &Place) {
    let on_key =
        |words: &str| place.command(&format!("store {words} --format loom --base64 /wkKJQ=="));
    on_key("put --if-absent").stdin("a").exits(0);
    on_key("put --if-absent").stdin("b").exits(1);
    on_key("put --if-value a").stdin("c").exits(0);
    assert_eq!(on_key("get --json").exits(0).json()[0]["value"], "c");
    assert_eq!(place.command("store list --json").exits(0).json()[0]["key_base64"], "/wkKJQ==");
    on_key("invalidate").exits(0);
    on_key("get").exits(1);
    assert_eq!(on_key("history --json").exits(0).json().len(), 4);
}

#[test]
fn gc_removes_the_oldest_first_and_keeps_versions() {
    let place = Place::embedded();
    for key in ["old", "middle", "new"] {
        place.command("store put").arg(key).stdin([b'x'; 10_000]).exits(0);
    }
    let version = place.command("store version old").exits(0).text();
    let summary = place.command("store gc --max-size 25000 --json").exits(0).summary();
    assert_eq!(summary["removed"], 1);
    assert_eq!(place.keys(), ["/middle", "/new"]);
    place.command("store gc --max-age 1h").exits(0);
    assert_eq!(place.keys().len(), 2);
    assert_eq!(place.command("store gc --max-age 0 --json").exits(0).summary()["kept_bytes"], 0);
    assert_eq!(place.command("store version old").exits(0).text(), version);
}

#[test]
fn go_outputs_are_listed_read_and_checked() {
    let (place, action) = (Place::embedded(), "ab".repeat(32));
    place.command("store put --format cacheprog").arg(&action).stdin("hello").exits(0);
    assert_eq!(place.command("store get --format cacheprog").arg(&action).exits(0).text(), "hello");
    let row = place.command("store list --json").exits(0).json().remove(0);
    assert_eq!((&row["format"], &row["key"]), (&json!("cacheprog"), &json!(action)));
    let output = format!("go/2c/{}-d", row["sha256"].as_str().unwrap());
    std::fs::write(std::path::Path::new(&place.name()).join(output), "jello").unwrap();
    assert_eq!(place.command("store check --json").exits(1).codes(), ["gocache.hash"]);
}

#[test]
fn check_names_each_kind_of_damage() {
    let place = Place::embedded();
    place.command("store put k").stdin("v").exits(0);
    let path = std::path::Path::new(&place.name()).join("store.db");
    let damage = "UPDATE entries SET value = x'00'; UPDATE history SET block = x'ffffffff00'";
    rusqlite::Connection::open(&path).unwrap().execute_batch(damage).unwrap();
    let mut codes = place.command("store check --json").exits(1).codes();
    codes.sort();
    assert_eq!(codes, ["store.entry", "store.history", "store.version"]);

    assert!(place.command("store get k --peek").exits(1).stderr.contains("corrupt"));
    assert!(place.command("store get k").exits(1).stderr.contains("corrupt"));
    assert!(place.command("store get k").exits(1).stderr.contains("no entry"));

    std::fs::write(&path, [7; 4096]).unwrap();
    assert_eq!(place.command("store check --json").exits(1).codes(), ["store.database"]);
    assert!(place.command("store list").exits(2).stderr.contains("is damaged"));
}

#[test]
fn a_miss_names_the_stale_bulk_and_gc_saves_it() {
    let (place, directory) = (Place::embedded(), TempDir::new().unwrap());
    let log = fixture("editing/stale-bulk.aof");
    // Nothing else in it shows that the service uses this log's version keys.
    place.command("replay").arg(&log).option("--versions", &log).exits(0);
    let bulk = "cas:v2:val:b:4:user:72ff6b02949dad95006c343e3db31500";
    let miss = place.command("store get --namespace user a").exits(1).stderr;
    assert!(miss.contains(bulk) && miss.contains("stale"), "{miss}");

    let backup = directory.path().join("removed.resp");
    let summary = place.command("store gc --json").option("-o", &backup).exits(0).summary();
    assert_eq!(summary["removed"], 1);
    assert_eq!(cachescope("decode --json").arg(&backup).exits(0).json()[0]["storage_key"], bulk);
    assert!(place.command("store get --namespace user a").exits(1).stderr.contains("no entry"));
}

#[test]
fn a_limit_gives_the_start_of_the_whole_listing() {
    let (place, mut random) = (Place::embedded(), fastrand::Rng::with_seed(3));
    let mut log = Vec::new();
    for _ in 0..5000 {
        log.extend(recording::set(&random.u16(..).to_string(), 0, "single", ""));
    }
    place.command("replay -").stdin(log).exits(0);
    let mut store = place.open();
    for layout in [Layout::V1, Layout::V2] {
        let zero = Version::At(cachescope::codec::casc::Stamp::Generation(0));
        let mut cache = VersionedCache::new(&mut *store, "n", layout);
        cache.set_bulk_if_versions(&[(b"0", b"bulk", zero), (b"99999", b"bulk", zero)]).unwrap();
        cache.get_with(b"0", |_| None::<()>).unwrap();
    }
    let all = place.command("store list --json").exits(0).json();
    assert_eq!(all[0]["key"], "0");
    for limit in [0, 1, 5, 2100, all.len()] {
        let listed =
            place.command(&format!("store list --json --require-complete --limit {limit}"));
        assert_eq!(listed.exits((limit < all.len()).into()).json(), all[..limit]);
    }
}

#[test]
fn reading_creates_no_store() {
    let directory = TempDir::new().unwrap();
    let missing = directory.path().join("missing");
    cachescope("store get k").option("--store", &missing).exits(1);
    assert!(cachescope("store list").option("--store", &missing).exits(0).stdout.is_empty());
    cachescope("store check").option("--store", &missing).exits(2);
    assert!(!missing.exists());
}

#[test]
#[ignore = "needs redis-server"]
fn a_password_is_used_and_never_shown() {
    let server = Server::with(&["--requirepass", "hunter2"]);
    let url = |password: &str| format!("redis://:{password}@127.0.0.1:{}", server.port);
    cachescope("store put k").option("--store", url("hunter2")).exits(0);
    let refusal = cachescope("store list").option("--store", url("hunter3")).exits(2).stderr;
    assert!(refusal.contains("password") && !refusal.contains("hunter"), "{refusal}");
    let refusal = cachescope("store list").option("--store", server.url()).exits(2).stderr;
    assert!(refusal.contains("needs a password"), "{refusal}");
}

#[test]
#[ignore = "needs redis-server"]
fn a_url_names_the_store_as_it_does_an_input() {
    let (server, value) = (Server::start(), crate::support::file_with("Ada"));
    let at = |command: &str| cachescope(&format!("store {command} {} --namespace u", server.url()));
    at("put").arg("42").arg(value.path()).exits(0);
    at("put").arg("43").stdin("Bob").exits(0);
    assert_eq!(at("get").arg("42").exits(0).text(), "Ada");
    at("invalidate").arg("42").exits(0);
    assert_eq!(at("list --json").exits(0).json()[0]["key"], "43");
    assert!(at("invalidate").exits(2).stderr.contains("the key is missing"));
    assert!(at("list --store elsewhere").exits(2).stderr.contains("give one of them"));
}

#[test]
fn a_key_may_look_like_a_url_and_a_second_key_is_refused() {
    let place = Place::embedded();
    place.command("store put redis://a").stdin("A").exits(0);
    assert_eq!(place.command("store get redis://a").exits(0).text(), "A");
    assert!(place.command("store invalidate a b").exits(2).stderr.contains("unexpected argument"));
    assert_eq!(cachescope("store list --json").arg(place.name()).exits(0).json().len(), 1);
}
