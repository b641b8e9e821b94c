//! Redis traffic, in which a value has its key only by its place in the conversation.

use fastrand::Rng;

use crate::support::packets::{Connection, capture};
use crate::support::recording::{bulk_string, command, single, words};
use crate::support::{Ran, cachescope, case};

/// The keys that values are given. Key X holds `value-of-X`.
fn true_keys(ran: &Ran) -> Vec<String> {
    let keyed = ran.json().into_iter().filter_map(|record| {
        let key = record["key"].as_str()?.to_owned();
        assert_eq!(record["payload"], format!("value-of-{key}"));
        Some(key)
    });
    keyed.collect()
}

#[test]
fn each_sample_has_its_values_under_their_own_keys() {
    for (name, count, db) in [
        ("redis-whole", 14, 0),
        ("resp3-subscribe", 3, 0),
        ("reply-skip", 3, 0),
        ("execabort", 4, 0),
        ("select-refused", 2, 0),
        ("inline-select", 1, 3),
        ("replica-link", 6, 0),
    ] {
        let ran = cachescope("decode --json").arg(case(&format!("captures/{name}.pcap"))).exits(0);
        assert_eq!(true_keys(&ran).len(), count, "{name}");
        assert!(ran.json().iter().all(|record| record["db"] == db), "{name}");
    }
    for name in ["captures/redis-late.pcap", "captures/redis-gap.pcap"] {
        assert!(
            true_keys(&cachescope("decode --json --require-complete").arg(case(name)).exits(1))
                .len()
                > 3
        );
    }
}

#[test]
fn whatever_packets_are_lost_no_value_changes_its_key() {
    let mut keyed = 0;
    for seed in 0..150 {
        let (rng, mut connection) = (&mut Rng::with_seed(seed), Connection::open(40_000, 7));
        // Requests are sent ahead of the replies, as a pipelining client does.
        let (mut asked, mut answered) = (0, 0);
        while answered < 30 {
            if asked < 30 && (asked == answered || rng.bool()) {
                connection.send(
                    true,
                    &words(&format!("GET cas:v1:val:s:1:n:k{asked}")),
                    rng.usize(20..90),
                );
                asked += 1;
            } else {
                let reply = bulk_string(&single(0, &format!("value-of-k{answered}")));
                connection.send(false, &reply, rng.usize(20..90));
                answered += 1;
            }
        }
        let mut segments = connection.close();
        for _ in 0..rng.usize(1..3) {
            let start = if seed % 3 == 0 { 0 } else { rng.usize(2..segments.len() - 10) };
            segments.drain(start..start + rng.usize(3..8));
        }
        let ran = cachescope("decode --json --require-complete").stdin(capture(&segments)).run();
        assert_eq!(ran.code, 1, "seed {seed}: {}", ran.stderr);
        keyed += true_keys(&ran).len();
    }
    assert!(keyed > 1000, "{keyed}");
}

#[test]
fn a_row_names_its_command_and_the_packet_that_completes_its_value() {
    let (key, value) = ("cas:v1:val:s:1:n:k", single(0, "v"));
    let (mut connection, reply) = (Connection::open(40_000, 7), bulk_string(&value));
    connection.send(true, &command(&[b"set", key.as_bytes(), &value]), 1000);
    connection.send(false, b"+OK\r\n", 1000).send(true, &words(&format!("GET {key}")), 1000);
    // The reply takes two packets.
    connection.send(false, &reply, reply.len() - 4);
    let text = cachescope("decode").stdin(capture(&connection.close())).exits(0).text();
    let cells = |row: &str| [0, 4].map(|at| row.split_whitespace().nth(at).unwrap().to_owned());
    let rows: Vec<_> = text.lines().skip(1).map(cells).collect();
    // The handshake takes the first two.
    assert_eq!(rows, [["3", "SET"], ["7", "GET"]], "{text}");
}
