//! A cacheprog transcript, checked as a conversation.

use std::fs;

use cachescope::codec::cacheprog::Response;
use sha2::{Digest, Sha256};

use crate::support::samples::{bytes_of, get, put};
use crate::support::{cachescope, fixture};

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

#[test]
fn a_hit_needs_a_path_an_output_and_a_size() {
    let files =
        ["requests", "responses"].map(|side| fixture(&format!("transcripts/bare-hit.{side}")));
    let ran = cachescope("validate --json").arg(&files[0]).arg(&files[1]).exits(1);
    assert_eq!(ran.codes(), ["cacheprog.disk_path", "cacheprog.disk_path", "cacheprog.bare_hit"]);
    // Alone, only the answer with an OutputID is known to be a hit.
    let alone = cachescope("validate --json").arg(&files[1]).exits(1);
    assert_eq!(alone.codes(), ["cacheprog.disk_path"]);
    assert_eq!(alone.summary()["passed_over"]["responses_without_request"], 4);

    for size in [0, -5] {
        assert_eq!(codes(&[get(1, 1)], &[HELLO, &hit(1, b"hello", size)]), ["bare_hit"]);
    }
    for sound in [&hit(1, b"", 0), "{\"ID\":1,\"Miss\":true}\n", "{\"ID\":1,\"Err\":\"no\"}\n"] {
        assert!(codes(&[get(1, 1)], &[HELLO, sound]).is_empty(), "{sound}");
    }
}

#[test]
fn the_empty_line_after_a_request_may_be_left_out() {
    cachescope("validate --strict").arg(fixture("transcripts/no-empty-line.requests")).exits(0);
    let text = String::from_utf8([get(1, 2), put(2, b"hello"), put(3, b"")].concat()).unwrap();
    let ran = cachescope("validate --json").stdin(text.replace("\n\n", "\n")).exits(0);
    assert!(ran.codes().is_empty() && ran.summary()["records"] == 3);
}

#[test]
fn a_hit_of_the_wrong_size_is_found_whichever_transcript_has_its_put() {
    for order in [["1", "2"], ["2", "1"]] {
        let mut run = cachescope("validate --json");
        for name in order.iter().flat_map(|n| [format!("{n}.requests"), format!("{n}.responses")]) {
            run = run.arg(fixture("transcripts/wrong-hit").join(name));
        }
        let ran = run.exits(1);
        assert_eq!(ran.codes(), ["cacheprog.wrong_hit"]);
        assert!(ran.json()[0]["source"].as_str().unwrap().ends_with("2.responses"));
    }
}

#[test]
fn another_output_is_only_suspect_where_a_put_may_be_missing() {
    let directory = tempfile::tempdir().unwrap();
    let write = |name: &str, bytes: &[u8]| fs::write(directory.path().join(name), bytes).unwrap();
    write("2.requests", &get(1, 1));
    write("2.responses", [HELLO, &hit(1, b"jello", 5)].concat().as_bytes());
    let validate = || cachescope("validate --json").arg(directory.path()).exits(0);
    assert_eq!(validate().summary()["passed_over"]["hits_without_put"], 1);
    write("1.requests", &put(1, b"hello"));
    assert_eq!(validate().codes(), ["cacheprog.wrong_hit"]);
    assert_eq!(validate().summary()["warnings"], 1);
}

#[test]
fn bodies_hashed_ahead_give_what_a_single_pass_gives() {
    let mut random = fastrand::Rng::with_seed(16);
    let body = |id: u8| vec![id; 1000 * usize::from(id % 7) * usize::from(id % 5)];
    let sound: Vec<u8> = (1..=120).flat_map(|id| put(id.into(), &body(id))).collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    for round in 0..6 {
        let mut wire = sound.clone();
        for _ in 0..round * 2 {
            let at = random.usize(100..wire.len() - 20_000);
            match random.u8(..3) {
                0 => wire[at] = random.choice(*b"A\"{\\\n=").unwrap(),
                1 => _ = wire.drain(at..at + random.usize(..20_000)),
                _ => wire.insert(at, b'A'),
            }
        }
        fs::write(&file, wire).unwrap();
        let validate = |words: &str, threads: &str| {
            let mut run = cachescope(words).arg(file.path());
            run.command.env("RAYON_NUM_THREADS", threads);
            run.run().text()
        };
        // A search in the bodies makes the reader decode each one itself.
        let single_pass = validate("validate --json --grep ID", "1");
        assert_eq!(single_pass.contains("finding"), round > 0);
        assert_eq!(validate("validate --json", "1"), single_pass);
        assert_eq!(validate("validate --json", "5"), single_pass);
    }
}
