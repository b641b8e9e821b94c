//! A cacheprog transcript, checked as a conversation.

use std::fs;

use cachescope::codec::cacheprog::Response;
use sha2::{Digest, Sha256};

use crate::support::cachescope;
use crate::support::samples::{bytes_of, get, put};

const HELLO: &str = "{\"ID\":0,\"KnownCommands\":[\"get\",\"put\"]}\n";

fn hit(id: i64, body: &[u8], size: i64) -> String {
    let mut response = Response::new(id);
    (response.output_id, response.size, response.disk_path) =
        (Some(Sha256::digest(body).to_vec()), Some(size), Some("/x".into()));
    String::from_utf8(response.encode()).unwrap()
}

/// The codes for a pair of files, which must be those for the same messages in one log.
fn codes(requests: &[Vec<u8>], responses: &[&str]) -> Vec<String> {
    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join("a.requests"), requests.concat()).unwrap();
    fs::write(directory.path().join("a.responses"), responses.concat()).unwrap();
    let of_pair = cachescope("validate --json").arg(directory.path()).run().codes();
    let log =
        [responses[0].as_bytes(), &requests.concat(), responses[1..].concat().as_bytes()].concat();
    assert_eq!(cachescope("validate --json").stdin(log).run().codes(), of_pair);
    of_pair.iter().map(|code| code["cacheprog.".len()..].into()).collect()
}

#[test]
fn each_breach_of_the_protocol_has_its_code() {
    let (requests, stored) = ([put(1, b"hello"), get(2, 1)], "{\"ID\":1,\"DiskPath\":\"/x\"}\n");
    let right = &hit(2, b"hello", 5);
    assert!(codes(&requests, &[HELLO, right, stored]).is_empty());
    assert_eq!(codes(&requests, &[HELLO, stored]), ["unanswered"]);
    assert_eq!(codes(&requests, &[HELLO, stored, right, right]), ["duplicate_id"]);
    assert_eq!(codes(&requests, &[HELLO, stored, right, "{\"ID\":9}"]), ["unknown_id"]);
    assert_eq!(codes(&requests, &[HELLO, stored, &hit(2, b"jello", 5)]), ["wrong_hit"]);
    assert_eq!(codes(&requests, &[HELLO, stored, &hit(2, b"hello", 4)]), ["wrong_hit"]);
    assert_eq!(codes(&requests, &[HELLO, "{\"ID\":1}\n", right]), ["disk_path"]);
    assert_eq!(codes(&requests, &[HELLO, stored, "starting up\n", right]), ["syntax"]);
    assert_eq!(codes(&requests, &["{\"ID\":0}\n", stored, right]), ["handshake"]);
    assert_eq!(codes(&requests, &["{\"KnownCommands\":[\"put\"]}\n", stored, right]), ["command"]);
}

#[test]
fn a_body_must_be_what_its_request_says() {
    let text = String::from_utf8([put(1, b"hello"), get(2, 1)].concat()).unwrap();
    for (from, to, code) in [
        ("aGVsbG8=", "amVsbG8=", "output_id"),
        ("\"BodySize\":5", "\"BodySize\":9000000000000000000", "body_size"),
        ("\"aGVsbG8=\"\n", "", "body_size"),
        ("aGVsbG8=", "aGV*bG8=", "body"),
    ] {
        let ran = cachescope("validate --json").stdin(text.replace(from, to)).exits(1);
        assert_eq!(
            (ran.codes(), &ran.summary()["records"]),
            (vec![format!("cacheprog.{code}")], &1.into())
        );
        assert!(
            cachescope("decode --raw").stdin(text.replace(from, to)).exits(1).stdout.is_empty()
        );
    }
    assert_eq!(cachescope("decode --raw").stdin(text).exits(0).stdout, b"hello");
}

#[test]
fn a_long_body_is_the_same_json_whether_it_is_text_or_not() {
    let text = "é\"東\n".repeat(100_000).into_bytes();
    for (body, name) in [(text.clone(), "body"), ([&text[..], b"\xe6"].concat(), "body_base64")] {
        let wire = [get(1, 2), put(2, &body), put(3, b"short")].concat();
        let ran = cachescope("decode --json").stdin(&wire).exits(0);
        assert!(ran.json()[1][name].is_string() && bytes_of(&ran.json()[1], "body") == body);
        assert!(cachescope("encode").stdin(ran.stdout).exits(0).stdout == wire);
    }
}
