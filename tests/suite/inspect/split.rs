//! `cachescope split`

use std::collections::BTreeMap;
use std::path::Path;

use cachescope::codec::casc::{self, Item, Stamp, WireVersion};
use serde_json::Value;
use tempfile::TempDir;

use crate::support::recording::*;
use crate::support::{cachescope, json_lines};

fn files(directory: &Path) -> BTreeMap<String, Vec<Value>> {
    let read = |entry: std::fs::DirEntry| {
        let records = json_lines(&std::fs::read(entry.path()).unwrap());
        (entry.file_name().into_string().unwrap(), records)
    };
    std::fs::read_dir(directory).unwrap().map(|entry| read(entry.unwrap())).collect()
}

fn split(by: &str, input: &[u8]) -> BTreeMap<String, Vec<Value>> {
    let parent = TempDir::new().unwrap();
    let output = parent.path().join("out");
    cachescope("split").option("--by", by).option("-o", &output).stdin(input).exits(0);
    assert_eq!(std::fs::read_dir(parent.path()).unwrap().count(), 1);
    files(&output)
}

fn sizes(by: &str, input: &[u8]) -> String {
    split(by, input).iter().map(|(name, records)| format!("{name}={} ", records.len())).collect()
}

#[test]
fn each_file_has_its_keys_records_in_order() {
    let mut random = fastrand::Rng::with_seed(3);
    let put = |id| message(PUT, id, "m", &format!("k{}", random.u32(..6000)), b"value");
    let input: Vec<_> = (0..12_000).flat_map(put).collect();
    let mut expected = BTreeMap::<_, Vec<_>>::new();
    for record in cachescope("decode --json").stdin(&input).exits(0).json() {
        expected
            .entry(format!("{}.jsonl", record["key"].as_str().unwrap()))
            .or_default()
            .push(record);
    }
    assert!(split("key", &input) == expected);
}

#[test]
fn a_capture_splits_four_ways() {
    let mut capture = Capture::new(5701);
    capture.send(0, &message(PUT, 1, "", "../x", b"v")).reply(0, &message(OK, 1, "", "", b""));
    capture.send(0, &message(CLEAR, 2, "m", "", b""));
    assert_eq!(sizes("key", &capture.bytes), "%2E.%2Fx.jsonl=2 @none.jsonl=1 ");
    assert_eq!(sizes("namespace", &capture.bytes), "@empty.jsonl=2 m.jsonl=1 ");
    assert_eq!(sizes("op", &capture.bytes), "0x06.jsonl=1 0x70.jsonl=1 MAP_PUT.jsonl=1 ");
    assert!(
        sizes("flow", &capture.bytes).starts_with("127.0.0.1%3A40000%3E127.0.0.1%3A5701.jsonl=2 ")
    );
}

#[test]
fn a_bulk_goes_once_to_each_of_its_members() {
    let items = [b"a", b"b", b"a"].map(|key| Item::new(key, Stamp::Generation(1), b"x"));
    let bulk = casc::encode_bulk(WireVersion::V1, &items).unwrap();
    assert_eq!(sizes("key", &bulk), "a.jsonl=1 b.jsonl=1 ");
}

#[test]
fn an_earlier_split_is_not_overwritten() {
    let output = TempDir::new().unwrap();
    let run = |input: &[u8]| cachescope("split --by key").option("-o", output.path()).stdin(input);
    run(&message(PUT, 1, "m", "k", b"first")).exits(0);
    let before = files(output.path());
    run(&[message(PUT, 1, "m", "k", b"second"), message(PUT, 2, "m", "new", b"")].concat())
        .exits(2);
    assert_eq!(files(output.path()), before);
}
