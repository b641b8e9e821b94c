//! `cachescope encode`.

use std::fs;
use std::io::{Read, Write};
use std::process::Stdio;

use cachescope::codec::cacheprog::Request;
use cachescope::codec::cas;
use cachescope::codec::casc::{self, Item, Stamp, WireVersion};
use cachescope::codec::loom::{self, Body, Message};
use fastrand::Rng;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::{SINGLE, SINGLE_WIRE, decode, encode};
use crate::support::{cachescope, corpus, json_lines};

fn some_text(random: &mut Rng) -> String {
    let pieces = ["a", "plain text", "\"", "\\", "\n", "\0", "\u{7f}", "é", "東", "😀", "|", "{}"];
    (0..random.usize(..12)).map(|_| pieces[random.usize(..pieces.len())]).collect()
}

fn some_bytes(random: &mut Rng) -> Vec<u8> {
    match random.bool() {
        true => some_text(random).into(),
        false => (0..random.usize(..40)).map(|_| random.u8(..)).collect(),
    }
}

fn some_record(format: &str, id: i64, random: &mut Rng) -> Vec<u8> {
    let [first, second, third] = [(); 3].map(|()| some_bytes(random));
    let stamp = match random.bool() {
        true => Stamp::Generation(random.u64(..) >> random.u32(..64)),
        false => Stamp::Fence(random.u128(1..).to_be_bytes()),
    };
    match format {
        "casc" if random.u8(..4) == 0 => {
            casc::encode_single(Stamp::FenceV4(random.u128(1..).to_be_bytes()), &first).unwrap()
        }
        "casc" if random.bool() => casc::encode_single(stamp, &first).unwrap(),
        "casc" => {
            let key = [b"k", &second[..]].concat();
            let items = vec![Item::new(&key, stamp, &first); random.usize(..3)];
            casc::encode_bulk(stamp.wire_version(), &items).unwrap()
        }
        "loom" => {
            let body = match random.bool() {
                true => Body::Split { map: &first, key: &second, value: &third },
                false => Body::Whole { map_length: 200, key_length: 9, bytes: &first },
            };
            let mut message = Message::new(random.u8(..), random.i32(..), body);
            (message.flags, message.status) = (random.u8(1..), random.u8(..));
            loom::encode(&message).unwrap()
        }
        "cas" => cas::encode(cas::Swap::new(&some_text(random), &some_text(random))).unwrap(),
        _ => {
            let mut wire = Vec::new();
            Request::put(id, &[id as u8; 32], &first).write(&mut wire, &first[..]).unwrap();
            wire
        }
    }
}

#[test]
fn what_decode_prints_comes_back_byte_for_byte() {
    let mut random = Rng::with_seed(1);
    for format in ["casc", "loom", "cas", "cacheprog"] {
        let wire: Vec<_> = (1..1500).flat_map(|id| some_record(format, id, &mut random)).collect();
        for options in ["", "--codec auto"] {
            let text = decode(&format!("--format {format} {options}"), &wire);
            assert!(encode("", text) == wire, "{format} {options}");
        }
    }
    assert_eq!(encode("", decode("--format cas --one", b"old|new")), b"old|new");
}

#[test]
#[cfg_attr(not(has_corpus), ignore = "needs the corpus")]
fn transcripts_of_the_real_go_command_come_back() {
    let pairs = json_lines(&fs::read(corpus("cacheprog/expected.jsonl")).unwrap());
    assert_eq!(pairs.len(), 10);
    for name in pairs.iter().map(|pair| pair["name"].as_str().unwrap()) {
        let read = |side| fs::read(corpus(&format!("cacheprog/{name}.{side}"))).unwrap();
        let (requests, responses) = (read("requests"), read("responses"));
        assert!(encode("", decode("", &requests)) == requests, "{name}");
        assert_eq!(json_lines(&encode("", decode("", &responses))), json_lines(&responses));
    }
}

#[test]
fn records_are_read_however_they_were_saved() {
    let lines = format!("{SINGLE}\n{SINGLE}\n");
    let value: Value = serde_json::from_str(SINGLE).unwrap();
    let utf16 = |unit: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{lines}").encode_utf16().flat_map(unit).collect()
    };
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(lines.as_bytes()).unwrap();
    let variants: [Vec<u8>; 10] = [
        format!("{SINGLE}{SINGLE}").into(),
        format!("\r\n{SINGLE}\r\n\r\n  {SINGLE}\r\n\r\n").into(),
        format!("\u{feff}{SINGLE}\n\u{feff}{SINGLE}\n").into(),
        format!("{value:#}\n{value:#}").into(),
        format!("{:#}", json!([value, value])).into(),
        lines.replace("ö", r"\u00F6").replace("casc", "CASC").replace(":7", ":\"7\"").into(),
        lines.replace(":7", ":7.0,\"fence\":null").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        gzip.finish().unwrap(),
    ];
    for text in variants {
        assert_eq!(encode("", &text), SINGLE_WIRE.repeat(2), "{}", text.escape_ascii());
    }
    assert!(["", " \n", "[]"].iter().all(|nothing| encode("", nothing).is_empty()));
}

#[test]
fn a_refusal_names_the_line_and_the_field_and_leaves_no_file() {
    let root = TempDir::new().unwrap();
    let put = format!(r#""format":"cacheprog","id":1,"command":"put","action_id":"{:064}""#, 0);
    let (frame, message) = (r#""format":"casc","gen":1"#, r#""format":"loom","opcode":2"#);
    for (fields, complaint) in [
        (format!(r#"{frame},"paylod":"a""#), r#"unknown field "paylod""#),
        (format!(r#"{frame},"Payload":"a""#), "did you mean `payload`"),
        (format!(r#"{frame},"payload":"a","old":"b""#), r#"unknown field "old""#),
        (format!(r#"{frame},"payload":"a","gen":2"#), "duplicate field `gen`"),
        (format!(r#"{frame},"payload":"a","payload_base64":"YQ==""#), "`payload` is given both"),
        (format!(r#"{frame},"payload_base64":"Y""#), "`payload_base64` is \"Y\", expected"),
        (format!(r#"{frame},"payload":{{}}"#), "`payload` is {}, expected a string"),
        (format!(r#"{frame},"payload_length":5"#), "--no-bodies"),
        (format!(r#"{frame},"payload":"a","version":3"#), "`gen` does not fit"),
        (format!(r#"{frame},"payload":"a","version":2"#), "`version` is 2, expected 1, 3 or 4"),
        (format!(r#"{frame},"payload":"[1]","codec":"json","decoded":[2]"#), "`decoded` disagrees"),
        (format!(r#"{frame},"decoded":[2]"#), "add `codec`"),
        (frame.into(), "`payload` is missing"),
        (r#""format":"casc","gen":18446744073709551616"#.into(), "`gen` is 18446744073709551616"),
        (r#""format":"casc","gen":1e18,"payload":"""#.into(), "`gen` is 1e18"),
        (format!(r#""format":"casc","fence":"{:032}","payload":"""#, 0), "`fence`"),
        (r#""format":"casc","items":[{"key":"","gen":1,"payload":""}]"#.into(), "`key`"),
        (
            format!(r#"{message},"flags":256"#),
            "`flags` is 256, expected a whole number from 0 to 255",
        ),
        (format!(r#"{message},"map":"{}""#, "m".repeat(256)), "map has 256 bytes"),
        (format!(r#"{message},"redacted":true"#), "--show-secrets"),
        (format!(r#"{message},"value_length":3"#), "--no-bodies"),
        (r#""format":"loom","op":"MAP_GET""#.into(), "--profile"),
        (r#""format":"loom","op":"MAP_PUT","opcode":3"#.into(), "`op` disagrees"),
        (format!(r#"{message},"op":"MAP_DELETE""#), "`op` disagrees"),
        (
            format!(r#"{message},"status_name":"BUSY""#),
            "`status_name` is \"BUSY\", expected a name",
        ),
        (format!(r#"{frame},"items":[]"#), "`gen` is no field of a CASC bulk"),
        (r#""format":"casc","items":5"#.into(), "`items`"),
        (
            r#""format":"casc","items":[{"key":"k","gen":1}]"#.into(),
            "item \"k\": `payload` is missing",
        ),
        (r#""format":"casc","version":4,"items":[]"#.into(), "no bulk"),
        (r#""format":"casc","damaged":true,"bytes":"CASC""#.into(), "--damaged"),
        (r#""type":"summary","records":1"#.into(), "are no records"),
        (format!(r#"{frame},"payload":"\ud800""#), "`payload` has \\ud800"),
        (r#""format":"cas","old":"a","new_base64":"/w==""#.into(), "`new_base64` is not UTF-8"),
        (r#""format":"cas","old":"a|","new":"b","legacy":true"#.into(), "`legacy`"),
        (format!(r#"{put},"body":"a","output_id":"{:064}""#, 0), "the body's SHA-256"),
        (format!(r#"{put},"body_size":5"#), "`body_size`"),
        (format!(r#"{put},"extra":{{"bodysize":5}}"#), "`extra`"),
        (r#""format":"cacheprog","id":1,"time":"2026-03-01 02:15:00Z""#.into(), "`time`"),
        (format!(r#"{message},"flags":NaN"#), "found `NaN"),
        (r#""old":"a","new":"b""#.into(), "`format` is missing"),
        (r#""format":"cas","old":"a"#.into(), "ends inside this record"),
        (r#""format":"cas",,"#.into(), "expected a field's name"),
    ] {
        let run = cachescope("encode -o").arg(root.path().join("out.bin"));
        let ran = run.stdin(format!("{SINGLE}\n\n{{{fields}}}")).exits(2);
        assert!(
            ran.stderr.contains("line 3: ") && ran.stderr.contains(complaint),
            "{}",
            ran.stderr
        );
        assert_eq!(fs::read_dir(root.path()).unwrap().count(), 0);
    }
}

#[test]
fn the_line_of_a_refusal_is_the_fields_own_however_far_in() {
    let text = format!("{SINGLE}\n").repeat(50_000) + "{\n\"format\": \"cas\",\n\"old\": 1\n}";
    assert!(cachescope("encode").stdin(text).exits(2).stderr.contains("line 50003: `old`"));
    let shift_jis = b"\n{\"format\":\"cas\",\"old\":\"\x83\\\x83G\",\"new\":\"\"}";
    assert!(
        cachescope("encode")
            .stdin(shift_jis)
            .exits(2)
            .stderr
            .contains("line 2: the text is not UTF-8")
    );
}

#[test]
fn no_damage_to_the_text_is_a_crash() {
    let mut random = Rng::with_seed(2);
    let wire = casc::encode_bulk(WireVersion::V1, &[Item::new(b"k", Stamp::Generation(1), b"[1]")]);
    let text = [b"[", &decode("--codec json", &wire.unwrap())[..], b"]"].concat();
    for at in 1..text.len() {
        cachescope("encode").stdin(&text[..at]).exits(2);
        let mut changed = text.clone();
        changed[at] = *random.choice(b"\"\\{}[],:0-e \xff").unwrap();
        assert!(matches!(cachescope("encode").stdin(changed).run().code, 0 | 2));
    }
    let deep = format!(
        r#"{{"format":"casc","gen":1,"codec":"cbor","decoded":{}{}}}"#,
        "[".repeat(1 << 20),
        "]".repeat(1 << 20)
    );
    assert!(cachescope("encode").stdin(deep).exits(2).stderr.contains("less nesting"));
}

#[test]
fn decoded_stands_for_the_bytes_in_each_codec() {
    for (codec, view, payload) in [
        ("json", r#"{"a": [1, 2]}"#, &br#"{"a":[1,2]}"#[..]),
        ("json", "null", b"null"),
        ("cbor", r#"{"a":1}"#, b"\xa1aa\x01"),
        ("msgpack", r#"{"a":1}"#, b"\x81\xa1a\x01"),
        ("protobuf", r#"{"1":150}"#, b"\x08\x96\x01"),
        ("text", r#""é""#, "é".as_bytes()),
    ] {
        let expected = casc::encode_single(Stamp::Generation(1), payload).unwrap();
        let record = format!(r#"{{"format":"casc","gen":1,"codec":"{codec}","decoded":{view}}}"#);
        assert_eq!(encode("", record), expected);
        let from_flags = cachescope("encode --format casc --gen 1 --codec").arg(codec);
        assert_eq!(from_flags.option("--decoded", view).exits(0).stdout, expected);
    }
}

#[test]
fn compressed_messages_and_swaps_come_back_from_their_views() {
    let root = TempDir::new().unwrap();
    let profile = root.path().join("profile.toml");
    let options = format!("--profile {}", profile.display());
    let records = json!([
        {"format": "loom", "op": "map_put", "map": "m".repeat(200), "value_base64": "/wA="},
        {"format": "loom", "op": "MAP_REPLACE_CAS", "codec": "cas", "decoded": {"old": "a", "new": "b"}},
        {"format": "loom", "opcode": 2, "map": "users", "key": "Sa", "value": "Sb"},
    ]);
    let records = &records.to_string();
    for (covers, method) in [("value", "lz4"), ("value", "zstd"), ("body", "zstd")] {
        let table = format!("[compression]\nlz4 = 2\nzstd = 4\ncovers = '{covers}'");
        fs::write(&profile, format!("[opcodes]\nMAP_REPLACE_CAS = 9\n{table}")).unwrap();
        let wire = encode(&format!("{options} --compression {method}"), records);
        let text = decode(&options, &wire);
        assert_eq!(encode("", &text), wire);

        let mut views = json_lines(&text);
        assert!(views.iter().all(|view| view["compression"] == method), "{views:?}");
        for view in &mut views {
            view.as_object_mut().unwrap().retain(|name, _| !name.ends_with("_base64"));
        }
        assert_eq!(encode("", json!(views).to_string()), wire);
    }
    let ran = cachescope("encode --compression lz4").stdin(records).exits(2);
    assert!(ran.stderr.contains("--profile"));
}

#[test]
fn old_and_new_make_the_value_of_a_message_a_swap() {
    let profile = crate::support::file_with("[opcodes]\nMAP_REPLACE_CAS = 9");
    let expected = b"\xdc\x09\0\0\0\0\0\0\0\x0b\0\0\x01\0\0\x02k\0\0\0\x01a\0\0\0\x01b";
    for opcode in ["--opcode 9".into(), format!("--profile {}", profile.path().display())] {
        assert_eq!(
            encode(&format!("--format loom {opcode} --key k --old a --new b"), ""),
            expected
        );
    }
    for (flags, complaint) in [
        ("--opcode 9 --old a", "`new` is missing"),
        ("--opcode 9 --old a --new b --value c", "`value`"),
        ("--old a --new b", "`opcode` is missing"),
    ] {
        let ran = cachescope(&format!("encode --format loom {flags}")).exits(2);
        assert!(ran.stderr.contains(complaint), "{}", ran.stderr);
    }
}

#[test]
fn flags_alone_make_a_record_in_any_wrapping() {
    let swap = |wrap| encode(&format!("--format cas --old a --new -b --wrap {wrap}"), "");
    assert_eq!(swap("raw"), b"\0\0\0\x01a\0\0\0\x02-b");
    assert_eq!(swap("hex"), b"0000000161000000022d62\n");
    assert_eq!(swap("base64"), b"AAAAAWEAAAACLWI=\n");
    let message =
        encode("--format loom --opcode 0x02 --correlation-id -1 --key k --content -", b"\xff");
    assert_eq!(message, b"\xdc\x02\xff\xff\xff\xff\0\0\0\x02\0\0\x01\0\0\x02k\xff");
    cachescope("encode --old a --new b").exits(2);
}

#[test]
fn a_record_is_written_as_soon_as_it_has_arrived() {
    let mut command = cachescope("encode").command;
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    writeln!(child.stdin.as_mut().unwrap(), "{SINGLE}").unwrap();
    let mut wire = [0; SINGLE_WIRE.len()];
    child.stdout.as_mut().unwrap().read_exact(&mut wire).unwrap();
    assert_eq!(wire, SINGLE_WIRE);
    assert!(child.wait().unwrap().success());
}
