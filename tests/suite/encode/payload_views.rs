//! Payloads that are wrapped, nested or hard to read, in each view and filter.

use std::io::Read;

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use cachescope::codec::loom::Compression;
use serde_json::json;

use crate::support::samples::{bulk, command, frame, gzip, keys, message};
use crate::support::{cachescope, fixture};

const VALUE: &[u8] = br#"{"name":"tea","tags":["green","green","green","green"],"price":7}"#;

/// [`VALUE`] in each wrapping, with the codec that reads it.
fn wrapped_values() -> Vec<(&'static str, Vec<u8>)> {
    let (mut zlib, mut snappy_stream) = (Vec::new(), Vec::new());
    flate2::read::ZlibEncoder::new(VALUE, Default::default()).read_to_end(&mut zlib).unwrap();
    snap::read::FrameEncoder::new(VALUE).read_to_end(&mut snappy_stream).unwrap();
    vec![
        ("gzip+json", gzip(VALUE)),
        ("zlib+json", zlib),
        ("zstd+json", Compression::Zstd.pack(VALUE).unwrap()),
        ("lz4+json", Compression::Lz4.pack(VALUE).unwrap()),
        ("snappy+json", snappy_stream),
        ("base64+json", STANDARD.encode(VALUE).into()),
        ("base64+gzip+json", URL_SAFE_NO_PAD.encode(gzip(VALUE)).into()),
        ("quoted+json", serde_json::to_vec(std::str::from_utf8(VALUE).unwrap()).unwrap()),
        ("casc+json", frame(1, VALUE)),
        ("snappy+json", snap::raw::Encoder::new().compress_vec(VALUE).unwrap()),
    ]
}

fn shown(options: &str, wire: impl AsRef<[u8]>) -> String {
    cachescope(&format!("decode {options}")).stdin(wire).exits(0).text()
}

#[test]
fn every_view_and_filter_sees_through_a_wrapping() {
    for (codec, payload) in wrapped_values() {
        let stream = [frame(1, &payload), frame(2, b"other"), frame(3, b"other")].concat();
        let table = shown("", &stream);
        assert!(table.contains(&format!(r#"{codec}? {{"name":"tea""#)), "{table}");
        assert!(shown("-v", &stream).contains(&format!("as {codec} (a guess")));
        assert_eq!(
            shown("--json --where .decoded.price==7", &stream).lines().count(),
            1,
            "{codec}"
        );
        assert_eq!(shown(r#"--json --grep "name":"tea""#, &stream).lines().count(), 1, "{codec}");

        let named = cachescope("decode --json").option("--codec", codec).stdin(frame(1, &payload));
        let named = named.exits(0);
        let record = &named.json()[0];
        assert_eq!((&record["codec"], &record["decoded"]["price"]), (&json!(codec), &json!(7)));
        assert_eq!(cachescope("encode").stdin(named.stdout).exits(0).stdout, frame(1, &payload));
    }
}

#[test]
fn a_named_wrapping_is_checked_within_the_limit() {
    let codes = |options: &str, payload: &[u8]| {
        cachescope(&format!("validate --json {options}")).stdin(frame(1, payload)).run().codes()
    };
    assert_eq!(codes("--codec gzip+json", &gzip(VALUE)), [""; 0]);
    assert_eq!(codes("--codec gzip+json", VALUE), ["casc.payload"]);
    assert_eq!(codes("--codec gzip+json", &gzip(&VALUE[1..])), ["casc.payload"]);
    assert_eq!(codes("--codec gzip+json --max-unpacked 10", &gzip(VALUE)), ["input.limit"]);
    assert!(shown("--max-unpacked 10", frame(1, &gzip(VALUE))).contains("hex 1f 8b"));
    cachescope("validate --codec rar+json").exits(2);
}

#[test]
fn an_edit_puts_the_wrapping_back_on() {
    let record = shown("--json --codec auto", frame(1, &gzip(VALUE)));
    let edited = cachescope("encode --set .price=8").stdin(record).exits(0).stdout;
    assert_eq!(
        shown("--json --codec gzip+json --where .decoded.price==8", edited).lines().count(),
        1
    );
}

#[test]
fn words_that_happen_to_be_base64_stay_words() {
    for word in ["password", "exchange", "greenhouses1", "\"eyesight\""] {
        assert!(shown("", frame(1, word.as_bytes())).ends_with(&format!(" {word}\n")), "{word}");
    }
}

#[test]
fn a_namespace_has_its_own_protobuf_message() {
    let payload = frame(1, b"\x08\x07\x12\x03Ada");
    let other = b"cas:v1:val:s:5:other:a";
    let log = [command(&[b"SET", &keys("a").0, &payload]), command(&[b"SET", other, &payload])];
    let run = cachescope("decode --json --codec protobuf --message ns=shop.User");
    let run = run.option("--descriptor", fixture("editing/protobuf.desc"));
    let records = run.stdin(log.concat()).exits(0).json();
    assert_eq!(
        (&records[0]["decoded"]["name"], &records[1]["decoded"]["2"]),
        (&json!("Ada"), &json!("Ada"))
    );
}

#[test]
fn each_field_of_a_payload_is_mapped_to_its_bytes() {
    let descriptor = fixture("editing/protobuf.desc");
    let named = format!("--descriptor {} --message shop.User", descriptor.display());
    for (options, payload, row) in [
        ("", &br#"{"a":[1, 23]}"#[..], "27 .a[1] 32 33 23"),
        ("", b"\xa1\x61a\x82\x01\x18\x20", "23 .a[1] 18 20 32"),
        ("", b"\x81\xa1a\x92\x01\xcc\xff", "23 .a[1] cc ff 255"),
        ("", b"\x08\x07\x22\x02\x08\x05", r#"22 ."4"."1" 08 05 5"#),
        (&named, b"\x08\x07\x12\x03Ada", r#"20 .name 12 03 41 64 61 "Ada""#),
    ] {
        let view = shown(&format!("-v {options}"), frame(1, payload));
        let is_row = |line: &str| line.split_whitespace().eq(row.split(' '));
        assert!(view.lines().any(is_row), "{view}");
    }
}

#[test]
fn a_table_has_times_big_integers_and_keys_of_bytes_readable() {
    for (payload, readable) in [
        (&b"\x91\xd6\xff\x65\x53\xf1\x00"[..], r#"["2023-11-14T22:13:20Z"]"#),
        (b"\x91\xd7\xff\x77\x35\x94\x00\x65\x53\xf1\x00", r#"["2023-11-14T22:13:20.5Z"]"#),
        (b"\xa1\x61t\xc1\x1a\x65\x53\xf1\x00", r#"{"t":"2023-11-14T22:13:20Z"}"#),
        (b"\xa1\x61n\xc2\x49\x01\0\0\0\0\0\0\0\0", r#"{"n":18446744073709551616}"#),
        (b"\xa1\x61n\xc3\x49\x01\0\0\0\0\0\0\0\0", r#"{"n":-18446744073709551617}"#),
        (b"\xa1\x42ok\xf5", r#"{"$bytes:ok":true}"#),
    ] {
        let table = shown("", frame(1, payload));
        assert!(table.contains(readable), "{table}");
    }
    let made =
        cachescope(r#"encode --format casc --gen 1 --codec cbor --decoded {"$base64:b2s=":true}"#);
    assert_eq!(made.exits(0).stdout, frame(1, b"\xa1\x42ok\xf5"));
}

#[test]
fn a_member_that_a_later_one_replaces_is_marked_and_not_written_raw() {
    let wire = bulk(&[("a", "first"), ("b", "B"), ("a", "last")]);
    assert!(shown("", &wire).contains("a (replaced), b, a"));
    assert_eq!(shown("-v", &wire).matches("replaced by a later item").count(), 1);
    assert_eq!(shown("--raw", &wire), "Blast");
    let record = shown("--json", &wire);
    assert_eq!(record.matches(r#"{"key":"a","replaced":true,"#).count(), 1);
    assert_eq!(cachescope("encode").stdin(record).exits(0).stdout, wire);
}

#[test]
fn a_swap_in_a_message_is_guessed_without_a_profile() {
    let table = shown("", message(5, 1, "Sk", b"\0\0\0\x03a|b\0\0\0\x01c"));
    assert!(table.contains(r#"cas? {"old":"a|b","new":"c"}"#), "{table}");
}
