//! The output is the same, byte for byte, on any number of threads.

use fastrand::Rng;

use crate::support::cachescope;
use crate::support::samples::{frame, message, noise};

/// Long runs of sound records between a few places of damage. Some payloads hold records, which
/// mislead a core that looks for the start of its chunk.
fn stream(format: &str, size: usize) -> Vec<u8> {
    let (mut rng, mut bytes) = (Rng::with_seed(11), Vec::new());
    let record = |number: usize, payload: &[u8]| match format {
        "casc" => frame(number as u64, payload),
        _ => message(2, number as i32, &format!("Sk{}", number % 500), payload),
    };
    let mut damage_at = [size * 9 / 10, size * 6 / 10].to_vec();
    for number in 0.. {
        let payload = match rng.u8(..100) {
            0..30 => record(number, b"inner").repeat(150),
            30 => b"needle".to_vec(),
            _ => format!("\"{}\"", "x".repeat(rng.usize(..5000))).into(),
        };
        bytes.extend(record(number, &payload));
        if damage_at.pop_if(|at| *at < bytes.len()).is_some() {
            bytes.truncate(bytes.len() - 3);
            bytes.extend(noise(&mut rng, 50));
        }
        if bytes.len() > size {
            break;
        }
    }
    bytes
}

/// `--limit` turns the fast way off, so that run is the measure of the others.
fn assert_same_on_any_threads(size: usize, commands: &[&str]) {
    let directory = tempfile::tempdir().unwrap();
    for format in ["casc", "loom"] {
        let path = directory.path().join(format);
        std::fs::write(&path, stream(format, size)).unwrap();
        for command in commands {
            let plain = cachescope(command).arg(&path).arg("--limit=99999999").exits(1);
            for threads in ["1", "5"] {
                let mut run = cachescope(command).arg(&path);
                run.command.env("RAYON_NUM_THREADS", threads);
                let ran = run.exits(1);
                assert!(
                    ran.stdout == plain.stdout && ran.stderr == plain.stderr,
                    "{command}, {format}, {threads} threads"
                );
            }
        }
    }
}

#[test]
fn checks_and_searches_do_not_depend_on_threads() {
    let commands = [
        "validate --json",
        "validate --json --codec json",
        "decode --json --grep needle",
        "decode --key Sk7",
    ];
    assert_same_on_any_threads(16 << 20, &commands);
}

#[test]
fn views_and_statistics_do_not_depend_on_threads() {
    assert_same_on_any_threads(
        3 << 20,
        &["decode --json", "decode -v --no-bodies", "stats --json"],
    );
}

#[test]
fn encoding_and_its_refusals_do_not_depend_on_threads() {
    let (mut lines, mut wire) = (Vec::new(), Vec::new());
    for number in 0..20_000 {
        // Some records span lines, and hold a line that starts as a record does.
        lines.push(match number % 997 {
            0 => format!(r#"{{"format":"casc","gen":{number},"codec":"json","decoded":"#) + "\n{}}",
            _ => format!(r#"{{"format":"casc","gen":{number},"payload":"{{}}"}}"#),
        });
        wire.push(frame(number, b"{}"));
    }
    let directory = tempfile::tempdir().unwrap();
    let encode = |lines: &[String], threads: &str| {
        let path = directory.path().join("records");
        std::fs::write(&path, lines.join("\n")).unwrap();
        let mut run = cachescope("encode").arg(&path);
        run.command.env("RAYON_NUM_THREADS", threads);
        run.run()
    };
    let mut faulty = lines.clone();
    faulty[15_000] = r#"{"format":"casc","gen":-1,"payload":""}"#.into();
    for threads in ["1", "5"] {
        assert!(encode(&lines, threads).stdout == wire.concat(), "{threads} threads");
        let refused = encode(&faulty, threads);
        assert!(refused.stderr.contains("line 15017: `gen`"), "{}", refused.stderr);
        assert!(refused.code == 2 && refused.stdout == wire[..15_000].concat());
    }
}

#[test]
fn the_verdicts_on_a_large_dump_do_not_depend_on_threads() {
    const ENTRIES: u64 = 50_000;
    let mut dump = b"REDIS0011\xfe\0".to_vec();
    let mut add = |key: String, value: &[u8]| {
        dump.extend([&[0, key.len() as u8], key.as_bytes(), &[value.len() as u8], value].concat());
    };
    (0..ENTRIES).for_each(|n| add(format!("cas:v1:val:s:1:{}:{n}", n % 3), &frame(1, b"")));
    for n in 0..ENTRIES {
        add(format!("cas:v1:gen:s:1:{}:{n}", n % 3), if n % 1000 == 999 { b"2" } else { b"1" });
    }
    dump.extend(b"\xff\0\0\0\0\0\0\0\0");
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("dump.rdb");
    std::fs::write(&path, dump).unwrap();
    let [one, five] = ["1", "5"].map(|threads| {
        let mut run = cachescope("validate --json").arg(&path);
        run.command.env("RAYON_NUM_THREADS", threads);
        run.run()
    });
    assert!(one.stdout == five.stdout);
    let verdicts = &five.summary()["entries"];
    assert_eq!([&verdicts["hit"], &verdicts["stale"]], [ENTRIES - 50, 50], "{}", five.summary());
}
