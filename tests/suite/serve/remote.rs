//! `serve --remote`.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::time::Duration;

use tempfile::TempDir;

use super::{Script, random_bytes, script};
use crate::support::redis::{Cluster, Server, free_port};

fn bodies() -> [Vec<u8>; 4] {
    [vec![], vec![7; 100_000], random_bytes(1, 1 << 20), random_bytes(2, (3 << 20) + 1)]
}

fn puts() -> Script {
    (0..).zip(bodies()).fold(script(), |puts, (action, body)| puts.put(action, &body))
}

fn gets() -> Script {
    (0..4).fold(script(), Script::get)
}

#[track_caller]
fn assert_costs_one_warning(options: &str, cause: &str) {
    let root = TempDir::new().unwrap();
    let requests = (10..200).fold(puts(), Script::get).get(1).close();
    let served = requests.serve(&root.path().join("store"), options);
    assert_eq!(served.hits().iter().filter(|hit| **hit).count(), 5);
    assert!(served.answers.iter().all(|answer| answer.err.is_none()));
    assert_eq!(served.warnings(), 1, "{}", served.stderr);
    assert!(
        served.stderr.contains(cause) && !served.stderr.contains("hunter2"),
        "{}",
        served.stderr
    );
}

#[test]
fn a_remote_that_is_down_costs_one_warning() {
    let options = format!("--remote redis://:hunter2@127.0.0.1:{}", free_port());
    assert_costs_one_warning(&options, "connection refused");
}

#[test]
fn a_remote_that_never_answers_costs_one_warning() {
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = silent.local_addr().unwrap();
    let options = format!("--remote redis://{address} --remote-timeout 100ms");
    assert_costs_one_warning(&options, "did not answer within 100ms");
}

#[test]
fn a_remote_that_is_always_late_costs_one_warning() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            std::thread::spawn(move || {
                let lines = BufReader::new(&stream).lines().map_while(Result::ok);
                for _command in lines.filter(|line| line.starts_with('*')) {
                    std::thread::sleep(Duration::from_millis(400));
                    _ = (&stream).write_all(b"$-1\r\n");
                }
            });
        }
    });
    assert_costs_one_warning(&format!("--remote redis://{address} --remote-read-only"), "keeps");
}

#[track_caller]
fn assert_shares(url: &str) {
    let root = TempDir::new().unwrap();
    let options = format!("--remote {url} --remote-timeout 30s --stats");
    let first = puts().get(1).close().serve(&root.path().join("first"), &options);
    assert!(first.stderr.contains("4 uploads"), "{}", first.stderr);
    let second = gets().get(9).close().serve(&root.path().join("second"), &options);
    assert_eq!([0, 1, 2, 3].map(|index| second.content(index)), bodies());
    assert_eq!(second.answers[1].time, first.answers[4].time);
    assert_eq!((second.answers[4].miss, second.warnings()), (Some(true), 0));
}

#[test]
#[ignore = "needs redis-server"]
fn outputs_are_shared_compressed_in_pieces_that_expire() {
    let redis = Server::start();
    assert_shares(&redis.url());
    let keys: Vec<String> = redis.run("KEYS *");
    assert_eq!(keys.len(), 4 + 3);
    for key in keys {
        let most = if key.ends_with(&"01".repeat(32)) { 1000 } else { (1 << 20) + 1000 };
        assert!(redis.run::<u64>(&format!("STRLEN {key}")) < most);
        assert!(redis.run::<i64>(&format!("TTL {key}")) > 6 * 86_400);
    }
}

#[test]
#[ignore = "needs redis-server"]
fn outputs_are_shared_through_a_cluster() {
    assert_shares(&Cluster::start().url());
}

#[test]
#[ignore = "needs redis-server"]
fn a_read_only_job_writes_nothing() {
    let (redis, root) = (Server::start(), TempDir::new().unwrap());
    let remote = format!("--remote {} --remote-timeout 30s", redis.url());
    script().put(9, b"shared").serve(&root.path().join("trusted"), &remote);
    let changes = || {
        let info: String = redis.run("INFO persistence");
        info.lines().find(|line| line.starts_with("rdb_changes_since")).unwrap().to_owned()
    };
    let before = changes();
    for mode in ["--remote-read-only", "--read-only"] {
        let served = puts().get(9).serve(&root.path().join(mode), &format!("{remote} {mode}"));
        assert_eq!(served.content(4), b"shared");
        assert_eq!(changes(), before);
    }
}

#[test]
#[ignore = "needs redis-server"]
fn what_is_damaged_or_evicted_is_a_miss_and_the_next_put_heals_it() {
    let (redis, root) = (Server::start(), TempDir::new().unwrap());
    let remote = format!("--remote {} --remote-timeout 30s", redis.url());
    puts().serve(&root.path().join("first"), &remote);
    let key = |action: &str| format!("cachescope:go:v1:action:{}", action.repeat(32));
    redis.run::<()>(&format!("SET {} junk", key("00")));
    redis.run::<()>(&format!("SETRANGE {} 175 junk", key("01")));
    redis.run::<()>(&format!("SETRANGE {} 5000 junk", key("02")));
    redis.run::<()>(&format!("DEL {}", redis.run::<Vec<String>>("KEYS *:piece:*:2")[0]));

    let second = gets().serve(&root.path().join("second"), &remote);
    assert_eq!((second.hits(), second.warnings()), (vec![false; 4], 2), "{}", second.stderr);
    puts().serve(&root.path().join("second"), &remote);
    assert_eq!(gets().serve(&root.path().join("third"), &remote).hits(), [true; 4]);
}
