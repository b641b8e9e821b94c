//! cascache v4, and releases after it.

use std::ffi::OsStr;

use serde_json::json;

use super::keyspace::{Namespace, deleted_in, dump_of, faults_in};
use crate::support::samples::read_lines;
use crate::support::{cachescope, corpus};

fn check_against_the_library(input: impl AsRef<OsStr>) {
    let expected = read_lines(corpus("casc-v4/cascache-v4/expected.jsonl"));
    let choice = |entry: &serde_json::Value| {
        format!("{}={}", entry["namespace"].as_str().unwrap(), entry["codec"].as_str().unwrap())
    };
    let codecs: std::collections::BTreeSet<_> = expected.iter().map(choice).collect();
    let repair = cachescope("repair --json --dry-run --stale --shards").arg(input);
    let ran = codecs.iter().fold(repair, |run, codec| run.option("--codec", codec)).exits(1);
    let (faults, deleted) = (faults_in(&ran), deleted_in(&ran));
    for entry in &expected {
        let key = entry["storage_key"].as_str().unwrap();
        let code = faults.get(key).map_or("", |code| &code["casc.".len()..]);
        let is_also_corrupt =
            entry["damage"].as_str().is_some_and(|it| it.starts_with("truncated"));
        let allowed: &[&str] = match entry["library_says"].as_str().unwrap() {
            "hit" => &[""],
            "corrupt" => &["magic", "truncated", "trailing", "checksum", "fence"],
            "unsupported_format" => &["version", "kind", "key_mismatch"],
            "fence_parse_error" if is_also_corrupt => &["truncated"],
            "fence_parse_error" => &["bad_fence"],
            "version_mismatch" => &["stale"],
            "version_missing" => &["version_missing"],
            _ => &["payload"],
        };
        assert!(allowed.contains(&code), "{code} for {entry}");
        assert_eq!(
            deleted.contains(key),
            entry["library_deletes"] == true || is_also_corrupt,
            "{entry}"
        );
    }
    assert_eq!((ran.codes().len(), &ran.summary()["entries"]["hit"]), (65, &185.into()));
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "needs ../shared/corpus")]
fn a_dump_and_a_log_of_v4_get_the_librarys_verdicts_and_deletions() {
    for name in ["dump.rdb", "appendonly.aof"] {
        check_against_the_library(corpus("casc-v4/cascache-v4").join(name));
    }
}

#[test]
#[cfg(has_corpus)]
#[ignore = "needs redis-server and ../shared/corpus"]
fn a_server_with_v4_gets_the_librarys_verdicts_and_deletions() {
    let server = crate::support::redis::Server::loaded(&corpus("casc-v4/cascache-v4/dump.rdb"));
    check_against_the_library(server.url());
}

#[test]
fn an_unknown_release_is_reported_and_never_deleted() {
    let newer = b"CASC\x05\x01 whatever follows".to_vec();
    let pairs = [
        (Namespace(3, "a").value_key("k"), newer.clone()),
        (Namespace(4, "a").value_key("k"), newer.clone()),
        ("cas:v5:val:k".into(), b"CASC\x04\x01 cut".into()),
        ("cas:v12:fen:k".into(), b"?".into()),
        ("elsewhere".into(), newer),
    ];
    let ran = cachescope("repair --json --dry-run --stale").stdin(dump_of(&pairs)).exits(1);
    assert_eq!(ran.codes(), ["casc.version", "casc.version", "casc.unknown_release"]);
    let summary = ran.summary();
    assert_eq!(
        json!([summary["deleted"], summary["complete"], summary["passed_over"]]),
        json!([0, false, {"unknown_versions": 5}])
    );
}

#[test]
fn a_malformed_fence_is_one_error_with_or_without_a_value() {
    let users = Namespace(4, "users");
    let malformed = |name| (users.version_key(name), vec![0; 16]);
    let dump = dump_of(&[users.single("a", 1), malformed("a"), malformed("b")]);
    let ran = cachescope("repair --json --dry-run --stale").stdin(dump).exits(1);
    assert_eq!(ran.codes(), ["casc.bad_fence"; 2]);
    assert!(deleted_in(&ran).is_empty());
}
