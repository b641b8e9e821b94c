//! Entries whose versions are, or may be, somewhere else.

use std::path::PathBuf;

use serde_json::json;
use tempfile::tempdir;

use super::keyspace::{Keyspace, Namespace, Pair, deleted_in, dump_of, load, write_dump};
use crate::support::redis::{REDIS, Server, VALKEY};
use crate::support::{Ran, cachescope, fixture};

const SEEDS: std::ops::Range<u64> = 0..4;

fn run(words: &str, inputs: &[PathBuf]) -> Ran {
    inputs.iter().fold(cachescope(words).arg("--json"), |run, input| run.arg(input)).run()
}

fn deleted(input: &PathBuf, flags: &str) -> Vec<String> {
    let ran = run(&format!("repair --dry-run --stale {flags}"), std::slice::from_ref(input));
    assert!(ran.code < 2, "{}", ran.stderr);
    deleted_in(&ran).into_iter().collect()
}

#[test]
fn a_bulk_whose_member_is_on_another_shard_is_kept_and_a_hit_with_shards() {
    let shards = ["live/shard1.rdb", "live/shard2.rdb"].map(fixture);
    assert!(deleted(&shards[0], "").is_empty());
    for inputs in [&shards[..1], &shards] {
        let ran = run("validate", inputs);
        assert_eq!(ran.codes(), ["casc.other_shard"]);
        assert!(ran.text().contains("--shards") && ran.summary()["complete"] == false);
    }
    let whole = run("validate", &[fixture("live/unsharded.rdb")]).summary();
    assert_eq!(whole["entries"], json!({"hit": 3}));
    assert_eq!(run("validate --shards", &shards).summary(), whole);
}

#[test]
fn a_namespace_whose_versions_are_in_memory_is_unjudged_and_kept() {
    let dump = fixture("live/versions-in-memory.rdb");
    let ran = run("validate", std::slice::from_ref(&dump));
    assert_eq!(ran.codes(), ["casc.no_versions"]);
    assert_eq!(ran.summary()["entries"], json!({"hit": 1, "unjudged": 1}));
    assert!(deleted(&dump, "").is_empty() && deleted(&dump, "--shards").is_empty());
}

#[test]
fn a_stray_version_key_does_not_doom_its_namespace() {
    let directory = tempdir().unwrap();
    for (release, entries) in (1..=4).flat_map(|release| [(release, 1), (release, 5)]) {
        let namespace = Namespace(release, "memory");
        let mut pairs: Vec<_> = (0..entries).map(|n| namespace.single(&n.to_string(), 7)).collect();
        pairs.push(namespace.version("stray", 1));
        let dump = write_dump(directory.path(), "dump.rdb", &pairs);
        assert!(deleted(&dump, "--shards").is_empty(), "v{release}, {entries} entries");
        if entries > 1 {
            assert_eq!(run("validate", &[dump]).summary()["entries"], json!({"unjudged": entries}));
        }
    }
}

#[test]
fn snapshots_that_share_a_key_are_judged_one_by_one() {
    let (directory, users) = (tempdir().unwrap(), Namespace(3, "users"));
    let monday = [users.single("a", 1), users.single("b", 1), users.version("b", 1)];
    let tuesday = [users.single("a", 1), users.version("a", 1)];
    let days = [("1.rdb", &monday[..]), ("2.rdb", &tuesday)];
    let ran = run("validate", &days.map(|(name, pairs)| write_dump(directory.path(), name, pairs)));
    assert_eq!(ran.summary()["entries"], json!({"hit": 2, "version_missing": 1}));
}

#[test]
fn each_shard_alone_gets_the_whole_verdicts_or_none() {
    for (seed, weights) in SEEDS.zip([&[1, 1][..], &[1, 1, 1]].into_iter().cycle()) {
        let (keyspace, directory) = (Keyspace::random(seed), tempdir().unwrap());
        let whole = write_dump(directory.path(), "whole", &keyspace.pairs);
        keyspace.assert_judged_whole(&run("validate", &[whole]));
        let write =
            |(n, pairs): (usize, &Vec<Pair>)| write_dump(directory.path(), &n.to_string(), pairs);
        let shards: Vec<_> = keyspace.split(weights).iter().enumerate().map(write).collect();
        keyspace.assert_judged_whole(&run("validate --shards", &shards));
        for inputs in shards.chunks(1).chain([&shards[..]]) {
            let ran = run("validate", inputs);
            keyspace.assert_nothing_false(&ran);
            assert_eq!(ran.summary()["complete"], false);
            assert!(run("validate --key bad*", inputs).summary()["entries"]["hit"].is_null());
        }
    }
}

#[test]
fn repair_deletes_nothing_sound_from_a_shard_however_large_its_share() {
    for (seed, share) in SEEDS.zip([1, 3, 15, 63]) {
        let (keyspace, directory) = (Keyspace::random(seed), tempdir().unwrap());
        let shards = keyspace.split(&[share, 1]);
        for (number, pairs) in shards.iter().enumerate() {
            let shard = write_dump(directory.path(), &format!("{number}.rdb"), pairs);
            for key in deleted(&shard, "") {
                assert!(keyspace.faults.contains_key(&key), "seed {seed}: {key}");
            }
        }
        let together = deleted(&directory.path().into(), "--shards");
        assert!(together.iter().eq(keyspace.faults.keys()), "seed {seed}");
    }
}

#[test]
fn a_cut_or_missing_shard_makes_nothing_missing() {
    for seed in SEEDS {
        let (keyspace, directory) = (Keyspace::random(seed), tempdir().unwrap());
        let shards = keyspace.split(&[1, 1]);
        let (first, second) =
            (write_dump(directory.path(), "1", &shards[0]), directory.path().join("2"));
        let lacking = run("validate --shards", &[first.clone(), second.clone()]);
        assert_eq!(lacking.code, 2);
        let bytes = dump_of(&shards[1]);
        std::fs::write(
            &second,
            &bytes[..fastrand::Rng::with_seed(seed).usize(99..bytes.len() - 99)],
        )
        .unwrap();
        let both = [first, second];
        for ran in [lacking, run("validate --shards", &both), run("validate", &both[1..])] {
            keyspace.assert_nothing_false(&ran);
            assert_eq!(ran.summary()["complete"], false);
        }
        assert!(run("validate --shards --key bad*", &both).summary()["entries"]["hit"].is_null());
    }
}

fn values_and_versions(keyspace: &Keyspace) -> (Vec<Pair>, Vec<Pair>) {
    keyspace.pairs.iter().cloned().partition(|(key, _)| key.contains(":val:"))
}

#[test]
fn versions_are_taken_from_another_file() {
    let (keyspace, directory) = (Keyspace::random(1), tempdir().unwrap());
    let (values, versions) = values_and_versions(&keyspace);
    let [values, versions] = [("values", values), ("versions", versions)]
        .map(|(name, pairs)| write_dump(directory.path(), name, &pairs));
    let with = |versions: &PathBuf| {
        cachescope("validate --json").arg(&values).option("--versions", versions)
    };
    keyspace.assert_judged_whole(&with(&versions).exits(1));
    let frames = directory.path().join("frames");
    std::fs::write(&frames, Namespace(1, "").single("", 1).1).unwrap();
    for useless in [frames, directory.path().join("absent")] {
        keyspace.assert_nothing_false(&with(&useless).exits(2));
    }
}

#[test]
#[ignore = "needs redis-server and valkey-server"]
fn servers_are_judged_as_shards_and_against_another_database() {
    let keyspace = Keyspace::random(2);
    let servers = [REDIS, VALKEY].map(|program| Server::of(program, &[]));
    let urls = servers.each_ref().map(|server| PathBuf::from(server.url() + "/0"));
    for (server, pairs) in servers.iter().zip(keyspace.split(&[1, 1])) {
        load(server, 0, &pairs);
    }
    keyspace.assert_judged_whole(&run("validate --shards", &urls));
    keyspace.assert_nothing_false(&run("validate", &urls));
    assert!(
        urls.iter().flat_map(|url| deleted(url, "")).all(|key| keyspace.faults.contains_key(&key))
    );

    let (values, versions) = values_and_versions(&keyspace);
    load(&servers[0], 1, &values);
    load(&servers[1], 2, &versions);
    let values = PathBuf::from(servers[0].url() + "/1");
    let live = format!("--versions {}?db=2", servers[1].url());
    keyspace.assert_judged_whole(&run(&format!("validate {live}"), std::slice::from_ref(&values)));
    assert!(deleted(&values, &live).iter().eq(keyspace.faults.keys()));
    let old = write_dump(servers[1].directory(), "old.rdb", &versions);
    for flags in [String::new(), format!("--versions {}", old.display())] {
        assert!(deleted(&values, &flags).iter().all(|key| key.ends_with("bad-frame")), "{flags}");
    }
}
