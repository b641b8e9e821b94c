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
