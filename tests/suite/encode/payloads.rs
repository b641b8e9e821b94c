//! What `validate --codec` says of payloads.

use cachescope::codec::casc::{self, Item, Stamp, WireVersion};
use serde_json::json;

use super::{decode, encode, sample, user_descriptor};
use crate::support::{cachescope, json_lines};

#[test]
fn the_samples_get_the_verdicts_of_their_libraries() {
    let validate =
        |codec, name| cachescope(&format!("validate --json --codec {codec}")).stdin(sample(name));
    assert_eq!(validate("cbor", "cbor-depth33.bin").exits(1).codes(), ["casc.payload"]);
    assert_eq!(
        validate("msgpack", "json-as-msgpack.bin").exits(0).codes(),
        ["casc.payload_trailing"]
    );
    let ran = validate(&format!("protobuf {}", user_descriptor()), "protobuf.rdb").exits(0);
    assert_eq!((ran.codes().len(), &ran.summary()["entries"]), (0, &json!({"hit": 4})));
}

#[test]
fn a_message_that_has_no_named_view_is_shown_by_number_and_comes_back() {
    let text = decode(&user_descriptor(), &sample("protobuf.rdb"));
    let mut records = json_lines(&text);
    assert!(records.len() == 4 && records.iter().all(|record| record["decoded"].is_object()));
    assert_eq!(encode(&user_descriptor(), &text), encode("", &text));
    for record in &mut records {
        record.as_object_mut().unwrap().retain(|name, _| !name.starts_with("payload"));
    }
    let frames = encode(&user_descriptor(), json!(records).to_string());
    let copies = json_lines(&decode(&user_descriptor(), &frames));
    assert!(copies.iter().map(|copy| &copy["decoded"]).eq(records.iter().map(|r| &r["decoded"])));
}

#[test]
fn a_warning_about_one_member_does_not_hide_an_error_in_another() {
    let items = [(b"a", &b"\x01\x02"[..]), (b"b", b"\xc1")];
    let items = items.map(|(key, payload)| Item::new(key, Stamp::Generation(1), payload));
    let bulk = casc::encode_bulk(WireVersion::V1, &items).unwrap();
    let ran = cachescope("validate --json --codec msgpack").stdin(bulk).exits(1);
    assert_eq!(ran.codes(), ["casc.payload"]);
}
