//! `cachescope mtimes`. Its test with the real go is among those of `why`.

#![cfg(unix)]

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::{MetadataExt, symlink};
use std::path::Path;

use tempfile::TempDir;

use crate::support::cachescope;

fn write(root: &Path, name: &str, text: &str) {
    let path = root.join(name);
    fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, text)).unwrap();
}

/// The time of each path, and all else that is known of it.
fn snapshot(root: &Path) -> BTreeMap<String, ((i64, i64), String)> {
    let describe = |entry: walkdir::DirEntry| {
        let (stat, name) =
            (fs::symlink_metadata(entry.path()).unwrap(), entry.path().strip_prefix(root).unwrap());
        let content = stat.is_file().then(|| fs::read(entry.path()).unwrap());
        let rest = format!("{} {} {content:?}", stat.mode(), stat.ino());
        (name.display().to_string(), ((stat.mtime(), stat.mtime_nsec()), rest))
    };
    walkdir::WalkDir::new(root).into_iter().map(Result::unwrap).map(describe).collect()
}

fn times_of(files: &[(&str, &str)]) -> BTreeMap<String, (i64, i64)> {
    let root = TempDir::new().unwrap();
    files.iter().for_each(|(name, text)| write(root.path(), name, text));
    let mut run = cachescope("mtimes");
    run.command.current_dir(root.path());
    run.exits(0);
    snapshot(root.path()).into_iter().map(|(name, (time, _))| (name, time)).collect()
}

#[test]
fn a_time_changes_with_the_content_and_with_nothing_else() {
    let usual = times_of(&[("a/x", "one"), ("b/y", "two")]);
    // It follows from the SHA-256 of "one", and is in the keys of users' cached tests.
    assert_eq!(usual["a/x"].0, 978_307_200 + 0x7692_c3ad_3540_bb80 % (1 << 29));
    for (files, expected) in [
        (&[("b/y", "two"), ("a/x", "one")][..], &[][..]),
        (&[("a/x", "eno"), ("b/y", "two")], &["a/x"]),
        (&[("a/x", "one"), ("b/y", "two"), ("b/z", "")], &["b", "b/z"]),
        (&[("a/x", "one"), ("b/y", "two"), (".git", "gitdir: elsewhere")], &[".git"]),
    ] {
        let times = times_of(files);
        let differing = times.iter().filter(|(name, time)| usual.get(*name) != Some(time));
        assert_eq!(differing.map(|(name, _)| name).collect::<Vec<_>>(), expected);
    }
}

#[test]
fn only_times_change_and_only_inside_the_checkout() {
    let root = TempDir::new().unwrap();
    let (root, checkout) = (root.path(), root.path().join("in"));
    for name in [
        "out/file",
        "out/linked",
        "in/a.go",
        "in/.git/HEAD",
        "in/sub/.git/HEAD",
        "in/store/go/cachescope.lock",
    ] {
        write(root, name, "text");
    }
    for (target, name) in [("../out", "folder"), ("../out/file", "file"), ("nowhere", "broken")] {
        symlink(target, checkout.join(name)).unwrap();
    }
    fs::hard_link(root.join("out/linked"), checkout.join("hard")).unwrap();
    let _socket = std::os::unix::net::UnixListener::bind(checkout.join("socket")).unwrap();

    let before = snapshot(root);
    let summary = cachescope("mtimes --json").arg(&checkout).exits(0).summary();
    let after = snapshot(root);
    assert!(before.values().map(|(_, rest)| rest).eq(after.values().map(|(_, rest)| rest)));
    let changed: Vec<_> = after.keys().filter(|name| before[*name] != after[*name]).collect();
    assert_eq!(changed, ["in", "in/a.go", "in/broken", "in/file", "in/folder", "in/sub"]);
    assert_eq!(summary["passed_over"], serde_json::json!({"linked_outside": 1, "left_alone": 4}));

    for wrong in ["in/.git", "in/a.go", "absent"] {
        cachescope("mtimes").arg(root.join(wrong)).exits(2);
    }
    assert_eq!(snapshot(root), after);
}
