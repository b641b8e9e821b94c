//! `record`, and `serve --record`.

use std::fs;
use std::path::Path;

use tempfile::TempDir;

use super::{random_bytes, script};
use crate::support::go::files_under;
use crate::support::{PROGRAM, cachescope, json_lines};

/// The requests, responses and timings of the one transcript in `directory`.
fn transcript(directory: &Path) -> [Vec<u8>; 3] {
    let files: [_; 3] = files_under(directory).try_into().unwrap();
    for (file, extension) in files.iter().zip(["requests", "responses", "timings"]) {
        assert_eq!(*file, files[0].with_extension(extension));
    }
    files.map(|file| fs::read(file).unwrap())
}

#[test]
fn both_ways_of_recording_save_what_passed_with_a_timing_for_each_request() {
    let wire = script().get(1).put(1, &random_bytes(1, 300_000)).get(1).close().wire;
    for is_proxy in [true, false] {
        let root = TempDir::new().unwrap();
        let directory = root.path().join("new/transcripts");
        let run = if is_proxy {
            cachescope("record -o").arg(&directory).arg("--").arg(PROGRAM).arg("serve")
        } else {
            cachescope("serve --record").arg(&directory)
        };
        let ran = run.option("--store", root.path().join("store")).stdin(&wire).exits(0);

        let [requests, responses, timings] = transcript(&directory);
        assert!(requests == wire && responses == ran.stdout);
        let timings = json_lines(&timings);
        let commands: Vec<_> = timings.iter().map(|timing| &timing["command"]).collect();
        assert_eq!(commands, ["get", "put", "get", "close"]);
        assert!(timings[1]["latency_us"].as_u64().unwrap() > 0);
        timings[1]["sent_at"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap();
    }
}

#[test]
fn any_bytes_standard_error_and_the_exit_status_pass_through() {
    let bytes = random_bytes(2, 500_000);
    for (ending, code) in [("exit 7", 7), ("kill -9 $$", 137)] {
        let root = TempDir::new().unwrap();
        let run = cachescope("record -o").arg(root.path()).option("--", "sh");
        let ran = run.option("-c", format!("cat; echo oh >&2; {ending}")).stdin(&bytes).exits(code);
        let [requests, responses, _] = transcript(root.path());
        assert!(ran.stdout == bytes && requests == bytes && responses == bytes);
        assert_eq!(ran.stderr, "oh\n");
    }
}

#[test]
fn a_program_that_cannot_start_leaves_no_transcript() {
    let root = TempDir::new().unwrap();
    let ran = cachescope("record -o").arg(root.path()).arg(root.path().join("absent")).exits(2);
    assert!(ran.stderr.contains("cannot start") && files_under(root.path()).is_empty());
}
