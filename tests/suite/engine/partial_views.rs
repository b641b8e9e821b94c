//! A server that holds only part of a cache: nothing that might be served is deleted.

use std::collections::BTreeSet;

use serde_json::json;

use super::service::{has_key, service, store};
use crate::support::redis::Server;

fn keys_of(server: &Server) -> BTreeSet<String> {
    server.run("KEYS cas:*")
}

#[test]
#[ignore = "needs redis-server"]
fn values_whose_versions_are_in_memory_are_unjudged() {
    for release in 1..=4 {
        let (server, cache) = (Server::start(), service(release, "u"));
        service(release, "other").set_fresh(&server, "z");
        cache.set_single(&server, "a", 7);
        cache.set_version(&server, "stray", 1);
        let before = keys_of(&server);

        let read = store(&server, "get --namespace u a --json").exits(2);
        assert_eq!(read.json()[0]["reason"], "unjudged");
        assert!(read.stderr.contains("--versions"));
        for words in ["check", "gc --apply"] {
            let summary = store(&server, words).arg("--json").exits(0).summary();
            assert_eq!(summary["complete"], false);
            assert_eq!(summary["passed_over"], json!({"unjudged_entries": 1}));
        }
        for words in ["check", "gc", "list", "export"] {
            store(&server, words).arg("--require-complete").exits(1);
        }
        assert!(store(&server, "export").exits(0).stderr.contains("not complete"));
        assert_eq!(keys_of(&server), before);
    }
}

#[test]
#[ignore = "needs redis-server"]
fn a_leftover_fence_does_not_condemn_a_value() {
    let (server, cache) = (Server::start(), service(3, "u"));
    cache.set_version(&server, "a", 1);
    ["a", "b"].iter().for_each(|key| cache.set_single(&server, key, 7));
    cache.set_bulk(&server, &["a", "b"], 7);
    store(&server, "get --namespace u a").exits(2);
    assert_eq!(store(&server, "gc --apply --json").exits(0).summary()["removed"], 0);

    cache.set_fresh(&server, "c");
    let summary = store(&server, "gc --apply --json").exits(0).summary();
    assert_eq!(json!([summary["removed"], summary["assumed"]]), json!([2, 1]));
    assert_eq!(store(&server, "gc --apply --shards --json").exits(0).summary()["removed"], 1);
    cache.set_fresh(&server, "d");
    cache.set_version(&server, "c", 2);
    assert_eq!(store(&server, "get --namespace u c --json").exits(1).json()[0]["reason"], "stale");
    assert!(!has_key(&server, &cache.value_key("c")));
}

#[test]
#[ignore = "needs redis-server"]
fn versions_on_another_server_are_read_and_advanced_there() {
    let (values, versions) = (Server::start(), Server::start());
    for cache in [service(2, "b"), service(4, "d")] {
        let run = |words: &str| {
            let words = format!("{words} --namespace {} k", cache.namespace);
            store(&values, &words).option("--versions", versions.url())
        };
        cache.set_single(&values, "k", 7);
        cache.set_version(&versions, "k", 7);
        assert_eq!(run("get").exits(0).text(), "k");
        let old = run("version").exits(0).text();
        run("invalidate").exits(0);
        run("get").exits(1);
        run("put").option("--if-version", old).exits(1);
        run("put").stdin("new").exits(0);
        assert_eq!(run("get").exits(0).text(), "new");
    }
    assert!(keys_of(&values).iter().all(|key| key.contains(":val:") || !key.starts_with("cas:")));
    assert!(keys_of(&versions).iter().all(|key| !key.contains(":val:")));
}

/// Spreads a cache over two servers as a client-side ring does, and keeps the whole in a third.
#[test]
#[ignore = "needs redis-server"]
fn on_one_shard_gc_removes_only_what_it_would_on_all() {
    let servers = [(); 3].map(|()| Server::start());
    let [whole, shards @ ..] = &servers;
    let names = ["a", "b", "c", "d", "e", "f", "g", "h"];
    for seed in 0..12 {
        let (mut random, cache) =
            (fastrand::Rng::with_seed(seed), service(seed as u8 % 3 + 1, "u"));
        servers.iter().for_each(|server| server.run("FLUSHALL"));
        for (index, key) in names.into_iter().enumerate() {
            let (home, version) = (random.usize(..2), [0, 2, 1, 1, 1][random.usize(..5)]);
            let version_home = if cache.release == 1 { random.usize(..2) } else { home };
            let (has_single, bulk_home) = (random.u8(..4) > 0, random.usize(..2));
            for [of_single, of_version, of_bulk] in
                [[whole; 3], [home, version_home, bulk_home].map(|shard| &shards[shard])]
            {
                has_single.then(|| cache.set_single(of_single, key, 1));
                (version > 0).then(|| cache.set_version(of_version, key, version));
                cache.set_bulk(of_bulk, &names[index..names.len().min(index + 2)], 1);
            }
        }
        let joined = |words| store(&shards[0], words).option("--store", shards[1].url());
        for words in ["check --shards --json", "list --shards --json"] {
            assert_eq!(joined(words).exits(0).json(), store(whole, words).exits(0).json());
        }
        store(whole, "gc --apply --shards").exits(0);
        for shard in shards {
            store(shard, "gc --apply").exits(0);
        }
        let left = &keys_of(&shards[0]) | &keys_of(&shards[1]);
        assert!(left.is_superset(&keys_of(whole)), "seed {seed}");
        joined("gc --apply --shards").exits(0);
        assert_eq!(&keys_of(&shards[0]) | &keys_of(&shards[1]), keys_of(whole), "seed {seed}");
    }
}
