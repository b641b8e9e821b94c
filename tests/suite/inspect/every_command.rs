//! What no command may do: show a password, or write over a file that it reads.
//!
//! The commands and their flags are taken from the help, so that new ones are tried too.

use std::fs;
use std::path::Path;

use regex::Regex;
use tempfile::{TempDir, tempdir};

use crate::support::redis::free_port;
use crate::support::samples::frame;
use crate::support::{Run, cachescope, fixture};

/// Each command under `parent` with its help, such as `decode` and `store get`.
fn commands(parent: &str) -> Vec<(String, String)> {
    let help = cachescope(parent).arg("--help").exits(0).text();
    if !help.lines().any(|line| line.starts_with("Usage:") && line.contains("<COMMAND>")) {
        return vec![(parent.into(), help)];
    }
    let row = Regex::new(r"(?m)^  ([a-z][a-z-]*)  +[A-Z]").unwrap();
    let names = row.captures_iter(&help).map(|found| found[1].to_owned());
    names
        .filter(|name| name != "help")
        .flat_map(|name| commands(&format!("{parent} {name}")))
        .collect()
}

/// Each flag that takes a value, with the help's name for the value.
fn flags(help: &str) -> Vec<(String, String)> {
    let row = Regex::new(r"(?m)^ +(?:-\w, )?(--[a-z-]+) <([^>]+)>").unwrap();
    row.captures_iter(help).map(|found| (found[1].into(), found[2].into())).collect()
}

/// A run that keeps all its files, those of `serve` too, in `directory`.
fn inside(directory: &Path, words: &str) -> Run {
    let mut run = cachescope(words);
    run.command.current_dir(directory).env("HOME", directory).env("XDG_CACHE_HOME", directory);
    run
}

#[test]
fn no_command_shows_a_password_wherever_the_url_is_given() {
    let (directory, port) = (tempdir().unwrap(), free_port());
    let mut urls = [
        format!("redis://:hunter2@127.0.0.1:{port}"),
        format!("redis://127.0.0.1:{port}?password=hunter2"),
        format!("rediss://app:a/hunter2&pass@127.0.0.1:{port}/x"),
        format!("reddis://127.0.0.1:{port}?pass=a,hunter2"),
        format!("http://app:hunter2@127.0.0.1:{port}/?signature=hunter2"),
    ]
    .into_iter()
    .cycle();
    let commands = commands("");
    assert!(commands.len() > 20 && commands.iter().any(|(name, _)| name.ends_with("store get")));
    let capture = fixture("cases/replay/batch.pcap").display().to_string();
    assert!(Path::new(&capture).exists());
    let check = |words: String| {
        let ran = inside(directory.path(), &words).run();
        let shown = ran.text() + &ran.stderr;
        assert!(!shown.contains("hunter2"), "{words}:\n{shown}");
    };
    for (command, help) in &commands {
        let flags = flags(help);
        let has = |flag: &str| flags.iter().any(|(name, _)| name == flag);
        let key = if has("--key") { "--key 1" } else { "" };
        let output = if has("--output") { "-o out" } else { "" };
        for url in urls.by_ref().take(2) {
            check(format!("{command} {url} {key}"));
            check(format!("{command} {url} {capture} {key} --json"));
            check(format!("{command} {capture} {url} {url} {url} {output}"));
            check(format!("{command} --no-such-flag={url}"));
        }
        let is_place = |value: &str| {
            ["FILE", "PATH", "DIR", "URL", "INPUT", "STORE", "OUT"]
                .iter()
                .any(|w| value.contains(w))
        };
        for (flag, _) in flags.iter().filter(|(flag, value)| is_place(value) || flag == "--color") {
            let url = urls.next().unwrap();
            check(format!("{command} {flag} {url} {capture} {key}"));
            if command.contains("store") || command.contains("serve") {
                check(format!("{command} {flag} {url}"));
            }
        }
        _ = urls.next();
    }
    for entry in walkdir::WalkDir::new(directory.path()) {
        let name = entry.unwrap().path().display().to_string();
        assert!(!name.contains("hunter2"), "{name}");
    }
}

/// A directory with the input `frames.bin`.
fn with_frames() -> TempDir {
    let directory = tempdir().unwrap();
    fs::write(directory.path().join("frames.bin"), frame(1, b"sound")).unwrap();
    directory
}

#[cfg(unix)]
#[track_caller]
fn assert_kept(directory: &Path, words: &str, file: &str) {
    let before = fs::read(directory.join(file)).unwrap();
    let ran = inside(directory, words).exits(2);
    assert!(fs::read(directory.join(file)).unwrap() == before, "{words}: {}", ran.stderr);
}

#[test]
fn no_output_replaces_the_file_of_another_flag() {
    let directory = with_frames();
    // An empty file passes for a profile, a baseline and a key log.
    fs::write(directory.path().join("given"), "").unwrap();
    let mut refusals = 0;
    for (command, help) in commands("") {
        let flags = flags(&help);
        if !flags.iter().any(|(flag, value)| flag == "--output" && value != "DIR") {
            continue;
        }
        let inputs = match command.trim() {
            "diff" => "frames.bin frames.bin",
            "explain" => "frames.bin --key 1",
            _ => "frames.bin",
        };
        for (flag, _) in flags.iter().filter(|(_, value)| matches!(&**value, "FILE" | "INPUT")) {
            let words = format!("{command} {inputs} {flag} given -o ./given");
            let ran = inside(directory.path(), &words).run();
            assert!(fs::read(directory.path().join("given")).unwrap().is_empty(), "{words}");
            refusals += usize::from(ran.stderr.contains("is one file for both"));
        }
    }
    assert!(refusals >= 15, "{refusals}");
}

#[test]
#[cfg(unix)]
fn no_output_replaces_an_input_under_another_name() {
    let directory = with_frames();
    let at = |name: &str| directory.path().join(name);
    fs::hard_link(at("frames.bin"), at("hard")).unwrap();
    std::os::unix::fs::symlink("frames.bin", at("soft")).unwrap();
    for name in ["hard", "soft", "new/../frames.bin"] {
        assert_kept(directory.path(), &format!("decode frames.bin -o {name}"), "frames.bin");
    }
    fs::create_dir(at("linked")).unwrap();
    std::os::unix::fs::symlink("../frames.bin", at("linked/frames")).unwrap();
    assert_kept(directory.path(), "validate linked --report junit=frames.bin", "frames.bin");
    assert_kept(directory.path(), "stats . -o frames.bin", "frames.bin");

    fs::write(at("log.1.incr.aof"), "*3\r\n$3\r\nSET\r\n$1\r\na\r\n$1\r\nb\r\n").unwrap();
    fs::write(at("log.manifest"), "file log.1.incr.aof seq 1 type i\n").unwrap();
    for command in ["repair", "decode", "validate"] {
        let words = format!("{command} log.manifest -o log.1.incr.aof");
        assert_kept(directory.path(), &words, "log.1.incr.aof");
    }

    let mut redirected = inside(directory.path(), "decode -o frames.bin").command;
    let output = redirected.stdin(fs::File::open(at("frames.bin")).unwrap()).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert_eq!(fs::read(at("frames.bin")).unwrap(), frame(1, b"sound"));
}

#[test]
fn two_outputs_are_never_one_file() {
    let directory = with_frames();
    for words in [
        "validate frames.bin --report junit=report --report markdown=./report",
        "validate frames.bin --report junit=new/../report -o report",
        "repair frames.bin -o report --rejects ./report",
    ] {
        inside(directory.path(), words).exits(2);
        assert!(!directory.path().join("report").exists(), "{words}");
    }
    inside(directory.path(), "decode frames.bin --key report -o report").exits(0);
}

#[test]
#[cfg(unix)]
fn a_device_is_written_like_a_dash_and_a_log_behind_it_is_kept() {
    let directory = with_frames();
    let logged = |words: &str| {
        fs::write(directory.path().join("job.log"), "earlier\n").unwrap();
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &format!("\"$0\" {words}"), crate::support::PROGRAM]);
        assert!(shell.current_dir(&directory).output().unwrap().status.success(), "{words}");
        fs::read(directory.path().join("job.log")).unwrap()
    };
    for words in ["decode -o ", "repair --output=", "validate --report markdown="] {
        let expected = logged(&format!("{words}- frames.bin >> job.log"));
        assert!(expected.starts_with(b"earlier\n") && expected.len() > 20);
        for device in ["/dev/stdout", "/dev/fd/1"] {
            assert_eq!(logged(&format!("{words}{device} frames.bin >> job.log")), expected);
        }
    }
    let expected = logged("decode -q frames.bin >> job.log");
    for output in ["/dev/stderr 2>> job.log", "/dev/fd/3 3>> job.log", "job.log >> job.log"] {
        assert_eq!(logged(&format!("decode -q frames.bin -o {output}")), expected, "{output}");
    }
    logged("decode frames.bin /dev/null -o /dev/null");
}
