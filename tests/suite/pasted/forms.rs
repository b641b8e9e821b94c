//! The same bytes, however they were packed, pasted or saved.

use std::fs;

use cachescope::codec::loom::Compression;

use crate::support::samples::{frame, gzip, message, put};
use crate::support::{cachescope, fixture};

fn bytes_in(input: &[u8]) -> Vec<u8> {
    cachescope("repair").stdin(input).exits(0).stdout
}

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn text_dumps_give_their_bytes_however_they_were_saved() {
    let bytes = fs::read(fixture("loom/head.bin")).unwrap();
    for form in ["xxd", "xxd-p", "hexdump-C", "od", "base64"] {
        let text = fs::read_to_string(fixture(&format!("loom/head.{form}"))).unwrap();
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let shouted = if form == "base64" { text.clone() } else { text.to_uppercase() };
        let saved = [
            marked.clone().into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&text, u16::to_be_bytes),
            format!("\n\n{}", shouted.replace('\n', " \n\n")).into_bytes(),
            text.trim_end().into(),
            gzip(text.as_bytes()),
        ];
        for (index, input) in saved.iter().enumerate() {
            assert!(bytes_in(input) == bytes, "{form}, variant {index}");
        }
    }
}

#[test]
fn compressed_streams_are_read_to_their_last_frame_and_a_cut_one_is_an_error() {
    let bytes: Vec<u8> = (0..20_000).flat_map(|number| frame(number, b"payload")).collect();
    for packed in [
        gzip(&bytes),
        Compression::Zstd.pack(&bytes).unwrap(),
        Compression::Lz4.pack(&bytes).unwrap(),
    ] {
        assert!(bytes_in(&packed.repeat(2)) == bytes.repeat(2));
        for length in [packed.len() - 3, packed.len() / 2, 12] {
            let cut = cachescope("validate --json").stdin(&packed[..length]).exits(1);
            assert!(cut.codes().contains(&"input.truncated".into()), "{length}: {:?}", cut.codes());
        }
    }
}

#[test]
fn a_format_is_detected_behind_a_damaged_first_record() {
    let swap = b"\0\0\0\x04Sold\0\0\0\x04Snew".to_vec();
    for record in [frame(1, b"hello"), message(2, 1, "Skey", b"Svalue"), swap] {
        let mut stream = record.repeat(10);
        stream[..3].copy_from_slice(b"\x91\x92\x93");
        assert_eq!(cachescope("validate --json").stdin(&stream).exits(1).summary()["records"], 9);
        assert_eq!(
            cachescope("validate --json").stdin(const_hex::encode(stream)).exits(1).summary()["records"],
            9
        );
    }
    assert_eq!(
        cachescope("validate --json")
            .stdin([&put(1, b"a")[9..], &put(2, b"b")].concat())
            .exits(1)
            .summary()["records"],
        1
    );
}

#[test]
fn what_is_not_recognised_is_described() {
    for (input, description) in [
        (&b"\x01\x02\x03\x04\x05\x06\x07\x08\x09"[..], "starts with 01 02 03"),
        (b"hello, world", "text that starts with `hello, world`"),
        (b"0102030405", "it is hex"),
        (b"\x16\x03\x01\x02\x00\x01\x00\x01\xfc", "TLS"),
        (b"{\"format\":\"cacheprog\",\"id\":1,\"command\":\"close\"}", "cachescope encode"),
        (b"43415343 0101\nzz", "line 2"),
    ] {
        let stderr = cachescope("decode").stdin(input).exits(2).stderr;
        assert!(stderr.contains(description), "{stderr}");
    }
}

#[test]
fn empty_input_is_no_error_unless_one_record_is_expected() {
    assert_eq!(cachescope("validate --json").exits(0).summary()["records"], 0);
    assert_eq!(
        cachescope("validate --json --one --format casc").exits(1).codes(),
        ["casc.truncated"]
    );
    cachescope("validate --one").exits(1);
}

#[test]
fn one_bad_input_does_not_stop_the_others() {
    let ran = cachescope("validate --json no-such-file").arg(fixture("loom/head.bin")).exits(2);
    assert!(ran.summary()["records"] == 20 && ran.stderr.contains("no-such-file"));
}
