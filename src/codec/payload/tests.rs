use super::*;

fn view(codec: Codec, bytes: &[u8]) -> String {
    String::from_utf8(Codecs::default().view(codec, bytes).unwrap().unwrap().json).unwrap()
}

fn hex(digits: &str) -> Vec<u8> {
    const_hex::decode(digits.replace(' ', "")).unwrap()
}

#[test]
fn views_come_back_from_their_bytes() {
    let shared = r#"{"a":[1,-200,1.5,0.30000000000000004,true,null,18446744073709551615,-9223372036854775808],"b":{"$base64":"/w=="},"c":{"$float":"inf"}}"#;
    for (codec, text) in [
        (Codec::Json, r#"{"id":123456789012345678901234567890}"#),
        (Codec::Cbor, shared),
        (Codec::Cbor, r#"[{"$tag":1,"$value":7},{"$simple":23},-18446744073709551616]"#),
        (Codec::Msgpack, shared),
        (Codec::Msgpack, r#"{"$ext":-1,"$base64":"AAAAAQ=="}"#),
        (Codec::Protobuf, r#"{"1":150,"2":["a","b"],"3":{"1":{"$fixed32":7}}}"#),
    ] {
        assert_eq!(view(codec, &Codecs::default().encode(codec, text).unwrap()), text);
    }
    for codec in [Codec::Cbor, Codec::Msgpack, Codec::Protobuf] {
        let refusal = Codecs::default().encode(codec, r#"{"1":18446744073709551616}"#).unwrap_err();
        assert!(refusal.contains("does not fit in 64 bits"));
    }
}

#[test]
fn published_examples_are_read() {
    assert_eq!(view(Codec::Cbor, &hex("bf 01 9f02ff 6161 f93e00 ff")), r#"{"1":[2],"a":1.5}"#);
    assert_eq!(view(Codec::Msgpack, &hex("82 a161 d080 01 c0")), r#"{"a":-128,"1":null}"#);
    assert_eq!(view(Codec::Protobuf, &hex("08 9601")), r#"{"1":150}"#);
}

#[test]
fn a_view_of_a_million_nested_arrays_meets_the_limit() {
    for (codec, byte) in
        [(Codec::Json, b'['), (Codec::Cbor, 0x81), (Codec::Msgpack, 0x91), (Codec::Protobuf, 0x0b)]
    {
        let (bytes, mut out) = (vec![byte; 1_000_000], b"kept".to_vec());
        assert_eq!(Codecs::default().view(codec, &bytes).unwrap_err(), PayloadError::TooDeep);
        assert_eq!(Codecs::default().write_view(codec, &bytes, &mut out), None);
        assert_eq!(out, b"kept");
    }
}

#[test]
fn only_what_the_go_codec_rejects_is_malformed() {
    let repeated = |byte: &str, count, last: &str| hex(&(byte.repeat(count) + last));
    let nested_json = |depth| ("[".repeat(depth) + &"]".repeat(depth)).into_bytes();
    for (codec, served, rejected) in [
        (Codec::Json, nested_json(10_000), nested_json(10_001)),
        (Codec::Json, b"\"\xff\\ud800\"".into(), b"\xef\xbb\xbf1".into()),
        (Codec::Cbor, repeated("81", 32, "00"), repeated("81", 33, "00")),
        (Codec::Cbor, repeated("c6", 33, "00"), repeated("c6", 34, "00")),
        (
            Codec::Cbor,
            [hex("9a00020000"), vec![0; 131_072]].concat(),
            [hex("9a00020001"), vec![0; 131_073]].concat(),
        ),
        (Codec::Cbor, hex("c1 01"), hex("c1 6161")),
        (Codec::Cbor, hex("c2 4101"), hex("c2 01")),
        (Codec::Cbor, hex("f820"), hex("f81f")),
        (Codec::Cbor, hex("41ff"), hex("61ff")),
        (Codec::Cbor, hex("80"), hex("9b ffffffffffffffff")),
        (Codec::Msgpack, repeated("91", 5000, "00"), repeated("91", 5000, "")),
        (Codec::Msgpack, hex("a1ff"), hex("dd ffffffff")),
        (Codec::Protobuf, hex(""), hex("0a ffffffff0f")),
        (Codec::Protobuf, hex("0b 0c"), hex("0b 14")),
    ] {
        assert_eq!(Codecs::default().check(codec, &served), Ok(()), "{codec:?}");
        let verdict = Codecs::default().check(codec, &rejected);
        assert!(matches!(verdict, Err(PayloadError::Malformed { .. })), "{codec:?} {verdict:?}");
    }
    let trailing = Codecs::default().check(Codec::Msgpack, br#"{"ID":1}"#);
    assert_eq!(trailing, Err(PayloadError::Trailing { offset: 1 }));
    assert_eq!(
        Codecs::new(Some(2), None).check(Codec::Json, b"[[[]]]"),
        Err(PayloadError::TooDeep)
    );
}

fn set(codec: Codec, bytes: &[u8], change: &str) -> Result<Vec<u8>, String> {
    Codecs::default().set(codec, bytes, &change.parse().unwrap())
}

#[test]
fn a_field_keeps_its_type_and_width_where_the_value_fits() {
    use Codec::*;
    for (codec, before, change, after) in [
        (Cbor, "81 190007", ".[0]=5", "81 190005"),
        (Cbor, "81 190007", ".[0]=-2.0", "81 390001"),
        (Cbor, "81 07", ".[0]=300", "81 19012c"),
        (Cbor, "81 07", ".[0]=1.5", "81 fb3ff8000000000000"),
        (Cbor, "81 f93c00", ".[0]=2", "81 f94000"),
        (Cbor, "81 f93c00", ".[0]=0.1", "81 fb3fb999999999999a"),
        (Cbor, "81 fa3f800000", ".[0]=2", "81 fa40000000"),
        (Cbor, "81 780161", r#".[0]="bc""#, "81 78026263"),
        (Cbor, "81 4161", r#".[0]="b""#, "81 4162"),
        (Cbor, "81 1807", ".[0]=true", "81 f5"),
        (Cbor, "81 c11a00000007", ".[0]=5", "81 c11a00000005"),
        (Cbor, "81 c11a00000007", ".[0].$value=5", "81 c11a00000005"),
        (Cbor, "81 c24107", ".[0]=5", "81 05"),
        (Cbor, "81 61ff", r#".[0]="a""#, "81 6161"),
        (Cbor, "bf 01 9f0203ff 6161 00 ff", ".1[-1]=4", "bf 01 9f0204ff 6161 00 ff"),
        (Cbor, "d9d9f7 a2 616100 616101", ".a=2", "d9d9f7 a2 616102 616102"),
        (Msgpack, "91 cd0007", ".[0]=5", "91 cd0005"),
        (Msgpack, "91 cd0007", ".[0]=-1", "91 d1ffff"),
        (Msgpack, "91 d007", ".[0]=200", "91 d100c8"),
        (Msgpack, "91 d30000000000000007", ".[0]=18446744073709551615", "91 cfffffffffffffffff"),
        (Msgpack, "91 07", ".[0]=-32", "91 e0"),
        (Msgpack, "91 07", ".[0]=200", "91 ccc8"),
        (Msgpack, "91 ca3f800000", ".[0]=0.1", "91 ca3dcccccd"),
        (Msgpack, "91 ca3f800000", ".[0]=1e300", "91 cb7e37e43c8800759c"),
        (Msgpack, "91 cb3ff0000000000000", ".[0]=2", "91 cb4000000000000000"),
        (Msgpack, "81 01 da000161", r#"."1"="bc""#, "81 01 da00026263"),
        (Msgpack, "91 c40161 ff", r#".[0]="b""#, "91 c40162 ff"),
        (Msgpack, "91 dc0000", ".[0]=[1]", "91 dc000101"),
        (Protobuf, "1001 08ac02", ".1=5", "1001 088500"),
        (Protobuf, "1a020801 1001", ".3.1=300", "1a0308ac02 1001"),
        (Protobuf, "0801 1001 0802", ".1[1]=7", "0801 1001 0807"),
        (Protobuf, "0801 1001 0802", ".1=[7]", "0807 1001"),
        (Protobuf, "0d00000000", ".1=1.5", "0d0000c03f"),
        (Protobuf, "0b 1001 0c", ".1.2=2", "0b 1002 0c"),
    ] {
        assert_eq!(set(codec, &hex(before), change), Ok(hex(after)), "{before} {change}");
    }
    let spaced = b"{ \"\\u0061\" : [1.0, 9007199254740993001 ],\"b\":\"\xff\"}\n";
    let expected = b"{ \"\\u0061\" : [{\"c\":2}, 9007199254740993001 ],\"b\":\"\xff\"}\n";
    assert_eq!(set(Json, spaced, r#".a[0]={"c": 2}"#).unwrap(), expected);
}

#[test]
fn an_edit_that_finds_no_field_says_what_is_there() {
    for (codec, bytes, change, complaint) in [
        (Codec::Json, &br#"{"a":1,"b c":[1]}"#[..], ".x=1", r#"there is no .x, only .a ."b c""#),
        (Codec::Json, b"[1]", ".[1]=1", "there is no [1] in an array of 1"),
        (Codec::Json, b"[1]", ".[0].a=1", "neither an object nor an array"),
        (Codec::Json, b"[1", ".[0]=1", "the payload is not json"),
        (Codec::Protobuf, b"\x08\x01", ".name=1", "--descriptor"),
        (Codec::Protobuf, b"\x08\x01", r#".1="a""#, "does not fit wire type 0"),
        (Codec::Text, b"a", ".=1", "has no fields"),
    ] {
        let refusal = set(codec, bytes, change).unwrap_err();
        assert!(refusal.contains(complaint), "{refusal}");
    }
}
