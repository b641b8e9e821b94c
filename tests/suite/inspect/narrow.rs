//! Every view fits the terminal that it is shown on.
#![cfg(target_os = "linux")]

use std::process::{Command, Stdio};

use unicode_width::UnicodeWidthStr;

use crate::help::every_command;
use crate::support::PROGRAM;

/// What a shell line shows in a pseudo-terminal of so many columns, without its colours.
fn shown(columns: usize, line: &str) -> String {
    let scratch = tempfile::tempdir().unwrap();
    let output = Command::new("script")
        .arg("-qec")
        .arg(format!(
            "stty cols {columns} rows 24; cachescope() {{ \"$PROGRAM\" \"$@\"; }}; {line}"
        ))
        .arg("/dev/null")
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .env_clear()
        .envs([("PROGRAM", PROGRAM), ("TERM", "xterm"), ("SHELL", "/bin/sh")])
        .env("PATH", std::env::var_os("PATH").unwrap())
        .env("CACHESCOPE_STORE", scratch.path().join("store"))
        .stdin(Stdio::null())
        .output()
        .expect("util-linux's script is installed");
    let text = String::from_utf8(output.stdout).unwrap();
    let text = regex::Regex::new(r"\x1b\[[0-9;]*[A-Za-z]").unwrap().replace_all(&text, "");
    // What stands before a carriage return is a progress bar, which has been drawn over.
    let lines = text.lines().map(|line| line.rsplit('\r').next().unwrap());
    let text = lines.collect::<Vec<_>>().join("\n");
    // A command that is there to be pasted is never wrapped.
    for row in text.lines().filter(|row| !row.starts_with("     cachescope ")) {
        assert!(row.width() <= columns, "`{line}` at {columns} columns:\n{row}\n\nin\n{text}");
    }
    text
}

const LOOM: &str = "fixtures/loom/small.pcap --profile fixtures/loom/profile.toml";
const LOG: &str = "fixtures/shop/appendonly.aof";

#[test]
#[ignore = "needs script, from util-linux"]
fn every_view_fits_a_narrow_and_a_wide_terminal() {
    let replayed = format!("cachescope replay {LOG} {LOOM};");
    // Each with a word that shows that the view was drawn.
    let views = [
        ("cachescope decode fixtures/shop/after.rdb".to_owned(), "CONTENT"),
        ("cachescope decode fixtures/shop/after.rdb -v --damaged".into(), "^^"),
        (format!("cachescope decode {LOOM}"), "MAP_PUT"),
        (format!("cachescope decode {LOOM} --no-bodies"), "MAP_PUT"),
        (format!("cachescope decode {LOOM} -v --limit 20"), "MEANING"),
        ("cachescope decode fixtures/cases/captures/redis-whole.pcap".into(), "PACKET  TIME"),
        ("cachescope decode fixtures/cases/captures/redis-whole.pcap".into(), "COMMAND"),
        ("cachescope stats fixtures/cases/captures/redis-whole.pcap".into(), "RECORDS"),
        ("cachescope decode fixtures/transcripts".into(), "CONTENT"),
        ("cachescope decode fixtures/transcripts -v --limit 10".into(), "MEANING"),
        ("cachescope validate fixtures/shop/after.rdb fixtures/live".into(), "┊"),
        ("head -c 500 fixtures/loom/head.bin | cachescope repair --dry-run".into(), "dropped"),
        ("cachescope carve fixtures/shop/after.rdb".into(), "CONFIDENCE"),
        ("cachescope repair --salvage --dry-run fixtures/cases/dumps/bad-lzf.rdb".into(), "saved"),
        (format!("cachescope stats {LOOM}"), "RECORDS"),
        ("cachescope stats fixtures/shop/after.rdb".into(), "RECORDS"),
        ("cachescope stats fixtures/transcripts".into(), "RECORDS"),
        ("cachescope doctor fixtures/incident/*.gz".into(), "remedy"),
        (format!("cachescope explain {LOG} --key 2"), "OUTCOME"),
        ("cachescope diff fixtures/shop/before.rdb fixtures/shop/after.rdb".into(), "product"),
        (format!("{replayed} cachescope store list"), "KEY"),
        (format!("{replayed} cachescope store history --namespace users Suser:3"), "OUTCOME"),
        (format!("{replayed} cachescope store check; cachescope store gc"), "complete"),
        (format!("cachescope validate {}", "no/such/file/".repeat(20)), "error"),
    ];
    for (line, word) in views {
        for columns in [80, 160] {
            let text = shown(columns, &line);
            assert!(text.contains(word), "`{line}` at {columns} columns:\n{text}");
        }
    }
}

#[test]
#[ignore = "needs script, from util-linux"]
fn the_long_help_fits_a_narrow_terminal() {
    let lines: Vec<_> =
        every_command().iter().map(|command| format!("cachescope {command} --help")).collect();
    assert!(shown(80, &lines.join("; ")).contains("--max-flows"));
}

#[test]
#[ignore = "needs script, from util-linux"]
fn a_narrow_table_of_a_capture_keeps_the_time_and_a_wide_one_everything() {
    let line = format!("cachescope decode {LOOM} --op MAP_DELETE");
    let (narrow, wide) = (shown(80, &line), shown(160, &line));
    assert!(narrow.contains("11:31:16.022") && narrow.contains("40010 →"), "{narrow}");
    assert!(wide.contains("127.0.0.1:40010 →") && wide.contains("SIZE"), "{wide}");
}

#[test]
#[ignore = "needs script, from util-linux"]
fn a_hex_dump_has_half_the_bytes_in_a_row_where_a_whole_one_does_not_fit() {
    let line =
        "cachescope encode --format casc --gen 1 --payload 0123456789 | cachescope decode -v";
    assert!(shown(80, line).contains("18 │ 30 31 32 33 34 35 36 37 ┊ 38 39"));
    assert!(shown(60, line).contains("26 │ 38 39"));
}
