//! Logs as they come out of CI: interleaved, decorated, cut, and full of secrets.

use std::fs;
use std::io::Write;

use serde_json::json;

use super::made_up::{Build, USUAL, hash};
use super::{cause_lines, causes, interleave, why};
use crate::support::cachescope;

/// Five changes at once.
const CHANGED: Build = Build {
    low_source: "2",
    test_source: "2",
    token: "swordfish",
    region: "south",
    data_year: 2021,
    ..USUAL
};

#[test]
fn only_roots_are_named_each_with_its_cost() {
    let same = why("--json", USUAL.log(), USUAL.log());
    assert_eq!(
        (same.code, same.json()),
        (
            0,
            vec![
                json!({"type": "summary", "causes": 0, "changed": 0, "same": 9, "complete": true})
            ]
        )
    );
    for (after, cause, affected) in [
        (Build { low_source: "2", ..USUAL }, "file low.go", 7),
        (Build { test_source: "2", ..USUAL }, "file low_test.go", 3),
        (Build { token: "", ..USUAL }, "env TOKEN", 1),
        (Build { data_year: 2021, ..USUAL }, "file_stat data.txt", 1),
        (Build { directory: "/build/7/m", ..USUAL }, "directory source directory", 8),
        (Build { is_trimmed: true, ..USUAL }, "flags -trimpath", 9),
        (Build { dep_version: "v1.1.0", ..USUAL }, "other module", 4),
        (Build { dep_noise: "x", ..USUAL }, "other result of build dep", 3),
    ] {
        let ran = why("--json", USUAL.log(), after.log());
        assert_eq!((ran.code, causes(&ran)), (1, vec![cause.into()]));
        assert_eq!(ran.json()[0]["affected"], affected, "{cause}");
        let summary = json!({"type": "summary", "causes": 1, "changed": affected, "same": 9 - affected, "complete": true});
        assert_eq!(ran.summary(), summary, "{cause}");
    }
}

#[test]
fn trimpath_does_not_save_a_test_that_opens_files() {
    let before = Build { is_trimmed: true, ..USUAL };
    let ran = why("--json", before.log(), Build { directory: "/build/7/m", ..before }.log());
    let [cause] = &cause_lines(&ran)[..] else { panic!("{}", ran.text()) };
    let seen = json!([cause["kind"], cause["before"], cause["after"], cause["affected"]]);
    assert_eq!(seen, json!(["directory", "/src/m", "/build/7/m", 2]));
}

#[test]
fn the_order_of_the_lines_makes_no_difference() {
    let mut random = fastrand::Rng::with_seed(15);
    for after in [CHANGED, Build { token: "x", data_year: 2021, ..USUAL }] {
        let expected = why("--json --show-secrets", USUAL.log(), after.log()).text();
        for _ in 0..20 {
            let [before, after] =
                [&USUAL, &after].map(|build| interleave(&build.threads(), &mut random));
            assert_eq!(why("--json --show-secrets", before, after).text(), expected);
        }
    }
}

#[test]
fn what_ci_adds_to_a_log_makes_no_difference() {
    let expected = why("--json", USUAL.log(), CHANGED.log());
    assert_eq!(causes(&expected).len(), 5);
    let decorations: [fn(&str) -> String; 6] = [
        |line| format!("2026-01-02T03:04:05.6789012Z {line}\r\n"),
        |line| format!("\x1b[0K\x1b[91m#12 0.5 {}\x1b[0m  \n", line.replacen(':', "\x1b[1m:", 1)),
        |line| format!("ok  \tm/low\t0.1s\nno line end, HASH[0] {line}\n\n"),
        |line| format!("{}\n", json!({"stream": "stderr", "log": format!("{line}\n")})),
        |line| format!("50%\r{line}\r"),
        |line| format!("{}\n", line.replace("swordfish", "***")),
    ];
    for decorate in decorations {
        let log: String = CHANGED.log().lines().map(decorate).collect();
        assert_eq!(why("--json", USUAL.log(), &log).text(), expected.text(), "{}", &log[..200]);
    }
    let utf16: Vec<_> =
        format!("\u{feff}{}", CHANGED.log()).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(&utf16).unwrap();
    assert_eq!(why("--json", USUAL.log(), packed.finish().unwrap()).text(), expected.text());
}

#[test]
fn a_cut_log_is_not_complete_and_gives_no_false_cause() {
    let mut random = fastrand::Rng::with_seed(10);
    let true_causes = causes(&why("--json", USUAL.log(), CHANGED.log()));
    for round in 0..120 {
        let mut logs = [&USUAL, &CHANGED].map(|build| interleave(&build.threads(), &mut random));
        let log = &mut logs[round % 2];
        let at = random.usize(100..log.len() - 2);
        match round / 2 % 3 {
            0 => log.truncate(at),
            1 => log.truncate(log[..at].rfind('\n').unwrap() + 1),
            _ => _ = log.drain(..at),
        }
        let ran = why("--json", &logs[0], &logs[1]);
        if ran.code != 2 {
            assert_eq!(ran.summary()["complete"], false, "round {round}");
            let found = causes(&ran);
            assert!(
                found.iter().all(|cause| true_causes.contains(cause)),
                "round {round}: {found:?}"
            );
        }
    }
    let cut = &USUAL.log()[..USUAL.log().len() - 300];
    assert_eq!(
        [why("", USUAL.log(), cut).code, why("--require-complete", USUAL.log(), cut).code],
        [0, 1]
    );
}

#[test]
fn a_lost_line_is_noticed_by_the_sum() {
    let lines = USUAL.log();
    let lines = lines.split_inclusive('\n').filter(|line| !line.contains("\"file other.go"));
    let ran = why("--json", lines.collect::<String>(), Build { is_trimmed: true, ..USUAL }.log());
    assert_eq!(causes(&ran), ["flags -trimpath"]);
    assert_eq!(ran.summary()["passed_over"], json!({"broken_hashes": 1, "unexplained_actions": 1}));
}

#[test]
fn a_file_without_hashes_is_an_error_that_quotes_none_of_it() {
    for text in ["", "password=hunter2\n", "HASH[getenv]: \"hunter2\"\n"] {
        let ran = why("", USUAL.log(), text);
        assert!(
            ran.code == 2
                && ran.stderr.contains("gocachehash=1")
                && !ran.stderr.contains("hunter2")
        );
    }
}

#[test]
fn values_are_shown_only_on_request() {
    for options in ["", "--json"] {
        let hidden = why(options, USUAL.log(), CHANGED.log());
        let all = hidden.text() + &hidden.stderr;
        assert!(all.contains("TOKEN") && !all.contains("hunter2") && !all.contains("swordfish"));
        let shown = why(&format!("{options} --show-secrets"), USUAL.log(), CHANGED.log()).text();
        assert!(shown.contains("hunter2") && shown.contains("swordfish"));
    }
}

#[cfg(unix)]
#[test]
fn a_command_is_compared_with_its_last_run_and_its_secrets_are_not_kept() {
    let root = tempfile::tempdir().unwrap();
    let run = |log: &str, status: u8| {
        let script = format!("echo \"out $GODEBUG\"; echo err >&2; cat >&2; exit {status}");
        let mut run = cachescope("why --json -- sh -c").arg(script).stdin(log);
        run.command.env("GODEBUG", "a=1").env("HOME", root.path()).env_remove("XDG_CACHE_HOME");
        run.run()
    };
    let first = run(&USUAL.log(), 0);
    assert_eq!((first.code, &first.summary()["complete"]), (0, &false.into()));
    assert!(
        first.stderr.contains("out a=1,gocachehash=1,gocachetest=1\n")
            && first.stderr.contains("err\n")
    );
    // A build that stops early does not become the last run.
    assert_eq!(run(&USUAL.threads()[0], 1).code, 2);
    let changed = Build { token: "swordfish", ..USUAL }.log();
    let second = run(&changed, 0);
    assert_eq!((second.code, causes(&second)), (1, vec!["env TOKEN".into()]));
    assert_eq!(second.summary()["complete"], true);
    assert_eq!(run(&changed, 0).code, 0);

    let [kept] = &crate::support::go::files_under(root.path())[..] else {
        panic!("one file is kept")
    };
    let all = fs::read_to_string(kept).unwrap() + &second.stderr + &second.text();
    assert!(!all.contains("swordfish") && !second.stderr.contains("HASH"));
}

#[test]
fn a_fresh_checkout_is_one_cause_and_no_fixed_time_is_advised() {
    let later = Build { checkout_year: 2021, data_year: 2021, token: "x", ..USUAL };
    let ran = why("--json", USUAL.log(), later.log());
    assert_eq!(causes(&ran), ["env TOKEN", "file_stat file times"]);
    let times = &ran.json()[0];
    assert_eq!(
        json!([times["affected"], times["files"]]),
        json!([2, ["/src/m/low/data.txt", "/src/m/top/data.txt"]])
    );
    let advice = times["advice"].as_str().unwrap();
    assert!(advice.contains("cachescope mtimes") && !advice.contains("fixed"));
}

#[test]
fn what_go_does_not_hash_is_said_where_it_may_matter() {
    assert!(why("", USUAL.log(), USUAL.log()).stderr.contains("does not hash C headers"));
    let indexed = |build: Build, year: u32| {
        let pieces = [
            "package go1.27.3 go index v2 /src/m/low\n".into(),
            format!("file low.go {year}-01-01 00:00:00 +0000 UTC 9\n"),
        ];
        hash("moduleIndex", &pieces).0 + &build.log()
    };
    for (year, is_stale) in [(2020, true), (2021, false)] {
        let ran = why("", indexed(USUAL, 2020), indexed(Build { low_source: "2", ..USUAL }, year));
        assert_eq!(ran.text().contains("package index hashes only"), is_stale, "{}", ran.text());
    }
}

#[test]
fn a_test_that_is_never_looked_up_is_named_with_the_flag_if_the_log_has_it() {
    let lines = USUAL.log();
    let is_lookup = |line: &&str| {
        ["[test", "[getenv", "[open", " subkey"].iter().any(|name| line[4..].starts_with(name))
    };
    let hashes: String = lines.split_inclusive('\n').filter(|line| !is_lookup(line)).collect();
    let flagged =
        |flag| format!("{hashes}12:00 testcache: caching disabled for test argument: {flag}\r\n");
    for (before, after, name) in [
        (USUAL.log(), flagged("-test.count=1"), "-count"),
        (hashes.clone(), flagged("-token=hunter2"), "-token"),
        (hashes.clone(), flagged("hunter2"), "-args"),
        (hashes.clone(), hashes.clone(), "reason not logged"),
    ] {
        let ran = why("--json", &before, &after);
        let seen: Vec<_> =
            cause_lines(&ran).iter().map(|c| json!([c["kind"], c["name"], c["package"]])).collect();
        assert_eq!(seen, ["m/low", "m/top"].map(|package| json!(["uncached", name, package])));
        assert_eq!((ran.code, &ran.summary()["complete"]), (1, &true.into()));
        let text = why("", before, after).text();
        assert!(
            text.contains("2 tests") && text.contains("m/top") && !text.contains("hunter2"),
            "{text}"
        );
    }
    assert_eq!(causes(&why("--json", flagged("-test.count=1"), USUAL.log())), ["flags test flags"]);
}

#[test]
fn each_change_in_a_chain_costs_the_packages_after_it() {
    let chain = |content: &str| {
        let link = |n: u32| {
            let import = (n > 0).then(|| format!("import m/p{} {content}\n", n - 1));
            let pieces: Vec<_> =
                [format!("file p.go {content}\n")].into_iter().chain(import).collect();
            hash(&format!("build m/p{n}"), &pieces).0
        };
        (0..500).map(link).collect::<String>()
    };
    let costs = cause_lines(&why("--json", chain("a"), chain("b")));
    assert!(costs.iter().map(|cause| cause["affected"].as_u64().unwrap()).eq((1..=500).rev()));
}
