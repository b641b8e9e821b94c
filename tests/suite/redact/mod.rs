//! `--redact`: no key, payload or hash tag is printed, and nothing else changes.

mod inputs;
mod markers;

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;
use tempfile::TempDir;

use self::inputs::{NAMESPACE, service};
use self::markers::Markers;
use crate::help::every_command;
use crate::support::redis::Server;
use crate::support::samples::dump;
use crate::support::{Ran, Run, cachescope, json_lines};

const HASH_KEY: &str = "correct horse";

/// The same marked files twice, so that a run with the flag and one without each start alike.
struct Scene {
    markers: Markers,
    plain: TempDir,
    redacted: TempDir,
    inputs: Vec<&'static str>,
}

impl Scene {
    fn new(seed: u64) -> Self {
        let (mut markers, [plain, redacted]) =
            (Markers::new(seed), [(); 2].map(|()| TempDir::new().unwrap()));
        inputs::write_all(&mut markers, plain.path());
        let inputs = inputs::write_all(&mut markers, redacted.path());
        Self { markers, plain, redacted, inputs }
    }

    /// `KEY` in `words` stands for a key that the inputs have, and `ABSENT` for one that they lack.
    fn start(&self, words: &str, directory: &TempDir) -> Run {
        let words = words.replace("KEY", &self.markers.word(0));
        let mut run = cachescope(&words.replace("ABSENT", &self.markers.word(404)));
        run.command.current_dir(directory).envs([
            ("CACHESCOPE_REDACT_KEY", HASH_KEY),
            ("CACHESCOPE_PROFILE", "loom.toml"),
            ("CACHESCOPE_STORE", "store"),
        ]);
        run
    }

    /// Runs with the flag, and requires that no marker is printed.
    fn run_redacted(&self, words: &str) -> Ran {
        let ran = self.start(words, &self.redacted).arg("--redact").run();
        let printed = ran.text() + &ran.stderr;
        if let Some(piece) = self.markers.find(printed.as_bytes()) {
            let line = printed.lines().find(|line| self.markers.find(line.as_bytes()).is_some());
            panic!("`{words} --redact` prints {piece}, in:\n{}", line.unwrap_or(&printed));
        }
        assert!(!printed.contains(HASH_KEY));
        ran
    }

    /// Requires the same result with the flag. Returns whether a marker is printed without it.
    fn compare(&self, words: &str) -> bool {
        let (plain, redacted) = (self.start(words, &self.plain).run(), self.run_redacted(words));
        assert_eq!(redacted.code, plain.code, "{words}: {}", redacted.stderr);
        if words.contains("--json") {
            assert_eq!(outline(&redacted), outline(&plain), "{words}");
        }
        self.markers.find((plain.text() + &plain.stderr).as_bytes()).is_some()
    }

    /// Each command must print a marker without the flag, or its run with the flag shows nothing.
    fn compare_on_each_input(&self, commands: &[&str]) {
        for command in commands {
            let marked = self.inputs.iter().enumerate().filter(|(number, input)| {
                let words = command.replace("INPUT", input);
                self.compare(&words.replace("OUT", &format!("out-{}-{number}", command.len())))
            });
            assert!(marked.count() > 0, "`{command}` prints no marker");
        }
    }
}

/// What each line of JSON says of codes, verdicts, places and counts, in any order.
fn outline(ran: &Ran) -> Vec<String> {
    let words = ["type", "code", "severity", "verdict", "basis", "namespace", "kind", "read"];
    let is_kept = |(name, value): &(&String, &Value)| {
        words.contains(&name.as_str())
            || ["entries", "passed_over"].contains(&name.as_str())
            || (value.is_number() || value.is_boolean())
                && !name.ends_with("_length")
                && *name != "decoded"
                && *name != "codec_guessed"
    };
    let line = |line: &Value| {
        format!("{:?}", Vec::from_iter(line.as_object().unwrap().iter().filter(is_kept)))
    };
    let mut lines: Vec<_> = ran.json().iter().map(line).collect();
    lines.sort();
    lines
}

#[test]
fn no_view_of_records_has_a_marker() {
    Scene::new(1).compare_on_each_input(&[
        "decode INPUT --damaged",
        "decode INPUT --damaged -v --codec auto",
        "decode INPUT --damaged --json --codec auto",
        "decode INPUT --damaged --csv",
        "decode INPUT --verdicts --json",
        "decode INPUT --format cas --one -v",
        "carve INPUT --min-confidence low",
        "carve INPUT --nested --json -o OUT",
    ]);
}

#[test]
fn no_finding_or_report_has_a_marker() {
    Scene::new(2).compare_on_each_input(&[
        "validate INPUT --max-findings 1000",
        "validate INPUT --codec json --json",
        "validate INPUT --report junit",
        "validate INPUT --report github",
        "validate INPUT --report markdown",
        "repair INPUT --restore=assumed -o OUT --max-findings 1000",
        "repair INPUT --stale --dry-run --json",
        "repair INPUT --salvage -o OUT",
        "split INPUT --by key -o OUT",
    ]);
}

#[test]
fn no_account_of_a_whole_cache_has_a_marker() {
    let scene = Scene::new(3);
    scene.compare_on_each_input(&["stats INPUT --top 1000", "stats INPUT --json", "top INPUT"]);
    for form in [
        "--codec json",
        "--json",
        "--report html",
        "--report markdown",
        "--report github",
        "--report junit",
    ] {
        assert!(scene.compare(&format!("doctor now.rdb redis.pcap frames.bin {form}")));
        scene.compare(&format!("doctor cut.rdb unknown.txt {form}"));
    }
    scene.compare("doctor now.rdb redis.pcap --report prometheus");
    let problems = scene.run_redacted("doctor now.rdb redis.pcap --json").json();
    for code in ["releases.disagree", "payloads.shape", "keys.stampede", "entries.corrupt"] {
        assert!(problems.iter().any(|problem| problem["code"] == code), "{code}: {problems:#?}");
    }
}

#[test]
fn no_explanation_or_difference_has_a_marker() {
    let scene = Scene::new(4);
    scene.compare_on_each_input(&[
        "explain INPUT --key KEY",
        "explain INPUT --key KEY --json",
        "replay INPUT --store OUT --max-findings 1000",
    ]);
    for sides in [
        "now.rdb later.rdb",
        "log.aof redis.pcap",
        "bulk.bin other-bulk.bin",
        "message.bin other-message.bin",
        "bulk.bin unknown.bin",
    ] {
        assert!(
            scene.compare(&format!("diff {sides}"))
                | scene.compare(&format!("diff {sides} --json")),
            "{sides}"
        );
    }
}

fn compare_store_commands(scene: &Scene, compare: impl Fn(&str) -> bool) {
    let commands = [
        "list",
        "check --max-findings 1000",
        "get --namespace shop --peek KEY",
        "get --namespace shop ABSENT",
        "version --namespace shop KEY",
        "invalidate --namespace shop --matching *",
        "invalidate --namespace shop --where .key|length>0",
        "invalidate KEY",
        "invalidate --namespace shop --layout v3 ABSENT*",
        "put --namespace shop --layout v3 ABSENT unknown.txt",
        "history --namespace shop ABSENT",
    ];
    for command in commands {
        let [text, json] = ["", "--json"].map(|form| compare(&format!("store {command} {form}")));
        assert!(text || json, "`store {command}` prints no marker");
    }
    for number in [5, 13, 18, 60] {
        compare(&format!("store get --namespace shop --peek {}", scene.markers.word(number)));
    }
    compare("store gc");
}

#[test]
fn no_command_of_a_store_prints_a_marker() {
    let scene = Scene::new(5);
    scene.compare("replay log.aof loom.pcap go.requests");
    compare_store_commands(&scene, |words| scene.compare(words));
}

#[test]
#[ignore = "needs redis-server"]
fn no_command_on_a_server_prints_a_marker() {
    let (mut scene, server) = (Scene::new(6), Server::start());
    for (key, value) in inputs::entries(&mut scene.markers, 0) {
        server.call::<()>(&[b"SET", &key, &value]);
    }
    let (url, limited) = (server.url(), server.url_of_user("+@all ~cas:v1:*"));
    for command in [
        "decode -v --damaged",
        "validate --json",
        "doctor",
        "stats",
        "explain --key KEY",
        "diff later.rdb",
        "repair --dry-run",
    ] {
        assert!(scene.compare(&format!("{command} {url}")), "{command}");
        scene.compare(&format!("{command} {limited}"));
    }
    // Both runs would change the one server, so only what they print is looked at.
    compare_store_commands(&scene, |words| {
        let words = format!("{words} --store {url}");
        scene.run_redacted(&words);
        let plain = scene.start(&words, &scene.plain).run();
        scene.markers.find((plain.text() + &plain.stderr).as_bytes()).is_some()
    });
    scene.run_redacted(&format!("repair {url} --apply -o removed.resp"));
    assert!(
        scene
            .markers
            .find(&fs::read(scene.redacted.path().join("removed.resp")).unwrap())
            .is_some()
    );
}

#[test]
fn filters_see_the_real_bytes_and_no_error_quotes_them() {
    let scene = Scene::new(7);
    let start = &scene.markers.word(0)[..20];
    for filter in [
        "--key KEY".into(),
        format!("--grep {start}"),
        format!("--where .key|startswith(\"{start}\")"),
        format!("--where any(.decoded.list[]?;startswith(\"{start}\"))"),
    ] {
        let words = format!("decode now.rdb --json {filter}");
        assert!(scene.compare(&words) && !scene.run_redacted(&words).json().is_empty(), "{filter}");
    }
    for words in [
        "decode now.rdb --key ABSENT --key KEY",
        "decode now.rdb --key [ABSENT",
        "decode now.rdb --grep (ABSENT",
        "decode now.rdb --where ABSENT",
        "decode now.rdb --where error(.key)",
        "decode now.rdb --ABSENT",
        "store get KEY ABSENT",
        "store get --base64 KEY",
    ] {
        assert!(scene.compare(words), "{words}");
    }
}

#[test]
fn a_baseline_excuses_the_same_findings_whether_or_not_it_is_redacted() {
    let scene = Scene::new(8);
    let validate = "validate now.rdb cut.rdb frames.bin go.requests --json";
    for flag in ["", "--redact"] {
        scene.start(&format!("{validate} -o known.jsonl {flag}"), &scene.redacted).exits(1);
        let ran = scene.run_redacted(&format!("{validate} --baseline known.jsonl"));
        assert_eq!((ran.code, ran.codes()), (0, vec![]), "{flag}");
    }
}

#[test]
fn data_is_never_printed_and_stays_whole_in_files() {
    let scene = Scene::new(9);
    scene.compare("replay now.rdb");
    for words in [
        "decode --raw bulk.bin",
        "store export",
        "encode",
        "repair frames.bin",
        "repair now.rdb",
        "repair --salvage cut.rdb",
        "repair frames.bin -o saved.bin --rejects -",
    ] {
        let ran = scene.run_redacted(words);
        assert!(
            ran.code == 2 && ran.stdout.is_empty() && ran.stderr.contains("--redact"),
            "{words}: {}",
            ran.stderr
        );
    }
    for words in [
        "repair frames.bin -o out/a --rejects out/b",
        "repair now.rdb -o out/c --rejects out/d",
        "carve go.requests -o out/e",
        "split go.requests now.rdb --by key -o out/f",
    ] {
        let [plain, redacted] = [&scene.plain, &scene.redacted].map(|side| side.path().join("out"));
        [&plain, &redacted].iter().for_each(|out| fs::create_dir_all(out).unwrap());
        scene.compare(words);
        let files = |out| {
            walkdir::WalkDir::new(out)
                .into_iter()
                .map(Result::unwrap)
                .filter(|file| file.file_type().is_file())
        };
        let contents =
            |out| BTreeSet::from_iter(files(out).map(|file| fs::read(file.path()).unwrap()));
        assert!(contents(&plain) == contents(&redacted), "{words}");
        assert!(
            files(&redacted)
                .all(|file| scene.markers.find(file.file_name().as_encoded_bytes()).is_none())
        );
    }
}

#[test]
fn a_key_has_one_hash_everywhere_which_only_the_variable_keeps_between_runs() {
    let service = service(3);
    let (value_key, version_key) = (service.value_key("42"), service.version_key("42"));
    let (frame, version) = (service.frame(1, b"{}"), service.stored_version(2));
    let dump =
        dump(&[(value_key.as_bytes(), &frame, None), (version_key.as_bytes(), &version, None)]);
    let run = |words: &str, hash_key: &str| {
        let mut run = cachescope(words).arg("--redact").stdin(&dump);
        run.command.env("CACHESCOPE_REDACT_KEY", hash_key);
        run.run()
    };
    let record = |hash_key| json_lines(&run("decode --json", hash_key).stdout).remove(0);
    let hash = |text: &str| {
        let key = ring::hmac::Key::new(ring::hmac::HMAC_SHA256, HASH_KEY.as_bytes());
        format!("#{}", const_hex::encode(&ring::hmac::sign(&key, text.as_bytes()).as_ref()[..6]))
    };
    let (key, tag) = (hash("42"), hash(&value_key[12..44]));
    assert_eq!(record(HASH_KEY)["key"], key);
    assert_eq!(
        record(HASH_KEY)["storage_key"],
        format!("cas:v3:val:{{{tag}}}:s:4:{NAMESPACE}:{key}")
    );
    for words in ["decode", "stats", "explain - --key 42"] {
        let text = run(words, HASH_KEY).text();
        assert!(text.contains(&key) && text.contains(NAMESPACE), "{words}: {text}");
    }
    assert!(run("validate", HASH_KEY).text().contains(&format!("\"{key}\" in \"{NAMESPACE}\"")));
    assert_ne!(record("")["key"], record("")["key"]);
}

#[test]
fn every_command_that_reports_takes_the_flag() {
    for command in every_command() {
        let help = cachescope(&command).arg("--help").exits(0).text();
        let has = |flag| help.lines().any(|line| line.trim() == flag);
        assert_eq!(has("--redact"), has("--json"), "{command}");
    }
}
