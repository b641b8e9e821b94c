//! Each cause in each format: alone, in a stream, and as a value under a key.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::json;

use super::{
    FORMATS, as_latin1, cause_in, first_finding, flipped, record, repaired, with_crlf,
    with_replacements,
};
use crate::support::redis::Server;
use crate::support::samples::{bulk, command, dump, frame, gzip, keys, random_record};
use crate::support::{cachescope, case, file_with};

const VALUE: &str = "{\n \"id\": 41,\n \"name\": \"crème\",\n \"price\": 9208,\n \"tags\": [\"timer9018\", \
                     \"mug2787\", \"tray8149\", \"tea9045\", \"tin12\", \"timer6303\", \"filter641\"]\n}";

/// Where the payload's length is.
fn length_at(format: &str) -> usize {
    match format {
        "v1" => 14,
        "loom" => 6,
        "cas" => 13,
        _ => 22,
    }
}

fn little_endian(format: &str, record: &[u8]) -> Vec<u8> {
    let others: &[(usize, usize)] = match format {
        "v1" => &[(6, 8)],
        "v4" => &[(26, 4)],
        "loom" => &[(2, 4), (11, 2)],
        "cas" => &[(0, 4)],
        _ => &[],
    };
    let mut bytes = record.to_vec();
    for &(at, width) in others.iter().chain(&[(length_at(format), 4)]) {
        bytes[at..at + width].reverse();
    }
    bytes
}

#[test]
fn damage_that_loses_nothing_is_named_and_undone() {
    for format in FORMATS {
        let original = record(format, VALUE);
        let longer = record(format, &VALUE.replace("tin12", &"tin".repeat(20)));
        for (cause, damaged) in [
            ("flipped_bit", flipped(&original, length_at(format) + 2, 2)),
            ("line_ends", with_crlf(&original)),
            ("latin1", as_latin1(&original)),
            ("little_endian", little_endian(format, &original)),
            ("newline_added", [&original[..], b"\n"].concat()),
            ("nul_terminated", [&original[..], b"\0"].concat()),
            ("overwritten", [&original, &longer[original.len()..]].concat()),
        ] {
            let basis = if format == "v4" { "proved" } else { "assumed" };
            for options in ["", "--one"] {
                let named = cause_in(&first_finding(options, &damaged));
                assert_eq!(named, format!("{cause} {basis}"), "{format} {options}");
                let restored = repaired(&format!("--restore=assumed {options}"), &damaged);
                assert!(restored == original, "{format} {cause} {options}");
            }
            // Bytes that were only added are dropped by any repair.
            let is_kept = damaged.starts_with(&original);
            for (options, is_back) in [("", is_kept), ("--restore", is_kept || format == "v4")] {
                let expected = if is_back { &original[..] } else { &[] };
                assert!(repaired(options, &damaged) == expected, "{format} {cause} {options}");
            }
        }
    }
}

#[test]
fn damage_that_loses_bytes_is_named_and_nothing_is_written() {
    for format in FORMATS {
        let original = record(format, VALUE);
        let longer = record(format, &VALUE.replace("9208", &"9".repeat(25)));
        let as_ascii = original.iter().map(|&byte| if byte > 127 { b'?' } else { byte });
        let without_nuls = original.iter().copied().filter(|&byte| byte != 0);
        let until_nul = original.iter().copied().take_while(|&byte| byte != 0);
        let middle = original.len() - 40;
        for (cause, damaged) in [
            ("cut", original[..middle].to_vec()),
            ("overwritten", [&original[..middle], &longer[middle..]].concat()),
            ("replaced_characters", with_replacements(&original)),
            ("replaced_characters", as_ascii.collect()),
            ("nuls_dropped", without_nuls.filter(|_| format != "v4").collect()),
            ("nul_terminated", until_nul.collect()),
        ] {
            if !damaged.is_empty() {
                let named = cause_in(&first_finding("", &damaged));
                assert_eq!(named, format!("{cause} assumed"), "{format}");
                assert!(repaired("--restore=assumed", &damaged).is_empty(), "{format} {cause}");
            }
        }
    }
}

#[test]
fn the_checksum_gives_a_frame_its_nuls_back() {
    for price in 0..300 {
        let original = record("v4", &format!(r#"{{"price":{price}}}"#));
        if price == 0 || original[26..30].contains(&0) {
            let damaged: Vec<_> = original.iter().copied().filter(|&byte| byte != 0).collect();
            assert_eq!(cause_in(&first_finding("", &damaged)), "nuls_dropped proved");
            assert_eq!(repaired("--restore", &damaged), original);
        }
    }
}

#[test]
fn every_bit_of_a_checksummed_frame_is_located() {
    let original = record("v4", r#"{"price":9208}"#);
    let places: Vec<_> =
        (0..original.len()).flat_map(|at| (0..8).map(move |bit| (at, bit))).collect();
    let values: Vec<_> = (places.iter())
        .map(|&(at, bit)| (keys(&format!("{at}.{bit}")).0, flipped(&original, at, bit)))
        .collect();
    let entries: Vec<_> = values.iter().map(|(key, value)| (&key[..], &value[..], None)).collect();
    let file = dump(&entries);
    let ran = cachescope("validate --json").stdin(&file).exits(1);
    assert_eq!(ran.summary()["causes"], json!({ "flipped_bit": places.len() }));
    for (finding, &(at, bit)) in ran.json().iter().zip(&places) {
        assert_eq!(
            (cause_in(finding), &finding["bit"]),
            ("flipped_bit proved".into(), &json!(bit))
        );
        let start = finding["offset"].as_u64().unwrap() as usize - at;
        assert_eq!(file[start..][..original.len()], flipped(&original, at, bit));
    }
}

#[test]
fn a_flipped_bit_is_shown_with_the_field_that_it_changed() {
    let original = record("v4", r#"{"id":41,"price":9208}"#);
    let message = |options, at| {
        let ran =
            cachescope(&format!("decode {options}")).stdin(flipped(&original, at, 0)).exits(1);
        ran.stderr
    };
    assert!(message("", 47).contains(".price: 9208, was 8208"));
    assert!(message("", 40).contains("the name .price, was .qrice"));
    assert!(!message("--no-bodies", 47).contains("8208"));
}

#[test]
fn a_frame_that_was_not_made_by_these_tests_comes_back() {
    let [damaged, original] = ["bin", "orig"]
        .map(|end| std::fs::read(case(&format!("damaged/v4.bit-payload.{end}"))).unwrap());
    assert_eq!(repaired("--restore", &damaged), original);
    let summary =
        cachescope("validate --json").arg(case("damaged/mangled-values.rdb")).exits(1).summary();
    let named: u64 = summary["causes"].as_object().unwrap().values().flat_map(|n| n.as_u64()).sum();
    assert_eq!((named, &summary["errors"]), (19, &json!(19)));
}

#[test]
fn in_a_long_frame_a_flipped_bit_is_only_assumed() {
    let original = record("v4", &format!("[{}1]", "1,".repeat(40_000)));
    let damaged = flipped(&original, 70_001, 1);
    let finding = first_finding("", &damaged);
    assert_eq!(
        (cause_in(&finding), &finding["offset"]),
        ("flipped_bit assumed".into(), &json!(70_001))
    );
    assert!(repaired("--restore", &damaged).is_empty());
    assert!(repaired("--restore=assumed", &damaged) == original);
}

#[test]
fn records_are_restored_in_their_places_in_a_stream() {
    let (single, items) = (record("v4", VALUE), bulk(&[("a", VALUE), ("b", VALUE)]));
    let sound = single.repeat(4);
    let original = [&sound[..], &single, &sound, &items, &sound, &single, &sound].concat();
    let (flip, crlf, newline) = (flipped(&single, 99, 3), with_crlf(&items), b"\n");
    let damaged =
        [&sound[..], &flip, &sound, &crlf, &sound, newline, &as_latin1(&single), &sound].concat();
    assert!(repaired("--restore=assumed", &damaged) == original);

    let plain = cachescope("repair --json").stdin(&damaged).exits(0).summary();
    assert_eq!(plain["restorable"], json!({ "proved": 2, "assumed": 1 }));
    assert_eq!(
        plain["causes"],
        json!({ "flipped_bit": 1, "line_ends": 1, "latin1": 1, "newline_added": 1 })
    );
    let report = cachescope("repair").stdin(&damaged).exits(0).stderr;
    assert!(report.contains("--restore would undo the damage of 2 findings"), "{report}");
}

#[test]
fn a_page_of_zeros_in_a_record_without_a_checksum_is_a_warning() {
    let value = format!("\"{0}{1}{0}\"", "a".repeat(100), "\0".repeat(4096));
    for format in FORMATS {
        let stream = [record(format, &value), record(format, "1").repeat(3)].concat();
        let codes = |options| cachescope(options).stdin(&stream).exits(0).codes();
        let expected = if format == "v4" { &[][..] } else { &["record.zero_page"] };
        assert_eq!(codes("validate --json"), expected, "{format}");
        assert!(codes("validate --json --codec raw").is_empty());
    }
}

#[test]
fn what_is_inside_quotes_is_the_value() {
    let quoted = format!("\"{}\"\n", STANDARD.encode(record("v4", VALUE)));
    assert_eq!(cause_in(&first_finding("--one", quoted.as_bytes())), "base64 proved");
    let summary = cachescope("validate --json").stdin(quoted).exits(0).summary();
    assert_eq!(summary["unwrapped"], json!(["quoted", "base64"]));
}

#[test]
fn a_payloads_wrapping_is_a_cause_only_where_none_is_expected() {
    let (original, wrapped) = (frame(1, VALUE.as_bytes()), frame(1, &gzip(VALUE.as_bytes())));
    assert_eq!(cause_in(&first_finding("--codec json", &wrapped)), "compressed assumed");
    assert_eq!(repaired("--restore=assumed --codec json", &wrapped.repeat(2)), original.repeat(2));
    assert_eq!(repaired("--restore=assumed", &wrapped), original);
    assert_eq!(repaired("--restore=assumed", &frame(1, &original)), original);
    assert_eq!(repaired("--restore=assumed", &wrapped.repeat(2)), wrapped.repeat(2));
    for options in ["--restore", "--restore=assumed --codec gzip+json"] {
        assert_eq!(repaired(options, &wrapped), wrapped);
    }
}

#[test]
fn cas_payloads_that_are_paired_by_their_looks_are_marked_and_counted() {
    let rng = &mut fastrand::Rng::with_seed(1);
    let mut records: Vec<_> = (0..90).map(|number| random_record("cas", number, rng)).collect();
    for damaged in [30, 60] {
        records[damaged][..4].fill(0xee);
    }
    // The count of the texts up to the end settles the pairs after the second place.
    let summary = cachescope("validate --json").stdin(records.concat()).exits(1).summary();
    assert_eq!((&summary["records"], &summary["assumed_pairs"]), (&json!(88), &json!(29)));
    let decoded = cachescope("decode --json").stdin(records.concat()).exits(1);
    assert_eq!(decoded.json().iter().filter(|record| record["pairing"] == "assumed").count(), 29);
    cachescope("encode").stdin(decoded.stdout).exits(0);
}

#[test]
#[ignore = "needs redis-server"]
fn a_value_on_a_server_is_explained_and_restored_only_by_commands_from_its_dump() {
    let (server, (key, _)) = (Server::start(), keys("a"));
    let original = frame(0, VALUE.as_bytes());
    let set = command(&[b"SET", &key, &STANDARD.encode(&original).into_bytes(), b"EX", b"900"]);
    let log = file_with(set);
    assert!(server.pipe(log.path()));
    let found = cachescope("validate --json").arg(server.url()).exits(1).summary();
    assert_eq!(found["causes"], json!({ "base64": 1 }));
    cachescope("repair --restore").arg(server.url()).exits(2);

    let commands = cachescope("repair --restore=assumed").arg(log.path()).exits(0).stdout;
    assert!(server.pipe(file_with(commands).path()));
    let restored = cachescope("decode --json").arg(server.url()).exits(0).json().remove(0);
    assert!(restored["payload"] == VALUE && restored["expires_at"].is_string(), "{restored}");
}

#[test]
fn diff_of_two_records_gives_the_bytes_and_fields_that_differ() {
    let original = record("v4", r#"{"id":41,"price":9208}"#);
    let diff = |options: &str, other: &[u8], code| {
        let files = [file_with(&original), file_with(other)];
        cachescope(options).arg(files[0].path()).arg(files[1].path()).exits(code)
    };
    assert_eq!(diff("diff --json", &original, 0).summary()["same"], 1);
    let change = diff("diff --json", &flipped(&original, 47, 0), 1).json().remove(0);
    let byte = json!({ "field": "payload", "offset": 47, "after_offset": 47, "before": "39", "after": "38" });
    assert_eq!(
        (&change["bytes"], &change["after"]["cause"]),
        (&json!([byte]), &json!("flipped_bit"))
    );
    assert_eq!(change["fields"], json!([{ "path": ".price", "before": 9208, "after": 8208 }]));
    let text = diff("diff", &record("v4", r#"{"id":41,"price":7}"#), 1).text();
    assert!(
        text.contains("payload length: 22 -> 19") && text.contains(".price: 9208 -> 7"),
        "{text}"
    );
    assert!(diff("diff", &original[..40], 1).text().contains("damaged (cut)"));
}
