//! Whether a dump is called sound just when a server loads it, and the dumps of other servers.

use std::path::Path;
use std::process::{Command, Stdio};

use crc_fast::CrcAlgorithm;
use fastrand::Rng;

use crate::support::redis::{REDIS, VALKEY, wait_until};
use crate::support::samples::{dump, frame, keys};
use crate::support::{cachescope, case, file_with};

/// Replaces the last eight bytes by the checksum of the others.
pub fn with_checksum(mut dump: Vec<u8>) -> Vec<u8> {
    let (bytes, checksum) = dump.split_last_chunk_mut::<8>().unwrap();
    *checksum = crc_fast::checksum(CrcAlgorithm::Crc64Redis, bytes).to_le_bytes();
    dump
}

#[test]
fn a_fault_in_another_applications_key_is_an_error_and_the_rest_is_judged() {
    for (name, code) in [
        ("duplicate-key", "rdb.duplicate_key"),
        ("bad-collection", "rdb.corrupt"),
        ("bad-lzf", "rdb.corrupt"),
    ] {
        let ran = cachescope("validate --json").arg(case(&format!("dumps/{name}.rdb"))).exits(1);
        assert_eq!(ran.codes(), [code], "{name}");
        assert!(ran.summary()["records"].as_u64().unwrap() >= 3, "{name}");
    }
}

#[test]
fn a_key_that_comes_twice_is_not_blamed_on_the_checksum() {
    let said = cachescope("validate").arg(case("dumps/duplicate-key.rdb")).exits(1).text();
    assert!(said.contains("4 assumed, as the file is damaged"), "{said}");
    assert!(!said.contains("checksum"), "{said}");
}

#[test]
fn the_dumps_of_newer_valkey_and_of_dragonfly_are_read() {
    for entry in case("other-servers").read_dir().unwrap() {
        let path = entry.unwrap().path();
        let piped = cachescope("validate --json").stdin(std::fs::read(&path).unwrap());
        for run in [cachescope("validate --json").arg(&path), piped] {
            let summary = run.exits(1).summary();
            let entries = &summary["entries"];
            assert_eq!((&entries["hit"], &entries["corrupt"]), (&1.into(), &1.into()), "{path:?}");
            assert_eq!(summary["errors"], 1, "{path:?}");
        }
    }
}

#[test]
fn an_unknown_type_is_not_supported_if_the_checksum_holds_and_else_damage() {
    let (value, generation) = keys("a");
    let sound = dump(&[(&value, &frame(1, b"x"), None), (&generation, b"1", None)]);
    let first_key = sound.windows(2).position(|bytes| bytes == b"\xfe\x00").unwrap() + 2;
    let new_type = b"\x63\x06sketch\x07\x01\x02";
    let written = with_checksum([&sound[..first_key], new_type, &sound[first_key..]].concat());
    let ran = cachescope("validate --json").stdin(&written).exits(0);
    assert_eq!(ran.codes(), ["rdb.unsupported"]);
    assert_eq!(ran.summary()["entries"]["hit"], 1);
    assert_eq!(ran.summary()["complete"], false);

    let mut changed = written;
    changed[first_key] += 1;
    assert_eq!(cachescope("validate --json").stdin(changed).exits(1).codes(), ["rdb.corrupt"]);
}

/// Whether the server starts on this dump when it checks every value.
fn starts_on(program: &str, dump: &Path) -> bool {
    let folder = tempfile::TempDir::new().unwrap();
    std::fs::copy(dump, folder.path().join("dump.rdb")).unwrap();
    let options = "--port 0 --unixsocket s --logfile log --sanitize-dump-payload yes \
                   --crash-log-enabled no --crash-memcheck-enabled no";
    let mut command = Command::new(program);
    command.args(options.split_whitespace()).current_dir(&folder);
    let mut server = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let log = || std::fs::read(folder.path().join("log")).unwrap_or_default();
    let is_loaded = || String::from_utf8_lossy(&log()).contains("DB loaded from disk");
    wait_until("the server loads or ends", || is_loaded() || server.try_wait().unwrap().is_some());
    _ = server.kill();
    server.wait().unwrap();
    is_loaded()
}

#[test]
#[ignore = "needs redis-server and valkey-server"]
fn a_changed_dump_has_an_error_just_when_a_real_server_refuses_it() {
    let rounds = std::env::var("CACHESCOPE_TEST_ROUNDS").map_or(150, |text| text.parse().unwrap());
    // A server saves its keys in a random order, so saved dumps keep the changes the same each time.
    for (program, name) in [(REDIS, "redis"), (VALKEY, "valkey")] {
        let sound = std::fs::read(case(&format!("dumps/every-type-{name}.rdb"))).unwrap();
        cachescope("validate").stdin(&sound).exits(0);
        let first_key = sound.windows(3).position(|bytes| bytes == b"\xfe\x00\xfb").unwrap() + 5;
        let (rng, mut refused, mut wrong) = (&mut Rng::with_seed(21), 0, Vec::new());
        for _ in 0..rounds {
            let (mut bytes, at) = (sound.clone(), rng.usize(first_key..sound.len() - 9));
            bytes[at] ^= 1 << [0, rng.u8(..8)][rng.usize(..2)];
            let file = file_with(with_checksum(bytes));
            let codes = cachescope("validate --json").arg(file.path()).run().codes();
            let is_refused = !starts_on(program, file.path());
            refused += u32::from(is_refused);
            if is_refused != codes.iter().any(|code| code.starts_with("rdb.")) {
                let near = sound[at.saturating_sub(24)..at + 1].escape_ascii();
                wrong.push(format!("byte {at}, the last of {near}: we say {codes:?}"));
            }
        }
        println!("{program} refused {refused} of {rounds}");
        assert!(refused > rounds / 10 && refused < rounds, "{program} refused {refused}");
        assert!(wrong.is_empty(), "{program} disagrees:\n{}", wrong.join("\n"));
    }
}
