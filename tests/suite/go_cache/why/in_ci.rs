//! `why --wrap`, its reports, and a last run in a remote.

#![cfg(unix)]

use std::fs;
use std::path::Path;

use tempfile::TempDir;

use super::causes;
use super::made_up::{Build, USUAL};
use crate::support::mock_server::MockServer;
use crate::support::redis::{Server, free_port};
use crate::support::{Ran, cachescope, json_lines};

/// A stand-in for go that prints `log`, in a checkout of its own.
fn wrap(directory: &Path, options: &str, log: &str, ending: &str) -> Ran {
    let script = format!(r"printf 'out\377\nHASH[build x]\nend'; echo err >&2; cat >&2; {ending}");
    let mut run = cachescope(&format!("why {options} -- sh -c")).arg(script).stdin(log);
    run.command.current_dir(directory).env("HOME", directory).env_remove("XDG_CACHE_HOME");
    run.run()
}

#[test]
fn a_wrapped_command_keeps_its_output_and_its_exit_code() {
    let root = TempDir::new().unwrap();
    let changed = Build { low_source: "2", ..USUAL }.log();
    let options = "--wrap --json -o why.json --report markdown=why.md";
    for (log, ending, code, found) in [
        (USUAL.log(), "exit 0", 0, 0),
        (String::new(), "kill -9 $$", 137, 0),
        (changed.clone(), "exit 0", 0, 1),
        (USUAL.log(), "exit 7", 7, 1),
    ] {
        let ran = wrap(root.path(), options, &log, ending);
        assert_eq!(
            (ran.code, &ran.stdout[..], &*ran.stderr),
            (code, &b"out\xff\nHASH[build x]\nend"[..], "err\n")
        );
        let summary = json_lines(&fs::read(root.path().join("why.json")).unwrap()).pop().unwrap();
        assert_eq!(summary["causes"], found);
        assert_eq!(
            summary["notes"].to_string().contains("apart from those of plain runs"),
            !log.is_empty()
        );
        let report = fs::read_to_string(root.path().join("why.md")).unwrap();
        assert_eq!(report.matches("| m/low | file: low.go changed").count(), found, "{report}");
    }
    assert!(wrap(root.path(), "--wrap", &changed, "").stderr.contains("low.go changed"));
}

#[test]
fn trouble_of_its_own_does_not_fail_a_wrapped_command() {
    let root = TempDir::new().unwrap();
    fs::write(root.path().join("junk"), "junk").unwrap();
    let down = format!("--last-run redis://:hunter2@127.0.0.1:{}", free_port());
    for options in ["--last-run junk", "-o junk/why.txt", &down] {
        let ran = wrap(root.path(), &format!("--wrap {options}"), &USUAL.log(), "exit 0");
        assert!(ran.code == 0 && ran.stdout.ends_with(b"end"), "{}", ran.stderr);
        assert!(
            ran.stderr.contains("warning") && !ran.stderr.contains("hunter2"),
            "{}",
            ran.stderr
        );
        assert_eq!(wrap(root.path(), options, &USUAL.log(), "exit 0").code, 2);
    }
}

fn assert_keeps_the_last_run(url: &str) {
    let run = |options: &str, build: Build| {
        let checkout = TempDir::new().unwrap();
        wrap(
            checkout.path(),
            &format!("--json --show-secrets --last-run {url} {options}"),
            &build.log(),
            "",
        )
    };
    assert_eq!(run("", USUAL).summary()["passed_over"]["first_run_actions"], 9);
    for options in ["--last-run-read-only", ""] {
        let ran = run(options, Build { token: "swordfish", ..USUAL });
        assert_eq!(
            (causes(&ran), ran.text().contains("hunter2")),
            (vec!["env TOKEN".into()], false)
        );
    }
    assert_eq!(run("", Build { token: "swordfish", ..USUAL }).summary()["same"], 9);
}

#[test]
fn a_web_server_keeps_the_last_run_without_its_secrets() {
    let server = MockServer::plain();
    assert_keeps_the_last_run(&server.url());
}

#[test]
#[ignore = "needs redis-server"]
fn redis_keeps_the_last_run_among_the_keys_of_serve() {
    let redis = Server::start();
    assert_keeps_the_last_run(&format!("{}?prefix=shop", redis.url()));
    assert!(
        redis
            .run::<Vec<String>>("KEYS *")
            .iter()
            .all(|key| key.starts_with("cachescope:go:v1:shop:list:"))
    );
}
