//! Damage to a whole dump, log, capture or Go cache.

use std::fs;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::{as_latin1, cause_in, flipped, record, repaired, with_crlf, with_replacements};
use crate::support::samples::{command, dump, frame, gzip, keys};
use crate::support::{cachescope, file_with, fixture};

const VALUE: &[u8] = "{\n \"name\": \"crème\",\n \"price\": 1266\n}".as_bytes();

/// A dump with a checksum, of `count` values.
fn sound_dump(count: usize) -> Vec<u8> {
    let (names, value) = ((0..count).map(|number| keys(&number.to_string()).0), frame(200, VALUE));
    let names: Vec<_> = names.collect();
    let mut bytes = dump(&names.iter().map(|key| (&key[..], &value[..], None)).collect::<Vec<_>>());
    bytes.truncate(bytes.len() - 8);
    let checksum = crc_fast::checksum(crc_fast::CrcAlgorithm::Crc64Redis, &bytes);
    [bytes, checksum.to_le_bytes().into()].concat()
}

fn sound_log() -> Vec<u8> {
    (0..200).flat_map(|n| command(&[b"SET", &keys(&n.to_string()).0, &frame(200, VALUE)])).collect()
}

fn sound_capture() -> Vec<u8> {
    fs::read(fixture("loom/small.pcap")).unwrap()
}

/// The first finding about the file itself, and not about a value in it.
fn first_error(bytes: &[u8]) -> Value {
    let lines = cachescope("validate --json").arg(file_with(bytes).path()).run().json();
    let is_damage =
        |line: &Value| line["severity"] == "error" || line["code"] == "capture.truncated";
    lines.into_iter().find(|line| is_damage(line) && line["storage_key"].is_null()).unwrap()
}

fn restored_file(options: &str, bytes: &[u8]) -> Option<Vec<u8>> {
    let (directory, input) = (tempfile::tempdir().unwrap(), file_with(bytes));
    let output = directory.path().join("out");
    cachescope(&format!("repair {options}")).arg(input.path()).option("-o", &output).run();
    fs::read(output).ok()
}

#[test]
fn a_file_that_was_converted_as_text_comes_back() {
    let messages = record("loom", "\"crème\"").repeat(5);
    for (original, basis) in [
        (sound_dump(9), "proved"),
        (sound_log(), "assumed"),
        (sound_capture(), "assumed"),
        (messages, "assumed"),
    ] {
        for (cause, damaged) in
            [("latin1", as_latin1(&original)), ("line_ends", with_crlf(&original))]
        {
            if damaged != original {
                assert_eq!(cause_in(&first_error(&damaged)), format!("{cause} {basis}"));
                assert!(restored_file("--restore=assumed", &damaged).as_ref() == Some(&original));
                let is_back = restored_file("--restore", &damaged).as_ref() == Some(&original);
                assert_eq!(is_back, basis == "proved", "{cause}");
            }
        }
    }
}

#[test]
fn the_lengths_in_a_log_tell_which_line_ends_were_converted() {
    let original = sound_log();
    let lines = || {
        original.split(|&byte| byte == b'\n').map(|line| line.strip_suffix(b"\r").unwrap_or(line))
    };
    for line_end in [&b"\n"[..], b"\r\n"] {
        let damaged = lines().collect::<Vec<_>>().join(line_end);
        assert_eq!(cause_in(&first_error(&damaged)), "line_ends assumed");
        assert!(repaired("--restore=assumed", &damaged) == original);
    }
}

#[test]
fn a_flipped_bit_is_found_anywhere_in_a_dump() {
    let original = sound_dump(2);
    for at in (0..original.len()).step_by(7).chain([original.len() - 9, original.len() - 1]) {
        let damaged = flipped(&original, at, at as u32 % 8);
        let finding = first_error(&damaged);
        assert_eq!(
            (cause_in(&finding), &finding["offset"]),
            ("flipped_bit proved".into(), &json!(at))
        );
        assert!(repaired("--restore", &damaged) == original, "at {at}");
    }
}

#[test]
fn a_flipped_bit_in_a_long_dump_has_its_key_and_field() {
    let original = sound_dump(20_000);
    let at = original.len() - 14;
    let damaged = flipped(&original, at, 0);
    let message = first_error(&gzip(&damaged))["message"].to_string();
    assert!(
        message.contains("ns:19999") && message.contains(".price: 1266, was 1366"),
        "{message}"
    );
    let piped = cachescope("validate --json").stdin(&damaged).exits(1).json();
    let finding = piped.iter().find(|line| line["code"] == "rdb.checksum").unwrap();
    assert_eq!((cause_in(finding), &finding["offset"]), ("flipped_bit proved".into(), &json!(at)));
    assert!(repaired("--restore", &damaged) == original);
}

#[test]
fn a_file_that_has_lost_bytes_gets_its_cause_and_is_not_written() {
    for original in [sound_dump(200), sound_log(), sound_capture()] {
        let (mut zeroed, middle) = (original.clone(), original.len() / 2);
        zeroed[middle..middle + 1024].fill(0);
        for (cause, damaged) in [
            ("zeroed", zeroed),
            ("cut", original[..original.len() - 13].to_vec()),
            ("replaced_characters", with_replacements(&original)),
        ] {
            assert_eq!(cause_in(&first_error(&damaged)), format!("{cause} assumed"));
            assert_eq!(restored_file("--restore=assumed", &damaged), None, "{cause}");
        }
    }
    let two_bits = flipped(&flipped(&sound_dump(9), 100, 0), 300, 1);
    assert_eq!(cause_in(&first_error(&two_bits)), "null null");
    assert_eq!(restored_file("--restore=assumed", &two_bits), None);
}

#[test]
fn a_wrapped_or_sound_file_comes_out_as_it_was_written() {
    for original in [sound_dump(9), sound_log()] {
        for input in [gzip(&gzip(&original)), STANDARD.encode(&original).into(), original.clone()] {
            assert!(restored_file("--restore", &input).as_ref() == Some(&original));
        }
    }
    let summary = cachescope("validate --json").stdin(gzip(&gzip(&sound_dump(1)))).run().summary();
    assert_eq!(summary["unwrapped"], json!(["gzip", "gzip"]));
    let cut = gzip(&sound_dump(900));
    assert_eq!(restored_file("--restore", &cut[..cut.len() - 4]), None);
}

#[test]
fn the_name_of_a_go_output_proves_its_original() {
    let (output, action) = (VALUE.repeat(200), "ab".repeat(32));
    let id = const_hex::encode(Sha256::digest(&output));
    let (output_name, entry_name) = (format!("{}/{id}-d", &id[..2]), format!("ab/{action}-a"));
    let entry = format!("v1 {action} {id} {:20} {:20}\n", output.len(), 1);
    let zeroed = [&output[..100], &[0; 512], &output[612..]].concat();
    for (cause, damaged) in [
        ("line_ends proved", with_crlf(&output)),
        ("latin1 proved", as_latin1(&output)),
        ("cut assumed", output[..99].to_vec()),
        ("zeroed assumed", zeroed),
    ] {
        let directory = tempfile::tempdir().unwrap();
        let (cache, restored) = (directory.path().join("cache"), directory.path().join("restored"));
        for (name, bytes) in [(&output_name, &damaged[..]), (&entry_name, entry.as_bytes())] {
            fs::create_dir_all(cache.join(&name[..2])).unwrap();
            fs::write(cache.join(name), bytes).unwrap();
        }
        assert_eq!(cause_in(&cachescope("validate --json").arg(&cache).run().json()[0]), cause);
        cachescope("repair --restore").arg(&cache).option("-o", &restored).run();
        let expected = cause.ends_with("proved").then_some(&output);
        assert_eq!(fs::read(restored.join(&output_name)).ok().as_ref(), expected);
        assert_eq!(fs::read(cache.join(&output_name)).unwrap(), damaged);
    }
}
