//! Bytes as debuggers, languages and logs print them.

use std::fs;

use serde_json::Value;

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
