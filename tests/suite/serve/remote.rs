//! `serve --remote` on Redis.

use std::io::Write;

use tempfile::TempDir;

use super::{Script, bodies, gets, new_store, puts, script};
use crate::support::redis::{Cluster, Server, wait_until};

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
    let count = |kind| keys.iter().filter(|key| key.contains(kind)).count();
    assert_eq!(([":action:", ":piece:", ":list:"].map(count), keys.len()), ([4, 3, 3], 10));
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
    assert_eq!((second.hits(), second.warnings()), (vec![false; 4], 1), "{}", second.stderr);
    // As go does, it puts once it has missed.
    let mut server = gets().start(&root.path().join("second"), &remote);
    server.stdin.take().unwrap().write_all(&puts().wire).unwrap();
    assert!(server.wait_with_output().unwrap().status.success());
    assert_eq!(gets().serve(&root.path().join("third"), &remote).hits(), [true; 4]);
}

#[test]
#[ignore = "needs redis-server"]
fn local_hits_renew_their_keys_in_batches() {
    let (redis, (_root, store)) = (Server::start(), new_store());
    let remote = format!("--remote {} --remote-timeout 30s --stats", redis.url());
    let puts = (10..250).fold(puts(), |puts, action| puts.put(action, &[action]));
    puts.serve(&store, &format!("{remote} --remote-ttl 1h"));
    redis.run::<()>("CONFIG RESETSTAT");

    let warm = (10..250).fold(gets(), Script::get).serve(&store, &remote);
    assert!(warm.stderr.contains("244 local") && warm.stderr.contains(" 0 uploads"));
    let info: String = redis.run("INFO stats");
    let reads = info.lines().find_map(|line| line.strip_prefix("total_reads_processed:"));
    assert!(reads.unwrap().parse::<u32>().unwrap() < 100, "{info}");
    for key in redis.run::<Vec<String>>("KEYS *") {
        assert!(redis.run::<i64>(&format!("TTL {key}")) > 6 * 86_400, "{key}");
    }
}

#[test]
#[ignore = "needs redis-server"]
fn a_full_server_stops_only_the_uploads() {
    let (redis, root) = (Server::start(), TempDir::new().unwrap());
    let remote = format!("--remote {} --remote-timeout 30s", redis.url());
    puts().serve(&root.path().join("first"), &remote);
    redis.run::<()>("CONFIG SET maxmemory 1");
    // Nothing is fetched ahead without a list, so the gets come after the refusal.
    for list in redis.run::<Vec<String>>("KEYS *:list:*") {
        redis.run::<()>(&format!("DEL {list}"));
    }
    let mut server = script().put(9, b"new").start(&root.path().join("second"), &remote);
    wait_until("the upload is refused", || redis.run::<String>("INFO errorstats").contains("OOM"));
    server.stdin.take().unwrap().write_all(&gets().wire).unwrap();
    let answers = String::from_utf8(server.wait_with_output().unwrap().stdout).unwrap();
    assert_eq!(answers.matches("DiskPath").count(), 4, "{answers}");

    let told = script().put(9, b"new").serve(&root.path().join("third"), &remote);
    assert!(told.warnings() == 1 && told.stderr.contains("1 output not uploaded"));
}
