//! What the real programs said of their own data is what cachescope says.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs;
use std::path::Path;

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::support::redis::{Cluster, Server};
use crate::support::samples::{bytes_of, read_lines};
use crate::support::{cachescope, corpus, fixture};

const RELEASES: [&str; 3] = ["v1.4.2", "v2.0.1", "v3.2.1"];

#[test]
fn every_casc_vector_gets_the_real_decoders_verdict_and_fields() {
    let vectors =
        [1, 3].map(|wire| read_lines(fixture(&format!("casc/vectors-wire{wire}.jsonl")))).concat();
    assert_eq!(vectors.len(), 1000);
    let directory = tempfile::tempdir().unwrap();
    let bytes = |vector: &Value| const_hex::decode(vector["hex"].as_str().unwrap()).unwrap();
    for (index, vector) in vectors.iter().enumerate() {
        fs::write(directory.path().join(format!("{index:04}")), bytes(vector)).unwrap();
    }
    let judged = cachescope("validate --one --format casc --json").arg(directory.path()).exits(1);
    let refused: Vec<usize> = judged
        .json()
        .iter()
        .filter_map(|line| line["source"].as_str()?.rsplit('/').next()?.parse().ok())
        .collect();
    let (valid, invalid): (Vec<usize>, Vec<usize>) =
        (0..1000).partition(|&index| vectors[index]["valid"] == true);
    assert_eq!(refused, invalid);

    let decoded = cachescope("decode --one --format casc --json").arg(directory.path()).exits(1);
    let same_value = |found: &Value, expected: &Value| {
        assert_eq!(const_hex::encode(bytes_of(found, "payload")), expected["payload_hex"]);
        assert_eq!(found["fence"], expected["fence"]);
        assert_eq!(
            found["gen"].to_string().trim_matches('"'),
            expected["gen"].as_str().unwrap_or("null")
        );
    };
    assert_eq!(decoded.json().len(), valid.len());
    for (record, vector) in decoded.json().iter().zip(valid.iter().map(|&index| &vectors[index])) {
        assert_eq!(record["kind"], vector["kind"]);
        let Some(items) = vector["items"].as_array() else {
            same_value(record, vector);
            continue;
        };
        assert_eq!(record["items"].as_array().unwrap().len(), items.len());
        for (found, expected) in record["items"].as_array().unwrap().iter().zip(items) {
            assert_eq!(const_hex::encode(bytes_of(found, "key")), expected["key_hex"]);
            same_value(found, expected);
        }
    }
    let stream: Vec<u8> = valid.iter().flat_map(|&index| bytes(&vectors[index])).collect();
    assert!(cachescope("encode").stdin(decoded.stdout).exits(0).stdout == stream);
    assert!(cachescope("repair").stdin(&stream).exits(0).stdout == stream);
}

fn check_audit(folder: &Path, input: impl AsRef<OsStr>) {
    let expected = read_lines(folder.join("expected.jsonl"));
    let codecs: BTreeMap<_, _> = expected
        .iter()
        .map(|entry| (entry["namespace"].as_str().unwrap(), entry["codec"].as_str().unwrap()))
        .collect();
    let run = codecs.iter().fold(cachescope("validate --json"), |run, (namespace, codec)| {
        run.option("--codec", format!("{namespace}={codec}"))
    });
    let ran = run.arg(input).exits(1);
    let (revived, findings): (Vec<_>, Vec<_>) =
        ran.json().into_iter().partition(|line| line["code"] == "casc.revived");
    for finding in &revived {
        let entry = expected.iter().find(|entry| entry["storage_key"] == finding["storage_key"]);
        assert!(
            entry.unwrap()["damage"].as_str().unwrap().contains("then its version key deleted")
        );
    }
    let mut hits = 0;
    for entry in &expected {
        let about_it =
            findings.iter().filter(|finding| finding["storage_key"] == entry["storage_key"]);
        let codes: Vec<_> =
            about_it.map(|finding| &finding["code"].as_str().unwrap()["casc.".len()..]).collect();
        let allowed: &[&str] = match entry["library_says"].as_str().unwrap() {
            "hit" => &[],
            "corrupt" | "decode_error" => {
                &["magic", "version", "kind", "truncated", "trailing", "bulk_kind", "key_mismatch"]
            }
            "gen_mismatch" | "version_mismatch" => &["stale"],
            "invalid_or_stale" => &["stale", "key_mismatch"],
            "incomplete_batch" => &["key_mismatch"],
            "version_missing" => &["version_missing"],
            _ => &["payload"],
        };
        hits += usize::from(allowed.is_empty());
        assert!(
            codes.len() == allowed.len().min(1) && codes.iter().all(|code| allowed.contains(code)),
            "{codes:?} for {entry}"
        );
    }
    assert_eq!(ran.codes().len() - revived.len(), expected.len() - hits);
    assert_eq!(ran.summary()["entries"]["hit"], hits);
}

#[test]
fn a_dump_and_a_log_get_the_librarys_verdicts() {
    let folder = fixture("casc/cascache-v3.2.1");
    for input in ["dump.rdb", "appendonlydir", "appendonlydir/appendonly.aof.manifest"] {
        check_audit(&folder, folder.join(input));
    }
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "needs ../shared/corpus")]
fn every_release_gets_the_librarys_verdicts_and_its_traffic_holds_its_frames() {
    for release in RELEASES {
        let folder = corpus(&format!("casc/cascache-{release}"));
        check_audit(&folder, folder.join("dump.rdb"));
        check_audit(&folder, folder.join("appendonly.aof"));
        let frames = |name: &str| {
            let records = cachescope("decode --json").arg(folder.join(name)).exits(1).json();
            let content = |record: &Value| {
                json!([
                    record["storage_key"],
                    record["payload"],
                    record["payload_base64"],
                    record["items"]
                ])
                .to_string()
            };
            records.iter().map(content).collect::<std::collections::BTreeSet<_>>()
        };
        let (dumped, logged, sent) =
            (frames("dump.rdb"), frames("appendonly.aof"), frames("traffic.pcap"));
        assert!(
            dumped.len() > 290 && dumped.is_subset(&logged) && dumped.is_subset(&sent),
            "{release}"
        );
    }
}

fn check_live_audit(folder: &Path) {
    let server = Server::loaded(&folder.join("dump.rdb"));
    check_audit(folder, server.url());
    let keys =
        |input: &OsStr| cachescope("validate --json").arg(input).exits(1).summary()["keys"].clone();
    assert_eq!(keys(server.url().as_ref()), keys(folder.join("dump.rdb").as_ref()));

    let cluster = Cluster::start();
    for key in server.run::<Vec<Vec<u8>>>("KEYS *") {
        let dumped: Vec<u8> = server.call(&[b"DUMP", &key]);
        cluster.call::<()>(&[b"RESTORE", &key, b"0", &dumped]);
    }
    check_audit(folder, cluster.url());
}

#[test]
#[ignore = "needs redis-server"]
fn a_live_server_and_a_cluster_get_the_librarys_verdicts() {
    check_live_audit(&fixture("casc/cascache-v3.2.1"));
}

#[test]
#[ignore = "needs redis-server and the corpus"]
fn older_releases_get_the_librarys_verdicts_live() {
    RELEASES[..2]
        .iter()
        .for_each(|release| check_live_audit(&corpus(&format!("casc/cascache-{release}"))));
}

fn check_transcripts(folder: &Path) {
    let all = read_lines(folder.join("expected.jsonl"));
    assert!(all.len() >= 3);
    for expected in all {
        let files = ["requests", "responses"]
            .map(|side| folder.join(format!("{}.{side}", expected["name"].as_str().unwrap())));
        cachescope("validate --strict").arg(&files[0]).arg(&files[1]).exits(0);
        let records = cachescope("decode --json").arg(&files[0]).arg(&files[1]).exits(0).json();
        for command in ["get", "put", "close"] {
            assert_eq!(
                expected[format!("{command}s")],
                records.iter().filter(|record| record["command"] == command).count()
            );
        }
        let bodies = records
            .iter()
            .filter(|record| record["command"] == "put")
            .map(|put| bytes_of(put, "body").len());
        assert_eq!(expected["body_bytes"], bodies.sum::<usize>());
        let summary = cachescope("stats --json").arg(&files[0]).arg(&files[1]).exits(0).summary();
        assert_eq!(
            (&summary["hits"], &summary["misses"]),
            (&expected["hits"], &expected["misses"])
        );
        for file in &files {
            cachescope("validate --strict").arg(file).exits(0);
            assert!(cachescope("repair").arg(file).exits(0).stdout == fs::read(file).unwrap());
        }
    }
}

#[test]
fn transcripts_of_go_are_valid_with_their_counts() {
    check_transcripts(&fixture("cacheprog"));
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "needs ../shared/corpus")]
fn every_transcript_is_valid_with_its_counts() {
    check_transcripts(&corpus("cacheprog"));
}

/// The messages of an input as lines of `expected.jsonl`, grouped by flow.
fn messages(input: &Path, has_flows: bool) -> Vec<Value> {
    let line = |record: &Value| {
        let value = bytes_of(record, "value");
        let mut line = json!({
            "key_hex": const_hex::encode(bytes_of(record, "key")),
            "value_sha256": const_hex::encode(Sha256::digest(&value)),
            "value_len": value.len(),
        });
        for name in ["flow", "opcode", "correlation_id", "flags", "status", "version", "map"] {
            line[name] = record[name].clone();
        }
        line
    };
    by_flow(
        cachescope("decode --json").arg(input).exits(0).json().iter().map(line).collect(),
        has_flows,
    )
}

fn by_flow(mut lines: Vec<Value>, has_flows: bool) -> Vec<Value> {
    lines.iter_mut().filter(|_| !has_flows).for_each(|line| line["flow"] = Value::Null);
    lines.sort_by_key(|line| line["flow"].to_string());
    lines
}

#[test]
fn captures_and_tsharks_text_give_the_expected_messages() {
    let expected = read_lines(fixture("loom/small.expected.jsonl"));
    for name in ["small.pcap", "small-sll1.pcap", "small.follow-raw.txt", "small.follow-hex.txt"] {
        assert_eq!(
            messages(&fixture("loom").join(name), true),
            by_flow(expected.clone(), true),
            "{name}"
        );
    }
    let mut both_directions = messages(&fixture("loom/small.fields.txt"), false);
    both_directions.sort_by_key(|line| line["opcode"].as_u64() >= Some(0x70));
    assert_eq!(both_directions, by_flow(expected, false));
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "needs ../shared/corpus")]
fn every_capture_gives_exactly_its_messages() {
    let (folder, expected) = (corpus("loom"), read_lines(corpus("loom/expected.jsonl")));
    let lossy = read_lines(folder.join("expected-lossy.json")).remove(0);
    let names =
        fs::read_dir(&folder).unwrap().map(|file| file.unwrap().file_name().into_string().unwrap());
    let names: Vec<_> = names.filter(|name| name.starts_with("session")).collect();
    assert_eq!(names.len(), 11);
    for name in names {
        let lines = match lossy[&name].as_array() {
            Some(kept) => {
                kept.iter().map(|line| expected[line.as_u64().unwrap() as usize].clone()).collect()
            }
            None => expected.clone(),
        };
        assert!(messages(&folder.join(&name), true) == by_flow(lines, true), "{name}");
    }
    for (name, lines) in [("client.bin", 0..200), ("server.bin", 200..400), ("head.bin", 0..20)] {
        assert!(
            messages(&folder.join(name), false) == by_flow(expected[lines].to_vec(), false),
            "{name}"
        );
        let records = cachescope("decode --json").arg(folder.join(name)).exits(0).stdout;
        assert!(
            cachescope("encode").stdin(records).exits(0).stdout
                == fs::read(folder.join(name)).unwrap()
        );
    }
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "needs ../shared/corpus")]
fn other_peoples_dumps_and_captures_are_read_to_the_end() {
    for (folder, count) in [("public/rdb", "keys"), ("public/pcap", "packets")] {
        let all = read_lines(corpus(folder).join("expected.jsonl"));
        assert!(all.len() >= 8);
        for expected in all {
            let file = corpus(folder).join(expected["file"].as_str().unwrap());
            assert_eq!(
                cachescope("validate --json").arg(&file).exits(0).summary()[count],
                expected[count],
                "{expected}"
            );
            let piped = cachescope("validate --json").stdin(fs::read(file).unwrap()).exits(0);
            assert_eq!(piped.summary()[count], expected[count], "{expected}");
        }
    }
}
