//! What `serve` answers to requests that go would not send.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::Stdio;

use cachescope::codec::cacheprog::Request;
use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

use super::script;
use crate::support::go::files_under;
use crate::support::{PROGRAM, cachescope};

#[test]
fn a_put_that_is_not_what_it_says_is_refused_and_not_stored() {
    let root = TempDir::new().unwrap();
    let store = root.path().join("store");
    let mut other_object_id = Request::put(0, &[2; 32], b"hello");
    other_object_id.object_id = Some(vec![0; 32]);
    let mut requests = (script().request(Request::put(0, &[1; 32], b"hello"), b"jello"))
        .request(other_object_id, b"hello")
        .request(Request::put(0, &[3; 5], b"hello"), b"hello")
        .put(4, b"hello");
    let at = memchr::memmem::rfind(&requests.wire, b"\"BodySize\":5").unwrap();
    requests.wire[at + 11] = b'6';

    let served = requests.get(1).get(2).get(4).serve(&store, "");
    for (answer, cause) in served.answers.iter().zip(["hashes", "hashes", "ActionID", "BodySize"]) {
        assert!(answer.err.as_ref().unwrap().contains(cause), "{answer:?}");
    }
    assert_eq!(served.hits(), [false; 7]);
    assert_eq!(files_under(&store.join("go")), [store.join("go/cachescope.lock")]);
}

#[test]
fn input_that_breaks_off_is_named_and_leaves_no_file() {
    let store = TempDir::new().unwrap();
    let wire = script().get(1).put(1, &[7; 100_000]).wire;
    for (input, cause) in [
        (&wire[..50_000], "ends inside a body"),
        (&wire[..100], "ends inside a JSON object"),
        (b"hello\n", "expected a JSON object"),
        (b"{\"ID\":1}\n", "no Command"),
    ] {
        let ran = cachescope("serve").option("--store", store.path()).stdin(input).exits(2);
        assert!(ran.stderr.contains(cause), "{}", ran.stderr);
        assert_eq!(files_under(&store.path().join("go")).len(), 1);
    }
}

#[test]
fn ctrl_c_is_left_to_go() {
    let store = TempDir::new().unwrap();
    let mut command = cachescope("serve").option("--store", store.path()).command;
    let mut server = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut answers = BufReader::new(server.stdout.take().unwrap()).lines();
    assert!(answers.next().unwrap().unwrap().contains("KnownCommands"));
    kill_process(Pid::from_child(&server), Signal::INT).unwrap();
    server.stdin.as_mut().unwrap().write_all(&script().get(1).wire).unwrap();
    assert!(server.wait().unwrap().success());
    assert!(answers.next().unwrap().unwrap().contains("Miss"));
}

#[test]
fn a_put_that_the_disk_refuses_fails_alone() {
    let store = TempDir::new().unwrap();
    let mut run = cachescope("");
    run.command = std::process::Command::new("sh");
    let run = run.option("-c", r#"ulimit -f 100; exec "$0" serve --store "$1""#).arg(PROGRAM);
    let wire = script().put(1, &[7; 1 << 20]).put(2, b"small").get(1).wire;
    let answers = run.arg(store.path()).stdin(wire).exits(0).json();
    assert!(answers[1]["Err"].is_string() && answers[2]["DiskPath"].is_string());
    assert_eq!(answers[3]["Miss"], true);
    assert_eq!(files_under(&store.path().join("go")).len(), 3);
}

#[test]
#[cfg(target_os = "linux")]
fn a_put_of_256_mib_takes_under_32_mib() {
    const SIZE: u64 = 256 << 20;
    let store = TempDir::new().unwrap();
    let mut command = cachescope("serve").option("--store", store.path()).command;
    let mut server = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut request = Request::put(1, &[1; 32], b"");
    (request.output_id, request.body_size) = (None, SIZE);
    request.write(server.stdin.as_mut().unwrap(), io::repeat(7).take(SIZE)).unwrap();
    let answer = BufReader::new(server.stdout.as_mut().unwrap()).lines().nth(1).unwrap().unwrap();
    let status = std::fs::read_to_string(format!("/proc/{}/status", server.id())).unwrap();
    assert!(server.wait().unwrap().success());

    let answer: serde_json::Value = serde_json::from_str(&answer).unwrap();
    assert_eq!(std::fs::metadata(answer["DiskPath"].as_str().unwrap()).unwrap().len(), SIZE);
    let kibibytes = |name| -> u64 {
        status.split_once(name).unwrap().1.split_whitespace().next().unwrap().parse().unwrap()
    };
    // The program's own code is left out, as a debug build has much of it.
    assert!(kibibytes("VmHWM:") - kibibytes("RssFile:") < 16 * 1024, "{status}");
}
