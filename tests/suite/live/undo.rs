//! The command that a repair gives for undoing it works as pasted, from any directory.

use std::process::Command;

use tempfile::tempdir;

use super::keyspace::{Namespace, contents, load};
use super::reaching::{certificate, tls_server};
use crate::support::cachescope;
use crate::support::redis::{Cluster, REDIS, Server};

/// Removes a corrupt entry from each server by `removal`, and pastes the hint into a shell.
#[track_caller]
fn assert_undone(servers: &[&Server], db: u32, removal: &str, password: Option<&str>) {
    let everything = || servers.iter().map(|server| contents(server, db)).collect::<Vec<_>>();
    if let [server] = servers {
        load(server, db, &[(Namespace(3, "users").value_key("a"), vec![1])]);
    }
    let (before, directory) = (everything(), tempdir().unwrap());
    let mut run = cachescope(removal).arg("--apply").option("-o", "it's $HOME; ok.resp");
    run.command.current_dir(&directory);
    let ran = run.exits(0);
    assert!(everything().iter().all(|left| left.is_empty()));
    let said = ran.text() + &ran.stderr;
    assert!(password.is_none_or(|word| said.contains("REDISCLI_AUTH") && !said.contains(word)));
    let hint = said.split('`').find(|part| part.starts_with("redis-cli")).expect(&said);
    let mut shell = Command::new("sh");
    shell.args(["-c", hint]).envs(password.map(|word| ("REDISCLI_AUTH", word)));
    let output = shell.output().unwrap();
    assert!(everything() == before, "{hint}: {output:?}");
}

#[test]
#[ignore = "needs redis-server"]
fn a_repair_that_deletes_nothing_offers_no_undo() {
    let server = Server::with(&[]);
    let repair = cachescope("repair --apply").arg(server.url());
    let ran = repair.option("-o", server.directory().join("removed")).exits(0);
    let said = ran.text() + &ran.stderr;
    assert!(said.contains("nothing to repair") && !said.contains("redis-cli"), "{said}");
}

#[test]
#[cfg(unix)]
#[ignore = "needs redis-server and openssl"]
fn the_undo_hint_reaches_the_server_that_was_repaired() {
    let server = Server::with(&["--unixsocket", "socket"]);
    assert_undone(&[&server], 0, &format!("repair {}", server.url()), None);
    assert_undone(&[&server], 0, &format!("store gc {}", server.url()), None);
    server.run::<()>("FLUSHALL");
    let socket = server.directory().join("socket").display().to_string();
    assert_undone(&[&server], 4, &format!("repair unix://{socket}?db=4"), None);
    assert_undone(
        &[&server],
        4,
        &format!("repair {}", server.url_of_user("~* +@all")),
        Some("secret"),
    );
    let sentinel = Server::sentinel(REDIS, "cache", &server);
    assert_undone(
        &[&server],
        4,
        &format!("repair {} --sentinel-master cache", sentinel.url()),
        None,
    );

    let directory = tempdir().unwrap();
    let own = certificate(directory.path(), "server", "");
    let (server, url) = tls_server(&own, &["--tls-auth-clients", "no"]);
    assert_undone(&[&server], 0, &format!("repair {url} --tls-ca {}", own[0]), None);

    let (cluster, users) = (Cluster::start(), Namespace(3, "users"));
    let pairs: Vec<_> = (0..20).map(|n| (users.value_key(&n.to_string()), vec![1])).collect();
    super::cluster::spread(&cluster, 0, &pairs);
    assert_undone(&cluster.nodes.each_ref(), 0, &format!("repair {}", cluster.url()), None);
}
