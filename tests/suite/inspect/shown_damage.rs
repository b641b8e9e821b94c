//! `decode --damaged`.

use fastrand::Rng;

use crate::support::cachescope;
use crate::support::samples::{bytes_of, dump, frame, keys, message, noise, random_record};

#[test]
fn a_corrupt_entry_is_shown_with_its_fields_and_all_its_bytes() {
    let (key, cut) = (keys("a").0, &frame(7, b"a long payload")[..24]);
    let input = dump(&[(&key, cut, None)]);
    assert!(cachescope("decode --json").stdin(&input).exits(1).json().is_empty());
    assert_eq!(cachescope("decode --damaged --raw --key a").stdin(&input).exits(1).stdout, cut);

    let record = &cachescope("decode --damaged --json").stdin(&input).exits(1).json()[0];
    assert!(record["damaged"] == true && record["key"] == "a" && bytes_of(record, "bytes") == cut);
    let field = |name: &str| {
        record["fields"].as_array().unwrap().iter().find(|field| field["name"] == name).unwrap()
    };
    assert!(field("gen")["value"] == 7 && field("payload length")["bad"] == true);
    assert_eq!(field("rest")["value"], "a long");

    let view = cachescope("decode --damaged -v").stdin(&input).exits(1).text();
    assert!(view.contains("14  ← wrong") && view.matches("^^").count() == 4, "{view}");
    for flags in ["-v", "--json"] {
        let ran = cachescope("decode --damaged --no-bodies").arg(flags).stdin(&input).exits(1);
        assert!(!(ran.text() + &ran.stderr).contains("long"));
    }
}

#[test]
fn records_and_damage_together_are_the_whole_stream() {
    for (format, junk) in [("casc", 5 << 20), ("casc", 30), ("loom", 300), ("cas", 300)] {
        let mut rng = Rng::with_seed(3);
        let mut records: Vec<_> =
            (0..60).map(|number| random_record(format, number, &mut rng)).collect();
        records[20] = noise(&mut rng, junk);
        records[59].truncate(22);
        let input = records.concat();
        let ran = cachescope("decode --damaged --json --format").arg(format).stdin(&input).exits(1);
        let mut end = 0;
        for record in ran.json() {
            assert_eq!(record["offset"], end, "{format}");
            let range = end..end + record["length"].as_u64().unwrap() as usize;
            assert!(
                record["damaged"].is_null() || bytes_of(&record, "bytes") == input[range.clone()]
            );
            end = range.end;
        }
        assert_eq!(end, input.len(), "{format}");
    }
}

#[test]
fn a_damaged_secret_stays_hidden() {
    let directory = tempfile::tempdir().unwrap();
    let profile = directory.path().join("profile.toml");
    std::fs::write(&profile, "[opcodes]\nAUTH = 9\n").unwrap();
    let input = [message(2, 1, "Sa", b"v"), message(9, 2, "", b"the-token-itself")].concat();
    let run = cachescope("decode --damaged --json").option("--profile", profile);
    let ran = run.stdin(&input[..input.len() - 2]).exits(1);
    assert_eq!(bytes_of(&ran.json()[1], "bytes").len(), 16);
}
