//! Pipes whose writer goes on: rows come as they arrive, and Ctrl-C gives the result so far.

#![cfg(unix)]

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::support::packets::{Connection, capture};
use crate::support::samples::{command, dump, frame, get, keys, message};
use crate::support::{cachescope, case, json_lines};

/// So few bytes that no buffer on the way is filled by them.
const RECORDS: usize = 300;

fn monitor_line(number: usize) -> Vec<u8> {
    let value: String = frame(0, b"tea").iter().map(|byte| format!("\\x{byte:02x}")).collect();
    let start = "1797877618.873532 [0 127.0.0.1:43890] \"SET\"";
    format!("{start} \"cas:v1:val:s:2:ns:{number}\" \"{value}\"\n").into()
}

fn set(number: usize) -> Vec<u8> {
    command(&[b"SET", &keys(&number.to_string()).0, &frame(0, b"tea")])
}

/// Each kind of input, with about [`RECORDS`] records.
fn inputs() -> Vec<(&'static str, Vec<u8>)> {
    let each = |record: &dyn Fn(usize) -> Vec<u8>| (0..RECORDS).flat_map(record).collect();
    let mut connection = Connection::open(40_000, 1);
    (0..RECORDS).for_each(|number| _ = connection.exchange(&set(number), b"+OK\r\n"));
    let (names, value): (Vec<_>, _) =
        ((0..RECORDS).map(|number| keys(&number.to_string()).0).collect(), frame(0, b"tea"));
    let entries: Vec<_> = names.iter().map(|name| (&name[..], &value[..], None)).collect();
    let packets = |number, request: &str, reply: &str| {
        let line = |text: &str, bytes: Vec<u8>| text.replace("HEX", &const_hex::encode(bytes));
        (line(request, set(number)) + &line(reply, b"+OK\r\n".into())).into()
    };
    let ek = "{\"timestamp\":\"1797877618873\",\"layers\":{\"tcp_payload\":[\"HEX\"]}}\n";
    vec![
        ("frames", each(&|number| frame(number as u64, b"tea"))),
        ("messages", each(&|number| message(2, number as i32, "Sk", b"Stea"))),
        ("requests", each(&|number| get(number as i64 + 1, 1))),
        ("hex", each(&|_| (const_hex::encode(frame(1, b"tea")) + "\n").into())),
        ("monitor", each(&monitor_line)),
        ("log", each(&set)),
        ("capture", capture(&connection.segments)),
        ("dump", dump(&entries)),
        ("traffic", each(&|number| [set(number), b"+OK\r\n".into()].concat())),
        ("fields", each(&|number| packets(number, "40000\t6379\tHEX\n", "6379\t40000\tHEX\n"))),
        ("ek", each(&|number| packets(number, ek, ek))),
    ]
}

fn start(words: &str) -> Child {
    let mut run = cachescope(words);
    run.command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    run.command.spawn().unwrap()
}

#[test]
fn rows_come_while_a_writer_that_never_pauses_goes_on() {
    for (kind, bytes) in inputs() {
        let mut child = start("decode --json");
        let (mut stdin, stdout) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
        let (send, rows) = mpsc::channel();
        std::thread::spawn(move || BufReader::new(stdout).lines().try_for_each(|r| send.send(r)));
        let row = bytes.chunks(bytes.len() / RECORDS).take(RECORDS - 1).find_map(|piece| {
            stdin.write_all(piece).unwrap();
            rows.recv_timeout(Duration::from_millis(15)).ok()
        });
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(row.is_some_and(|row| row.unwrap().contains("\"format\"")), "{kind}");
    }
}

#[test]
fn the_last_packet_of_a_dump_does_not_wait_for_another() {
    let mut child = start("decode --json");
    let (mut stdin, stdout) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    stdin.write_all(&std::fs::read(case("pasted/tcpdump-X.txt")).unwrap()).unwrap();
    let (send, rows) = mpsc::channel();
    std::thread::spawn(move || send.send(BufReader::new(stdout).lines().take(2).count()));
    let count = rows.recv_timeout(Duration::from_secs(30));
    drop(stdin);
    child.wait().unwrap();
    assert_eq!(count, Ok(2));
}

/// Writes `bytes`, and interrupts the program once it has read them.
fn interrupted(words: &str, bytes: &[u8]) -> Vec<Value> {
    let mut child = start(words);
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all(bytes).unwrap();
    while rustix::io::ioctl_fionread(&stdin).unwrap() > 0 {
        std::thread::sleep(Duration::from_millis(5));
    }
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(130), "{words}: {output:?}");
    json_lines(&output.stdout)
}

#[test]
fn ctrl_c_gives_the_result_so_far_and_blames_nothing_on_the_cut() {
    for (kind, bytes) in inputs() {
        let lines = interrupted("validate --json", &bytes[..bytes.len() - 12]);
        let summary = lines.last().unwrap();
        assert_eq!(summary["passed_over"]["interrupted"], 1, "{kind}: {summary}");
        assert_eq!(
            (&summary["complete"], &summary["errors"]),
            (&false.into(), &0.into()),
            "{kind}"
        );
        assert!(summary["records"].as_u64().unwrap() >= RECORDS as u64 - 1, "{kind}: {summary}");
    }
}

#[test]
fn ctrl_c_that_ends_the_writer_first_is_no_clean_end() {
    let exit_code = || {
        let mut child = start("validate --json");
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all(&monitor_line(0)).unwrap();
        std::thread::sleep(Duration::from_secs(3));
        drop(stdin);
        std::thread::sleep(Duration::from_millis(20));
        kill_process(Pid::from_child(&child), Signal::INT).unwrap();
        child.wait_with_output().unwrap().status.code()
    };
    // On a busy machine, this test's own signal can come too late.
    assert!((0..10).any(|_| exit_code() == Some(130)));
}

#[test]
fn each_reading_command_has_a_result_so_far() {
    let lines: Vec<u8> = (0..3).flat_map(monitor_line).collect();
    for words in ["stats --json", "explain --key 1 --json"] {
        let summary = interrupted(words, &lines).pop().unwrap();
        assert_eq!(summary["passed_over"]["interrupted"], 1, "{words}: {summary}");
    }
    assert_eq!(interrupted("decode --json", &lines).len(), 3);
}
