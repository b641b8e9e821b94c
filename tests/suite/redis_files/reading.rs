//! Dumps and logs: expiry, damage, and the state that commands leave.

use std::fs;

use crate::support::samples::{command, dump, frame, keys};
use crate::support::{cachescope, fixture};

fn codes(bytes: &[u8]) -> Vec<String> {
    cachescope("validate --json").stdin(bytes).run().codes()
}

#[test]
fn a_stale_entry_is_named_with_both_versions() {
    let (value, version) = keys("a");
    let finding = cachescope("validate --json --strict")
        .stdin(dump(&[(&value, &frame(1, b"x"), None), (&version, b"2", None)]))
        .exits(1)
        .json()
        .remove(0);
    let fields =
        ["code", "namespace", "key", "gen", "current_gen"].map(|name| finding[name].to_string());
    assert_eq!(fields.join(" "), r#""casc.stale" "ns" "a" 1 2"#);
}

#[test]
fn what_had_expired_when_the_dump_was_made_is_no_fault() {
    let (value, version) = keys("a");
    assert!(codes(&dump(&[(&value, b"junk", Some(999))])).is_empty());
    let later = dump(&[(&value, b"junk", Some(1001))]);
    assert_eq!(codes(&later), ["casc.magic"]);
    cachescope("validate --now 2020-01-01T00:00:00Z").stdin(later).exits(0);
    assert_eq!(
        codes(&dump(&[(&value, &frame(1, b"x"), None), (&version, b"1", Some(999))])),
        ["casc.stale"]
    );
}

#[test]
fn a_dump_without_versions_gets_one_note_and_other_peoples_values_none() {
    let (a, b) = (keys("a").0, keys("b").0);
    let bytes = dump(&[
        (&a, &frame(1, b"x"), None),
        (&b, &frame(2, b"y"), None),
        (b"mine", b"CASCADE", None),
        (b"theirs", &frame(3, b"z"), None),
    ]);
    let ran = cachescope("validate --json --strict").stdin(bytes).exits(0);
    assert_eq!(
        (ran.codes(), &ran.summary()["records"], &ran.summary()["keys"]),
        (vec!["casc.no_versions".into()], &3.into(), &4.into())
    );
}

#[test]
fn a_damaged_dump_keeps_what_came_before_and_calls_nothing_missing() {
    let mut whole = fs::read(fixture("casc/cascache-v3.2.1/dump.rdb")).unwrap();
    let cut = cachescope("validate --json").stdin(&whole[..50_000]).exits(1);
    assert!(
        cut.codes().contains(&"rdb.truncated".into())
            && !cut.codes().contains(&"casc.version_missing".into())
    );
    assert!(cut.summary()["records"].as_u64() > Some(100));
    whole[220] ^= 1;
    assert!(codes(&whole).contains(&"rdb.checksum".into()));

    let newer = [b"REDIS0099", &dump(&[(b"a", b"b", None)])[9..]].concat();
    assert!(codes(&newer).is_empty());
    let unknown_type = cachescope("validate").stdin(b"REDIS0099\x63\x01a").exits(1);
    assert!(unknown_type.text().contains("type 99 is not known"));
}

#[test]
fn validate_judges_a_logs_last_state_and_decode_shows_every_write() {
    let ((a, version), b, sound) = (keys("a"), keys("b").0, frame(2, b"second"));
    let log = [
        command(&[b"SET", &a, &frame(1, b"first")]),
        command(&[b"set", &b, b"junk"]),
        command(&[b"incr", &version]),
        command(&[b"SET", &a, &sound[..9]]),
        command(&[b"APPEND", &a, &sound[9..]]),
        command(&[b"SETNX", &a, b"ignored"]),
        command(&[b"INCRBY", &version, b"1"]),
        command(&[b"RENAME", &b, b"elsewhere"]),
    ]
    .concat();
    assert_eq!(cachescope("validate --json --strict").stdin(&log).exits(0).summary()["records"], 1);
    let payloads: Vec<_> = cachescope("decode --json")
        .stdin(&log)
        .exits(0)
        .json()
        .iter()
        .map(|r| r["payload"].clone())
        .collect();
    assert_eq!(payloads, ["first", "second"]);

    let spoil = command(&[b"SETRANGE", &a, b"0", b"X"]);
    assert_eq!(codes(&[&log[..], &spoil].concat()), ["casc.magic"]);
    assert_eq!(codes(&[&log[..], &spoil[..20]].concat()), ["aof.truncated"]);
    assert_eq!(codes(&[&log[..], &command(&[b"MULTI"]), &spoil].concat()), ["aof.truncated"]);
    assert_eq!(codes(&[&log[..], b"junk", &spoil].concat()), ["aof.corrupt", "casc.magic"]);
    assert!(codes(&[&log[..], &spoil, &command(&[b"FLUSHALL"])].concat()).is_empty());
}

#[test]
fn commands_behind_a_dump_are_read() {
    let (value, version) = keys("a");
    let preamble = dump(&[(&value, &frame(1, b"x"), None), (&version, b"1", None)]);
    assert_eq!(codes(&[preamble, command(&[b"INCR", &version])].concat()), ["casc.stale"]);
}

#[test]
fn a_manifest_cannot_name_a_file_outside_its_directory() {
    let directory = tempfile::tempdir().unwrap();
    let manifest = directory.path().join("appendonly.aof.manifest");
    fs::write(&manifest, "file ../secret seq 1 type b\n").unwrap();
    assert!(
        cachescope("validate").arg(directory.path()).exits(2).stderr.contains("plain file name")
    );
    fs::write(&manifest, "file gone.aof seq 1 type i\n").unwrap();
    assert_eq!(
        cachescope("validate --json").arg(directory.path()).exits(1).codes(),
        ["aof.missing"]
    );
}

#[test]
fn a_log_is_read_once_when_a_shell_names_all_its_files() {
    let files = fs::read_dir(fixture("casc/cascache-v3.2.1/appendonlydir")).unwrap();
    let run = files.fold(cachescope("validate --json"), |run, file| run.arg(file.unwrap().path()));
    assert_eq!(run.exits(1).summary()["keys"], 653);
}
