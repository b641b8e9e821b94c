//! Bytes as debuggers, languages and logs print them.

use std::fs;

use serde_json::Value;

use crate::support::samples::frame;
use crate::support::{Ran, cachescope, case};

fn contents(ran: Ran) -> Vec<[Value; 4]> {
    let fields = ["correlation_id", "key", "value", "value_base64"];
    ran.json().iter().map(|record| fields.map(|name| record[name].clone())).collect()
}

#[test]
fn each_print_of_two_messages_gives_them_however_it_was_saved() {
    let clean = contents(cachescope("decode --json").arg(case("pasted/loom.bin")).exits(0));
    for name in
        ["gdb", "go-log", "go-q", "java-arrays", "json-b64", "netty-pretty", "strace", "tcpdump-X"]
    {
        let text = fs::read_to_string(case(&format!("pasted/{name}.txt"))).unwrap();
        let windows = format!("\u{feff}\r\n{}\r\n", text.replace('\n', "\r\n"));
        let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let fenced = format!("```\n{text}```\n");
        for saved in [text.into_bytes(), windows.into_bytes(), utf16, fenced.into_bytes()] {
            assert_eq!(
                contents(cachescope("decode --json").stdin(saved).exits(0)),
                clean,
                "{name}"
            );
        }
    }
}

#[test]
fn no_record_is_lost_to_a_fence_or_to_a_tools_own_words() {
    for (name, records, errors) in [
        ("fenced.txt", 3, 0),
        ("fenced.requests", 3, 0),
        ("cacheprog.strace", 7, 0),
        ("get.json", 1, 0),
        ("mget.csv", 1, 0),
        ("monitor.txt", 1, 1),
    ] {
        let summary =
            cachescope("validate --json").arg(case("pasted").join(name)).exits(errors).summary();
        assert_eq!(
            (&summary["records"], &summary["errors"]),
            (&records.into(), &errors.into()),
            "{name}"
        );
    }
    let wire = cachescope("encode").arg(case("pasted/fenced.jsonl")).exits(0).stdout;
    let decode = cachescope("decode --json").option("--profile", case("pasted/fenced.toml"));
    assert_eq!(decode.stdin(wire).exits(0).json().len(), 3);
    cachescope("validate").arg(case("pasted/fenced.toml")).exits(2);
}

#[test]
fn a_tools_own_marks_are_not_taken_for_bytes() {
    for (name, payload) in [
        ("hexyl-ascii.txt", r#"{"name":"tea","price":7}"#),
        ("log-time.txt", r#"{"name":"jug"}"#),
        ("get.quoted.json", r#"{"a":"b"}"#),
    ] {
        let ran = cachescope("decode --json").arg(case("pasted").join(name)).exits(0);
        let payloads: Vec<_> = ran.json().iter().map(|record| record["payload"].clone()).collect();
        assert_eq!((payloads, &*ran.stderr), (vec![payload.into()], ""), "{name}");
    }
    let hex = const_hex::encode(frame(1, b"tea"));
    for label in ["2026-01-02 07:41:09", "1797877618", "17"] {
        let ran = cachescope("validate --json").stdin(format!("{label} {hex}\n")).exits(0);
        assert_eq!(ran.summary()["records"], 1, "{label}");
    }
}

#[test]
fn a_repeat_mark_without_offsets_is_refused() {
    let in_hex = " 43 41 53 43 01 01 00 00 00 00 00 00 00 07 00 00\n*\n 22 7d\n";
    for text in [fs::read(case("pasted/od-star.txt")).unwrap(), in_hex.into()] {
        let ran = cachescope("validate --json").stdin(text).exits(2);
        assert!(ran.codes().is_empty() && ran.stderr.contains("with -v"), "{}", ran.stderr);
    }
}
