//! What each command prints, byte for byte. `CACHESCOPE_TEST_REWRITE=1` rewrites the files.

#![cfg(unix)]

use crate::support::{assert_current, cachescope, fixture};

const INPUTS: [&str; 7] = [
    "cases/editing/bulk.bin",
    "cases/editing/damaged.bin",
    "cases/pasted/loom.bin",
    "cases/captures/reply-skip.pcap",
    "cases/redis/joined.rdb",
    "editing/stale-bulk.aof",
    "transcripts/bare-hit.requests transcripts/bare-hit.responses",
];

/// Each run is made for people and with `--json`.
fn assert_golden(name: &str, runs: impl IntoIterator<Item = String>) {
    let mut text = String::new();
    for words in runs.into_iter().flat_map(|words| [words.clone(), words + " --json"]) {
        let store = tempfile::tempdir().unwrap();
        let mut run = cachescope(&words);
        run.command.current_dir(fixture("")).env("CACHESCOPE_STORE", store.path());
        let ran = run.run();
        text +=
            &format!("$ cachescope {words}\n{}{}[exit {}]\n\n", ran.text(), ran.stderr, ran.code);
    }
    assert_current(&fixture("golden").join(name).with_extension("txt"), &text);
}

#[test]
fn the_commands_that_read_print_what_they_did() {
    for command in ["decode", "validate", "stats", "carve", "replay"] {
        assert_golden(command, INPUTS.map(|input| format!("{command} {input}")));
    }
    assert_golden("repair", INPUTS[..6].iter().map(|input| format!("repair --dry-run {input}")));
}

#[test]
fn the_commands_that_compare_and_look_up_print_what_they_did() {
    assert_golden("diff", ["diff live/shard1.rdb live/unsharded.rdb".into()]);
    assert_golden("explain", ["explain editing/stale-bulk.aof --key a".into()]);
    let commands = ["list", "check", "export"];
    assert_golden("store", commands.map(|name| format!("store {name} --store store/format-1")));
}
