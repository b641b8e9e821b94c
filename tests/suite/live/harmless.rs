//! Reading a server leaves it as it was.

use super::keyspace::{Namespace, load};
use crate::support::cachescope;
use crate::support::redis::{REDIS, Server, VALKEY};
use crate::support::samples::frame;

fn field(server: &Server, name: &str) -> u64 {
    let info: String = server.run("INFO");
    info.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':')?.parse().ok()).unwrap()
}

#[test]
#[ignore = "needs redis-server and valkey-server"]
fn a_scan_evicts_nothing_from_a_server_that_is_nearly_full() {
    for program in [REDIS, VALKEY] {
        let (server, users) = (Server::of(program, &[]), Namespace(2, "users"));
        for (index, length) in
            [500_000; 20].into_iter().chain([5_000_000, 2047, 2048, 2049]).enumerate()
        {
            let name = index.to_string();
            let value = (users.value_key(&name), frame(1, &vec![7; length - 18]));
            load(&server, 0, &[value, users.version(&name, 1)]);
        }
        let limit = field(&server, "used_memory") + (2 << 20);
        server.run::<()>(&format!("CONFIG SET maxmemory {limit} maxmemory-policy allkeys-lru"));
        let ran = cachescope("validate --json").arg(server.url()).exits(0);
        assert_eq!(ran.summary()["entries"]["hit"], 24);
        assert_eq!((field(&server, "evicted_keys"), server.run("DBSIZE")), (0, 48));
    }
}

#[test]
#[ignore = "needs redis-server and valkey-server"]
fn idle_times_stay_or_the_user_is_told_first() {
    for (program, rules) in [(VALKEY, "+@all"), (VALKEY, "+@all -client"), (REDIS, "+@all")] {
        let (server, users) = (Server::of(program, &[]), Namespace(3, "users"));
        let strings = [users.single("a", 1), users.version("a", 2), ("other".into(), b"x".into())];
        load(&server, 0, &strings);
        server.run::<()>("RPUSH list x");
        let keys: Vec<Vec<u8>> = server.run("KEYS *");
        for key in &keys {
            let dumped: Vec<u8> = server.call(&[b"DUMP", key]);
            server.call::<()>(&[b"RESTORE", key, b"0", &dumped, b"REPLACE", b"IDLETIME", b"5000"]);
        }
        let ran = cachescope("validate").arg(server.url_of_user(&format!("~* {rules}"))).exits(0);
        let is_idle = |key: &[u8]| server.call::<u64>(&[b"OBJECT", b"IDLETIME", key]) >= 4000;
        let is_told = ran.stderr.contains("resets the idle time");
        assert_eq!(keys.iter().all(|key| is_idle(key)), !is_told, "{program} {rules}");
        let dry_run = cachescope("store invalidate --namespace users --matching a");
        let ran = dry_run.option("--store", server.url_of_user(&format!("~* {rules}"))).exits(0);
        assert_eq!(ran.stderr.matches("resets the idle time").count(), usize::from(is_told));
        assert!(is_idle(b"list") && (program == REDIS || is_told == rules.contains("-client")));
    }
}

#[test]
#[ignore = "needs redis-server and valkey-server"]
fn a_slow_repair_outlasts_the_servers_idle_timeout() {
    for program in [REDIS, VALKEY] {
        let (server, users) = (Server::of(program, &["--timeout", "1"]), Namespace(3, "users"));
        let versions = ["a", "b", "c"].map(|name| users.version(name, 2));
        load(&server, 7, versions.iter().chain([&users.single("a", 1), &users.single("b", 2)]));
        let repair = cachescope("repair --json --stale --apply --rate 1").arg(server.url());
        let ran = repair.option("-o", server.directory().join("removed")).exits(0);
        assert_eq!(ran.summary()["deleted"], 1);
    }
}
