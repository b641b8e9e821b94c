//! Our verdicts on payloads, against those of the Go codecs that cascache uses.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::process::Command;

use fastrand::Rng;

use super::{decode, sample, user_descriptor};
use crate::support::samples::{bytes_of, frame, read_lines};
use crate::support::{cachescope, fixture, go, json_lines};

const MUTANTS: usize = 8_000;

/// The payloads that the real library wrote with this codec.
fn written_with(codec: &str) -> Vec<Vec<u8>> {
    let entries = read_lines(fixture("casc/cascache-v3.2.1/expected.jsonl"));
    let is_wanted = |entry: &&serde_json::Value| {
        entry["codec"] == codec && entry["kind"] == "single" && entry["library_says"] == "hit"
    };
    let frames = entries.iter().filter(is_wanted).flat_map(|entry| bytes_of(entry, "value"));
    payloads_in(&frames.collect::<Vec<_>>())
}

fn payloads_in(input: &[u8]) -> Vec<Vec<u8>> {
    json_lines(&decode("", input)).iter().map(|record| bytes_of(record, "payload")).collect()
}

fn mutant(originals: &[Vec<u8>], rng: &mut Rng) -> Vec<u8> {
    let mut bytes = rng.choice(originals).unwrap().clone();
    for _ in 0..rng.usize(1..4) {
        let at = rng.usize(..=bytes.len());
        match (rng.usize(..8), bytes.get_mut(at)) {
            (0..3, Some(byte)) => *byte ^= 1 << rng.usize(..8),
            (3..5, Some(byte)) => *byte = rng.u8(..),
            (5, Some(_)) => _ = bytes.remove(at),
            (6, _) => bytes.truncate(at),
            _ => bytes.insert(at, rng.u8(..)),
        }
    }
    bytes
}

#[test]
#[ignore = "needs Go, and its module proxy"]
fn mutated_payloads_get_the_verdicts_of_the_go_codecs() {
    let directory = tempfile::tempdir().unwrap();
    let (judge, lines) = (directory.path().join("codecs"), directory.path().join("payloads"));
    let mut build = Command::new(&go::toolchains()[0]);
    build.current_dir(fixture("go/codecs")).env_remove("GOROOT").args(["build", "-o"]).arg(&judge);
    assert!(build.status().unwrap().success());

    let described = [fixture("editing/protobuf.desc"), "shop.User".into()];
    let trials = ["json", "cbor", "msgpack", "protobuf"]
        .map(|codec| (codec, written_with(codec), String::new(), &described[..0]))
        .into_iter()
        .chain([(
            "protobuf",
            payloads_in(&sample("protobuf.rdb")),
            user_descriptor(),
            &described[..],
        )]);
    for (codec, originals, options, arguments) in trials {
        let rng = &mut Rng::with_seed(1);
        let payloads: Vec<_> = (0..MUTANTS).map(|_| mutant(&originals, rng)).collect();
        let text: String = payloads.iter().map(|bytes| const_hex::encode(bytes) + "\n").collect();
        fs::write(&lines, text).unwrap();
        let mut command = Command::new(&judge);
        let output = command.arg(codec).args(arguments).stdin(File::open(&lines).unwrap()).output();
        let theirs = String::from_utf8(output.unwrap().stdout).unwrap();
        assert_eq!(theirs.lines().count(), MUTANTS);
        assert!(["accepted", "rejected"].iter().all(|word| theirs.matches(word).count() > 300));

        let frames: Vec<_> = payloads.iter().map(|payload| frame(1, payload)).collect();
        let validate = cachescope(&format!("validate --json --codec {codec} {options}"));
        let findings = validate.stdin(frames.concat()).exits(1).json();
        let rejected = findings.iter().filter(|finding| finding["code"] == "casc.payload");
        let rejected: BTreeSet<_> = rejected.map(|f| f["offset"].as_u64().unwrap()).collect();
        let mut offset = 0;
        for ((payload, frame), theirs) in payloads.iter().zip(&frames).zip(theirs.lines()) {
            let end = offset + frame.len() as u64;
            let ours = if rejected.range(offset + 1..=end).next().is_some() {
                "rejected"
            } else {
                "accepted"
            };
            assert!(theirs == ours || theirs == "depends", "{codec} has {theirs} {payload:02x?}");
            offset = end;
        }
    }
}
