//! Ten thousand records are damaged in ways that cannot be undone. None may be "restored".

use std::collections::HashSet;

use fastrand::Rng;

use super::{FORMATS, flipped, record, with_replacements};
use crate::support::cachescope;
use crate::support::samples::noise;

const RECORDS: usize = 10_000;

fn value(rng: &mut Rng) -> String {
    let word = |rng: &mut Rng| ["tea", "crème", "mug", "café"][rng.usize(..4)];
    let tags: Vec<_> =
        (0..rng.usize(2..24)).map(|_| format!("{}{}", word(rng), rng.u16(..))).collect();
    let value = serde_json::json!({ "id": rng.u32(..), "tags": tags, "note": "crème" });
    match rng.usize(..3) {
        0 => serde_json::to_string_pretty(&value).unwrap(),
        1 => value.to_string(),
        _ => tags.join("\n") + " é",
    }
}

/// Each way loses bytes of the payload, or changes more of them than a checksum can locate.
fn harm(format: &str, original: &[u8], rng: &mut Rng) -> Vec<u8> {
    let (mut bytes, length) = (original.to_vec(), original.len());
    let at = rng.usize(32.min(length - 3)..length - 2);
    let end = rng.usize(at + 2..=length);
    match rng.usize(..8) {
        0 => bytes.truncate(rng.usize(8..length)),
        1 => _ = bytes.drain(at..end),
        2 => bytes[at..end].fill(0),
        3 => bytes[at..end].copy_from_slice(&noise(rng, end - at)),
        4 => _ = bytes.splice(at.., record(format, &value(rng)).into_iter().skip(at)),
        5 => bytes = with_replacements(&bytes),
        6 => bytes.iter_mut().filter(|byte| **byte > 127).for_each(|byte| *byte = b'?'),
        _ => bytes = flipped(&flipped(&bytes, at, rng.u32(..8)), end - 1, rng.u32(..8)),
    }
    bytes
}

#[test]
fn nothing_that_was_not_written_is_restored() {
    let seed = std::env::var("CACHESCOPE_TEST_SEEDS").map_or(1, |seed| seed.parse().unwrap());
    let rng = &mut Rng::with_seed(seed);
    for format in FORMATS {
        // Sound records between them make each damaged one a range of its own.
        let sound = record(format, r#"{"sound":true}"#).repeat(3);
        let (mut stream, mut starts) = (sound.clone(), HashSet::new());
        for _ in 0..RECORDS / FORMATS.len() {
            let original = record(format, &value(rng));
            starts.insert(stream.len());
            stream.extend(harm(format, &original, rng));
            stream.extend(&sound);
        }
        let ran = cachescope("repair --restore=assumed --json").stdin(&stream).exits(0);
        assert!(ran.summary()["dropped"].as_u64() > Some(starts.len() as u64 / 3), "{format}");
        let restored: Vec<_> =
            ran.json().into_iter().filter(|line| line["action"] == "restored").collect();
        assert!(
            restored.is_empty(),
            "{format}: {} restored, such as {}",
            restored.len(),
            restored[0]
        );
    }
}
