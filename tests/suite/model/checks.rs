//! Runs the commands on one piece of evidence, and holds their answers against the model.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use super::Choices;
use super::evidence::{CAPTURES, Form, PREFIX, dump, other_server};
use super::service::{END, KEYS, Redis, VersionsIn, World};
use crate::support::packets::file_of;

/// The second of [`END`].
const NOW: &str = "2023-11-14T22:13:30Z";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Said {
    verdict: String,
    is_proved: bool,
}

impl Said {
    fn of(object: &Value) -> Self {
        let verdict = object["verdict"].as_str().unwrap().into();
        Self { verdict, is_proved: object["basis"] == "proved" }
    }

    fn sureness(&self) -> u8 {
        u8::from(self.verdict != "unjudged") + u8::from(self.is_proved)
    }
}

/// By Redis key. An entry that is left out is unjudged, or not shown.
pub type Verdicts = BTreeMap<String, Said>;

pub struct Trial<'a> {
    pub program: &'a Path,
    pub directory: &'a Path,
    pub world: &'a World,
    pub live: Redis,
    pub form: Form,
    /// For the message of a failure.
    pub name: String,
}

fn storage_key(line: &Value) -> String {
    line["storage_key"].as_str().unwrap().trim_start_matches(PREFIX).into()
}

fn of_type<'a>(lines: &'a [Value], kind: &'a str) -> impl Iterator<Item = &'a Value> {
    lines.iter().filter(move |line| line["type"] == kind)
}

impl Trial<'_> {
    /// Runs `cachescope WORDS --json ARGUMENTS`, and returns its lines.
    pub fn run(&self, words: &str, arguments: &[String]) -> Vec<Value> {
        let mut command = Command::new(self.program);
        command.env_clear().args(words.split(' ')).arg("--json").args(arguments);
        let output = command.output().unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr);
        let has_ended = matches!(output.status.code(), Some(0..=2)) && !output.stdout.is_empty();
        self.require(has_ended, || format!("`{words}` failed: {stderr}"));
        serde_json::Deserializer::from_slice(&output.stdout)
            .into_iter()
            .map(Result::unwrap)
            .collect()
    }

    #[track_caller]
    pub fn require(&self, holds: bool, problem: impl FnOnce() -> String) {
        assert!(
            holds,
            "{}, with the files in {}: {}",
            self.name,
            self.directory.display(),
            problem()
        );
    }

    fn file(&self, name: &str, bytes: &[u8]) -> String {
        std::fs::write(self.directory.join(name), bytes).unwrap();
        self.directory.join(name).to_str().unwrap().into()
    }

    /// Writes a dump of each, and returns their paths.
    pub fn dumps_of(&self, parts: &[Redis]) -> Vec<String> {
        let write = |(number, part)| self.file(&format!("part{number}.rdb"), &dump(part, "", END));
        parts.iter().enumerate().map(write).collect()
    }

    /// The arguments that name a form of the world's history.
    fn write(&self, form: Form, choices: &mut Choices<'_>) -> [Vec<String>; 2] {
        let [inputs, mut options] = form.write(self.world, choices, self.directory);
        options.extend(["--now".into(), NOW.into()]);
        [inputs, options]
    }

    /// What `diff` says of each entry, all of which an empty dump lacks.
    pub fn verdicts(&self, [inputs, options]: &[Vec<String>; 2]) -> Verdicts {
        // A side of `diff` is one input, which may be a directory.
        let side = match &inputs[..] {
            [one] => one.clone(),
            several => {
                let all = self.directory.join("shards");
                std::fs::create_dir_all(&all).unwrap();
                for input in several {
                    std::fs::copy(input, all.join(Path::new(input).file_name().unwrap())).unwrap();
                }
                all.to_str().unwrap().into()
            }
        };
        let empty = self.file("empty.rdb", &dump(&Redis::default(), "", END));
        let lines = self.run("diff", &[&[empty, side], &options[..]].concat());
        of_type(&lines, "change")
            .map(|line| (storage_key(line), Said::of(&line["after"])))
            .collect()
    }

    /// A proved verdict is the model's.
    pub fn require_true(&self, command: &str, verdicts: &Verdicts) {
        for (name, said) in verdicts.iter().filter(|(_, said)| said.is_proved) {
            let truth = self.world.verdict(&self.live, name);
            // Bad bytes are proof of themselves, whatever has become of their key since.
            let is_excused = said.verdict == "corrupt" && self.form.may_lack_writes();
            let is_true = truth.unwrap_or("expired") == said.verdict || is_excused;
            self.require(is_true, || format!("{command} proves {name} {said:?}, not {truth:?}"));
        }
    }

    /// Less evidence never proves more.
    fn require_no_surer(&self, what: &str, less: &Verdicts, more: &Verdicts) {
        for (name, said) in less.iter().filter(|(_, said)| said.is_proved) {
            let other = more.get(name);
            let is_no_surer = other.is_some_and(|other| other.is_proved);
            let is_excused = said.verdict == "corrupt" && self.form.may_lack_writes();
            self.require(is_no_surer || is_excused, || {
                format!("{what} has {name} {said:?}, not {other:?}")
            });
        }
    }

    /// Nothing that is deleted is a hit, and nothing invalidated is served again for it.
    pub fn require_harmless(&self, command: &str, deleted: &[String]) {
        let mut after = self.live.clone();
        for name in deleted {
            let truth = self.world.verdict(&self.live, name);
            self.require(truth != Some("hit"), || format!("{command} deletes the hit {name}"));
            // The service's own next read would delete these, and they show no reset of a version.
            let is_excused = truth == Some("corrupt") || self.world.is_behind(&self.live, name);
            after.0.retain(|other, _| other != name || is_excused);
        }
        for (namespace, key) in (0..3).flat_map(|namespace| KEYS.map(|key| (namespace, key))) {
            let [before, after] =
                [&self.live, &after].map(|redis| self.world.served(redis, namespace, key));
            let is_revived = after.contains(&true) && !before.contains(&true);
            let is_harmless = !is_revived || !self.form.shows_every_key();
            self.require(is_harmless, || {
                format!("{command} revives {key} of namespace {namespace}")
            });
        }
    }

    /// `validate`, `stats` and `repair` say what `diff` does.
    pub fn check_audits(&self, arguments: &[String], verdicts: &Verdicts) {
        let mut counts = BTreeMap::<_, u64>::new();
        verdicts.values().for_each(|said| *counts.entry(&*said.verdict).or_default() += 1);
        let validated = self.run("validate", arguments);
        for (command, lines) in [("validate", &validated), ("stats", &self.run("stats", arguments))]
        {
            let entries = &lines.last().unwrap()["entries"];
            for verdict in ["hit", "stale", "version_missing", "corrupt"] {
                let (found, expected) = (entries[verdict].as_u64(), counts.get(verdict).copied());
                self.require(found == expected, || {
                    format!("{command} counts {entries}, diff {counts:?}")
                });
            }
        }
        for finding in of_type(&validated, "finding").filter(|it| it["code"] == "casc.stale") {
            let said = Said { verdict: "stale".into(), is_proved: finding["basis"] == "proved" };
            let of_diff = verdicts.get(&storage_key(finding));
            self.require(of_diff == Some(&said), || {
                format!("diff has {of_diff:?}, validate {finding}")
            });
        }
        let repaired = self.run("repair --stale --dry-run", arguments);
        let deleted = repaired.iter().filter(|line| line["action"] == "deleted").map(storage_key);
        // The script deletes a corrupt entry only if the key still holds those bytes.
        let deleted: Vec<_> = deleted.filter(|name| verdicts[name].verdict != "corrupt").collect();
        let unproved = deleted.iter().find(|name| !verdicts[*name].is_proved);
        self.require(unproved.is_none(), || format!("repair deletes {unproved:?} without proof"));
        self.require_harmless("repair", &deleted);
    }

    /// `explain` has the verdicts of `diff`, and a proved read is the model's. Returns its summary.
    pub fn check_explain(
        &self,
        arguments: &[String],
        verdicts: &Verdicts,
        namespace: usize,
        key: &'static str,
    ) -> Value {
        let words = format!(
            "explain --namespace {} --key {key}",
            self.world.namespaces[namespace].service.namespace
        );
        let mut lines = self.run(&words, arguments);
        for entry in of_type(&lines, "entry").filter(|entry| entry["verdict"] != "expired") {
            let (said, of_diff) = (Said::of(entry), verdicts.get(&storage_key(entry)));
            let is_same = of_diff.map_or(said.sureness() == 0, |of_diff| *of_diff == said);
            self.require(is_same, || format!("diff has {of_diff:?}, `{words}` {entry}"));
        }
        let summary = lines.pop().unwrap();
        let is_hit = !self.world.served(&self.live, namespace, key).is_empty();
        let is_true = summary["basis"] != "proved" || (summary["read"] == "hit") == is_hit;
        self.require(is_true, || format!("`{words}` proves {summary}"));
        summary
    }

    /// A replayed store is no surer than its input, and `store gc` deletes only on proof.
    fn check_store(
        &self,
        arguments: &[String],
        verdicts: &Verdicts,
        namespace: usize,
        key: &'static str,
    ) {
        let store = vec![self.directory.join("store").to_str().unwrap().to_owned()];
        let named = [&["--store".into()], &store[..]].concat();
        self.run("replay", &[arguments, &named].concat());
        let as_input = [store.clone(), Vec::new()];
        let stored = self.verdicts(&as_input);
        self.require_true("a store", &stored);
        self.require_no_surer("a store", &stored, verdicts);
        self.check_explain(&store, &stored, namespace, key);
        self.run("store gc", &named);
        let kept = self.verdicts(&as_input);
        let deleted: Vec<_> =
            stored.keys().filter(|name| !kept.contains_key(*name)).cloned().collect();
        let unproved = deleted.iter().find(|name| !stored[*name].is_proved);
        self.require(unproved.is_none(), || format!("gc deletes {unproved:?} without proof"));
        self.require_harmless("gc", &deleted);
    }

    pub fn check_files(&self, choices: &mut Choices<'_>) {
        let same_choices = &mut choices.clone();
        let evidence = self.write(self.form, choices);
        let (arguments, verdicts) = (evidence.concat(), self.verdicts(&evidence));
        self.require_true("diff", &verdicts);
        let (namespace, key) = (choices.below(3), KEYS[choices.below(KEYS.len())]);
        let summary = self.check_explain(&arguments, &verdicts, namespace, key);
        if !CAPTURES.contains(&self.form) {
            self.check_audits(&arguments, &verdicts);
            let other = self.file("other.pcap", &file_of(101, other_server("SET other 1"), 65_535));
            let with_other =
                self.check_explain(&[&arguments[..], &[other]].concat(), &verdicts, namespace, key);
            let is_same = ["read", "basis"].iter().all(|field| summary[field] == with_other[field]);
            self.require(is_same, || {
                format!("another key's traffic turns {summary} into {with_other}")
            });
        }
        self.check_store(&arguments, &verdicts, namespace, key);
        if let Some(whole) = self.form.whole() {
            let of_whole = self.verdicts(&self.write(whole, same_choices));
            self.require_no_surer("a part", &verdicts, &of_whole);
            let is_unchanged = self.form != Form::TwoServers || verdicts == of_whole;
            self.require(is_unchanged, || "the other server changes a verdict".into());
        }
        if self.form == Form::AllShards {
            self.require_all_judged(&verdicts);
        }
    }

    /// Whole evidence leaves no entry unjudged in a namespace that has version keys.
    pub fn require_all_judged(&self, verdicts: &Verdicts) {
        let has_versions = |namespace: usize| {
            self.world.namespaces[namespace].versions_in == VersionsIn::Redis
                && self
                    .live
                    .0
                    .values()
                    .any(|value| value.namespace == namespace && value.is_version())
        };
        for (name, value) in self.live.0.iter().filter(|(_, value)| !value.is_version()) {
            let is_judged = verdicts.get(name).is_some_and(|said| said.sureness() > 0);
            self.require(is_judged || !has_versions(value.namespace), || {
                format!("{name} is unjudged")
            });
        }
    }
}
