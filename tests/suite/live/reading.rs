//! Reading and repairing a real Redis.

use std::fs;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;

use crate::support::redis::{Cluster, Server};
use crate::support::samples::{frame, keys};
use crate::support::{cachescope, fixture};

/// Every string with its expiry in seconds.
fn strings(server: &Server) -> Vec<(Vec<u8>, Vec<u8>, i64)> {
    let mut keys: Vec<Vec<u8>> = server.run("KEYS cas:*");
    keys.sort();
    keys.into_iter()
        .map(|key| {
            (key.clone(), server.call(&[b"GET", &key]), server.call::<i64>(&[b"EXPIRETIME", &key]))
        })
        .collect()
}

#[test]
#[ignore = "needs redis-server"]
fn a_live_repair_removes_only_bad_entries_and_its_backup_restores_them() {
    let server = Server::loaded(&fixture("casc/cascache-v3.2.1/dump.rdb"));
    let (before, backup) = (strings(&server), server.directory().join("removed.resp"));
    assert_eq!(cachescope("repair --json").arg(server.url()).exits(1).summary()["deleted"], 33);
    assert!(strings(&server) == before, "nothing changes without --apply");

    assert_eq!(
        cachescope("repair --json --apply")
            .arg(server.url())
            .option("-o", &backup)
            .exits(0)
            .summary()["deleted"],
        33
    );
    assert_eq!(cachescope("validate --json").arg(server.url()).exits(0).summary()["warnings"], 28);
    assert!(
        cachescope("repair --apply")
            .arg(server.url())
            .option("-o", &backup)
            .exits(2)
            .stderr
            .contains("exists")
    );
    let second = server.directory().join("stale.resp");
    cachescope("repair --apply --stale --shards").arg(server.url()).option("-o", &second).exits(0);
    assert_eq!(
        cachescope("validate --json --strict").arg(server.url()).exits(0).summary()["keys"],
        653 - 33 - 28
    );

    assert!(server.pipe(&backup));
    assert!(server.pipe(&second));
    for (restored, original) in strings(&server).iter().zip(&before) {
        assert!(
            restored.0 == original.0
                && restored.1 == original.1
                && restored.2.abs_diff(original.2) <= 2
        );
    }
    assert_eq!(strings(&server).len(), before.len());
}

/// A proxy that runs `interfere` just before the first request with `word` in it goes on.
fn racing_proxy(
    port: u16,
    word: &'static [u8],
    interfere: impl FnOnce() + Send + 'static,
) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("redis://{}", listener.local_addr().unwrap());
    let interfere = std::sync::Arc::new(std::sync::Mutex::new(Some(interfere)));
    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            let mut server = TcpStream::connect(("127.0.0.1", port)).unwrap();
            let (mut from, mut to, interfere) =
                (server.try_clone().unwrap(), client.try_clone().unwrap(), interfere.clone());
            std::thread::spawn(move || std::io::copy(&mut from, &mut to));
            std::thread::spawn(move || {
                let mut buffer = vec![0; 65_536];
                while let Ok(length @ 1..) = client.read(&mut buffer) {
                    if memchr::memmem::find(&buffer[..length], word).is_some() {
                        interfere
                            .lock()
                            .unwrap()
                            .take()
                            .into_iter()
                            .for_each(|interfere| interfere());
                    }
                    server.write_all(&buffer[..length]).unwrap();
                }
            });
        }
    });
    url
}

fn setter(server: &Server, pairs: Vec<(Vec<u8>, Vec<u8>)>) -> impl FnOnce() + Send + 'static {
    let mut connection = server.connect();
    move || {
        pairs.iter().for_each(|(key, value)| {
            redis::cmd("SET").arg(key).arg(value).exec(&mut connection).unwrap()
        })
    }
}

#[test]
#[ignore = "needs redis-server"]
fn a_value_that_a_writer_replaces_during_a_repair_survives() {
    let (server, key, fresh) = (Server::start(), keys("a").0, frame(0, b"fresh"));
    server.call::<()>(&[b"SET", &key, b"corrupt"]);
    let url =
        racing_proxy(server.port, b"EVAL", setter(&server, vec![(key.clone(), fresh.clone())]));
    let backup = server.directory().join("removed.resp");
    assert_eq!(
        cachescope("repair --json --apply").arg(url).option("-o", &backup).exits(0).summary()["deleted"],
        0
    );
    assert!(server.pipe(&backup));
    assert_eq!(server.call::<Vec<u8>>(&[b"GET", &key]), fresh);
}

#[test]
#[ignore = "needs redis-server"]
fn an_entry_that_is_rewritten_between_two_reads_is_not_called_stale() {
    let (server, (value, version)) = (Server::start(), keys("a"));
    server.call::<()>(&[b"MSET", &value, &frame(1, b"old"), &version, b"1"]);
    let rewrite = setter(&server, vec![(version, b"2".into()), (value, frame(2, b"new"))]);
    cachescope("validate --strict")
        .arg(racing_proxy(server.port, b"cas:v1:gen:", rewrite))
        .exits(0);
    assert_eq!(server.run::<u8>("GET cas:v1:gen:s:2:ns:a"), 2, "the writer has run");
}

#[test]
#[ignore = "needs redis-server"]
fn the_commands_for_a_dump_delete_only_what_is_still_bad() {
    let dump = fixture("casc/cascache-v3.2.1/dump.rdb");
    let server = Server::loaded(&dump);
    let commands = server.directory().join("repair.resp");
    let report = cachescope("repair --json").arg(&dump).option("-o", &commands).exits(0).json();
    let healed = report[0]["storage_key"].as_str().unwrap().as_bytes();
    server.call::<()>(&[b"SET", healed, b"newer"]);
    assert!(server.pipe(&commands));
    let left = cachescope("validate --json").arg(server.url()).exits(1).summary();
    assert_eq!((&left["errors"], &left["keys"]), (&1.into(), &(653 - 32).into()));
}

#[test]
#[ignore = "needs redis-server"]
fn a_cluster_is_repaired_on_every_node() {
    let cluster = Cluster::start();
    (0..30)
        .for_each(|number| cluster.call::<()>(&[b"SET", &keys(&number.to_string()).0, b"corrupt"]));
    assert!(cluster.nodes.iter().all(|node| node.run::<u64>("DBSIZE") > 0));
    cachescope("repair --apply")
        .arg(cluster.url())
        .option("-o", cluster.nodes[0].directory().join("removed"))
        .exits(0);
    assert!(cluster.nodes.iter().all(|node| node.run::<u64>("DBSIZE") == 0));
}

#[test]
#[ignore = "needs redis-server"]
fn passwords_are_taken_from_the_url_or_the_environment_and_never_printed() {
    let server = Server::with(&["--requirepass", "hunter2"]);
    server.call::<()>(&[b"SET", &keys("a").0, b"corrupt"]);
    let with = |password: &str| server.url().replace("//", &format!("//default:{password}@"));
    let mut from_environment = cachescope("validate --json").arg(server.url());
    from_environment.command.env("REDISCLI_AUTH", "hunter2");
    let runs = [
        (cachescope("validate").arg(with("hunter2")), 1),
        (from_environment, 1),
        (cachescope("validate").arg(with("hunter3")), 2),
        (cachescope("validate").arg(server.url()), 2),
    ];
    for (run, code) in runs {
        let ran = run.exits(code);
        assert!(!(ran.text() + &ran.stderr).contains("hunter"));
    }
}

#[test]
#[ignore = "needs redis-server"]
fn what_redis_cli_prints_and_redis_writes_is_read() {
    let server = Server::with(&["--appendonly", "yes"]);
    let value = frame(7, &b"\0\n\"\\\xff compressible ".repeat(20));
    server.call::<()>(&[b"SET", b"key", &value]);
    let printed = |words: &str| {
        Command::new("redis-cli")
            .args(["-p", &server.port.to_string()])
            .args(words.split(' '))
            .output()
            .unwrap()
            .stdout
    };
    for words in
        ["--no-raw GET key", "--no-raw MGET key none", "--raw DUMP key", "--no-raw DUMP key"]
    {
        assert_eq!(
            cachescope("decode --raw").stdin(printed(words)).exits(0).stdout,
            &value[18..],
            "{words}"
        );
    }
    assert!(
        cachescope("validate --one")
            .stdin(printed("--raw GET key"))
            .exits(1)
            .text()
            .contains("redis-cli --raw GET")
    );
    server.run::<()>("SAVE");
    for name in ["dump.rdb", "appendonlydir"] {
        assert_eq!(
            cachescope("decode --raw").arg(server.directory().join(name)).exits(0).stdout,
            &value[18..]
        );
    }
    assert!(
        fs::metadata(server.directory().join("dump.rdb")).unwrap().len() < value.len() as u64,
        "the value is compressed"
    );
}
