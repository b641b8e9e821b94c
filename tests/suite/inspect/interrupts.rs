//! Commands that are stopped from outside.

#![cfg(unix)]

use std::collections::BTreeSet;
use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::{Output, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

use crate::support::samples::{frame, message};
use crate::support::{Run, cachescope, file_with};

/// More than every buffer on the way holds, so that the work has begun once it is written.
fn long_stream() -> Vec<u8> {
    let value = format!("S{}", "x".repeat(1000));
    (0..8000).flat_map(|id| message(2, id, &format!("Sk{}", id % 3), value.as_bytes())).collect()
}

/// `words` end with the flag that takes the output. Temporary files go into `folder` too.
fn writing_into(folder: &Path, words: &str) -> Run {
    let mut run = cachescope(words).arg(folder.join("out"));
    run.command.env("TMPDIR", folder);
    run
}

fn stop_midway(mut run: Run, signal: Signal) -> Output {
    let mut child = run.command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all(&long_stream()).unwrap();
    kill_process(Pid::from_child(&child), signal).unwrap();
    child.wait_with_output().unwrap()
}

fn names_in(folder: &Path) -> BTreeSet<String> {
    let entries = walkdir::WalkDir::new(folder).min_depth(1).into_iter().map(Result::unwrap);
    entries.map(|entry| entry.path().strip_prefix(folder).unwrap().display().to_string()).collect()
}

#[test]
fn a_signal_leaves_no_output() {
    for words in ["repair -o", "split --by key -o"] {
        for (signal, code) in [(Signal::INT, 130), (Signal::TERM, 143)] {
            let folder = TempDir::new().unwrap();
            let output = stop_midway(writing_into(folder.path(), words), signal);
            assert_eq!(output.status.code(), Some(code), "{words}");
            let stderr = String::from_utf8_lossy(&output.stderr);
            assert!(stderr.contains("interrupted; the unfinished output was removed"), "{stderr}");
            assert_eq!(names_in(folder.path()), BTreeSet::new(), "{words}");
        }
    }
}

#[test]
fn after_a_kill_the_next_run_leaves_what_a_single_run_does() {
    for words in ["repair -o", "split --by key -o", "replay --store"] {
        let [single, killed] = [(); 2].map(|()| TempDir::new().unwrap());
        if words.starts_with("split") {
            for folder in [&single, &killed] {
                fs::create_dir(folder.path().join("out")).unwrap();
            }
        }
        stop_midway(writing_into(killed.path(), words), Signal::KILL);
        for folder in [&single, &killed] {
            writing_into(folder.path(), words).stdin(long_stream()).exits(0);
        }
        assert_eq!(names_in(killed.path()), names_in(single.path()), "{words}");
    }
}

#[test]
fn a_check_whose_reader_has_gone_does_not_pass() {
    let damaged = file_with([frame(1, b"x").repeat(3), b"junk".into()].concat().repeat(2000));
    let store = TempDir::new().unwrap();
    for run in [cachescope("validate --json"), writing_into(store.path(), "replay --json --store")]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = run.arg(damaged.path()).command.stdout(writer).output().unwrap();
        assert!(matches!(output.status.code(), Some(1 | 2)), "{output:?}");
    }
}
