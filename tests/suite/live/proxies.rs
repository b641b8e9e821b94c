//! Proxies pass on commands about one key. They refuse the others, or close the connection on them.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use crate::support::cachescope;
use crate::support::redis::{Server, Twemproxy};

/// A stand-in for Envoy, which answers what it does not pass on with an error.
fn refusing_proxy(server: &Server) -> String {
    let (listener, port) = (TcpListener::bind("127.0.0.1:0").unwrap(), server.port);
    let url = format!("redis://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            let mut upstream = TcpStream::connect(("127.0.0.1", port)).unwrap();
            let (mut replies, mut back) =
                (upstream.try_clone().unwrap(), client.try_clone().unwrap());
            std::thread::spawn(move || std::io::copy(&mut replies, &mut back));
            std::thread::spawn(move || {
                let mut buffer = vec![0; 1 << 16];
                // The client sends each of these by itself, and waits for its answer.
                let refused = ["CLUSTER", "INFO", "HELLO", "CLIENT", "SCAN", "SCRIPT", "DBSIZE"];
                while let Ok(length @ 1..) = client.read(&mut buffer) {
                    let text = String::from_utf8_lossy(&buffer[..length]);
                    _ = match text.lines().nth(2).filter(|name| refused.contains(name)) {
                        Some(name) => client
                            .write_all(format!("-unsupported command '{name}'\r\n").as_bytes()),
                        None => upstream.write_all(&buffer[..length]),
                    };
                }
            });
        }
    });
    url
}

fn assert_serves_keys_and_refuses_scans(url: &str) {
    for (key, layout) in ["a", "b", "c", "d", "e", "f", "g", "h"].into_iter().zip((1..=4).cycle()) {
        let store = |verb: &str| cachescope(&format!("store {verb} {url} {key} --namespace users"));
        store(&format!("put --layout v{layout}")).stdin("old").exits(0);
        store("put").stdin(key).exits(0);
        assert_eq!(store("get").exits(0).text(), key);
        let explain = format!("explain {url} --namespace users --key {key}");
        assert!(cachescope(&explain).exits(0).text().contains(": hit"));
        let version = store("version").exits(0).text();
        assert_ne!(store("invalidate").exits(0).text(), version);
        assert!(store("get").exits(1).stderr.contains("a bulk may still serve"));
        assert!(store("history").exits(0).text().contains("invalidate"));
        assert!(
            store("put").stdin("again").exits(0).stderr.contains(&format!("v{layout} is assumed"))
        );
    }
    cachescope(&format!("store put {url} k --namespace new")).stdin("first").exits(0);
    for command in ["validate", "stats", "store list", "store check"] {
        let stderr = cachescope(command).arg(url).exits(2).stderr;
        assert!(stderr.contains("proxy") && stderr.contains("--shards"), "{command}: {stderr}");
        assert!(!stderr.contains("TLS") && !stderr.contains("ACL"), "{command}: {stderr}");
    }
}

#[test]
#[ignore = "needs redis-server and nutcracker"]
fn commands_on_one_key_work_through_twemproxy() {
    let proxy = Twemproxy::start();
    assert_serves_keys_and_refuses_scans(&proxy.url);
    super::refusals::assert_refused(&format!("{}/2", proxy.url), "only database 0");
}

#[test]
#[ignore = "needs redis-server"]
fn commands_on_one_key_work_through_a_proxy_that_refuses_the_others() {
    let server = Server::start();
    assert_serves_keys_and_refuses_scans(&refusing_proxy(&server));
}
