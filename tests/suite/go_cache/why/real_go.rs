//! Each kind of cause with real go commands, changing one thing at a time.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde_json::Value;
use tempfile::TempDir;

use super::{cause_lines, causes, why};
use crate::support::go::{files_under, toolchains};
use crate::support::{Ran, cachescope, fixture};

/// These import nothing, so that no flag makes go build the standard library again.
const BUILD: &str = "build ./low ./mid ./top";
const COMMAND: &str = "build -o app ./cmd/app";
const TEST: &str = "test ./...";

/// A copy of `fixtures/why/shop`.
struct Shop {
    go: PathBuf,
    root: TempDir,
    source: PathBuf,
}

fn set_time(path: &Path, time: SystemTime) {
    File::open(path).unwrap().set_modified(time).unwrap();
}

fn year(year: u64) -> SystemTime {
    UNIX_EPOCH + Duration::from_secs((year - 1970) * 365 * 86_400)
}

impl Shop {
    fn new(go: &Path) -> Self {
        let mut shop =
            Self { go: go.into(), root: TempDir::new().unwrap(), source: PathBuf::new() };
        shop.check_out("first");
        shop
    }

    fn check_out(&mut self, name: &str) {
        self.source = self.root.path().join(name);
        _ = fs::remove_dir_all(&self.source);
        for file in files_under(&fixture("why/shop")) {
            let name = file.strip_prefix(fixture("why/shop")).unwrap().to_str().unwrap();
            self.write(name, &fs::read_to_string(&file).unwrap());
        }
    }

    /// With an old time, since go caches nothing about a file that is brand-new.
    fn write(&self, name: &str, text: &str) {
        let path = self.source.join(name);
        fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(&path, text)).unwrap();
        path.ancestors().take(2).for_each(|path| set_time(path, year(2020)));
    }

    fn prepare(&self, command: &mut Command) {
        // The tests share the standard library. Their own packages have paths, and so IDs, of their own.
        let cache = Path::new(env!("CARGO_TARGET_TMPDIR")).join("gocache");
        command.current_dir(&self.source).env("GOCACHE", cache);
        command.envs([("GOENV", "off"), ("GOTOOLCHAIN", "local"), ("GOFLAGS", "-buildvcs=false")]);
        command.envs([
            ("CGO_ENABLED", "0"),
            ("SHOP_TOKEN", "hunter2"),
            ("GODEBUG", "gocachehash=1"),
        ]);
        command.env_remove("GOROOT").env_remove("GOCACHEPROG");
    }

    /// `words` are go's arguments, after any `NAME=VALUE` for its environment.
    fn log(&self, words: &str) -> Vec<u8> {
        let (mut command, mut words) = (Command::new(&self.go), words.split(' ').peekable());
        self.prepare(&mut command);
        while let Some(variable) = words.next_if(|word| word.contains('=')) {
            command.envs(variable.split_once('='));
        }
        command.args(words).output().unwrap().stderr
    }
}

/// `cause` is the only one, in both directions, and accounts for every action that differs.
#[track_caller]
fn assert_only_cause(one: &[u8], other: &[u8], cause: &str) {
    for (before, after) in [(one, other), (other, one)] {
        let ran = why("--json", before, after);
        assert_eq!((ran.code, causes(&ran)), (1, vec![cause.into()]), "{}", ran.text());
        let summary = ran.summary();
        assert_eq!(cause_lines(&ran)[0]["affected"], summary["changed"], "{}", ran.text());
        assert_eq!(summary["complete"], true, "{}", ran.text());
    }
}

#[test]
#[ignore = "needs Go"]
fn each_setting_of_a_build_is_named() {
    for go in toolchains() {
        let mut shop = Shop::new(&go);
        let usual = shop.log(BUILD);
        for (words, cause) in [
            (BUILD.replacen(' ', " -trimpath ", 1), "flags -trimpath"),
            (BUILD.replacen(' ', " -gcflags=-N ", 1), "flags -gcflags"),
            (BUILD.replacen(' ', " -tags=extra ", 1), "file extra.go"),
            (format!("GOOS=plan9 GOARCH=386 {BUILD}"), "target GOOS/GOARCH"),
            (format!("GOEXPERIMENT=arenas {BUILD}"), "flags GOEXPERIMENT"),
        ] {
            assert_only_cause(&usual, &shop.log(&words), cause);
        }
        let [v1, v3] =
            [1, 3].map(|level| shop.log(&format!("GOARCH=amd64 GOAMD64=v{level} {BUILD}")));
        assert_only_cause(&v1, &v3, "target GOAMD64");

        let trimmed = format!("GOFLAGS=-trimpath {BUILD}");
        let first = shop.log(&trimmed);
        shop.check_out("second");
        assert_only_cause(&usual, &shop.log(BUILD), "directory source directory");
        assert_eq!(why("", first, shop.log(&trimmed)).code, 0);
    }
}

#[test]
#[ignore = "needs Go"]
fn each_reason_to_link_or_test_again_is_named() {
    let mut logs = Vec::new();
    for go in toolchains() {
        let mut shop = Shop::new(&go);
        let command = shop.log(COMMAND);
        for (flag, cause) in
            [("-ldflags=-X=main.version=2", "flags -ldflags"), ("-tags=extra", "flags -tags")]
        {
            assert_only_cause(
                &command,
                &shop.log(&COMMAND.replacen(' ', &format!(" {flag} "), 1)),
                cause,
            );
        }

        let usual = shop.log(TEST);
        let warm = why("--json", &usual, shop.log(TEST));
        assert_eq!((warm.code, &warm.summary()["complete"]), (0, &true.into()));
        assert_only_cause(&usual, &shop.log("test -run=Price ./..."), "flags test flags");
        assert_only_cause(&usual, &shop.log("SHOP_TOKEN=other test ./..."), "env SHOP_TOKEN");
        assert_only_cause(&usual, &shop.log("SHOP_REGION=nowhere test ./..."), "env SHOP_REGION");
        let tomorrow = SystemTime::now() + Duration::from_secs(86_400);
        for (name, time, cause) in [
            ("mid/testdata/prices.txt", year(2021), "file_stat prices.txt"),
            ("mid/testdata/prices.txt", tomorrow, "file_stat prices.txt"),
            ("mid/testdata/notes.txt", year(2021), "file_stat testdata"),
        ] {
            set_time(&shop.source.join(name), time);
            assert_only_cause(&usual, &shop.log(TEST), cause);
            shop.check_out("first");
        }
        let test = "import \"testing\"\nfunc TestMore(*testing.T) {}";
        for (name, text, cause) in [
            ("low/low.go", "package low\nfunc Price() int { return 2 }".into(), "file low.go"),
            ("low/more.go", "package low\nimport _ \"container/ring\"".into(), "file more.go"),
            ("mid/x_test.go", format!("package mid_test\n{test}"), "file x_test.go"),
            ("mid/optional.txt", String::new(), "file_stat optional.txt"),
            ("go.mod", "module example.com/shop\ngo 1.23".into(), "other go version in go.mod"),
        ] {
            shop.write(name, &text);
            assert_only_cause(&usual, &shop.log(TEST), cause);
            shop.check_out("first");
        }

        // In one direction only: under Go 1.24, a package that loses its only test changes no ID.
        shop.write("low/low_test.go", &format!("package low\n{test}"));
        assert_eq!(causes(&why("--json", &usual, shop.log(TEST))), ["file low_test.go"]);
        shop.check_out("first");

        // A comment gives the tests new IDs but the same programs, whose results go then finds.
        shop.write("low/low.go", "package low\n\nfunc Price() int { return 1 } // One.\n");
        let (relinked, again) = (shop.log(TEST), shop.log(TEST));
        assert_only_cause(&usual, &relinked, "file low.go");
        assert_eq!(
            why("--json", &relinked, again).summary()["passed_over"],
            serde_json::json!(null)
        );
        assert_only_cause(&relinked, &shop.log("SHOP_TOKEN=third test ./..."), "env SHOP_TOKEN");
        shop.check_out("first");

        // Only the package index goes by the time of a source file.
        set_time(&shop.source.join("low/low.go"), year(2021));
        let touched = why("--json", &usual, shop.log(TEST));
        assert_eq!(
            (touched.code, &touched.summary()["passed_over"]["package_indexes"]),
            (0, &1.into())
        );
        logs.push(usual);
    }
    // Each toolchain had a directory of its own.
    for pair in logs.windows(2) {
        let ran = why("--json", &pair[0], &pair[1]);
        assert_eq!(causes(&ran), ["directory source directory", "toolchain go"], "{}", ran.text());
        assert_eq!(ran.summary()["complete"], true, "{}", ran.text());
    }
}

#[test]
#[ignore = "needs Go"]
fn go_is_run_and_compared_with_its_last_run() {
    for go in toolchains() {
        let shop = Shop::new(&go);
        let run = || {
            let mut run =
                cachescope("why --json").option("--last-run", shop.root.path().join("last"));
            shop.prepare(&mut run.command);
            run.command.env_remove("GODEBUG").arg("--").arg(&go).args(BUILD.split(' '));
            run
        };
        run().exits(0);
        assert_eq!(run().exits(0).summary()["same"], 3);
        shop.write("mid/mid.go", "package mid\nfunc Price() int { return 2 }");
        let ran = run().exits(1);
        assert_eq!(
            (causes(&ran), &ran.json()[0]["affected"]),
            (vec!["file mid.go".into()], &2.into())
        );
    }
}

#[test]
#[ignore = "needs Go"]
fn uncached_tests_are_named_and_mtimes_saves_a_checkout_but_not_an_edit() {
    for go in toolchains() {
        let mut shop = Shop::new(&go);
        let why = |shop: &Shop, flags: &str, words: &str| {
            let mut run =
                cachescope("why --json").option("--last-run", shop.root.path().join("last"));
            shop.prepare(&mut run.command);
            run.command
                .env_remove("GODEBUG")
                .env("GOFLAGS", format!("-buildvcs=false -vet=off {flags}"));
            run.command.arg("--").arg(&go).args(words.split(' '));
            run.run()
        };
        let uncached = |ran: &Ran| {
            let lines = cause_lines(ran).into_iter().filter(|cause| cause["kind"] == "uncached");
            let text = |cause: &Value, name: &str| {
                cause[name].as_str().unwrap().rsplit('/').next().unwrap().to_owned()
            };
            lines
                .map(|cause| format!("{} {}", text(&cause, "package"), text(&cause, "name")))
                .collect::<Vec<_>>()
        };
        assert_eq!(
            uncached(&why(&shop, "", "test -count=1 ./mid ./top")),
            ["mid -count", "top -count"]
        );
        assert_eq!(uncached(&why(&shop, "-shuffle=on", TEST)), ["mid -shuffle", "top -shuffle"]);
        assert_eq!(uncached(&why(&shop, "", "-C mid test")), ["mid no package named"]);

        let test = "package low\nimport (\"os\"; \"testing\"; \"time\")\nfunc TestOut(*testing.T) {\n\
            os.WriteFile(\"out.txt\", nil, 0o644); os.Chtimes(\"out.txt\", time.Time{}, time.Now().Add(time.Hour))\n\
            os.ReadFile(\"out.txt\") }";
        shop.write("low/low_test.go", test);
        for _ in 0..2 {
            assert_eq!(uncached(&why(&shop, "", TEST)), ["low out.txt"]);
        }

        let mut checkout_year = 2020;
        let mut check_out = |shop: &mut Shop| {
            shop.check_out("first");
            checkout_year += 1;
            let paths = walkdir::WalkDir::new(&shop.source).into_iter().flatten();
            paths.for_each(|entry| set_time(entry.path(), year(checkout_year)));
        };
        let mtimes = |shop: &Shop| cachescope("mtimes").arg(&shop.source).exits(0);
        for round in 0..2 {
            check_out(&mut shop);
            let ran = why(&shop, "", TEST);
            assert!(round == 0 || causes(&ran) == ["file_stat file times"], "{}", ran.text());
        }
        for round in 0..2 {
            check_out(&mut shop);
            mtimes(&shop);
            let ran = why(&shop, "", TEST);
            assert_eq!(ran.stderr.contains("shop/mid\t(cached)"), round == 1, "{}", ran.stderr);
        }
        let prices = shop.source.join("mid/testdata/prices.txt");
        fs::write(&prices, "9".repeat(fs::read(&prices).unwrap().len())).unwrap();
        mtimes(&shop);
        let edited = why(&shop, "", TEST).stderr;
        assert!(
            edited.lines().any(|line| line.contains("shop/mid") && !line.contains("(cached)")),
            "{edited}"
        );
    }
}
