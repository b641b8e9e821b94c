//! A remote in trouble costs one line, and never the build.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::time::Duration;

use tempfile::TempDir;

use super::{Script, new_store, puts, script};
use crate::support::buckets::{SECRET, WebServer, s3_variables};
use crate::support::mock_server::{MockAnswer, MockServer};
use crate::support::redis::free_port;

#[track_caller]
fn assert_costs_one_warning(options: &str, cause: &str) {
    assert_costs_one_warning_with(&[], options, cause);
}

#[track_caller]
fn assert_costs_one_warning_with(variables: &[(&'static str, String)], options: &str, cause: &str) {
    let root = TempDir::new().unwrap();
    let requests = (10..200).fold(puts(), Script::get).get(1).close().with(variables);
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
    let port = free_port();
    for url in [format!("http://me:hunter2@127.0.0.1:{port}/x?key=hunter2"), "s3://cache".into()] {
        assert_costs_one_warning_with(&s3_variables(port), &format!("--remote {url}"), "refused");
    }
    assert_costs_one_warning(&format!("--remote http://127.0.0.1:{port}?key=a@hunter2"), "refused");
}

#[test]
fn a_remote_that_never_answers_costs_one_warning() {
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = silent.local_addr().unwrap();
    for url in [format!("redis://{address}"), format!("http://{address}"), "s3://cache".into()] {
        let options = format!("--remote {url} --remote-timeout 100ms");
        let variables = s3_variables(address.port());
        assert_costs_one_warning_with(&variables, &options, "did not answer within 100ms");
    }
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

#[test]
fn a_setting_that_fits_in_no_request_is_named_and_not_quoted() {
    let port = free_port();
    let azure = |account: &str, scheme: &str| {
        format!("AccountName={account};AccountKey=aGk=;BlobEndpoint={scheme}127.0.0.1:{port}")
    };
    for (url, name, value, cause) in [
        ("s3://cache", "AWS_ENDPOINT_URL", format!("127.0.0.1:{port}"), "AWS_ENDPOINT_URL must"),
        ("s3://cache", "AWS_ACCESS_KEY_ID", "hunter2\nb".into(), "AWS_ACCESS_KEY_ID holds"),
        ("s3://cache", "AWS_SESSION_TOKEN", "hunter2\rb".into(), "AWS_SESSION_TOKEN holds"),
        ("s3://cache", "AWS_REGION", "us east".into(), "AWS_REGION holds"),
        ("s3://ca`che", "AWS_REGION", "us-east-1".into(), "no host has"),
        ("gs://cache", "STORAGE_EMULATOR_HOST", format!("127.0.0.1:{port}/a|b"), "HOST must"),
        ("az://cache", "AZURE_STORAGE_CONNECTION_STRING", azure("a", ""), "BlobEndpoint must"),
        ("az://cache", "AZURE_STORAGE_CONNECTION_STRING", azure("a\nb", "http://"), "Name holds"),
    ] {
        let variables = [s3_variables(port), vec![(name, value)]].concat();
        assert_costs_one_warning_with(&variables, &format!("--remote {url}"), cause);
    }
    assert_costs_one_warning(&format!("--remote http://127.0.0.1:{port}/?a=`"), "written with %");
}

#[test]
#[ignore = "needs nginx"]
fn a_web_server_that_refuses_or_lies_costs_one_warning() {
    let nginx = WebServer::nginx();
    let remote = |folder| format!("--remote {}/{folder} --remote-timeout 30s", nginx.url());
    for (folder, cause) in [
        ("read-only", "4 outputs not uploaded"),
        ("private", "CACHESCOPE_REMOTE_TOKEN"),
        ("broken", "500"),
        ("portal", "is damaged"),
    ] {
        assert_costs_one_warning(&remote(folder), cause);
    }
    let token = [("CACHESCOPE_REMOTE_TOKEN", format!("{SECRET}\n"))];
    assert_eq!(puts().with(&token).serve(&new_store().1, &remote("private")).stderr, "");
    assert!(nginx.file("private/cachescope-go-v1/action").is_dir());
}

#[test]
#[ignore = "needs minio"]
fn a_wrong_key_or_bucket_costs_one_warning() {
    let minio = WebServer::minio();
    let mut variables = s3_variables(minio.port);
    for mode in ["", "--remote-read-only"] {
        let options = format!("--remote s3://misspelt --remote-timeout 30s {mode}");
        assert_costs_one_warning_with(&variables, &options, "NoSuchBucket");
    }
    variables.push(("AWS_SECRET_ACCESS_KEY", "hunter2".into()));
    assert_costs_one_warning_with(&variables, "--remote s3://cache --remote-timeout 30s", "403");
}

#[test]
fn uploads_that_outlast_their_limit_are_announced_and_counted() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    // It has nothing, and never answers a PUT.
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            std::thread::spawn(move || {
                let lines = BufReader::new(&stream).split(b'\n').map_while(Result::ok);
                for _request in lines.filter(|line| line.starts_with(b"GET ")) {
                    _ = (&stream).write_all(b"HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\n\r\n");
                }
            });
        }
    });
    let options = format!("--remote http://{address} --remote-timeout 5m --upload-wait 4s");
    let told = script().put(1, b"late").serve(&new_store().1, &options).stderr;
    assert!(told.contains("waiting up to 4s") && told.contains("1 output not uploaded"), "{told}");
}

fn refusal(status: u16, code: &str) -> MockAnswer {
    Some((status, format!("<Error><Code>{code}</Code></Error>")))
}

fn many_puts() -> Script {
    (0..100).fold(script(), |puts, n| puts.put(n, &[n]))
}

#[test]
fn one_object_that_fails_costs_that_object_alone() {
    let failing = const_hex::encode([7; 32]);
    for (method, status) in [("PUT", 503), ("PUT", 403), ("PUT", 413), ("GET", 503), ("GET", 403)] {
        let failing = failing.clone();
        let server = MockServer::start(move |request| {
            refusal(status, "Busy")
                .filter(|_| request.method == method && request.target.contains(&failing))
        });
        let options = format!("--remote {} --remote-timeout 60s --require-remote", server.url());
        let first = many_puts().close().serve(&new_store().1, &options);
        assert_eq!((first.warnings(), &first.answers[100].err), (1, &None), "{}", first.stderr);
        assert!(server.contents().objects.keys().any(|path| path.contains("/list/")));
        let second = (0..100).fold(script(), Script::get).serve(&new_store().1, &options);
        assert!(second.hits().into_iter().eq((0..100).map(|n| n != 7)), "{method} {status}");
    }
}

#[test]
fn one_upload_that_hangs_costs_that_object_alone() {
    let server = MockServer::start(|request| {
        let hangs = request.method == "PUT" && request.target.contains(&const_hex::encode([7; 32]));
        hangs.then(std::thread::park).and(None)
    });
    let options = format!("--remote {} --remote-timeout 3s --stats", server.url());
    let told = many_puts().serve(&new_store().1, &options).stderr;
    assert!(told.contains("1 output not uploaded") && told.contains("99 uploads"), "{told}");
}

#[test]
fn a_role_that_may_not_list_gets_misses_for_what_s3_denies() {
    let server = MockServer::start(|request| {
        refusal(403, "AccessDenied").filter(|_| request.method == "GET" && !request.finds_object)
    });
    let serve = |script: Script, options: &str| {
        let options =
            format!("--remote s3://cache --remote-timeout 60s --require-remote {options}");
        script.with(&s3_variables(server.port)).serve(&new_store().1, &options)
    };
    assert!(
        serve(script().get(1), "--remote-read-only").stderr.contains("empty or may not be read")
    );
    assert_eq!(serve((100..150).fold(many_puts(), Script::get), "").stderr, "");
    let second = serve((50..150).fold(script(), Script::get), "--remote-read-only");
    assert!(second.hits().into_iter().eq((50..150).map(|n| n < 100)) && second.stderr.is_empty());
}

#[test]
fn wrong_keys_and_a_wrong_clock_are_named_and_fail_a_job_that_requires_its_remote() {
    for (code, cause) in [
        ("RequestTimeTooSkewed", "clock is wrong"),
        ("SignatureDoesNotMatch", "check the keys"),
        ("AccessDenied</Code><Code>not authorized to perform: s3:GetObject", "AccessDenied"),
    ] {
        let server = MockServer::start(move |_| refusal(403, code));
        let variables = s3_variables(server.port);
        assert_costs_one_warning_with(
            &variables,
            "--remote s3://cache --remote-timeout 60s",
            cause,
        );
        let options = "--read-remote s3://cache --remote-timeout 60s --require-remote";
        let ran = script().with(&variables).server(&new_store().1, options).exits(2);
        assert!(ran.stderr.contains(cause) && ran.stdout.is_empty(), "{}", ran.stderr);
    }
    assert!(
        script()
            .server(&new_store().1, "--require-remote")
            .exits(2)
            .stderr
            .contains("no remote is")
    );
}
