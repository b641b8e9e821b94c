//! `replay --exec`.

use std::fs;

use tempfile::TempDir;

use super::script;
use crate::support::go::{Module, files_under};
use crate::support::{PROGRAM, Ran, Run, cachescope, corpus};

fn replay(words: &str, command: &str) -> Run {
    cachescope(&format!("replay --json {words}")).option("--exec", command)
}

fn serve() -> String {
    format!("'{PROGRAM}' serve")
}

fn cases_that(result: &str, ran: &Ran) -> Vec<String> {
    let cases = ran.json().into_iter().filter(|line| line["result"] == result);
    cases.map(|case| case["name"].as_str().unwrap().into()).collect()
}

#[test]
fn serve_passes_the_suite_without_touching_the_store_of_real_builds() {
    let home = TempDir::new().unwrap();
    let mut run = replay("--timeout 60s", &serve());
    run.command.envs(["HOME", "XDG_CACHE_HOME", "TMPDIR"].map(|name| (name, home.path())));
    let ran = run.exits(0);
    assert_eq!((cases_that("passed", &ran).len(), ran.codes().len()), (16, 0));
    assert!(files_under(home.path()).is_empty());
    let summary = ran.summary();
    assert!(summary["latency"]["put"]["p50_us"].as_u64().unwrap() > 0);
    assert_eq!(summary["peak_memory_bytes"].is_u64(), cfg!(target_os = "linux"));
}

#[test]
fn each_go_command_of_a_transcript_gets_its_own_run() {
    let first = script().get(1).put(1, b"hello").get(1).close().wire;
    let wire = [first, script().get(1).get(2).wire].concat();
    let ran = replay("-", &format!("{} --stats", serve())).stdin(wire).exits(0);
    let summary = ran.summary();
    assert_eq!(["records", "applied", "hits", "misses"].map(|name| &summary[name]), [6, 6, 2, 2]);
    assert_eq!(ran.stderr.matches("1 hit ").count(), 2);
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "needs the corpus")]
fn serve_answers_every_transcript_of_the_real_go_command() {
    let files = files_under(&corpus("cacheprog")).into_iter();
    let requests = files.filter(|file| file.extension().is_some_and(|name| name == "requests"));
    let ran = requests.fold(replay("", &serve()), Run::arg).exits(0);
    let expected =
        crate::support::json_lines(&fs::read(corpus("cacheprog/expected.jsonl")).unwrap());
    let counts = expected.iter().flat_map(|pair| ["gets", "puts", "closes"].map(|n| &pair[n]));
    assert_eq!(ran.summary()["applied"], counts.map(|n| n.as_u64().unwrap()).sum::<u64>());
}

#[test]
fn a_damaged_transcript_is_not_blamed_on_the_program() {
    let mut wire = script().put(1, b"hello").close().wire;
    let at = memchr::memmem::find(&wire, b"aGVsbG8").unwrap();
    wire[at] = b'b';
    let ran = replay("-", &serve()).stdin(wire).exits(1);
    assert_eq!([&ran.summary()["errors"], &ran.summary()["put_bytes"]], [1, 0]);
    assert!(ran.codes().is_empty() && ran.stderr.contains("cacheprog.output_id"), "{}", ran.stderr);
}

#[test]
fn a_program_that_breaks_the_conversation_is_named_for_it() {
    let hello = r#"echo '{"ID":0,"KnownCommands":["get","close"]}'; read -r request;"#;
    let miss = r#"echo '{"ID":1,"Miss":true}';"#;
    for (shell, code) in [
        ("sleep 600; true".into(), "exec.timeout"),
        ("exit 3".into(), "exec.handshake"),
        ("echo starting up; sleep 600".into(), "exec.protocol"),
        (format!("{hello} sleep 600"), "exec.timeout"),
        (format!("{hello} exit"), "exec.exit"),
        (format!("{hello} {miss} {miss} sleep 600"), "exec.id"),
        (format!("{hello} {miss} sleep 600"), "exec.close"),
    ] {
        let command = format!("sh -c {}", shlex::try_quote(&shell).unwrap());
        let ran = replay("- --timeout 1s", &command).stdin(script().get(1).close().wire).exits(1);
        assert_eq!(ran.codes(), [code], "{shell}");
    }
    assert_eq!(cases_that("skipped", &replay("", "true").exits(1)).len(), 15);
    assert!(replay("", "./absent").exits(2).stderr.contains("cannot start"));
}

#[test]
#[ignore = "needs Go"]
fn each_case_finds_the_mistake_that_it_is_for() {
    let module = Module::new("careless");
    module.go("", "build -o ../careless .");
    let suite = |mistake: &str, words: &str| {
        let store = TempDir::new().unwrap();
        let (program, store) = (module.path("careless"), store.path());
        let command = format!("'{}' '{}' {mistake}", program.display(), store.display());
        replay(&format!("--timeout 60s {words}"), &command).run()
    };
    let mut untried = cases_that("passed", &suite("none", ""));
    assert_eq!(untried.len(), 16);

    let harmful =
        ["handshake", "round-trip", "concurrent", "large-body", "cut-file", "held-output"];
    // The last field says that no other case has a finding.
    for (mistake, case, code, is_alone) in [
        ("no-commands", "handshake", "exec.handshake", true),
        ("relative-path", "round-trip", "exec.disk_path", false),
        ("keeps-first", "overwrite", "exec.output_id", true),
        ("expects-order", "concurrent", "exec.id", true),
        ("caps-bodies", "large-body", "exec.content", true),
        ("forgets", "restart", "exec.miss", true),
        ("dies-of-news", "unknown-command", "exec.exit", true),
        ("exits-on-close", "close", "exec.close", true),
        ("one-spelling", "object-id", "exec.output_id", true),
        ("trusts-length", "id-length", "exec.exit", true),
        ("extension", "extension", "exec.extension", true),
        ("not-executable", "executable", "exec.mode", true),
        ("exits-at-end", "end-of-input", "exec.lost", true),
        ("no-time", "time", "exec.time", true),
        ("time-is-now", "time", "exec.time", true),
        ("size-on-disk", "cut-file", "exec.size", true),
        ("removes-replaced", "held-output", "exec.held", false),
        ("rewrites-in-place", "held-output", "exec.held", false),
    ] {
        let ran = suite(mistake, &if is_alone { String::new() } else { format!("--case {case}") });
        // Only what makes go fail, or build wrongly, is an error.
        let expected = if harmful.contains(&case) { (1, vec![case.into()]) } else { (0, vec![]) };
        assert_eq!((ran.code, cases_that("failed", &ran)), expected, "{mistake}");
        let mut findings = ran.json().into_iter().filter(|line| line["type"] == "finding");
        assert!(findings.all(|finding| finding["source"] == case), "{mistake}: {}", ran.text());
        assert!(ran.codes().contains(&code.into()), "{mistake}: {}", ran.text());
        untried.retain(|name| name != case);
    }
    assert!(untried.is_empty(), "{untried:?}");
}
