//! Only a proved verdict deletes, and each flag that is said to settle a verdict does.

use std::ffi::OsStr;

use cachescope::codec::casc;
use serde_json::{Value, json};
use tempfile::tempdir;

use super::keyspace::{Namespace, Pair, contents, deleted_in, dump_of, load, write_dump};
use crate::support::recording::{Capture, command};
use crate::support::redis::Server;
use crate::support::{Ran, cachescope, file_with};

const USERS: Namespace = Namespace(3, "users");

fn current(namespace: Namespace, count: usize) -> Vec<Pair> {
    let pair = |name: String| [namespace.single(&name, 1), namespace.version(&name, 1)];
    (0..count).flat_map(|number| pair(format!("k{number}"))).collect()
}

fn log_of(pairs: &[Pair]) -> Vec<u8> {
    pairs.iter().flat_map(|(key, value)| command(&[b"SET", key.as_bytes(), value])).collect()
}

fn repair(input: impl AsRef<OsStr>, flags: &str) -> Ran {
    cachescope(&format!("repair --json --dry-run --stale {flags}")).arg(input).run()
}

/// The code, the basis and the action of each finding.
fn findings(ran: &Ran) -> Value {
    let lines = ran.json().into_iter().filter(|line| line["type"] == "finding");
    lines.map(|line| json!([line["code"], line["basis"], line["action"]])).collect()
}

/// The dump that `pairs` make, as if it had been saved at another second from 1000 to 9999.
fn dump_at(seconds: u32, pairs: &[Pair]) -> Vec<u8> {
    let mut dump = dump_of(pairs);
    let start = dump.windows(4).position(|digits| digits == b"1000").unwrap();
    dump[start..start + 4].copy_from_slice(seconds.to_string().as_bytes());
    dump
}

#[test]
fn an_assumed_verdict_deletes_nothing_until_the_flag_that_it_names_is_given() {
    let directory = tempdir().unwrap();
    let lost = [current(USERS, 3), vec![USERS.single("lost", 1)]].concat();
    let unconfirmed = vec![USERS.single("a", 1), USERS.version("a", 2)];
    let cbor = casc::encode_single(USERS.stamp(1), b"\xa1\x61a\x01").unwrap();
    let other_codec = vec![(USERS.value_key("a"), cbor), USERS.version("a", 1)];
    let itself = format!("--versions {}", directory.path().join("dump.rdb").display());
    for (pairs, code, flags, settled_by) in [
        (lost, "casc.version_missing", "", "--shards"),
        (unconfirmed, "casc.stale", "", &itself),
        (other_codec, "casc.payload", "--codec json", "--codec users=json"),
    ] {
        let dump = write_dump(directory.path(), "dump.rdb", &pairs);
        let assumed = repair(&dump, flags);
        assert_eq!(findings(&assumed), json!([[code, "assumed", null]]));
        assert_eq!(assumed.summary()["assumed"], 1);
        let flag = settled_by.split(' ').next().unwrap();
        assert!(assumed.json()[0]["assumption"].as_str().unwrap().contains(flag), "{code}");
        let proved = repair(&dump, settled_by);
        assert_eq!(findings(&proved), json!([[code, "proved", "deleted"]]));
        assert!(proved.summary()["assumed"].is_null());
    }
}

#[test]
fn versions_that_are_older_than_the_values_delete_nothing() {
    let directory = tempdir().unwrap();
    let [values, versions] = ["values", "versions"].map(|name| directory.path().join(name));
    std::fs::write(&values, dump_at(2000, &[USERS.single("a", 2)])).unwrap();
    for (saved_at, basis, action) in [(1999, "assumed", None), (2000, "proved", Some("deleted"))] {
        std::fs::write(&versions, dump_at(saved_at, &[USERS.version("a", 1)])).unwrap();
        let ran = repair(&values, &format!("--versions {}", versions.display()));
        assert_eq!(findings(&ran), json!([["casc.stale", basis, action]]));
    }
}

#[test]
fn keys_behind_a_clients_prefix_are_judged_and_other_peoples_are_not() {
    let behind = |prefix: &str, (key, value): Pair| (format!("{prefix}{key}"), value);
    let pairs = [
        behind("prod:", USERS.single("a", 1)),
        behind("prod:", USERS.version("a", 2)),
        behind("prod:", (USERS.value_key("b"), b"junk".into())),
        behind("test:", USERS.single("a", 1)),
        behind("test:", USERS.version("a", 1)),
        behind("lock:", (USERS.value_key("a"), b"1".into())),
        ("single:users:of-v0".into(), Namespace(1, "").single("", 1).1),
    ];
    for input in [dump_of(&pairs), log_of(&pairs)] {
        let summary = cachescope("validate --json").stdin(input).exits(1).summary();
        assert_eq!(summary["entries"], json!({"hit": 1, "corrupt": 1, "stale": 1, "unjudged": 1}));
    }
}

#[test]
fn a_logs_findings_come_in_the_order_of_their_offsets() {
    let mut pairs = current(USERS, 1);
    for name in ["a", "b", "c"] {
        pairs.extend([USERS.single(name, 1), USERS.version(name, 2)]);
        pairs.push((USERS.value_key(&format!("corrupt {name}")), b"junk".into()));
        pairs.push((USERS.version_key(&format!("junk {name}")), b"junk".into()));
    }
    let ran = cachescope("validate --json").stdin(log_of(&pairs)).exits(1);
    assert_eq!(ran.codes(), ["casc.stale", "casc.magic", "casc.bad_version"].repeat(3));

    let junk = |name| log_of(&[(USERS.value_key(name), b"junk".into())]);
    let damaged = [&junk("a")[..], b"damage", &junk("b"), &junk("c")[..20]].concat();
    let file = file_with(damaged);
    let ran = cachescope("validate --json").arg(file.path()).exits(1);
    assert_eq!(ran.codes(), ["casc.magic", "aof.corrupt", "casc.magic", "aof.truncated"]);
}

/// The generation of `a` was 1, and is lost. A bulk from before is current again.
fn revived(namespace: Namespace) -> Vec<Pair> {
    let entries = vec![namespace.bulk(&[("a", 0), ("k0", 1)]), namespace.single("a", 1)];
    [current(namespace, 3), entries].concat()
}

#[test]
fn a_revived_bulk_is_reported_and_the_single_that_hides_it_is_kept() {
    let directory = tempdir().unwrap();
    for namespace in [Namespace(1, "shop"), Namespace(2, "shop")] {
        let ran = repair(write_dump(directory.path(), "dump.rdb", &revived(namespace)), "--shards");
        let expected = json!([["casc.revived", "proved", null], ["casc.stale", "proved", null]]);
        assert_eq!((findings(&ran), &ran.json()[0]["member"]), (expected, &json!("a")));
    }
}

#[test]
fn a_log_shows_a_revival_only_of_a_bulk_from_before_the_loss() {
    let shop = Namespace(2, "shop");
    let (bulk, generation) = (log_of(&[shop.bulk(&[("a", 0)])]), shop.version_key("a"));
    let loss =
        ["INCR", "DEL"].map(|name| command(&[name.as_bytes(), generation.as_bytes()])).concat();
    let codes = |parts: [&[u8]; 2]| {
        let log = [&log_of(&current(shop, 1)), parts[0], parts[1]].concat();
        cachescope("validate --json").stdin(log).exits(0).codes()
    };
    assert_eq!(codes([&bulk, &loss]), ["casc.revived"]);
    assert!(codes([&loss, &bulk]).is_empty());
}

#[test]
#[ignore = "needs redis-server"]
fn no_command_deletes_a_good_entry_from_a_server() {
    let (server, directory, ring) = (Server::start(), tempdir().unwrap(), Namespace(1, "ring"));
    // The larger server of a ring weighted 9 to 1, which lacks a tenth of the version keys.
    let mut pairs = current(ring, 300);
    pairs.retain(|(key, _)| !(key.contains(":gen:") && key.ends_with('7')));
    // A service that keeps its versions in memory, with one key that was invalidated by hand.
    pairs.extend(["a", "b", "c"].map(|name| USERS.single(name, 1)));
    pairs.push(USERS.version("a", 2));
    pairs.extend(revived(Namespace(2, "shop")));
    load(&server, 0, &pairs);
    let backup = directory.path().join("removed.resp");
    let ran = cachescope("repair --json --stale --apply").arg(server.url()).option("-o", backup);
    assert!(deleted_in(&ran.exits(0)).is_empty());
    let store = |words: &str| cachescope(&format!("store {words} --store {}", server.url()));
    store("gc --apply").exits(0);
    store("get --namespace ring k7").exits(1);
    store("get --namespace users a").exits(2);
    let miss = store("get --namespace shop a --shards").exits(1).stderr;
    assert!(miss.contains("cas:v2:val:b:4:shop:"), "{miss}");
    assert_eq!(contents(&server, 0).len(), pairs.len());
}

#[test]
#[ignore = "needs redis-server"]
fn store_check_and_gc_see_what_validate_and_repair_do() {
    let (server, shop) = (Server::start(), Namespace(2, "shop"));
    let wrong_tag = (shop.value_key("a").replace(":a", ":b"), shop.single("b", 1).1);
    for (db, fault, code, removed) in [
        (3, (shop.value_key("a"), b"junk".to_vec()), "store.entry", 1),
        (0, wrong_tag, "store.entry", 1),
        (0, (shop.version_key("a"), b"junk".to_vec()), "store.version", 0),
    ] {
        server.run::<()>("FLUSHALL");
        load(&server, db, current(shop, 1).iter().chain([&fault]));
        let run = |words: &str| cachescope(words).arg(server.url()).arg("--json");
        run("validate").exits(1);
        assert_eq!(run("store check").exits(1).codes(), [code]);
        assert_eq!(run("repair").exits(1).summary()["deleted"], removed);
        assert_eq!(run("store gc --apply").exits(0).summary()["removed"], removed);
        run("validate").exits(1 - removed);
    }
}

#[test]
fn decode_gives_each_entry_its_verdict_and_basis() {
    let faults = [USERS.single("lost", 1), (USERS.value_key("bad"), b"junk".into())];
    let pairs = [&current(USERS, 1)[..], &faults].concat();
    let mut capture = Capture::new(6379);
    for pair in pairs.chunks(1) {
        capture.send(1, &log_of(pair)).reply(1, b"+OK\r\n");
    }
    let lost_in_a_file = json!(["lost", "version_missing", "assumed"]);
    for (input, lost) in [
        (dump_of(&pairs), lost_in_a_file.clone()),
        (log_of(&pairs), lost_in_a_file),
        (capture.bytes, json!(["lost", "unjudged", null])),
    ] {
        let file = file_with(input);
        let decode =
            |flags| cachescope(&format!("decode --json --verdicts {flags}")).arg(file.path()).run();
        let row = |line: &Value| json!([line["key"], line["verdict"], line["basis"]]);
        let mut rows: Vec<_> = decode("").json().iter().map(row).collect();
        rows.sort_by_key(Value::to_string);
        assert_eq!(
            rows,
            [json!(["bad", "corrupt", "proved"]), json!(["k0", "hit", "proved"]), lost]
        );
        assert_eq!(decode("--limit 2").json().len(), 2);
    }
}

/// A bulk whose one member is current and on the second shard, and a stale single on each.
fn two_shards() -> [Vec<Pair>; 2] {
    let stale = |name| vec![USERS.single(name, 1), USERS.version(name, 2)];
    [
        [stale("a"), vec![USERS.bulk(&[("k0", 1)])]].concat(),
        [stale("b"), current(USERS, 1)].concat(),
    ]
}

#[test]
fn repair_takes_several_dumps_only_as_shards() {
    let (directory, [first, second]) = (tempdir().unwrap(), two_shards());
    let [first, second] = [("1.rdb", first), ("2.rdb", second)]
        .map(|(name, pairs)| write_dump(directory.path(), name, &pairs));
    let repair = |words| cachescope(words).arg(&first).arg(&second);
    assert!(repair("repair --stale").exits(2).stderr.contains("--shards"));
    assert_eq!(repair("repair --stale --shards").exits(0).text().matches("EVAL").count(), 2);
}

#[test]
#[ignore = "needs redis-server"]
fn each_shard_gets_a_backup_of_its_own() {
    let servers = [(); 2].map(|()| Server::start());
    servers.iter().zip(two_shards()).for_each(|(server, pairs)| load(server, 0, &pairs));
    let [one, other] = servers.each_ref().map(Server::url);
    let state = || servers.each_ref().map(|server| contents(server, 0));
    let before = state();
    for words in [format!("repair --stale {one} {other}"), format!("store gc {one} {other}")] {
        let directory = tempdir().unwrap();
        let backups = directory.path().join("removed");
        cachescope(&format!("{words} --shards --apply")).option("-o", &backups).exits(0);
        assert_eq!(state().map(|keys| keys.len()), [2, 3], "{words}");
        let mut files: Vec<_> =
            backups.read_dir().unwrap().map(|file| file.unwrap().path()).collect();
        files.sort();
        assert!(servers.iter().zip(&files).all(|(server, file)| server.pipe(file)));
        assert_eq!(state(), before);
    }
}

#[test]
#[ignore = "needs redis-server"]
fn explain_fetches_little_besides_its_key() {
    let server = Server::start();
    let others =
        [USERS.single("stale", 1), USERS.version("stale", 2), USERS.bulk(&[("k1", 1), ("k2", 1)])];
    load(&server, 0, current(USERS, 3000).iter().chain(&others));
    for (key, status, basis, most_hits) in
        [("k1", 0, "proved", 20), ("stale", 1, "proved", 150), ("absent", 1, "assumed", 3000)]
    {
        server.run::<()>("CONFIG RESETSTAT");
        let explain = cachescope("explain --json --namespace users").arg(server.url());
        assert_eq!(explain.option("--key", key).exits(status).summary()["basis"], basis);
        let stats: String = server.run("INFO stats");
        let hits = stats.lines().find_map(|line| line.strip_prefix("keyspace_hits:")).unwrap();
        assert!(hits.parse::<u32>().unwrap() <= most_hits, "{key}: {hits}");
    }
}

#[test]
#[ignore = "needs redis-server"]
fn explain_and_store_get_agree_on_random_keyspaces() {
    let (server, names) = (Server::start(), ["a", "b", "c", "d"]);
    for seed in 0..40 {
        let (mut rng, namespace) =
            (fastrand::Rng::with_seed(seed), Namespace(seed as u8 % 4 + 1, "n"));
        let least = u64::from(namespace.0 > 2);
        let mut pairs = Vec::new();
        for (index, name) in names.into_iter().enumerate() {
            let [single, version, member] = [(); 3].map(|()| rng.u64(least..least + 2));
            pairs.extend(rng.bool().then(|| namespace.single(name, single)));
            pairs.extend(rng.bool().then(|| namespace.version(name, version)));
            let members: Vec<_> =
                names[index..].iter().take(2).map(|&name| (name, member)).collect();
            pairs.extend((namespace.0 < 4 && rng.u8(..3) == 0).then(|| namespace.bulk(&members)));
        }
        server.run::<()>("FLUSHALL");
        load(&server, 0, &pairs);
        let explain = cachescope("explain --namespace n --key b").arg(server.url()).run();
        let get = cachescope("store get --peek --namespace n").arg(server.url()).arg("b").run();
        assert_eq!(explain.code, get.code, "seed {seed}: {}{}", explain.text(), get.stderr);
    }
}

#[test]
fn another_programs_log_beside_a_dump_is_not_passed_over_in_silence() {
    let directory = tempdir().unwrap();
    write_dump(directory.path(), "dump.rdb", &current(USERS, 1));
    for (line, is_complete) in [("7:M 01 Jan 2026 * Ready\n", true), ("frame=43415343\n", false)] {
        std::fs::write(directory.path().join("some.log"), line).unwrap();
        let ran = cachescope("validate --json").arg(directory.path()).exits(0);
        assert_eq!(ran.summary()["complete"], is_complete, "{line}");
    }
}
