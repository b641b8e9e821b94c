//! TCP as it really comes, and the Redis traffic inside it.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use fastrand::Rng;
use serde_json::Value;

use crate::support::cachescope;
use crate::support::packets::{Connection, Segment, capture, file_of, raw_packets};
use crate::support::samples::{command, frame, keys, message, noise};

fn ids(bytes: &[u8]) -> Vec<i64> {
    let records = cachescope("decode --json").stdin(bytes).exits(0).json();
    records
        .iter()
        .filter(|record| record["opcode"] == 2)
        .map(|record| record["correlation_id"].as_i64().unwrap())
        .collect()
}

fn codes(bytes: &[u8]) -> Vec<String> {
    cachescope("validate --json").stdin(bytes).run().codes()
}

fn session(port: u16, first_sequence: u32, value: &[u8], size: usize) -> Vec<Segment> {
    let mut connection = Connection::open(port, first_sequence);
    for id in 0..20 {
        connection.send(true, &message(2, id, "Skey", value), size).send(
            false,
            &message(0x70, id, "", b""),
            size,
        );
    }
    connection.close()
}

fn twenty() -> Vec<i64> {
    (0..20).collect()
}

#[test]
fn a_value_that_imitates_messages_fools_nothing_wherever_segments_end() {
    let imitation =
        [message(2, 666, "Sfake", b"Sfake"), message(2, 667, "Sfake", b"Sfake")].concat();
    for size in [1, 7, 25, 31, 56, 1400] {
        let bytes = capture(&session(40_000, 1, &imitation, size));
        assert_eq!((ids(&bytes), codes(&bytes)), (twenty(), vec![]), "segments of {size}");
    }
}

#[test]
fn shuffled_repeated_and_wrapping_segments_change_nothing() {
    for seed in 0..20 {
        let rng = &mut Rng::with_seed(seed);
        let (mut segments, other_cut) = (
            session(40_000, u32::MAX - 300, &[b'v'; 90], 40),
            session(40_000, u32::MAX - 300, &[b'v'; 90], 55),
        );
        for _ in 0..20 {
            let overlapping = other_cut[rng.usize(2..other_cut.len() - 2)].clone();
            segments.insert(rng.usize(2..segments.len()), overlapping);
        }
        segments[2..].chunks_mut(9).for_each(|window| rng.shuffle(window));
        let bytes = capture(&segments);
        assert_eq!((ids(&bytes), codes(&bytes)), (twenty(), vec![]), "seed {seed}");
    }
}

#[test]
fn every_whole_message_around_a_gap_is_given_and_no_other() {
    for seed in 0..30 {
        let rng = &mut Rng::with_seed(seed);
        let messages: Vec<_> = (0..60)
            .map(|id| {
                let length = rng.usize(..300);
                message(2, id, "Skey", &noise(rng, length))
            })
            .collect();
        let mut segments = Connection::open(40_000, 5).send(true, &messages.concat(), 200).close();
        let lost: Vec<_> = (0..4).map(|_| rng.usize(..segments.len() - 4)).collect();
        let mut index = 0..;
        segments.retain(|_| !lost.contains(&index.next().unwrap_or(0usize).wrapping_sub(2)));
        let mut end = 0;
        let is_whole = |message: &Vec<u8>| {
            let start = std::mem::replace(&mut end, 0);
            end = start + message.len();
            !lost.iter().any(|&segment| segment * 200 < end && (segment + 1) * 200 > start)
        };
        let expected: Vec<_> = (0..)
            .zip(messages.iter().map(is_whole))
            .filter_map(|(id, is_whole)| is_whole.then_some(id))
            .collect();
        let bytes = capture(&segments);
        assert_eq!(ids(&bytes), expected, "seed {seed}");
        assert!(codes(&bytes).contains(&"capture.gap".into()));
    }
}

#[test]
fn link_layers_fragments_and_reused_ports_are_seen_through() {
    let segments = session(40_000, 1, &[b'v'; 200], 1400);
    let stacked_vlans = [&[0; 12][..], &[0x88, 0xa8, 0, 1, 0x81, 0, 0, 2, 8, 0]].concat();
    for (link_type, header) in [(0, vec![2, 0, 0, 0]), (108, vec![0, 0, 0, 2]), (1, stacked_vlans)]
    {
        assert_eq!(
            ids(&file_of(
                link_type,
                raw_packets(&segments).map(|packet| [&header[..], &packet].concat()),
                65_535
            )),
            twenty()
        );
    }
    let backwards =
        (0..).zip(&segments).flat_map(|(id, segment)| segment.packets(id, 64).into_iter().rev());
    assert_eq!(ids(&file_of(101, backwards, 65_535)), twenty());
    let unclosed = &segments[..segments.len() - 2];
    assert_eq!(
        ids(&capture(&[&segments[..], unclosed, &session(40_000, 900, b"", 1400)].concat())),
        twenty().repeat(3)
    );
    assert_eq!(codes(&file_of(147, raw_packets(&segments), 65_535)), ["capture.link_type"]);
}

#[test]
fn a_short_snap_length_costs_only_the_messages_that_it_cuts() {
    let mut connection = Connection::open(40_000, 1);
    for id in 0..6 {
        connection.send(true, &message(2, id, "Skey", &vec![b'v'; id as usize % 2 * 500]), 1400);
    }
    let bytes = file_of(101, raw_packets(&connection.close()), 100);
    assert_eq!(ids(&bytes), [0, 2, 4]);
    assert_eq!(codes(&bytes).iter().filter(|code| *code == "capture.truncated").count(), 3);
}

#[test]
fn responses_get_their_latency_and_a_reused_id_hides_no_unanswered_request() {
    let (request, response) = (|id| message(2, id, "Skey", b"Sv"), |id| message(0x70, id, "", b""));
    let mut connection = Connection::open(40_000, 1);
    connection
        .exchange(&request(1), b"")
        .exchange(&request(2), &response(2))
        .exchange(&request(1), &response(1));
    let bytes = capture(&connection.close());
    let findings = cachescope("validate --json").stdin(&bytes).exits(0).json();
    assert_eq!(
        (findings.len(), &findings[0]["code"], &findings[0]["offset"]),
        (2, &"loom.unanswered".into(), &0.into())
    );
    let last = cachescope("decode --json").stdin(&bytes).exits(0).json().pop().unwrap();
    assert_eq!(
        (&last["latency_us"], &last["flow"]),
        (&1000.into(), &"10.0.0.2:9000>10.0.0.1:40000".into())
    );
    assert_eq!(last["captured_at"], "2023-11-14T22:13:20.006Z");
}

#[test]
fn tls_is_named_and_eviction_is_reported() {
    assert_eq!(
        codes(&capture(
            &Connection::open(1, 1).exchange(b"\x16\x03\x01\x00\x05hello", b"").close()
        )),
        ["capture.tls"]
    );
    let half_open = |port| {
        Connection::open(port, 1)
            .exchange(&message(2, 1, "Sk", b""), &message(0x70, 1, "", b""))
            .segments
            .clone()
    };
    let bytes = capture(&(1..=20).flat_map(half_open).collect::<Vec<_>>());
    assert!(codes(&bytes).is_empty());
    assert!(
        cachescope("validate --json --max-flows 4")
            .stdin(&bytes)
            .exits(0)
            .codes()
            .contains(&"capture.evicted".into())
    );
}

#[test]
fn frames_in_redis_traffic_come_with_their_keys() {
    let bulk_string = |bytes: &[u8]| command(&[bytes])[4..].to_vec();
    let (a, b) = (keys("a").0, keys("b").0);
    let mut connection = Connection::open(40_000, 1);
    connection.exchange(&command(&[b"SELECT", b"3"]), b"+OK\r\n");
    connection.exchange(&command(&[b"set", &a, &frame(1, b"written"), b"EX", b"60"]), b"+OK\r\n");
    connection.exchange(
        &command(&[b"MGET", &a, b"other", &b]),
        &[&b">1\r\n+push\r\n*3\r\n_\r\n$1\r\nx\r\n"[..], &bulk_string(&frame(2, b"read"))].concat(),
    );
    connection.exchange(
        &[command(&[b"MULTI"]), command(&[b"GET", &a]), command(&[b"EXEC"])].concat(),
        &[&b"+OK\r\n+QUEUED\r\n*1\r\n"[..], &bulk_string(&frame(3, b"queued"))].concat(),
    );
    connection.exchange(
        &command(&[b"EVAL", b"return 1", b"1", b"mine", &frame(4, b"argument")]),
        b":1\r\n",
    );
    connection.exchange(&command(&[b"GET", &b]), &bulk_string(b"CASC broken"));
    let bytes = capture(&connection.close());
    let ran = cachescope("decode --json").stdin(&bytes).exits(1);
    let seen: Vec<_> = ran
        .json()
        .iter()
        .map(|r| {
            format!(
                "{} {} {}",
                r["db"],
                r["storage_key"].as_str().unwrap(),
                r["payload"].as_str().unwrap()
            )
        })
        .collect();
    assert_eq!(
        seen,
        [
            "3 cas:v1:val:s:2:ns:a written",
            "3 cas:v1:val:s:2:ns:b read",
            "3 cas:v1:val:s:2:ns:a queued",
            "3 mine argument"
        ]
    );
    assert_eq!(codes(&bytes), ["casc.version"]);
}

#[test]
fn after_a_gap_no_reply_is_given_to_the_wrong_key() {
    let mut connection = Connection::open(40_000, 1);
    for number in 0..10 {
        connection.exchange(
            &command(&[b"GET", &keys(&number.to_string()).0]),
            &command(&[&frame(number, b"x")])[4..],
        );
    }
    let segments = connection.close();
    for lost in [8, 9] {
        let kept = [&segments[..lost], &segments[lost + 1..]].concat();
        let records = cachescope("decode --json").stdin(capture(&kept)).exits(0).json();
        assert_eq!(records.len(), 10 - lost % 2);
        let key = |record: &Value| record["key"].as_str()?.parse::<u64>().ok();
        assert!(records.iter().all(|record| key(record).is_none_or(|key| record["gen"] == key)));
        assert_eq!(records.last().unwrap()["key"], "9");
    }
}

#[test]
fn records_from_a_pipe_appear_while_it_is_still_open() {
    let open_session = &session(40_000, 1, b"Sv", 1400)[..3];
    let hex = const_hex::encode(frame(1, b"x")) + "\n";
    for bytes in [
        capture(open_session),
        frame(1, b"x"),
        hex.into(),
        crate::support::samples::put(1, b"body"),
    ] {
        let mut child = cachescope("decode --json -q")
            .command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all(&bytes).unwrap();
        let (sender, receiver) = std::sync::mpsc::channel();
        let stdout = BufReader::new(child.stdout.take().unwrap());
        std::thread::spawn(move || stdout.lines().for_each(|line| _ = sender.send(line.unwrap())));
        let line = receiver.recv_timeout(std::time::Duration::from_secs(60));
        drop(stdin);
        child.wait().unwrap();
        assert_eq!(serde_json::from_str::<Value>(&line.unwrap()).unwrap()["offset"], 0);
    }
}
