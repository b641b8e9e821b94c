//! Jobs that share a runner's store, and actions with two outputs.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::json;
use tempfile::TempDir;

use super::{Script, Served, archive, script};
use crate::support::go::{Module, files_under, toolchains};
use crate::support::mock_server::MockServer;
use crate::support::{cachescope, file_with, json_lines};

/// Stores, and a remote. In options, `REMOTE` stands for its URL.
struct Runner {
    remote: MockServer,
    root: TempDir,
}

impl Runner {
    fn new() -> Self {
        Self { remote: MockServer::plain(), root: TempDir::new().unwrap() }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.root.path().join(name)
    }

    #[track_caller]
    fn serve(&self, script: Script, store: &str, options: &str) -> Served {
        let options = options.replace("REMOTE", &self.remote.url());
        script.serve(&self.path(store), &format!("{options} --remote-timeout 60s"))
    }
}

const MAIN: &str = "--remote REMOTE/main";

#[test]
fn main_neither_serves_nor_uploads_what_a_branch_has_left() {
    for (variable, branch) in [
        (None, "--remote REMOTE/main --remote-read-only"),
        (None, "--remote REMOTE/main --remote-prefix pr"),
        (None, "--remote REMOTE/pr --read-remote REMOTE/main"),
        (None, "--read-remote REMOTE/main"),
        (Some(("CACHESCOPE_SERVE_REMOTE", String::new())), ""),
        (Some(("GITHUB_HEAD_REF", "fix".into())), ""),
    ] {
        let runner = Runner::new();
        let job = || script().with(variable.as_slice());
        runner.serve(job().put(1, b"poison"), "store", branch);
        assert_eq!(runner.serve(job().get(1), "store", branch).hits(), [true], "{branch}");

        // As from a CI system's archive, which keeps no attributes.
        for file in files_under(&runner.path("store")) {
            let bytes = fs::read(&file).unwrap();
            fs::remove_file(&file).and_then(|()| fs::write(&file, bytes)).unwrap();
        }
        let seeded = format!("{MAIN} --seed {}", runner.path("store/go").display());
        for (store, main) in [("store", MAIN), ("other", &seeded)] {
            assert_eq!(runner.serve(script().get(1), store, main).hits(), [false], "{branch}");
        }
        assert_eq!(runner.remote.actions_under("/main/cachescope"), 0, "{branch}");
    }
}

#[test]
fn what_a_branch_took_from_main_stays_mains_and_is_not_copied() {
    let runner = Runner::new();
    runner.serve(script().put(1, b"sound"), "first", "--remote REMOTE --remote-prefix main");
    let branch = "--remote REMOTE/pr --read-remote REMOTE/main --stats";
    for source in ["1 remote", "1 local"] {
        assert!(runner.serve(script().get(1), "store", branch).stderr.contains(source));
    }
    assert_eq!(runner.remote.actions_under("/pr"), 0);
    assert_eq!(runner.serve(script().get(1), "store", "--remote REMOTE/pr").hits(), [false]);

    runner.remote.contents().objects.clear();
    assert_eq!(runner.serve(script().get(1), "store", MAIN).content(0), b"sound");
    assert_eq!(runner.remote.actions_under("/main"), 1);
}

#[test]
fn a_damaged_note_makes_a_miss_and_goes_with_its_entry() {
    let runner = Runner::new();
    runner.serve(script().put(1, b"poison"), "store", "--read-remote REMOTE/main");
    let notes = || {
        let files = files_under(&runner.path("store/go")).into_iter();
        files.filter(|file| file.to_string_lossy().ends_with("-n")).collect::<Vec<_>>()
    };
    fs::write(&notes()[0], "").unwrap();
    assert_eq!(runner.serve(script().get(1), "store", MAIN).hits(), [false]);
    script().server(&runner.path("store"), "--clear").exits(0);
    assert!(notes().is_empty());
}

#[test]
fn the_order_of_the_remotes_decides_also_when_they_are_read_ahead() {
    let runner = Runner::new();
    for name in ["pr", "main"] {
        let puts = (0..100).fold(script(), |puts, n| puts.put(n, name.as_bytes()));
        runner.serve(puts, name, &format!("--remote REMOTE/{name}"));
    }
    runner
        .remote
        .contents()
        .objects
        .retain(|path, _| !path.starts_with("/pr/cachescope-go-v1/list"));
    let gets = (0..100).fold(script().get(200), Script::get);
    let served = runner.serve(gets, "store", "--remote REMOTE/pr --read-remote REMOTE/main");
    assert!((1..=100).all(|index| served.content(index) == b"pr"));
}

#[test]
fn a_label_comes_from_ci_and_is_invisible_to_an_earlier_release() {
    let runner = Runner::new();
    let job = [("GITHUB_SHA", "4f2a".into()), ("GITHUB_JOB", "test".into())];
    runner.serve(script().put(1, b"hello").with(&job), "first", MAIN);
    let objects = runner.remote.contents().objects.clone();
    let (_, value) = objects.iter().find(|(path, _)| path.contains("/action/")).unwrap();
    assert_eq!(zstd::bulk::decompress(&value[175..], 5).unwrap(), b"hello");

    runner.serve(script().get(1), "second", &format!("{MAIN} --label other"));
    for store in ["first/go", "second/go"] {
        let entry = cachescope("decode --json").arg(runner.path(store)).exits(0).json().remove(0);
        assert_eq!(entry["written_by"], "4f2a test");
    }
}

#[test]
fn a_put_that_differs_from_the_cached_archive_is_named_once() {
    for (store, options) in [
        ("first", ""),
        ("first", MAIN),
        ("first", "--read-only"),
        ("second", MAIN),
        ("second", "--read-remote REMOTE/main"),
    ] {
        let runner = Runner::new();
        let first = script().put(1, &archive("a")).put(2, &archive("same")).put(3, b"ok 0.1s");
        runner.serve(first, "first", &format!("{MAIN} --label monday"));
        let second = script().put(1, &archive("b")).put(2, &archive("same")).put(3, b"ok 0.2s");
        let told = runner.serve(second, store, &format!("{options} --label friday --stats"));
        assert_eq!(told.warnings(), 1, "{options}: {}", told.stderr);
        for words in ["by monday", "by friday", "1 differing output"] {
            assert!(told.stderr.contains(words), "{}", told.stderr);
        }
        let checked = cachescope("validate --json").arg(runner.path(store).join("go")).exits(0);
        assert_eq!(checked.codes().len(), usize::from(options != "--read-only"));
    }
}

#[test]
fn a_recheck_withholds_its_share_of_the_archives_and_nothing_else() {
    let runner = Runner::new();
    let puts = (0..200).fold(script(), |puts, n| puts.put(n, &archive("a")));
    runner.serve(puts.put(200, b"a test's result"), "store", "");
    for (percent, expected) in [("0", 0..=0), ("100", 200..=200), ("25%", 15..=85)] {
        let gets = (0..=200).fold(script(), Script::get);
        let hits = runner.serve(gets, "store", &format!("--recheck {percent}")).hits();
        assert!(hits[200] && expected.contains(&hits.iter().filter(|hit| !**hit).count()));
    }
    let rebuilt =
        runner.serve(script().get(1).put(1, &archive("a")).get(1), "store", "--recheck 100");
    assert_eq!((rebuilt.hits(), rebuilt.warnings()), (vec![false, true, true], 0));
    script().server(&runner.path("store"), "--recheck 101").exits(2);
}

#[test]
fn each_go_command_appends_its_counts() {
    let runner = Runner::new();
    let file = runner.path("new/stats.jsonl");
    let options = format!("{MAIN} --stats-file {}", file.display());
    runner.serve(script().put(1, &archive("a")).put(2, b"x").close(), "first", &options);
    runner.serve(script().get(1).get(2).get(3), "second", &options);
    runner.serve(script().put(1, &archive("b")).close(), "second", &options);
    let names = ["hits", "misses", "puts", "downloads", "uploads", "differing_outputs"];
    let lines = json_lines(&fs::read(&file).unwrap());
    let counts: Vec<_> = lines.iter().map(|line| names.map(|name| &line[name])).collect();
    assert_eq!(json!(counts), json!([[0, 0, 2, 0, 2, 0], [2, 1, 0, 2, 0, 0], [0, 0, 1, 0, 1, 1]]));

    let sums = |file: &Path| cachescope("stats --json").arg(file).exits(0).summary();
    assert_eq!(json!(names.map(|name| sums(&file)[name].clone())), json!([2, 1, 3, 2, 3, 1]));
    let text = fs::read_to_string(&file).unwrap();
    fs::write(&file, format!("\u{feff}{}\n{}", text.replace('\n', "\r\n"), &text[..50])).unwrap();
    assert_eq!([&sums(&file)["puts"], &sums(&file)["passed_over"]["unread_stats_lines"]], [3, 1]);
}

#[test]
#[ignore = "needs Go"]
fn an_edited_header_poisons_nothing_and_a_recheck_names_its_package() {
    for go in toolchains() {
        let (module, remote) = (Module::with(&go, "header"), MockServer::plain());
        let build = |value: u8, store: &str, options: &str| {
            fs::write(module.path("source/value.h"), format!("#define VALUE {value}\n")).unwrap();
            let options = format!("--remote {} --remote-timeout 60s {options}", remote.url());
            module.go(&module.serve(store, &options), "build -x ./value")
        };
        let compiles = |printed: &str| printed.contains("/compile -o");
        assert!(compiles(&build(2, "runner", "--remote-read-only --label branch")));
        assert!(compiles(&build(1, "runner", "--label main")));
        assert!(!compiles(&build(1, "fresh", "")));
        let record = format!("--recheck 100 --record '{}'", module.path("transcripts").display());
        assert!(!build(1, "fresh", &format!("{record} --label main")).contains("warning"));

        // Go itself does not see this edit.
        assert!(!compiles(&build(3, "fresh", "")));
        let told = build(3, "fresh", &format!("{record} --label nightly"));
        for words in ["package example.com/header/value was", "by main", "by nightly"] {
            assert!(told.contains(words), "{told}");
        }
        let package = "example.com/header/value";
        for (input, code) in
            [("fresh/go", "gocache.two_outputs"), ("transcripts", "cacheprog.two_outputs")]
        {
            let lines = cachescope("validate --json").arg(module.path(input)).exits(0).json();
            assert!(
                lines.iter().any(|line| line["code"] == code && line["package"] == package),
                "{lines:?}"
            );
        }
        let diff =
            cachescope("diff --json").arg(module.path("runner/go")).arg(module.path("fresh/go"));
        let changes = diff.exits(1).json();
        assert!(
            changes.iter().any(|line| line["change"] == "changed" && line["package"] == package),
            "{changes:?}"
        );
    }
}

#[test]
#[ignore = "needs Go"]
fn a_required_remote_that_refuses_fails_the_go_command() {
    for go in toolchains() {
        let module = Module::with(&go, "header");
        for refused in ["GET", "PUT"] {
            let remote = MockServer::start(move |request| {
                (request.method == refused).then(|| (403, String::new()))
            });
            let options = format!("--remote {} --remote-timeout 60s", remote.url());
            module.go(&module.serve(refused, &options), "build ./value");
            let serve = module.serve(refused, &format!("{options} --require-remote"));
            let (has_succeeded, told) = module.try_go(&serve, "build -a ./value");
            assert!(!has_succeeded && told.contains("403"), "{told}");
        }
    }
}

#[test]
fn caches_that_are_validated_together_are_compared() {
    let runner = Runner::new();
    for name in ["a", "b"] {
        runner.serve(script().put(1, &archive(name)).put(2, name.as_bytes()), name, "");
    }
    let both = cachescope("validate --json").arg(runner.path("a/go")).arg(runner.path("b/go"));
    assert_eq!(both.exits(0).codes(), ["gocache.two_outputs"]);
}

#[test]
#[ignore = "needs actionlint"]
fn the_workflow_of_the_manual_passes_actionlint() {
    let page = include_str!("../../../docs/go-ci.md");
    let workflow = file_with(page.split_once("```yaml\n").unwrap().1.split_once("```").unwrap().0);
    let linted = std::process::Command::new("actionlint").arg(workflow.path()).output().unwrap();
    assert!(linted.status.success(), "{}", String::from_utf8_lossy(&linted.stdout));
}
