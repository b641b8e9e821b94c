//! The ways to a server: Unix sockets, TLS and Sentinel.

use std::path::Path;
use std::process::Command;

use tempfile::tempdir;

use super::keyspace::{Namespace, load};
use super::refusals::assert_refused;
use crate::support::redis::{REDIS, Server, VALKEY, free_port};
use crate::support::{Run, cachescope};

/// Reads, repairs and uses as a store a server that is reached by this URL and these flags.
fn assert_reached(server: &Server, db: u32, url: &str, flags: &[&str]) {
    let users = Namespace(3, "users");
    load(
        server,
        db,
        &[users.single("a", 1), users.version("a", 1), (users.value_key("b"), vec![1])],
    );
    let run = |words: &str| flags.iter().fold(cachescope(words).arg(url), Run::arg);
    assert_eq!(run("validate --json").exits(1).summary()["entries"]["hit"], 1);
    let directory = tempdir().unwrap();
    let repair = run("repair --json --apply").option("-o", directory.path().join("removed"));
    assert_eq!(repair.exits(0).summary()["deleted"], 1);
    assert_eq!(run("store get a --namespace users --store").exits(0).text().trim(), "{}");
}

#[test]
#[cfg(unix)]
#[ignore = "needs redis-server and valkey-server"]
fn a_unix_socket_is_reached_with_a_password_and_a_database() {
    for program in [REDIS, VALKEY] {
        let server = Server::of(program, &["--unixsocket", "socket", "--requirepass", "p@ss"]);
        let path = server.directory().join("socket").display().to_string();
        assert_reached(&server, 3, &format!("unix://:p%40ss@{path}?db=3"), &[]);
        assert_refused(&format!("unix://{path}"), "needs a password");
    }
}

#[test]
#[ignore = "needs redis-server and valkey-server"]
fn a_sentinel_leads_to_its_primary_and_is_not_taken_for_an_empty_server() {
    for program in [REDIS, VALKEY] {
        let primary = Server::of(program, &["--requirepass", "secret"]);
        let sentinel = Server::sentinel(program, "cache", &primary);
        let url = sentinel.url().replace("//", "//:secret@");
        assert_reached(&primary, 2, &format!("{url}/2"), &["--sentinel-master", "cache"]);
        assert_refused(&sentinel.url(), "--sentinel-master");
        assert_refused(&format!("{url}?sentinel-master=other"), "no primary called");
        let no_sentinel = primary.url().replace("//", "//:secret@");
        assert_refused(&format!("{no_sentinel}?sentinel-master=cache"), "no Sentinel");
    }
}

#[test]
#[ignore = "needs redis-server and valkey-server"]
fn a_sentinel_may_have_a_password_of_its_own() {
    for program in [REDIS, VALKEY] {
        let primary = Server::of(program, &["--requirepass", "secret"]);
        let sentinel = Server::sentinel(program, "cache", &primary);
        sentinel.run::<()>("ACL SETUSER default resetpass >watcher");
        let url = sentinel.url().replace("//", "//:secret@") + "?sentinel-master=cache";
        assert_refused(&url, "SENTINEL_AUTH");
        assert_refused(&format!("{url}&sentinel-password=wrong"), "SENTINEL_AUTH");
        assert_reached(&primary, 0, &format!("{url}&sentinel-password=watcher"), &[]);
        let mut by_variables = cachescope("validate --sentinel-master cache").arg(sentinel.url());
        by_variables.command.envs([("SENTINEL_AUTH", "watcher"), ("REDISCLI_AUTH", "secret")]);
        by_variables.exits(0);
    }
}

/// Makes `NAME.crt` and `NAME.key`, and gives their paths.
pub fn certificate(directory: &Path, name: &str, options: &str) -> [String; 2] {
    let request = format!(
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name} \
         -keyout {name}.key -out {name}.crt {options}"
    );
    openssl(directory, &request);
    ["crt", "key"].map(|suffix| directory.join(format!("{name}.{suffix}")).display().to_string())
}

fn openssl(directory: &Path, words: &str) {
    let mut openssl = Command::new("openssl");
    let output = openssl.args(words.split_whitespace()).current_dir(directory).output().unwrap();
    assert!(output.status.success(), "{output:?}");
}

pub fn tls_server([certificate, key]: &[String; 2], options: &[&str]) -> (Server, String) {
    let port = free_port().to_string();
    let own = ["--tls-port", &port, "--tls-cert-file", certificate, "--tls-key-file", key];
    (Server::with(&[&own, options].concat()), format!("rediss://127.0.0.1:{port}"))
}

#[test]
#[ignore = "needs redis-server and openssl"]
fn a_self_signed_certificate_is_trusted_only_when_it_is_given() {
    let directory = tempdir().unwrap();
    let [stranger, _] = certificate(directory.path(), "stranger", "");
    let for_loopback = "-addext subjectAltName=IP:127.0.0.1";
    for options in ["", for_loopback, &format!("{for_loopback} -addext basicConstraints=CA:FALSE")]
    {
        let own = certificate(directory.path(), "server", options);
        let (server, url) = tls_server(&own, &["--tls-auth-clients", "no"]);
        assert_reached(&server, 0, &url, &["--tls-ca", &own[0]]);
        assert_refused(&url, "--tls-ca");
        assert_refused(&format!("{url}?tls-ca={stranger}"), "--tls-ca");
        let mut by_variable = cachescope("validate").arg(&url);
        by_variable.command.env("SSL_CERT_FILE", &own[0]);
        by_variable.exits(0);
    }
    let elsewhere =
        certificate(directory.path(), "server", "-addext subjectAltName=DNS:cache.test");
    let (server, url) = tls_server(&elsewhere, &["--tls-auth-clients", "no"]);
    assert_refused(&format!("{url}?tls-ca={}", elsewhere[0]), "not valid for name");
    let trusting = ["--tls-ca", &elsewhere[0], "--tls-name", "cache.test"];
    assert_reached(&server, 0, &url, &trusting);
    assert_reached(&server, 0, &(url.replace("rediss", "redis") + "?ssl=true"), &trusting);
    assert_refused(&format!("{url}?tls-ca={}&tls-name=other.test", elsewhere[0]), "--tls-name");
}

#[test]
#[ignore = "needs redis-server and openssl"]
fn a_version_1_certificate_is_checked_for_its_issuer_its_dates_and_its_name() {
    let directory = tempdir().unwrap();
    let at = directory.path();
    let [authority, _] = certificate(at, "authority", "");
    // It has the authority's name, but not its key.
    std::fs::create_dir(at.join("other")).unwrap();
    let [impostor, _] = certificate(&at.join("other"), "authority", "");
    let issue = |key: &str, days: &str| {
        openssl(
            at,
            &format!("req -newkey {key} -nodes -subj /CN=cache.test -keyout v1.key -out csr"),
        );
        openssl(
            at,
            &format!("x509 -req -in csr -CA authority.crt -CAkey authority.key {days} -out v1.crt"),
        );
        ["v1.crt", "v1.key"].map(|name| at.join(name).display().to_string())
    };
    let curve = "ec -pkeyopt ec_paramgen_curve:P-256";
    for (key, protocol) in [("rsa:2048", "TLSv1.2"), ("rsa:2048", "TLSv1.3"), (curve, "TLSv1.2")] {
        let own = issue(key, "");
        let (server, url) =
            tls_server(&own, &["--tls-auth-clients", "no", "--tls-protocols", protocol]);
        assert_reached(&server, 0, &url, &["--tls-ca", &authority, "--tls-name", "cache.test"]);
        assert_reached(&server, 0, &url, &["--tls-ca", &own[0]]);
        assert_refused(&format!("{url}?tls-ca={authority}"), "--tls-name");
        assert_refused(&format!("{url}?tls-ca={impostor}&tls-name=cache.test"), "--tls-ca");
    }
    let expired = issue(curve, "-days -1");
    let (_server, url) = tls_server(&expired, &["--tls-auth-clients", "no"]);
    assert_refused(&format!("{url}?tls-ca={authority}&tls-name=cache.test"), "expired");
}

#[test]
#[ignore = "needs redis-server and openssl"]
fn a_private_authority_vouches_for_the_server_and_the_client() {
    let directory = tempdir().unwrap();
    let [authority, wrong_key] = certificate(directory.path(), "authority", "");
    let signed = "-CA authority.crt -CAkey authority.key -addext basicConstraints=CA:FALSE \
                  -addext subjectAltName=IP:127.0.0.1";
    let [own, key] = certificate(directory.path(), "client", signed);
    let (server, url) = tls_server(
        &certificate(directory.path(), "server", signed),
        &["--tls-ca-cert-file", &authority],
    );
    assert_reached(
        &server,
        0,
        &url,
        &["--tls-ca", &authority, "--tls-cert", &own, "--tls-key", &key],
    );
    let trusting = format!("{url}?tls-ca={authority}");
    assert_refused(&trusting, "--tls-cert");
    assert_refused(&format!("{trusting}&tls-cert={own}&tls-key={wrong_key}"), "is not the key");
    assert_refused(&format!("{url}?tls-ca={key}"), "holds no certificate");
    assert_refused(&trusting.replace("rediss", "redis"), "need rediss://");
}
