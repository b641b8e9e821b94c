//! Small inputs, each for a kind of mistake.

use crate::support::{cachescope, case};

#[test]
fn raw_with_a_key_gives_only_that_member_as_the_library_would() {
    for (key, payload) in [("b", "BBB"), ("a", "NEW")] {
        let run = cachescope("decode --raw").option("--key", key).arg(case("editing/bulk.bin"));
        assert_eq!(run.exits(0).text(), payload);
    }
}

#[test]
fn what_repair_saves_as_one_record_is_valid_as_one() {
    let input = case("editing/two-records.bin");
    assert_eq!(cachescope("validate --one --json").arg(&input).exits(1).codes(), ["casc.trailing"]);
    let repaired = cachescope("repair --one").arg(input).exits(0);
    assert!(repaired.stderr.contains("casc.trailing"), "{}", repaired.stderr);
    cachescope("validate --one").stdin(repaired.stdout).exits(0);
}

#[test]
fn no_bodies_keeps_a_payload_out_of_its_finding() {
    let finding = |options| cachescope(options).arg(case("editing/damaged.bin")).exits(1).stderr;
    assert!(finding("decode").contains("43 41 53 43"));
    assert!(!finding("decode --no-bodies").contains("43 41 53 43"));
}

#[test]
fn a_carved_frame_gets_the_key_that_its_tag_proves() {
    let carved = cachescope("carve --json").arg(case("editing/bigcache.bin")).exits(0).json();
    assert_eq!((&carved[0]["namespace"], &carved[0]["key"]), (&"user".into(), &"k122".into()));
}
