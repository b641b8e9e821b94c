//! `cachescope replay` on LoomCache's messages and Go's transcripts.

use std::io::Write;
use std::process::Stdio;

use cachescope::codec::cacheprog::Request;
use cachescope::codec::cas::{self, Swap};
use serde_json::json;

use crate::support::Ran;
use crate::support::place::{Place, on_every_store};
use crate::support::recording::*;

on_every_store!(without_answers_the_engine_decides);

fn replay(place: &Place, options: &str, input: &[u8]) -> Ran {
    let profile = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&profile, PROFILE).unwrap();
    let run = place.command(&format!("replay --json {options}"));
    run.option("--profile", profile.path()).stdin(input).run()
}

fn value(place: &Place) -> String {
    place.command("store get --format loom --namespace m k").run().text()
}

fn ask(opcode: u8, value: &[u8]) -> Vec<u8> {
    message(opcode, 1, "m", "k", value)
}

fn answer(opcode: u8, value: &[u8]) -> Vec<u8> {
    message(opcode, 1, "", "", value)
}

fn swap(old: &str, new: &str) -> Vec<u8> {
    ask(SWAP, &cas::encode(Swap::new(old, new)).unwrap())
}

/// A capture in which "a", and then "b", has been put.
fn after_two_puts() -> Capture {
    let mut capture = Capture::new(5701);
    for value in [b"a", b"b"] {
        capture.send(0, &ask(PUT, value)).reply(0, &answer(OK, b""));
    }
    capture
}

fn without_answers_the_engine_decides(place: &Place) {
    let first =
        [ask(GET, b""), ask(PUT, b"a"), message(PUT, 1, "other", "k", b"x"), ask(0x33, b"")];
    let summary = replay(place, "", &first.concat()).summary();
    assert_eq!(
        json!([summary["applied"], summary["skipped"], summary["misses"]]),
        json!([2, 1, 1])
    );

    let clear = message(CLEAR, 1, "other", "", b"");
    let second = [ask(PUT_IF_ABSENT, b"no"), swap("a", "b"), swap("a", "no"), ask(GET, b""), clear];
    let summary = replay(place, "--apply", &second.concat()).summary();
    assert_eq!(json!([summary["applied"], summary["refused"], summary["hits"]]), json!([2, 2, 1]));
    assert_eq!((value(place), place.keys()), ("b".into(), vec!["m/k".into()]));
    let history = place.command("store history --json --format loom --namespace other k").exits(0);
    assert_eq!(history.json().iter().map(|e| &e["op"]).collect::<Vec<_>>(), ["put", "clear"]);
}

#[test]
fn unnamed_opcodes_get_a_hint() {
    let input = [ask(PUT, b"a"), ask(GET, b"")].concat();
    assert!(Place::embedded().command("replay").stdin(input).exits(0).stderr.contains("--profile"));
}

#[test]
fn an_answer_that_no_write_explains_diverges_at_its_place() {
    let wrong = [
        (ask(GET, b""), answer(OK, b"a")),
        (ask(GET, b""), answer(NOT_FOUND, b"")),
        (swap("a", "c"), answer(OK, b"")),
        (swap("b", "c"), answer(REFUSED, b"")),
        (ask(PUT_IF_ABSENT, b"c"), answer(OK, b"")),
    ];
    for (request, response) in wrong {
        let (mut capture, place) = (after_two_puts(), Place::embedded());
        capture.send(1, &request).reply(1, &response);
        let ran = replay(&place, "--key k", &capture.bytes);
        assert_eq!((ran.code, ran.codes()), (1, vec!["replay.diverged".into()]));
        let finding = &ran.json()[0];
        assert_eq!(finding["flow"], "127.0.0.1:5701>127.0.0.1:40001");
        assert_eq!(finding["captured_at"], "2020-09-13T12:26:45Z");
        let history = place.command("store history --format loom --namespace m k").exits(0);
        assert!(history.text().contains("diverged"));
    }
}

#[test]
fn requests_that_overlap_may_have_run_in_either_order() {
    for seen in [b"b", b"c"] {
        for is_read_first in [true, false] {
            let mut capture = after_two_puts();
            let mut requests = [(1, ask(GET, b"")), (2, ask(PUT, b"c"))];
            requests.rotate_left(usize::from(!is_read_first));
            requests.iter().for_each(|(client, request)| _ = capture.send(*client, request));
            capture.reply(2, &answer(OK, b"")).reply(1, &answer(OK, seen));
            let place = Place::embedded();
            assert_eq!((replay(&place, "", &capture.bytes).code, value(&place)), (0, "c".into()));
        }
    }
}

#[test]
fn a_later_read_shows_which_of_two_racing_writes_won() {
    let (mut capture, place) = (after_two_puts(), Place::embedded());
    capture.send(1, &ask(PUT, b"c")).send(2, &ask(PUT, b"d"));
    capture.reply(2, &answer(OK, b"")).reply(1, &answer(OK, b""));
    capture.send(0, &ask(GET, b"")).reply(0, &answer(OK, b"c"));
    assert_eq!((replay(&place, "", &capture.bytes).code, value(&place)), (0, "c".into()));
}

#[test]
fn until_and_limit_give_the_state_at_a_moment() {
    for moment in ["--until 2020-09-13T12:26:41Z", "--limit 2"] {
        let place = Place::embedded();
        assert_eq!(replay(&place, moment, &after_two_puts().bytes).code, 0);
        assert_eq!(value(&place), "a", "{moment}");
    }
    let timeless = replay(&Place::embedded(), "--until 2020-09-13T12:26:41Z", &ask(PUT, b"a"));
    assert!(timeless.code == 2 && timeless.stderr.contains("--limit"), "{}", timeless.stderr);
}

#[test]
fn a_stream_that_pauses_is_in_the_store_meanwhile() {
    let place = Place::embedded();
    let mut replay = place.command("replay -q --format loom");
    let mut child = replay.command.stdin(Stdio::piped()).spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(&[ask(PUT, b"z"), ask(PUT, b"a")].concat()).unwrap();
    let has_arrived = (0..2000).any(|_| value(&place) == "a");
    drop(child.stdin.take());
    assert!(child.wait().unwrap().success() && has_arrived);
}

#[test]
fn more_than_a_batch_keeps_its_order() {
    let (place, large) = (Place::embedded(), vec![b'x'; 1 << 20]);
    let mut input = [ask(PUT, b"a"), message(PUT, 1, "cleared", "old", b"")].concat();
    (0..64).for_each(|_| input.extend(message(PUT, 1, "cleared", "large", &large)));
    input.extend([swap("a", "b"), message(CLEAR, 1, "cleared", "", b"")].concat());
    input.extend(message(PUT_IF_ABSENT, 1, "cleared", "old", b""));
    assert_eq!(replay(&place, "", &input).summary()["refused"], 0);
    assert_eq!(
        (value(&place), place.keys()),
        ("b".into(), vec!["cleared/old".into(), "m/k".into()])
    );
}

fn transcript(requests: &[(Request, &[u8])]) -> Vec<u8> {
    let mut wire = Vec::new();
    requests.iter().for_each(|(request, body)| request.write(&mut wire, *body).unwrap());
    wire
}

#[test]
fn only_a_verified_put_is_stored() {
    let place = Place::embedded();
    let input = transcript(&[
        (Request::put(1, &[1; 32], b"sound"), b"sound"),
        (Request::put(2, &[2; 32], b"sound"), b"wrong"),
        (Request::put(3, &[3; 32], b""), b""),
        (Request::get(4, &[1; 32]), b""),
        (Request::get(5, &[2; 32]), b""),
        (Request::get(6, &[3; 32]), b""),
    ]);
    let ran = place.command("replay --json").stdin(input).exits(1);
    assert_eq!(ran.codes(), ["cacheprog.output_id"]);
    assert_eq!(json!([ran.summary()["hits"], ran.summary()["misses"]]), json!([2, 1]));
    assert_eq!(place.keys(), ["01", "03"].map(|byte| format!("/{}", byte.repeat(32))));
}

#[test]
fn a_store_that_feeds_builds_takes_a_transcript_only_with_apply() {
    let place = Place::embedded();
    place.command("serve").stdin(transcript(&[(Request::new(1, "close"), b"")])).exits(0);
    let input = transcript(&[(Request::put(1, &[1; 32], b"x"), b"x")]);
    assert!(place.command("replay").stdin(&input).exits(2).stderr.contains("--apply"));
    assert!(place.keys().is_empty());
    place.command("replay --apply").stdin(&input).exits(0);
    assert_eq!(place.keys().len(), 1);
}

#[test]
fn an_export_encodes_and_replays_to_the_same_entries() {
    let (place, action) = (Place::embedded(), "ab".repeat(32));
    place.command("store put --namespace n k --ttl 0").stdin(b"\xff").exits(0);
    place.command("store put --format loom --namespace m k").stdin(b"\xfe").exits(0);
    place.command("store put --format cacheprog").arg(action).stdin(b"\xfd").exits(0);
    let copy = Place::embedded();
    for (format, wrap) in [("casc", "resp"), ("loom", "raw"), ("cacheprog", "raw")] {
        let records = place.command("store export").option("--format", format).exits(0).stdout;
        let wire =
            crate::support::cachescope("encode").option("--wrap", wrap).stdin(records).exits(0);
        copy.command("replay").stdin(wire.stdout).exits(0);
    }
    let [original, copy] =
        [place, copy].map(|place| place.command("store list --json").exits(0).json());
    assert_eq!((copy.len(), copy), (3, original));
}
