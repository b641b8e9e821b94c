//! `repair`, on a directory in the layout of Go's cache.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use cachescope::engine::BuildCache;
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

/// A cache with an archive under two actions, a program, a cut output and a sound one.
fn fill(root: &Path) {
    let cache = BuildCache::create(root).unwrap();
    let put = |action: u8, body: &str| cache.put(&[action; 32], body.as_bytes()).unwrap().path;
    put(1, "!<arch>\nbalance=1000");
    put(2, "!<arch>\nbalance=1000");
    let program = put(3, "a program");
    fs::remove_file(&program).and_then(|()| fs::create_dir(&program)).unwrap();
    fs::write(program.join("hello"), "a program").unwrap();
    fs::write(put(4, "a cut output"), "a cut").unwrap();
    put(5, "a sound output");
}

#[test]
fn damage_takes_its_entries_and_the_programs_into_the_backup() {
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

        let expected = ["gocache.size", "gocache.program", "gocache.hash"];
        assert_eq!(repair(&cache).option("-o", &backup).exits(1).codes(), expected);
        assert!(snapshot(&cache) == before && !backup.exists());

        let ran = repair(&cache).arg("--apply").option("-o", &backup).exits(0);
        assert_eq!(
            (ran.codes(), &ran.summary()["deleted"]),
            (expected.map(String::from).into(), &2.into())
        );
        assert!(ran.stderr.contains("binaries"));
        let (mut kept, removed) = (snapshot(&cache), snapshot(&backup));
        assert_eq!((kept.len(), removed.len()), (before.len() - 5, 5));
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
        assert_eq!(ran.codes(), ["gocache.program", "gocache.hash"]);
        let trace = module.go("", "run -x ./cmd/balance");
        assert!(trace.ends_with("\nbalance=1000\n"), "{trace}");
        assert_eq!(trace.matches("/compile -o").count(), 1);
        cachescope("validate --strict").arg(&cache).exits(0);
    }
}
