//! `cachescope replay` on CASC frames, bare and in Redis.

use cachescope::codec::casc::{self, Item, Stamp, WireVersion};
use serde_json::json;

use crate::support::place::{Place, on_every_store};
use crate::support::recording::*;

on_every_store!(a_log_ends_in_what_the_library_would_serve, bare_frames_go_in_by_key);

fn a_log_ends_in_what_the_library_would_serve(place: &Place) {
    let completed = single(0, "in two parts");
    let log = [
        set("flushed", 0, "x", ""),
        words("FLUSHALL"),
        set("fresh", 0, "x", ""),
        set("stale", 0, "x", ""),
        words("incr cas:v1:gen:s:1:n:stale"),
        set("rewritten", 0, "old", ""),
        words("INCR cas:v1:gen:s:1:n:rewritten"),
        set("rewritten", 1, "new", ""),
        set("rewritten", 1, "refused", "NX"),
        set("damaged", 0, "x", ""),
        words("APPEND cas:v1:val:s:1:n:damaged junk"),
        set("deleted", 0, "x", ""),
        words("DEL cas:v1:val:s:1:n:deleted"),
        command(&[b"SET", b"cas:v1:val:s:1:n:completed", &completed[..20]]),
        command(&[b"APPEND", b"cas:v1:val:s:1:n:completed", &completed[20..]]),
        words("SELECT 1"),
        words("FLUSHDB"),
    ];
    place.command("replay").stdin(log.concat()).run();
    assert_eq!(place.keys(), ["n/completed", "n/fresh", "n/rewritten"]);
    assert_eq!(place.command("store get --namespace n rewritten").exits(0).text(), "new");
    place.command("store check").exits(0);

    let history = place.command("store history --json --namespace n rewritten").exits(0).json();
    let steps: Vec<_> = history.iter().map(|e| json!([e["op"], e["outcome"], e["gen"]])).collect();
    let expected = json!([
        ["put", "stored", 0],
        ["advance_version", "stored", 1],
        ["put", "stored", 1],
        ["put", "refused", 1]
    ]);
    assert_eq!(json!(steps), expected);
    assert!(history.is_sorted_by_key(|event| event["offset"].as_u64().unwrap()));
}

fn bare_frames_go_in_by_key(place: &Place) {
    let bulk = |generation, payload: &[u8]| {
        let items = [b"a", b"b"].map(|key| Item::new(key, Stamp::Generation(generation), payload));
        casc::encode_bulk(WireVersion::V1, &items).unwrap()
    };
    let frames = [bulk(5, b"new"), bulk(4, b"late"), single(7, "lone")].concat();
    let ran = place.command("replay --json --namespace n").stdin(&frames).exits(0);
    assert!(ran.stderr.contains("--as-key"));
    assert_eq!(place.keys(), ["n/a", "n/b"]);
    place.command("replay --apply --namespace n --as-key c").stdin(&frames).exits(0);
    for (key, value) in [("a", "new"), ("c", "lone")] {
        assert_eq!(place.command("store get --namespace n").arg(key).exits(0).text(), value);
    }
}

#[test]
fn without_any_version_key_the_stamps_are_trusted_and_a_note_says_so() {
    let place = Place::embedded();
    let ran = place.command("replay").stdin(set("k", 7, "x", "")).exits(0);
    assert!(ran.stderr.contains("no version key"), "{}", ran.stderr);
    assert_eq!(place.command("store version --namespace n k").exits(0).text(), "7\n");
    assert_eq!(place.keys(), ["n/k"]);
}

#[test]
fn a_limit_stops_a_log_right_after_its_record() {
    let place = Place::embedded();
    let log = [set("a", 0, "x", ""), words("DEL cas:v1:val:s:1:n:a"), set("b", 0, "x", "")];
    place.command("replay --limit 1").stdin(log.concat()).exits(0);
    assert_eq!(place.keys(), ["n/a"]);
}

#[test]
fn expiry_follows_the_recordings_clock() {
    let mut capture = Capture::new(6379);
    for (key, lifetime) in [("brief", "EX 3"), ("lasting", "EX 600"), ("endless", "")] {
        capture.send(0, &set(key, 0, "x", lifetime)).reply(0, b"+OK\r\n");
    }
    let place = Place::embedded();
    place.command("replay").stdin(&capture.bytes).exits(0);
    assert_eq!(place.keys(), ["n/endless", "n/lasting"]);
    place.empty();
    place.command("replay --until 2020-09-13T12:26:41Z").stdin(&capture.bytes).exits(0);
    assert_eq!(place.keys(), ["n/brief"]);
}

#[test]
fn a_stale_read_in_redis_traffic_diverges_unless_it_overlapped_the_write() {
    for overlaps in [false, true] {
        let (mut capture, get) = (Capture::new(6379), words("GET cas:v1:val:s:1:n:k"));
        capture
            .send(0, &set("k", 0, "old", ""))
            .reply(0, b"+OK\r\n")
            .send(0, &set("k", 0, "new", ""));
        match overlaps {
            true => capture.send(1, &get).reply(0, b"+OK\r\n"),
            false => capture.reply(0, b"+OK\r\n").send(1, &get),
        };
        capture.reply(1, &bulk_string(&single(0, "old")));
        let place = Place::embedded();
        let ran = place.command("replay --json").stdin(&capture.bytes).exits((!overlaps).into());
        assert_eq!(ran.summary()["diverged"], u8::from(!overlaps));
        assert_eq!(place.command("store get --namespace n k").exits(0).text(), "new");
    }
}

#[test]
fn a_capture_that_starts_late_learns_versions_from_answers() {
    let (mut capture, place) = (Capture::new(6379), Place::embedded());
    capture.send(0, &words("GET cas:v1:gen:s:1:n:k")).reply(0, &bulk_string(b"5"));
    capture.send(0, &set("k", 5, "x", "")).reply(0, b"+OK\r\n");
    place.command("replay").stdin(&capture.bytes).exits(0);
    assert_eq!(place.keys(), ["n/k"]);
}

#[test]
#[ignore = "needs redis-server"]
fn a_server_in_use_needs_apply_and_keeps_its_versions_and_keys() {
    let place = Place::redis();
    let Place::Redis(server) = &place else { unreachable!() };
    server.run::<()>("MSET unrelated x cas:v1:gen:s:1:n:ahead 9 cas:v1:gen:s:1:n:behind 1");
    server.run::<()>("SET cas:v1:gen:s:1:n:deleted 3");
    let log = [
        words("FLUSHALL"),
        words("MSET cas:v1:gen:s:1:n:ahead 2 cas:v1:gen:s:1:n:behind 2 cas:v1:gen:s:1:n:new 2"),
        words("DEL cas:v1:gen:s:1:n:deleted unrelated"),
        set("ahead", 2, "x", ""),
        set("behind", 1, "stale in the log, and fresh by the server", ""),
        set("deleted", 0, "x", ""),
        set("new", 2, "x", "PXAT 4102444800000"),
        set("expired", 0, "x", "PXAT 1000"),
    ];
    assert!(place.command("replay").stdin(log.concat()).exits(2).stderr.contains("--apply"));
    assert_eq!(server.run::<u64>("DBSIZE"), 4);

    place.command("replay --apply").stdin(log.concat()).exits(0);
    let kept =
        "MGET unrelated cas:v1:gen:s:1:n:ahead cas:v1:gen:s:1:n:behind cas:v1:gen:s:1:n:deleted";
    assert_eq!(server.run::<Vec<String>>(kept), ["x", "9", "1", "3"]);
    assert_eq!(place.keys(), ["n/new"]);
    // It is sent as the time that is left, and so is late by as long as the command takes.
    let expiry = server.run::<u64>("PEXPIRETIME cas:v1:val:s:1:n:new");
    assert!(expiry.abs_diff(4_102_444_800_000) < 60_000, "{expiry}");

    // The server's value may have been written later, under the same version.
    let value = || server.run::<Vec<u8>>("GET cas:v1:val:s:1:n:new");
    let (before, old_log) = (value(), [log[1].clone(), set("new", 2, "older", "")]);
    place.command("replay --apply").stdin(old_log.concat()).exits(0);
    assert_eq!(value(), before);
}
