//! Which directory `serve` takes for its store.

use std::path::Path;

use tempfile::TempDir;

use super::script;
use crate::support::buckets::s3_variables;
use crate::support::redis::free_port;
use crate::support::{Run, cachescope};

/// A put, served in `root/work` for a user whose home is `root/home`.
fn serve(root: &Path, options: &str) -> Run {
    let mut run = cachescope(&format!("serve {options}")).stdin(script().put(1, b"x").wire);
    std::fs::create_dir_all(root.join("work")).unwrap();
    run.command.current_dir(root.join("work")).env("HOME", root.join("home"));
    run.command.env_remove("XDG_CACHE_HOME").env_remove("CACHESCOPE_SERVE_REMOTE");
    run
}

#[track_caller]
fn assert_stores_under(run: Run, directory: &Path) {
    let answer = run.exits(0).json().remove(1);
    assert!(Path::new(answer["DiskPath"].as_str().unwrap()).starts_with(directory), "{answer}");
}

#[test]
fn no_spelling_of_a_store_makes_a_directory_where_go_runs() {
    let root = TempDir::new().unwrap();
    let (root, home) = (root.path(), root.path().join("home"));
    assert_stores_under(serve(root, "--store ~/x"), &home.join("x"));
    let mut in_bucket = serve(root, "--store s3://x");
    in_bucket.command.envs(s3_variables(free_port()));
    assert_stores_under(in_bucket, &home);
    for (store, advice) in
        [("cache", "absolute"), ("$HOME/x", "without a shell"), ("ftp://me:hunter2@x", "no store")]
    {
        let told = serve(root, &format!("--store {store}")).exits(2).stderr;
        assert!(told.contains(advice) && !told.contains("hunter2"), "{told}");
    }
    assert_eq!(root.join("work").read_dir().unwrap().count(), 0);
}

#[test]
fn without_a_home_the_store_lies_beside_the_cache_of_go() {
    let root = TempDir::new().unwrap();
    let mut run = serve(root.path(), "");
    run.command.env_remove("HOME").env("GOCACHE", root.path().join("caches/go-build"));
    assert_stores_under(run, &root.path().join("caches/cachescope"));
}
