//! Edits: with `--set`, and with jq between `decode` and `encode`.

use std::fs;

use cachescope::codec::cacheprog::Request;
use cachescope::codec::casc::{self, Item, Stamp, WireVersion};
use cachescope::codec::loom::{self, Body, Compression, Message};
use serde_json::json;

use super::{decode, encode, sample, user_descriptor};
use crate::support::{cachescope, json_lines};

fn frame(payload: &[u8]) -> Vec<u8> {
    casc::encode_single(Stamp::Generation(1), payload).unwrap()
}

#[test]
fn set_changes_one_byte_of_the_sample() {
    let before = sample("cbor.bin");
    let mut after = before.clone();
    after[memchr::memmem::find(&before, b"price").unwrap() + 5] = 5;
    for (decoding, encoding) in [("--codec cbor", ""), ("", "--codec cbor"), ("", "")] {
        assert_eq!(encode(&format!("--set .price=5 {encoding}"), decode(decoding, &before)), after);
    }
}

#[test]
fn set_reaches_the_payload_of_every_kind_of_record() {
    fn message(body: Body<'_>, flags: u8) -> Vec<u8> {
        let mut message = Message::new(loom::MAP_PUT, 1, body);
        message.flags = flags;
        loom::encode(&message).unwrap()
    }
    fn with_value(value: &[u8]) -> Vec<u8> {
        message(Body::Split { map: b"m", key: b"Sk", value }, 0)
    }
    type Make = fn(&[u8]) -> Vec<u8>;
    let makers: [(&str, Make); 8] = [
        ("casc", |json| casc::encode_single(Stamp::FenceV4([7; 16]), json).unwrap()),
        ("casc", |json| {
            let items = [b"a", b"b"].map(|key| Item::new(key, Stamp::Fence([7; 16]), json));
            casc::encode_bulk(WireVersion::V3, &items).unwrap()
        }),
        ("loom", |json| [with_value(json), with_value(b"")].concat()),
        ("loom", |json| with_value(&[b"S", json].concat())),
        ("loom", |json| with_value(&Compression::Zstd.pack(json).unwrap())),
        ("loom", |json| {
            let bytes = &Compression::Lz4.pack(&[&[b'm'; 200], json].concat()).unwrap();
            message(Body::Whole { map_length: 200, key_length: 0, bytes }, 2)
        }),
        ("cas", |json| [b"\0\0\0\x01a\0\0\0", &[json.len() as u8][..], json].concat()),
        ("cacheprog", |json| {
            let mut wire = Vec::new();
            Request::put(1, &[1; 32], json).write(&mut wire, json).unwrap();
            wire
        }),
    ];
    for (index, (format, make)) in makers.into_iter().enumerate() {
        let before = make(br#"{"n": 7, "id":9007199254740993001, "t":[]}"#);
        let after = make(br#"{"n": 500, "id":9007199254740993001, "t":["a"]}"#);
        for codec in ["", "--codec json"] {
            let text = decode(&format!("--format {format} {codec}"), &before);
            assert_eq!(encode(r#"--set .n=500 --set .t=["a"]"#, text), after, "{index} {codec}");
        }
    }
}

#[test]
fn set_names_the_fields_of_a_descriptor() {
    let descriptor = user_descriptor();
    let edit = |payload: &[u8], change: &str| {
        let text = decode(&descriptor, &frame(payload));
        cachescope(&format!("encode {descriptor} --set")).arg(change).stdin(text).run()
    };
    // The name, a field that the descriptor lacks, and the ID: an order that no encoder would keep.
    let user = b"\x12\x03Ada\xf8\x07\x01\x08\x07";
    for (change, expected) in [
        (".id=9", &b"\x12\x03Ada\xf8\x07\x01\x08\x09"[..]),
        (".id=0", b"\x12\x03Ada\xf8\x07\x01\x08\x00"),
        (r#".name="Grace""#, b"\x12\x05Grace\xf8\x07\x01\x08\x07"),
        (".name=null", b"\xf8\x07\x01\x08\x07"),
        (".127=2", b"\x12\x03Ada\xf8\x07\x02\x08\x07"),
        (r#".at="1970-01-01T00:00:05Z""#, b"\x12\x03Ada\xf8\x07\x01\x08\x07\x22\x02\x08\x05"),
        (".at.nanos=3", b"\x12\x03Ada\xf8\x07\x01\x08\x07\x22\x02\x10\x03"),
    ] {
        let ran = edit(user, change);
        assert_eq!(ran.stdout, frame(expected), "{change}: {}", ran.stderr);
    }
    assert!(edit(user, ".nmae=1").stderr.contains("there is no .nmae, only .id .name"));
    assert!(edit(user, ".name=1").stderr.contains("1 does not fit shop.User.name"));
}

#[test]
fn set_refuses_what_it_cannot_do() {
    let json = decode("", &frame(br#"{"a":1}"#));
    for (change, input, complaint) in [
        (".b=1", &json[..], "line 1: cannot set .b: there is no .b, only .a"),
        (".a=1", &decode("", &frame(b"plain text")), "give --codec"),
        (".a=1", br#"{"format":"loom","opcode":1}"#, "no record has a payload"),
    ] {
        let ran = cachescope("encode --set").arg(change).stdin(input).exits(2);
        assert!(ran.stderr.contains(complaint), "{}", ran.stderr);
    }
    let ran = cachescope("encode no-such-file --set .a[=1").exits(2);
    assert!(ran.stderr.contains("at position 4: expected an index"), "{}", ran.stderr);
}

#[test]
fn an_edit_of_a_view_or_a_name_is_never_ignored() {
    for (name, complaint) in
        [("big-integer.jsonl", "`decoded` disagrees"), ("op.jsonl", "`op` disagrees")]
    {
        assert!(cachescope("encode").stdin(sample(name)).exits(2).stderr.contains(complaint));
    }
    let rounded = String::from_utf8(sample("big-integer.jsonl")).unwrap().replace("3002", "3000");
    assert_eq!(encode("", rounded), frame(br#"{"id":9007199254740993001}"#));
}

#[test]
fn an_edited_frame_of_version_4_gets_a_right_checksum_and_a_note() {
    let v4 = |payload| casc::encode_single(Stamp::FenceV4([7; 16]), payload).unwrap();
    let mut record = json_lines(&decode("", &v4(b"old"))).remove(0);
    assert_eq!(cachescope("encode").stdin(record.to_string()).exits(0).stderr, "");
    record["payload"] = json!("new");
    let ran = cachescope("encode").stdin(record.to_string()).exits(0);
    assert_eq!(ran.stdout, v4(b"new"));
    assert!(ran.stderr.contains("1 edited frame got a new checksum"), "{}", ran.stderr);
}

#[test]
fn set_keeps_the_old_side_and_the_tag_of_a_swap() {
    let root = tempfile::tempdir().unwrap();
    let profile = root.path().join("profile.toml");
    fs::write(&profile, "[opcodes]\nMAP_REPLACE_CAS = 9").unwrap();
    let options = format!("--profile {}", profile.display());
    let swap = |new| {
        let view = json!({"old": "S[1]", "new": new});
        encode(
            "",
            json!({"format": "loom", "opcode": 9, "codec": "cas", "decoded": view}).to_string(),
        )
    };
    assert_eq!(encode("--set .[0]=30", decode(&options, &swap("S[2]"))), swap("S[30]"));
}
