//! `serve` and `record` under the real go command.

use std::fs::{self, File};
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use crate::support::go::{Module, files_under, flip_the_balance, toolchains};
use crate::support::redis::Server;
use crate::support::{PROGRAM, cachescope};

const RUN: &str = "run ./cmd/balance";

/// Runs the ledger's program, and returns the commands that go ran for it, and what was printed.
#[track_caller]
fn run_traced(module: &Module, cache_program: &str) -> String {
    let printed = module.go(cache_program, "run -x ./cmd/balance");
    assert!(printed.contains("\nbalance=1000\n"), "{printed}");
    printed
}

fn compiles(trace: &str) -> usize {
    trace.matches("/compile -o").count()
}

#[test]
#[ignore = "needs Go"]
fn go_builds_vets_and_tests_cold_and_warm() {
    for go in toolchains() {
        let module = Module::with(&go, "ledger");
        let serve = module.serve("store", "");
        assert!(compiles(&module.go(&serve, "build -x ./...")) > 0);
        assert_eq!(compiles(&module.go(&serve, "build -x ./...")), 0);
        assert!(!module.go(&serve, "test ./...").contains("(cached)"));
        assert!(module.go(&serve, "test ./...").contains("(cached)"));
        module.go(&serve, "vet ./...");
        // Go 1.24 caches the vetting of dependencies only, so the two packages may run again.
        assert!(module.go(&serve, "vet -x ./...").matches("/vet.cfg\n").count() <= 2);

        module.go(&serve, "clean -testcache");
        assert!(!module.go(&serve, "test ./...").contains("(cached)"));
        assert!(module.go(&serve, "test ./...").contains("(cached)"));

        let listed = module.go(&serve, "list -export -f {{.Export}} ./account");
        assert!(fs::read(listed.lines().next().unwrap()).unwrap().starts_with(b"!<arch>"));
    }
}

#[test]
#[ignore = "needs Go"]
fn a_flipped_bit_is_healed_by_the_next_build() {
    for go in toolchains() {
        let module = Module::with(&go, "ledger");
        let serve = module.serve("store", "");
        run_traced(&module, &serve);
        let archive = flip_the_balance(&module.path("store"));
        assert!(module.go(&module.serve("store", "--no-verify"), RUN).contains("balance=9000"));

        let healed = run_traced(&module, &serve);
        assert!(healed.contains(&format!("{} is damaged", archive.display())), "{healed}");
        assert_eq!(compiles(&healed), 1);
        assert_eq!(compiles(&run_traced(&module, &serve)), 0);
    }
}

#[test]
#[ignore = "needs Go"]
fn four_builds_run_at_once_under_a_small_limit() {
    for go in toolchains() {
        let module = Module::with(&go, "ledger");
        run_traced(&module, &module.serve("store", ""));
        let stranger = super::script().put(1, b"unused").close().serve(&module.path("store"), "");
        // Old files may be trimmed, so each trim races the other builds for them.
        for file in files_under(&module.path("store")) {
            let long_ago = SystemTime::now() - Duration::from_secs(7200);
            File::open(file).unwrap().set_modified(long_ago).unwrap();
        }
        let serve = module.serve("store", "--max-size 1KiB");
        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| assert!(!run_traced(&module, &serve).contains("warning")));
            }
            scope.spawn(|| module.go(&serve, "build unicode/utf16"));
        });
        assert!(!stranger.path(0).exists());
    }
}

#[test]
#[ignore = "needs Go and redis-server"]
fn a_second_store_hits_in_redis_and_a_build_outlives_it() {
    for go in toolchains() {
        let (module, mut redis) = (Module::with(&go, "ledger"), Server::start());
        let remote = format!("--remote {} --remote-timeout 30s", redis.url());
        assert!(compiles(&run_traced(&module, &module.serve("first", &remote))) > 0);
        assert_eq!(compiles(&run_traced(&module, &module.serve("second", &remote))), 0);

        redis.run::<()>("FLUSHALL");
        std::thread::scope(|scope| {
            let build = scope.spawn(|| run_traced(&module, &module.serve("third", &remote)));
            while redis.run::<u64>("DBSIZE") == 0 && !build.is_finished() {
                std::thread::sleep(Duration::from_millis(10));
            }
            redis.stop();
            assert_eq!(build.join().unwrap().matches("going on without the remote").count(), 1);
        });
    }
}

#[test]
#[ignore = "needs Go"]
fn a_seeded_build_is_warm_and_its_recording_replays() {
    let module = Module::new("ledger");
    run_traced(&module, "");
    let serve = module.serve("store", &format!("--seed '{}'", module.path("gocache").display()));
    let transcripts = module.path("transcripts");
    let record = format!("'{PROGRAM}' record -o '{}' -- {serve}", transcripts.display());
    assert_eq!(compiles(&run_traced(&module, &record)), 0);
    module.go(&record, "list ./...");

    assert_eq!(files_under(&transcripts).len(), 6);
    let ran = cachescope("replay --json --exec").arg(serve).arg(transcripts).exits(0);
    assert!(ran.summary()["hits"].as_u64().unwrap() > 20);
}

#[test]
#[ignore = "needs Go"]
fn go_fix_reads_its_files_after_close_and_a_read_only_run_leaves_no_copy() {
    for go in toolchains() {
        let mut module = Module::with(&go, "ledger");
        let (source, temporary) = (module.path("source/old"), module.path("temporary"));
        fs::create_dir(&source).and_then(|()| fs::create_dir(&temporary)).unwrap();
        module.variables.push(("TMPDIR", temporary.display().to_string()));
        let seed = module.path("gocache");
        let serve = module.serve("store", &format!("--read-only --seed '{}'", seed.display()));
        let text = "package old\n\nfunc F(interface{}) {}\n";
        // The first run fills the seed.
        let fixed = ["", &serve].map(|cache_program| {
            fs::write(source.join("old.go"), text).unwrap();
            module.go(cache_program, "fix ./old");
            fs::read_to_string(source.join("old.go")).unwrap()
        });
        assert_eq!(fixed[0], fixed[1]);
        let is_output = |file: &&PathBuf| file.to_string_lossy().ends_with("-d");
        let copies = || files_under(&temporary).iter().filter(is_output).count();
        // Elsewhere the next read-only run removes them.
        assert!(copies() == 0 || !cfg!(target_os = "linux"));

        let listed = [(); 2].map(|()| {
            let path = module.go(&serve, "list -export -f {{.Export}} ./account");
            assert!(fs::read(path.lines().next().unwrap()).unwrap().starts_with(b"!<arch>"));
            copies()
        });
        assert_eq!(listed[0], listed[1]);
    }
}
