//! Servers that show only a part of themselves. Each gives the whole truth, or exit 2 and a remedy.

use std::io::{Read, Write};
use std::process::Stdio;

use cachescope::engine::{Map, RedisErrorKind, RedisStore, StoreError};

use super::keyspace::{Keyspace, Namespace, contents, load};
use crate::support::redis::{REDIS, Server, VALKEY, free_port, wait_until};
use crate::support::samples::frame;
use crate::support::{Ran, cachescope};

#[track_caller]
pub fn assert_refused(url: &str, remedy: &str) {
    let ran = cachescope("validate").arg(url).exits(2);
    assert!(ran.stderr.contains(remedy), "{}", ran.stderr);
}

/// Runs `disturb` in the middle of a scan, and gives what the scan then says on standard error.
/// The server must hold more payload than a pipe does: that is what makes the scan wait.
#[track_caller]
pub fn fails_if(url: &str, disturb: impl FnOnce()) -> String {
    let mut command = cachescope("decode --raw").arg(url).command;
    let mut scan = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    scan.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    disturb();
    let output = scan.wait_with_output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
    assert_eq!(output.status.code(), Some(2), "{stderr}");
    stderr
}

/// A keyspace in database 5, with a long value and a damaged frame under a key that is not cascache's.
fn filled(program: &str, options: &[&str]) -> (Server, Keyspace) {
    let (server, mut keyspace) = (Server::of(program, options), Keyspace::random(3));
    keyspace.pairs.push(("foreign".into(), frame(1, &[0; 5000])[..4000].into()));
    keyspace.faults.insert("foreign".into(), "casc.truncated".into());
    load(&server, 5, &keyspace.pairs);
    (server, keyspace)
}

#[test]
#[ignore = "needs redis-server and valkey-server"]
fn whichever_command_is_refused_nothing_is_false_and_nothing_is_lost() {
    let rules = "-scan -get -mget -getrange -strlen -type -pttl -pexpiretime -pttl,-pexpiretime -info \
                 -select -info,-select -info,-dbsize -ping -client -cluster -script -eval -evalsha -del \
                 -@dangerous -@write";
    for program in [REDIS, VALKEY] {
        let (server, keyspace) = filled(program, &[]);
        let before = contents(&server, 5);
        for rule in rules.split(' ') {
            let url = server.url_of_user(&format!("~* +@all {}", rule.replace(',', " ")));
            let check = |ran: &Ran| match ran.code {
                2 => assert!(ran.stderr.contains("ACL"), "{program} {rule}: {}", ran.stderr),
                _ => keyspace.assert_judged_whole(ran),
            };
            let validated = cachescope("validate --json").arg(&url).run();
            keyspace.assert_nothing_false(&validated);
            check(&validated);

            let backup = server.directory().join(rule);
            let repair = cachescope("repair --json --stale --shards --apply").arg(&url);
            let repaired = repair.option("-o", &backup).run();
            check(&repaired);
            let after = contents(&server, 5);
            let lost: Vec<_> = before.keys().filter(|key| !after.contains_key(*key)).collect();
            assert!(lost.iter().all(|key| keyspace.faults.contains_key(*key)), "{program} {rule}");
            assert!(
                repaired.code == 2 || lost.len() == keyspace.faults.len() - 1,
                "{program} {rule}"
            );
            assert_eq!(
                backup.exists() && server.pipe(&backup),
                !lost.is_empty(),
                "{program} {rule}"
            );
            assert!(contents(&server, 5) == before, "{program} {rule}");
        }
    }
}

#[test]
#[ignore = "needs redis-server and valkey-server"]
fn every_database_is_found_without_info() {
    for program in [REDIS, VALKEY] {
        let (server, keyspace) = filled(program, &[]);
        let url = server.url_of_user("~* +@all -@dangerous");
        keyspace.assert_judged_whole(&cachescope("validate --json").arg(url).exits(1));
        assert_eq!(
            cachescope("validate --json").arg(server.url() + "?db=4").exits(0).summary()["keys"],
            0
        );
        keyspace.assert_judged_whole(
            &cachescope("validate --json").arg(server.url() + "?db=5").exits(1),
        );
    }
}

#[test]
#[ignore = "needs redis-server and valkey-server"]
fn a_user_who_is_limited_to_some_keys_is_told_of_the_others() {
    for program in [REDIS, VALKEY] {
        let (server, mut keyspace) = filled(program, &[]);
        for keys in ["~cas:*", "~*:val:*", "~*good*"] {
            let url = server.url_of_user(&format!("{keys} +@all"));
            let ran = cachescope("validate --json").arg(url).exits(2);
            assert!(ran.stderr.contains("~*"), "{}", ran.stderr);
            keyspace.assert_nothing_false(&ran);
        }
        keyspace.faults.remove("foreign");
        let url = server.url_of_user("~cas:* +@all");
        keyspace
            .assert_judged_whole(&cachescope("validate --json --namespace shop").arg(url).exits(1));
    }
}

#[test]
#[ignore = "needs redis-server and valkey-server"]
fn a_replica_is_read_only_while_it_is_in_sync() {
    for program in [REDIS, VALKEY] {
        let (primary, keyspace) = filled(program, &["--repl-diskless-sync-delay", "0"]);
        let replica = Server::of(program, &["--replicaof", "127.0.0.1", &free_port().to_string()]);
        assert_refused(&replica.url(), "not in sync");
        assert_refused(&replica.url_of_user("~* +@all -@dangerous"), "+info");
        replica.run::<()>(&format!("REPLICAOF 127.0.0.1 {}", primary.port));
        wait_until("it is in sync", || replica.run::<String>("INFO").contains("link_status:up"));
        keyspace.assert_judged_whole(&cachescope("validate --json").arg(replica.url()).exits(1));
        let backup = replica.directory().join("removed");
        let ran = cachescope("repair --apply").arg(replica.url()).option("-o", &backup).exits(2);
        assert!(ran.stderr.contains("primary") && !backup.exists(), "{}", ran.stderr);
    }
}

#[test]
#[ignore = "needs redis-server and valkey-server"]
fn a_server_that_is_loading_is_refused() {
    let slow = "--enable-debug-command yes --key-load-delay 200000 --loading-process-events-interval-bytes 1024";
    for program in [REDIS, VALKEY] {
        let (server, _) = filled(program, &slow.split(' ').collect::<Vec<_>>());
        let mut reloading = std::net::TcpStream::connect(("127.0.0.1", server.port)).unwrap();
        reloading.write_all(b"DEBUG RELOAD\r\n").unwrap();
        wait_until("it loads", || server.run::<String>("INFO").contains("\nloading:1"));
        assert_refused(&server.url(), "loading");
    }
}

#[test]
#[ignore = "needs redis-server and valkey-server"]
fn a_primary_that_is_demoted_during_the_scan_fails_it() {
    for program in [REDIS, VALKEY] {
        let server = Server::of(program, &[]);
        load(&server, 0, &[(Namespace(1, "a").value_key("k"), frame(0, &vec![0; 4 << 20]))]);
        let demote = || server.run::<()>(&format!("REPLICAOF 127.0.0.1 {}", free_port()));
        assert!(fails_if(&server.url(), demote).contains("cannot be read whole"));
    }
}

#[test]
#[ignore = "needs redis-server and valkey-server"]
fn a_flush_or_a_swap_of_databases_during_the_scan_fails_it() {
    let pairs: Vec<_> = (0..6000).map(|n| (format!("key{n}"), frame(0, &[0; 500]))).collect();
    for program in [REDIS, VALKEY] {
        for commands in ["SWAPDB 0 1", "SWAPDB 0 1,SWAPDB 0 1", "FLUSHDB", "FLUSHALL"] {
            let server = Server::of(program, &[]);
            load(&server, 0, &pairs);
            let disturb = || commands.split(',').for_each(|command| server.run::<()>(command));
            let stderr = fails_if(&server.url(), disturb);
            assert!(stderr.contains(&format!("it ran {}", &commands[..6])), "{stderr}");
        }
        let server = Server::of(program, &[]);
        load(&server, 0, &pairs);
        let without_info = server.url_of_user("~* +@all -info");
        assert!(fails_if(&without_info, || server.run("SWAPDB 0 1")).contains("had 6000 keys"));
    }
}

#[test]
#[ignore = "needs redis-server and valkey-server"]
fn a_busy_server_is_called_busy() {
    for program in [REDIS, VALKEY] {
        let server = Server::of(program, &["--busy-reply-threshold", "10"]);
        let mut looping = std::net::TcpStream::connect(("127.0.0.1", server.port)).unwrap();
        looping.write_all(b"EVAL \"while true do end\" 0\r\n").unwrap();
        wait_until("it is busy", || redis::cmd("PING").exec(&mut server.connect()).is_err());
        let stderr = cachescope("validate").arg(server.url()).exits(2).stderr;
        assert!(stderr.contains("it is busy") && !stderr.contains("ACL"), "{stderr}");
    }
}

#[test]
#[ignore = "needs redis-server and openssl"]
fn a_library_caller_can_tell_one_failure_from_another() {
    let kind = |error: StoreError| match error {
        StoreError::Server(error) => error.kind(),
        other => panic!("{other:?}"),
    };
    let refusal = |url: &str| kind(RedisStore::open(url).unwrap_err());
    let mut server = Server::start();
    let url = server.url_of_user("~* +@all -@hash");
    assert_eq!(refusal(&url.replace("secret", "wrong")), RedisErrorKind::Authentication);
    assert_eq!(refusal(&format!("redis://127.0.0.1:{}", free_port())), RedisErrorKind::Unreachable);
    assert_eq!(refusal("127.0.0.1"), RedisErrorKind::Configuration);

    let (mut typed, mut released) =
        (RedisStore::open(&url).unwrap(), RedisStore::connect(&url).unwrap());
    assert_eq!(kind(Map::new(&mut typed, "map").get(b"k").unwrap_err()), RedisErrorKind::Forbidden);
    assert!(matches!(Map::new(&mut released, "map").get(b"k"), Err(StoreError::Redis(_))));
    server.stop();
    let lost = kind(Map::new(&mut typed, "map").get(b"k").unwrap_err());
    assert!(matches!(lost, RedisErrorKind::Disconnected | RedisErrorKind::Unreachable));
    assert!(matches!(RedisStore::connect(&url), Err(StoreError::Redis(_))));

    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let directory = tempfile::tempdir().unwrap();
    let [authority, _] = super::reaching::certificate(directory.path(), "authority", "");
    let url = format!("rediss://{}?tls-ca={authority}", silent.local_addr().unwrap());
    assert_eq!(refusal(&url), RedisErrorKind::Timeout);
}

#[test]
fn a_proxy_that_answers_scan_with_nothing_is_not_an_empty_server() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("redis://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            std::thread::spawn(move || {
                let mut request = [0; 256];
                while let Ok(length @ 1..) = client.read(&mut request) {
                    let is_info = request[..length].ends_with(b"INFO\r\n");
                    _ = client.write_all(if is_info { b"+role:master\r\n" } else { b"$-1\r\n" });
                }
            });
        }
    });
    assert_refused(&(url + "/0"), "SCAN");
}
