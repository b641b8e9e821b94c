//! `store` on a server in use: it is read whole or not at all, and is not harmed.

use std::io::Read;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use super::service::{has_key, service, store};
use crate::support::cachescope;
use crate::support::redis::Server;

#[test]
#[ignore = "needs redis-server"]
fn the_database_of_the_url_is_the_store() {
    let server = Server::start();
    let in_five = |words: &str| cachescope(words).option("--store", server.url() + "?db=5");
    in_five("store put k").exits(0);
    assert_eq!(server.run::<u64>("DBSIZE"), 0);
    assert_eq!(in_five("store check --json").exits(0).summary()["records"], 1);
}

#[test]
#[ignore = "needs redis-server"]
fn reading_large_values_evicts_none() {
    let (server, cache) = (Server::start(), service(3, "u"));
    let frame = cache.frame(1, &[7; 200_000]);
    for key in (0..30).map(|number| number.to_string()) {
        cache.set_version(&server, &key, 1);
        server.call::<()>(&[b"SET", cache.value_key(&key).as_bytes(), &frame]);
        server.call::<()>(&[b"HSET", b"cachescope:map:m", key.as_bytes(), &frame]);
    }
    let info: String = server.run("INFO memory");
    let used: u64 =
        info.lines().find_map(|l| l.strip_prefix("used_memory:")).unwrap().parse().unwrap();
    server.run::<()>(&format!("CONFIG SET maxmemory {}", used + (3 << 20)));
    server.run::<()>("CONFIG SET maxmemory-policy allkeys-lru");
    assert_eq!(store(&server, "check --json").exits(0).summary()["records"], 60);
    assert_eq!(store(&server, "list --json").exits(0).json().len(), 60);
    assert_eq!(server.run::<u64>("DBSIZE"), 61);
}

#[test]
#[ignore = "needs redis-server"]
fn an_export_fails_if_the_server_stops_being_the_primary() {
    let (server, successor, cache) = (Server::start(), Server::start(), service(1, "u"));
    let mut writes = redis::pipe();
    for number in 0..4000 {
        writes.set(cache.value_key(&number.to_string()), cache.frame(0, &[b'v'; 400]));
    }
    writes.exec(&mut server.connect()).unwrap();
    let mut command = store(&server, "export").command;
    let mut export = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // The export is now under way, and waits for its reader.
    export.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    server.run::<()>(&format!("REPLICAOF 127.0.0.1 {}", successor.port));
    let ended = export.wait_with_output().unwrap();
    assert_eq!(ended.status.code(), Some(2), "{}", String::from_utf8_lossy(&ended.stderr));
}

#[test]
#[ignore = "needs redis-server"]
fn a_replica_that_never_synced_is_not_taken_for_empty() {
    let server = Server::with(&["--replicaof", "127.0.0.1", "0"]);
    for words in
        ["list", "export", "check", "gc", "get k", "version k", "history k", "invalidate k"]
    {
        store(&server, words).exits(2);
    }
}

#[test]
#[ignore = "needs redis-server"]
fn what_gc_removes_can_be_put_back_with_its_expiry() {
    let (server, cache, directory) = (Server::start(), service(4, "u"), TempDir::new().unwrap());
    let backup = directory.path().join("removed.resp");
    ["good", "stale", "corrupt"].iter().for_each(|key| cache.set_fresh(&server, key));
    cache.set_version(&server, "stale", 2);
    server.run::<()>(&format!("SET {} junk EX 5000", cache.value_key("corrupt")));
    server.run::<()>(&format!("RPUSH {} junk", cache.value_key("list")));
    let gc = |words: &str| store(&server, words).option("-o", &backup).arg("--json");

    assert_eq!(gc("gc").exits(0).summary()["removed"], 2);
    assert!(!backup.exists() && has_key(&server, &cache.value_key("stale")));
    let summary = gc("gc --apply").exits(0).summary();
    assert_eq!(
        (&summary["removed"], &summary["passed_over"]["kept_entries"]),
        (&2.into(), &1.into())
    );
    assert_eq!(server.run::<Vec<String>>("KEYS *:val:*").len(), 2);
    assert!(gc("gc --apply").exits(2).stderr.contains("exists"));

    let mut pipe = Command::new("redis-cli");
    pipe.args(["-u", &server.url(), "--pipe"]).stdin(std::fs::File::open(&backup).unwrap());
    assert!(pipe.output().unwrap().status.success());
    assert_eq!(
        server.run::<Vec<u8>>(&format!("GET {}", cache.value_key("stale"))),
        cache.frame(1, b"stale")
    );
    assert!(
        (4000..=5000).contains(&server.run::<i64>(&format!("TTL {}", cache.value_key("corrupt"))))
    );
}

#[cfg(has_corpus)]
#[test]
#[ignore = "needs redis-server"]
fn get_serves_and_deletes_what_cascache_v4_did() {
    use base64::Engine;

    use crate::support::{corpus, json_lines};

    let server = Server::loaded(&corpus("casc-v4/cascache-v4/dump.rdb"));
    let expected = std::fs::read(corpus("casc-v4/cascache-v4/expected.jsonl")).unwrap();
    for entry in json_lines(&expected) {
        let text = |name: &str| entry[name].as_str().unwrap();
        let reason = match text("library_says") {
            // `store` is told no codec.
            "hit" | "value_decode" => None,
            "version_mismatch" => Some("stale"),
            "fence_parse_error" => Some("version_unreadable"),
            same => Some(same),
        };
        let key = base64::engine::general_purpose::STANDARD.encode(text("key"));
        let read =
            store(&server, "get --json --base64 --shards").option("--namespace", text("namespace"));
        let read = read.arg(key).exits(reason.is_some().into());
        assert_eq!(read.json()[0]["reason"].as_str(), reason, "{entry}");
        let is_kept = server.call::<bool>(&[b"EXISTS", text("storage_key").as_bytes()]);
        assert_eq!(is_kept, reason.is_none() || entry["library_deletes"] != true, "{entry}");
    }
}
