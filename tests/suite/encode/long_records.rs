//! Records whose payloads are spooled.

use cachescope::codec::cacheprog::Request;
use cachescope::codec::casc::{self, Item, Stamp, WireVersion};
use cachescope::codec::loom::{self, Body, Message};

use super::{SINGLE, SINGLE_WIRE, decode, encode};
use crate::support::cachescope;

/// Its base64 is longer than a record that is held.
fn long_bytes() -> Vec<u8> {
    let mut bytes = vec![0; 3_300_001];
    fastrand::Rng::with_seed(1).fill(&mut bytes);
    bytes
}

#[test]
fn a_long_record_of_each_format_comes_back() {
    let bytes = long_bytes();
    let items = [(b"a", &b"short"[..]), (b"b", &bytes), (b"c", b"")];
    let items = items.map(|(key, payload)| Item::new(key, Stamp::Generation(1), payload));
    let split = Body::Split { map: b"m", key: b"k", value: &bytes };
    let mut put = Vec::new();
    Request::put(1, &[1; 32], &bytes).write(&mut put, &bytes[..]).unwrap();
    for wire in [
        casc::encode_single(Stamp::FenceV4([7; 16]), &bytes).unwrap(),
        casc::encode_bulk(WireVersion::V1, &items).unwrap(),
        loom::encode(&Message::new(2, 1, split)).unwrap(),
        put,
    ] {
        let text = [SINGLE.as_bytes(), &decode("", &wire), SINGLE.as_bytes()].concat();
        assert!(encode("", text) == [SINGLE_WIRE, &wire, SINGLE_WIRE].concat());
    }
}

#[test]
fn no_escape_or_character_is_split_between_pieces() {
    let (escaped, plain) = (r#"\ud83d\ude00😀\\\"é\u00e9-"#, "😀😀\\\"éé-");
    let (count, padding) = (40_000, "x".repeat(4 << 20));
    let text =
        format!(r#"{{"payload":"{}{padding}","format":"casc","gen":1}}"#, escaped.repeat(count));
    let payload = plain.repeat(count) + &padding;
    assert!(
        encode("", text) == casc::encode_single(Stamp::Generation(1), payload.as_bytes()).unwrap()
    );
}

#[test]
fn long_content_is_wrapped_like_any_other() {
    use base64::Engine;
    let bytes = long_bytes();
    let frame = casc::encode_single(Stamp::Generation(1), &bytes).unwrap();
    let wrapped =
        |wrap| encode(&format!("--format casc --gen 1 --content - --wrap {wrap}"), &bytes);
    assert!(
        wrapped("base64") == (base64::prelude::BASE64_STANDARD.encode(&frame) + "\n").as_bytes()
    );
    let head = format!("*3\r\n$3\r\nSET\r\n$1\r\nk\r\n${}\r\n", frame.len());
    assert!(wrapped("resp --storage-key k") == [head.as_bytes(), &frame, b"\r\n"].concat());
}

#[test]
fn a_fault_in_a_long_record_has_its_line_and_writes_nothing_of_it() {
    let start =
        format!("{SINGLE}\n{{\"format\":\"casc\",\n\"payload_base64\":\"{}", "A".repeat(5 << 20));
    for (end, complaint) in [
        (&b"\",\n\"gen\":-1}"[..], "line 4: `gen` is -1"),
        (b"A\",\"gen\":1}", "line 3: `payload_base64` is not standard base64"),
        (b"\xff\",\"gen\":1}", "line 3: the text is not UTF-8"),
        (b"\n", "line 3: expected a closing quote"),
        (b"AA", "line 2: the input ends inside this record"),
    ] {
        let ran = cachescope("encode").stdin([start.as_bytes(), end].concat()).exits(2);
        assert!(ran.stderr.contains(complaint), "{}", ran.stderr);
        assert_eq!(ran.stdout, SINGLE_WIRE);
    }
}
