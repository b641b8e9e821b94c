//! Runs the [model test](crate::model). `CACHESCOPE_TEST_SEEDS=100..200` runs other and more seeds.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use crate::model::checks::Trial;
use crate::model::evidence::{CAPTURES, Form, LOGS, SNAPSHOTS, shards};
use crate::model::service::{KEYS, Redis};
use crate::model::{Choices, try_form};
use crate::support::PROGRAM;
use crate::support::redis::Server;
use crate::support::samples::noise;

/// Seeds with a rare case. In the last, a stale single hides a revived bulk.
const TELLING_SEEDS: [(u64, Form); 5] = [
    (5001, Form::HoledCapture),
    (5023, Form::CutCapture),
    (5096, Form::PrefixedDump),
    (5134, Form::OneShard),
    (5199, Form::NamedVersions),
];

fn for_each_seed(forms: &[Form], usual: Range<u64>, check: impl Fn(&Trial<'_>, &mut Choices<'_>)) {
    let seeds = std::env::var("CACHESCOPE_TEST_SEEDS").map_or(usual, |range| {
        let (start, end) = range.split_once("..").expect("a range such as 0..100");
        start.parse().unwrap()..end.parse().unwrap()
    });
    let trials = seeds.flat_map(|seed| forms.iter().map(move |&form| (seed, form)));
    let trials = trials.chain(TELLING_SEEDS.into_iter().filter(|(_, form)| forms.contains(form)));
    let fails = |&(seed, form): &(u64, Form)| {
        let bytes = noise(&mut fastrand::Rng::with_seed(seed << 8 | form as u64), 1024);
        let name = format!("{form:?} of seed {seed}");
        catch_unwind(AssertUnwindSafe(|| try_form(Path::new(PROGRAM), form, name, &bytes, &check)))
            .is_err()
    };
    assert_eq!(trials.filter(fails).collect::<Vec<_>>(), []);
}

#[test]
fn dumps_agree_with_the_model() {
    for_each_seed(&SNAPSHOTS, 0..2, |trial, choices| trial.check_files(choices));
}

#[test]
fn logs_agree_with_the_model() {
    for_each_seed(&LOGS, 0..2, |trial, choices| trial.check_files(choices));
}

#[test]
fn captures_agree_with_the_model() {
    for_each_seed(&CAPTURES, 0..2, |trial, choices| trial.check_files(choices));
}

fn load(server: &Server, redis: &Redis) {
    server.run::<()>("FLUSHALL");
    for (name, value) in &redis.0 {
        server.call::<()>(&[b"SET", name.as_bytes(), &value.bytes]);
    }
}

/// The keys of `redis` that the server no longer has.
fn lost(server: &Server, redis: &Redis) -> Vec<String> {
    let is_lost = |name: &&String| !server.call::<bool>(&[b"EXISTS", name.as_bytes()]);
    redis.0.keys().filter(is_lost).cloned().collect()
}

fn check_servers(servers: &[Server; 2], trial: &Trial<'_>, choices: &mut Choices<'_>) {
    let parts = match trial.form {
        Form::Dump => [trial.live.clone(), Redis::default()],
        _ => shards(&trial.live, choices),
    };
    let (count, options) =
        if trial.form == Form::AllShards { (2, vec!["--shards".into()]) } else { (1, Vec::new()) };
    let urls: Vec<_> = servers[..count].iter().map(Server::url).collect();
    let arguments = [&urls[..], &options].concat();
    let stores = urls.iter().flat_map(|url| ["--store".into(), url.clone()]);
    let stores: Vec<_> = stores.chain(options.clone()).collect();
    let reload = || servers.iter().zip(&parts).for_each(|(server, part)| load(server, part));
    reload();

    // The same keys in dumps must get the same verdicts.
    let verdicts = trial.verdicts(&[trial.dumps_of(&parts[..count]), options]);
    trial.require_true("diff", &verdicts);
    trial.check_audits(&arguments, &verdicts);
    let checked = trial.run("store check", &stores).pop().unwrap();
    let validated = trial.run("validate", &arguments).pop().unwrap();
    let is_same = ["errors", "complete"].iter().all(|field| checked[field] == validated[field]);
    trial.require(is_same, || format!("store check says {checked}, validate {validated}"));
    for _ in 0..4 {
        let (namespace, key) = (choices.below(3), KEYS[choices.below(KEYS.len())]);
        let explained = trial.check_explain(&arguments, &verdicts, namespace, key);
        let name = trial.world.namespaces[namespace].service.namespace;
        let got =
            trial.run(&format!("store get --peek --namespace {name} {key}"), &stores).remove(0);
        let read = if got["hit"] == true {
            "hit"
        } else if got["reason"] == "unjudged" {
            "unjudged"
        } else {
            "miss"
        };
        let is_same = explained["read"] == read;
        trial.require(is_same, || format!("store get says {got}, explain {explained}"));
    }

    let backup = ["-o".into(), trial.directory.join("removed").to_str().unwrap().into()];
    for (words, arguments) in [
        ("repair --stale --apply", [&arguments[..], &backup].concat()),
        ("store gc --apply", stores),
    ] {
        reload();
        trial.run(words, &arguments);
        let deleted: Vec<_> =
            servers.iter().zip(&parts).flat_map(|(server, part)| lost(server, part)).collect();
        let version = deleted.iter().find(|name| trial.live.0[*name].is_version());
        trial.require(version.is_none(), || format!("{words} deletes {version:?}"));
        trial.require_harmless(words, &deleted);
    }
}

#[test]
#[ignore = "needs redis-server"]
fn servers_agree_with_the_model() {
    let servers = [(); 2].map(|()| Server::start());
    let forms = [Form::Dump, Form::OneShard, Form::AllShards];
    for_each_seed(&forms, 0..6, |trial, choices| check_servers(&servers, trial, choices));
}
