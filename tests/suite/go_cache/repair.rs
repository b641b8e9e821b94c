//! `repair`, on a directory in the layout of Go's cache.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use cachescope::engine::BuildCache;
use sha2::{Digest, Sha256};
use tempfile::TempDir;

use crate::support::go::{Module, files_under, flip_the_balance, toolchains};
use crate::support::{Run, cachescope};

type Files = BTreeMap<PathBuf, (Vec<u8>, SystemTime, fs::Permissions)>;

fn snapshot(root: &Path) -> Files {
    let describe = |path: PathBuf| {
        let metadata = fs::metadata(&path).unwrap();
        let state =
            (fs::read(&path).unwrap(), metadata.modified().unwrap(), metadata.permissions());
        (path.strip_prefix(root).unwrap().into(), state)
    };
    files_under(root).into_iter().map(describe).collect()
}

fn repair(cache: &Path) -> Run {
    cachescope("repair --json").arg(cache)
}

/// Action N is put at second N. The archive of actions 2 and 3 is the one that tests damage.
fn fill(root: &Path) {
    let cache = BuildCache::create(root).unwrap();
    let put = |action: u8, body: &str| {
        let (output_id, time) = (Sha256::digest(body).into(), Duration::from_secs(action.into()));
        cache.import(&[action; 32], &output_id, UNIX_EPOCH + time, body.as_bytes()).unwrap().path
    };
    put(1, "!<arch>\nbuilt earlier");
    put(2, "!<arch>\nbalance=1000");
    put(3, "!<arch>\nbalance=1000");
    let program = put(4, "a program");
    fs::remove_file(&program).and_then(|()| fs::create_dir(&program)).unwrap();
    fs::write(program.join("hello"), "a program").unwrap();
    fs::write(put(5, "a cut output"), "a cut").unwrap();
    put(6, "!<arch>\nbuilt later");
    put(7, "go index v2\n");
}

/// The actions that have an entry.
fn actions(root: &Path) -> Vec<u8> {
    let cache = BuildCache::open(root).unwrap();
    (1..=7).filter(|&action| cache.entry(&[action; 32]).unwrap().is_some()).collect()
}

#[test]
fn damage_takes_what_may_be_built_from_it_into_the_backup() {
    let root = TempDir::new().unwrap();
    // On Linux the second backup is on another file system.
    let other = TempDir::new_in("/dev/shm").or_else(|_| TempDir::new()).unwrap();
    for (name, backup) in
        [("a", root.path().join("new/backup")), ("b", other.path().join("backup"))]
    {
        let cache = root.path().join(name);
        fill(&cache);
        flip_the_balance(&cache);
        let before = snapshot(&cache);

        let expected = ["gocache.size", "gocache.later", "gocache.program", "gocache.hash"];
        assert_eq!(repair(&cache).option("-o", &backup).exits(1).codes(), expected);
        assert!(snapshot(&cache) == before && !backup.exists());

        let ran = repair(&cache).arg("--apply").option("-o", &backup).exits(0);
        assert_eq!(
            (ran.codes(), &ran.summary()["deleted"]),
            (expected.map(String::from).into(), &3.into())
        );
        assert!(ran.stderr.contains("binaries"));
        let (mut kept, removed) = (snapshot(&cache), snapshot(&backup));
        assert_eq!((kept.len(), removed.len()), (before.len() - 6, 6));
        assert_eq!(actions(&cache), [1, 5, 7]);
        kept.extend(removed);
        assert!(kept == before);
        assert_eq!(cachescope("validate --json").arg(&cache).exits(0).codes(), ["gocache.size"]);
    }
}

#[test]
fn a_cache_without_errors_keeps_everything() {
    let root = TempDir::new().unwrap();
    let (cache, backup) = (root.path().join("cache"), root.path().join("backup"));
    fill(&cache);
    let before = snapshot(&cache);
    assert_eq!(
        repair(&cache).arg("--apply").option("-o", &backup).exits(0).summary()["deleted"],
        0
    );
    assert!(snapshot(&cache) == before && !backup.exists());
}

#[test]
fn a_cache_in_an_archive_is_not_repaired_into_an_empty_copy() {
    let root = TempDir::new().unwrap();
    fill(&root.path().join("cache"));
    let mut archive = tar::Builder::new(Vec::new());
    archive.append_dir_all("cache", root.path().join("cache")).unwrap();
    let out = root.path().join("out");
    let ran = cachescope("repair").option("-o", &out).stdin(archive.into_inner().unwrap()).exits(2);
    assert!(ran.stderr.contains("unpack") && !out.exists(), "{}", ran.stderr);
}

#[test]
fn nothing_is_removed_without_a_safe_place_for_it() {
    let root = TempDir::new().unwrap();
    let cache = root.path().join("cache");
    fill(&cache);
    flip_the_balance(&cache);
    fs::write(root.path().join("file"), "").unwrap();
    let before = snapshot(&cache);
    for (backup, cause) in [("", "exists"), ("cache/a/b", "inside"), ("file/b", "cannot create")] {
        let ran = repair(&cache).arg("--apply").option("-o", root.path().join(backup)).exits(2);
        assert!(ran.stderr.contains(cause), "{}", ran.stderr);
    }
    repair(&cache).arg("--apply").exits(2);
    assert!(snapshot(&cache) == before);
}

#[test]
#[ignore = "needs Go"]
fn go_builds_a_wrong_program_until_its_cache_is_repaired() {
    for go in toolchains() {
        let module = Module::with(&go, "ledger");
        let (cache, backup) = (module.path("gocache"), module.path("backup"));
        module.go("", "build ./...");
        flip_the_balance(&cache);
        assert_eq!(module.go("", "run ./cmd/balance"), "balance=9000\n");

        let ran = repair(&cache).arg("--apply").option("-o", &backup).exits(0);
        let damage = ran.json().into_iter().find(|line| line["code"] == "gocache.hash").unwrap();
        assert!(damage["package"].as_str().unwrap().ends_with("/account"), "{damage}");
        let trace = module.go("", "run -x ./cmd/balance");
        assert!(trace.ends_with("\nbalance=1000\n"), "{trace}");
        assert!(!trace.contains("-p runtime "), "what does not import the damage stays");
        cachescope("validate --strict").arg(&cache).exits(0);
    }
}

#[test]
#[ignore = "needs Go"]
fn a_package_that_was_compiled_against_the_damage_is_compiled_again() {
    for go in toolchains() {
        let module = Module::with(&go, "ledger");
        let write = |name: &str, text: &str| {
            let path = module.path("source").join(name);
            fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, text)).unwrap()
        };
        write("go.mod", "module m\ngo 1.24\n");
        write("low/low.go", "package low\nconst Text = \"balance=1000\"\n");
        write("mid/mid.go", "package mid\nimport \"m/low\"\nconst Text = low.Text\n");
        write("top/top.go", "package top\nimport \"m/mid\"\nconst Text = mid.Text\n");
        let cache = module.path("gocache");
        let top_has = |text: &str| {
            let archive = module.go("", "list -export -f {{.Export}} ./top");
            memchr::memmem::find(&fs::read(archive.trim()).unwrap(), text.as_bytes()).is_some()
        };
        // The constant is in the export data, which comes first.
        let archive = PathBuf::from(module.go("", "list -export -f {{.Export}} ./low").trim());
        let mut bytes = fs::read(&archive).unwrap();
        let at = memchr::memmem::find(&bytes, b"balance=1000").unwrap();
        bytes[at + "balance=".len()] = b'9';
        fs::write(archive, bytes).unwrap();
        assert!(top_has("balance=9000"));
        repair(&cache).arg("--apply").option("-o", module.path("backup")).exits(0);
        assert!(top_has("balance=1000"));
    }
}

#[test]
fn a_filter_limits_the_repair_and_what_it_leaves_is_said() {
    let root = TempDir::new().unwrap();
    let (cache, backup) = (root.path().join("cache"), root.path().join("backup"));
    fill(&cache);
    flip_the_balance(&cache);
    let apply = |key| repair(&cache).arg("--apply").option("-o", &backup).option("--key", key);
    let summary = apply("01*").exits(1).summary();
    assert_eq!(summary["errors_left"], 1);
    assert_eq!(summary["passed_over"]["filtered_records"], 6);
    assert!(apply("ff*").exits(1).codes().contains(&"filter.unmatched".into()));
    assert_eq!(actions(&cache).len(), 7);
    apply("03*").exits(0);
    assert_eq!(actions(&cache), [1, 5, 7]);
}

#[test]
fn the_next_run_finishes_a_repair_that_was_killed() {
    let root = TempDir::new().unwrap();
    let (cache, backup) = (root.path().join("cache"), root.path().join("backup"));
    fill(&cache);
    let damaged = flip_the_balance(&cache);
    let before = snapshot(&cache);
    let apply = || repair(&cache).arg("--apply").option("-o", &backup);

    // The lock holds the repair up before its first removal.
    let lock = fs::File::open(cache.join("cachescope.lock")).unwrap();
    lock.lock().unwrap();
    let mut killed = apply().command.stdout(Stdio::null()).spawn().unwrap();
    while !backup.exists() && killed.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(5));
    }
    killed.kill().and_then(|()| killed.wait()).unwrap();
    lock.unlock().unwrap();

    // A directory in the output's place stops it between that output and its entries.
    let obstacle = backup.join(damaged.strip_prefix(&cache).unwrap());
    fs::create_dir_all(&obstacle).unwrap();
    apply().exits(2);
    let left = cachescope("validate --json").arg(&cache).run().codes();
    assert_eq!(left, ["gocache.unfinished", "gocache.size", "gocache.size"]);
    fs::remove_dir(&obstacle).unwrap();

    assert_eq!(apply().exits(0).codes(), ["gocache.size", "gocache.hash"]);
    assert!(!damaged.exists() && actions(&cache) == [1, 5, 7]);
    let mut all = snapshot(&cache);
    all.extend(snapshot(&backup));
    assert!(all == before);
}

#[test]
fn what_else_lies_in_a_cache_is_counted() {
    let cache = TempDir::new().unwrap();
    fill(cache.path());
    let summary = || cachescope("validate --json").arg(cache.path()).exits(0).summary();
    fs::write(cache.path().join("01/notes"), "").unwrap();
    assert_eq!(summary()["passed_over"], serde_json::json!({"go_cache_extras": 2}));
    assert_eq!(summary()["complete"], true);
    fs::write(cache.path().join("dump.rdb"), "").unwrap();
    assert_eq!(summary()["passed_over"]["files_in_go_cache"], 1);
    assert_eq!(summary()["complete"], false);
}
